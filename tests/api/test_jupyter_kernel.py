"""pepc in a real Jupyter kernel."""

import subprocess
import sys

import pytest
from kernels import started_kernel
from places import FIXTURES

import pepc

SPEC = "param N = 1\nparam L = [1]\npoint x\nassume norm(x)^2 <= N\nmaximize sum(L) * norm(x)^2"
EAGER = "import pepc.progress as own; own.QUIET_SECONDS, own._SECONDS_BETWEEN_REPORTS = 0, 0.01"


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    with started_kernel(tmp_path_factory.mktemp("kernel")) as started:
        certificate = str(FIXTURES / "general-v2-gd.json")
        assert "<math>" in started.run(f"import sys, pepc; pepc.verify({certificate!r})").shown["text/html"]
        started.run("%load_ext pepc")
        yield started


def test_importing_and_verifying_load_neither_ipython_nor_any_output():
    code = "import sys, pepc; pepc.verify(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, FIXTURES / "certificate-v1-gd.json"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in loaded if name.startswith(("IPython", "numpy", "pepc.output"))] == []


def test_a_cell_binds_its_problem_and_shows_it(kernel):
    kernel.run("n = 4")
    shown = kernel.run(f"%%pep ball N={{n}} L = [1, 1 + 1]  # A comment\n{SPEC}").shown
    assert shown["text/plain"] == "Problem(ball, N=4, L=[1, 2])" and "N = 4" in shown["text/html"]
    assert kernel.run("round(ball.solve().value, 5)").shown["text/plain"] == "12.0"
    assert kernel.run(f"%%pep --set N=2 --limit points=9\n{SPEC}").shown["text/plain"] == "Problem(<cell>, N=2, L=[1])"


def test_a_cell_takes_the_readings_of_the_commands(kernel):
    for option, name, check in (("--window 2", "gd", "window == 2"), ("--moments", "rcd", "moments")):
        assert "<math>" in kernel.run(f"%%pep own {option} N=3\n{pepc.example_text(name)}").shown["text/html"]
        assert kernel.run(f"own.params['N'], own.solve().{check}").shown["text/plain"] == "(3, True)"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("my-name", "cannot be the name of a Python variable"),
        ("a b", "b is no setting"),
        ("a M=1", "a has no parameter M"),
        ("--windw 2", "did you mean --window?"),
        ("--window", "the window must be a positive whole number"),
        ("--limit point=3", "did you mean points?"),
        ("--limit steps=1", "past the limit steps=1"),
        ('N="1', "not closed"),
    ],
)
def test_a_faulty_first_line_gets_one_message(kernel, line, message):
    traceback = kernel.run(f"%%pep {line}\n{SPEC}").traceback
    assert message in traceback and len(traceback.splitlines()) <= 3


def test_an_error_points_into_the_cell(kernel):
    lines = kernel.run("%%pep wrong\npoint x\nmaximize norm(y)^2").traceback.splitlines()
    assert lines[0].startswith("wrong:3:15: error: unknown name y") and len(lines) == 3
    assert kernel.run("'wrong' in globals()").shown["text/plain"] == "False"
    lines = kernel.run("1\npepc.load('gd', hh=1)").traceback.splitlines()
    assert lines == ["error: gd has no parameter hh; did you mean h?", "at line 2: pepc.load('gd', hh=1)"]
    built = "m = pepc.Method()\nm.function('f', m.SmoothConvex(-1))\nm.maximize(0)\nm.problem()"
    assert kernel.run(built).traceback.startswith("In[") and "]:2:1: error: L must" in kernel.run(built).traceback


def test_a_warning_comes_once_and_as_in_the_terminal(kernel, cli, tmp_path):
    (path := tmp_path / "idle.pep").write_text(f"param idle = 1\n{SPEC}", "utf-8")
    in_terminal = cli("solve", path).err
    assert "warning" in in_terminal
    assert kernel.run(f"for n in (1, 2): idle = pepc.load({str(path)!r}, N=n)").printed == in_terminal
    assert kernel.run("idle.with_params(N=3).solve(); idle").printed == ""
    assert kernel.run(f"%%pep idle\nparam idle = 1\n{SPEC}").printed.startswith("idle:2:7: warning")


@pytest.mark.long
def test_classes_complete_and_have_help(kernel):
    kernel.run("m = pepc.Method()")
    assert any(match.endswith("SmoothStronglyConvex") for match in kernel.completions("m.SmoothS"))
    assert "mu=" in kernel.completions("m.SmoothStronglyConvex(m")
    assert "SmoothConvex(L: number)" in kernel.help("m.SmoothConvex(")


@pytest.mark.long
@pytest.mark.parametrize(
    ("work", "words", "kind"),
    [
        ("pepc.load('ccd', K=100).solve()", "iteration", "Result"),
        ("pepc.load('gd', N=1000, window=2).solve()", "iteration", "Result"),
        ("pepc.load('ccd', p=4).rate('K')", " s: ", None),
        ("pepc.load('gd', N=5).prove(for_all={'h': (0, 2)})", "for 0 <= h <= 2", "GeneralProof"),
        ("pepc.tune(pepc.load('gd_steps', N=12), {'h': (0, 20)}, jobs=1)", "best bound", "Tuning"),
        ("pepc.sweep('ccd', {'K': range(10, 50)}, jobs=1)", "[2/40]", "Table"),
    ],
)
def test_long_work_shows_one_line_of_progress_and_can_be_stopped(kernel, work, words, kind):
    kernel.run(EAGER)
    outputs = kernel.run(work, interrupt_at=words)
    assert len(outputs.of("display_data")) == 1 and outputs.progress[-1] == ""
    assert outputs.traceback.startswith("Interrupted.") and "\n" not in outputs.traceback
    if kind:
        assert kernel.run("sys.last_value.result").shown["text/plain"].startswith(kind)
    assert "0.04545" in kernel.run("pepc.load('gd').solve()").shown["text/plain"]


def test_the_cell_of_the_manual_runs(kernel):
    page = (FIXTURES.parents[1] / "docs" / "guide" / "notebooks.md").read_text("utf-8")
    kernel.run(page.partition("```text\n")[2].partition("```")[0])
    assert kernel.run("round(1 / descent.solve().value, 3)").shown["text/plain"] == "42.0"
