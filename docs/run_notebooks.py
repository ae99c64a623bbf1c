"""Executes the notebooks in docs/notebooks again, and stores their outputs. Edit their cells in Jupyter."""

import os
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

import pepc

NOTEBOOKS = sorted(Path(__file__).with_name("notebooks").glob("*.ipynb"))


def executed(path: Path) -> nbformat.NotebookNode:
    """With no trace of the machine or of the time that it took. An error in a cell is raised."""
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        client = nbclient.NotebookClient(notebook, timeout=300, record_timing=False, coalesce_streams=True)
        own = {"IPYTHONDIR": folder, "PYTHONPATH": str(Path(pepc.__file__).parents[1])}
        client.execute(cwd=folder, env=os.environ | own)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # A line of progress is left empty when its work ends.
            cell.outputs = [output for output in cell.outputs if output.get("data") != {"text/plain": ""}]
    return notebook


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or NOTEBOOKS):
        nbformat.write(executed(path), path)
