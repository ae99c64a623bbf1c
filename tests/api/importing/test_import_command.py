import json
import os
import sys

import PEPit
import pytest

import pepc

MODEL = """
from PEPit import PEP
from PEPit.functions import SmoothConvexFunction

def model(n):
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1)
    xs, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    for _ in range(n):
        x = x - f.gradient(x)
    problem.set_performance_metric(f(x) - f(xs))
    return problem
"""


@pytest.fixture
def imported(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(ending, *arguments):
        (tmp_path / "script.py").write_text(MODEL + ending)
        return cli("import", "script.py", *arguments)

    return run


def steps(text):
    """Those of gradient descent with this bound, 1/(4n + 2)."""
    return round((1 / pepc.parse(text).solve().value - 2) / 4, 4)


def test_the_help_says_that_it_runs_the_script(cli):
    assert all("runs the script" in " ".join(cli(*words, "--help").out.split()) for words in ([], ["import"]))


def test_the_script_stops_at_solve_and_prints_beside_the_spec(imported, tmp_path):
    before = PEPit.PEP.solve, PEPit.PEP.__init__, list(sys.path), list(sys.argv)
    ran = imported("print('hello')\nmodel(2).solve()\nopen('later', 'w')")
    assert ran.status == 0 and steps(ran.out) == 2
    assert "hello" in ran.err and "on line 15" in ran.err and not (tmp_path / "later").exists()
    assert before == (PEPit.PEP.solve, PEPit.PEP.__init__, sys.path, sys.argv)


@pytest.mark.parametrize(
    ("ending", "arguments"),
    [
        ("model(3)", []),
        ("import sys\nmodel(3)\nsys.exit(0)", []),
        ("try:\n    model(3).solve()\nexcept:\n    model(1).solve()", []),
        ("import sys\nif __name__ == '__main__':\n    model(int(sys.argv[2])).solve()", ["--args", "--n", "3"]),
        ("model(round(1 / model(1).solve(verbose=0)) // 2).solve()", ["--problem", "2"]),
    ],
    ids=["no solve", "exit", "bare except", "arguments", "second problem"],
)
def test_which_problem_is_taken(imported, ending, arguments):
    assert steps(imported(ending, *arguments).out) == 3


def test_a_script_has_its_neighbours_and_may_change_folder(imported, tmp_path):
    (tmp_path / "neighbour_of_the_script.py").write_text("N = 4")
    (tmp_path / "other").mkdir()
    ran = imported(
        "import os\nos.chdir('other')\nfrom neighbour_of_the_script import N\nmodel(N).solve()", "-o", "a.pep"
    )
    assert (ran.status, ran.out, os.getcwd()) == (0, "", str(tmp_path))
    assert steps((tmp_path / "a.pep").read_text()) == 4


@pytest.mark.parametrize(
    ("ending", "arguments", "message"),
    [
        ("1 / 0", [], "script.py, line 14: the script failed with ZeroDivisionError"),
        ("(", [], "SyntaxError"),
        ("raise SystemExit(2)", [], "exited with 2"),
        ("", [], "made no PEPit.PEP"),
        ("PEP().solve()", [], "no performance metric"),
        ("model(1).solve(verbose=0)", ["--problem", "2"], "calls solve 1 time,"),
        ("model(1)", ["--problem", "0"], "from 1"),
        ("model(9)", ["--limit", "points=5"], "points=5"),
    ],
)
def test_a_failure_is_a_plain_error_and_writes_nothing(imported, tmp_path, ending, arguments, message):
    ran = imported(ending, "-o", "a.pep", *arguments)
    assert ran.status == 2 and message in ran.err and not (tmp_path / "a.pep").exists()


def test_only_an_unedited_import_is_replaced(imported, tmp_path):
    output = tmp_path / "a.pep"
    assert imported("model(1)", "-o", output).status == imported("model(2)", "-o", output).status == 0
    assert steps(output.read_text()) == 2
    for mine in (output.read_text().replace("<= 1", "<= 2"), pepc.example_text("gd")):
        output.write_text(mine)
        ran = imported("open('ran', 'w')", "-o", output)
        assert ran.status == 2 and "left as it is" in ran.err and output.read_text() == mine
    assert imported("open('ran', 'w')", "-o", "script.py").status == 2 and not (tmp_path / "ran").exists()


def test_no_other_command_runs_a_script(cli, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    assert {cli(command, script).status for command in ("solve", "prove", "check", "compile", "witness")} == {2}
    assert cli("verify", script).status == 1 and not (tmp_path / "ran").exists()
    assert "no such file" in cli("import", tmp_path / "missing.py").err


def test_a_script_becomes_a_typeset_theorem_by_the_command_that_the_import_names(imported, cli, tmp_path):
    ran = imported("model(2).solve()", "-o", "gd.pep")
    assert "inferred" in ran.err and ran.err.endswith("run: pepc rate gd.pep --over N -o gd.tex\n")
    assert (ran := cli("rate", "gd.pep", "--over", "N", "-o", "gd.tex")).status == 0 and "inferred" in ran.err
    assert "4N+2" in (tmp_path / "gd.tex").read_text().replace(" ", "")


def test_a_spec_without_a_loop(imported):
    assert "param" not in (ran := imported("model(3)", "--unrolled")).out and steps(ran.out) == 3 and not ran.err
    assert "too short" in (ran := imported("model(1)")).err and "pepc rate" not in ran.err


@pytest.mark.parametrize(
    "sweep",
    [
        "with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context('spawn')) as p: p.map(cell, [3])",
        "with multiprocessing.Pool(2) as p: p.map(cell, [3, 1])",
        "with multiprocessing.get_context('spawn').Pool() as p: cell(p.apply_async(abs, [-3]).get(1))",
    ],
)
def test_the_first_model_of_a_pool_is_taken(imported, sweep):
    assert (
        steps(imported(f"import concurrent.futures, multiprocessing\ncell = lambda n: model(n).solve()\n{sweep}").out)
        == 3
    )


def test_other_worker_processes_are_named(imported):
    ran = imported("import multiprocessing\np = multiprocessing.get_context('spawn').Process()\np.start()\np.kill()")
    assert ran.status == 2 and "worker processes" in ran.err


@pytest.fixture
def notebook(cli, tmp_path):
    def run(*sources):
        cells = [{"cell_type": "markdown", "source": "# Title"}]
        cells += [{"cell_type": "code", "source": source.splitlines(True)} for source in sources]
        (tmp_path / "a.ipynb").write_text(json.dumps({"nbformat": 4, "cells": cells}))
        return cli("import", tmp_path / "a.ipynb")

    return run


def test_a_notebook_runs_without_its_magics(notebook):
    setup = "%matplotlib inline\nif True:\n    !pip install \\\n   PEPit\nfiles = !ls\nlen?\ndisplay('hello')"
    ran = notebook(setup, "%%bash\nexit 1", MODEL, "%%time\nn = (7\n% 4)", "%time value = model(n).solve()", "1 / 0")
    assert steps(ran.out) == 3 and "hello" in ran.err and "on line 1 of cell 6" in ran.err


def test_an_error_in_a_notebook_names_its_cell(notebook, cli, tmp_path):
    assert "a.ipynb, line 2 of cell 3: the script failed with NameError" in notebook("x = 1", "%pwd\ny").err
    assert "a.ipynb, line 2 of cell 2: the script failed with SyntaxError" in notebook("x = 1\nx +* 2").err
    for content in ("[1]", "{", '{"cells": [1]}'):
        (tmp_path / "a.ipynb").write_text(content)
        assert "is no Jupyter notebook" in cli("import", tmp_path / "a.ipynb").err
