"""The notebooks of the manual run, and their stored outputs are fit to publish."""

import re

import nbformat
import pytest
from run_notebooks import NOTEBOOKS, executed

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
# From the closed forms of Drori and Teboulle; of Taylor, Hendrickx and Glineur; and of Das Gupta, Van Parys and Ryu.
EXPECTED = {
    "gradient-descent": ["bound=Fraction(1, 22)", "bound=1/(4*N + 2), verified=True", "verified=False"],
    "from-pepit": ["bound=Fraction(1, 16)", "bound=1/(4*N), verified=True"],
    "tuning": ["Tuning(h=1.670", "value=0.04289", "2 pieces"],
}


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def shown(notebook, kind):
    return "\n".join(output.get("data", {}).get(kind, "") for output in outputs(notebook))


def require_mathematics(notebook, path):
    page = shown(notebook, "text/html")
    assert page.count("<math>") > 20 and "data:image/png" in page and "<script" not in page
    assert [own for own in EXPECTED[path.stem] if own not in shown(notebook, "text/plain")] == []
    assert all(own.output_type == "execute_result" or own.get("name") == "stdout" for own in outputs(notebook))


@each_notebook
def test_the_stored_outputs_are_small_and_tell_nothing_of_a_machine(path):
    notebook = nbformat.read(path, 4)
    require_mathematics(notebook, path)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)) and path.stat().st_size < 200_000
    text = re.sub(r"base64,[\w+/=]*", "", path.read_text("utf-8"))
    assert not re.search(r"/(tmp|home|root|Users|usr)/|\d s: |iopub|ipykernel_", text)


@pytest.mark.long
@each_notebook
def test_a_notebook_runs_and_shows_mathematics(path):
    require_mathematics(executed(path), path)
