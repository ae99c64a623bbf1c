"""Solvers of picos: their names, their failures, their state, and ending them."""

import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxopt
import picos
import pytest

import pepc
from pepc.backends import outside_solvers, picos_backend
from pepc.backends.solution import Watch
from pepc.clock import OutOfTime


@pytest.mark.parametrize(
    ("name", "said"),
    [("clarabel", "finds no solver clarabel"), ("cvxop", "did you mean cvxopt"), ("osqp", "osqp cannot solve")],
)
def test_only_solvers_of_sdps_are_suggested(name, said):
    with pytest.raises(pepc.PepcError, match=said) as caught:
        pepc.load("gd").solve(name)
    choices = str(caught.value).partition("choose from: ")[2]
    assert "cvxopt" in choices and "osqp" not in choices and "glpk" not in choices


def test_a_missing_licence_is_a_plain_error(monkeypatch):
    class LicenceError(Exception):
        pass

    def refuse(*arguments, **options):
        raise LicenceError("rescode.err_missing_license_file(1008):\nLicense cannot be located.")

    monkeypatch.setattr(picos.Problem, "solve", refuse)
    with pytest.raises(pepc.PepcError, match=r"cvxopt failed: .*\(1008\): License cannot be located"):
        pepc.load("gd").solve("cvxopt")


def test_the_state_of_the_caller_is_as_it_was(monkeypatch):
    monkeypatch.setitem(cvxopt.solvers.options, "maxiters", 3)
    options = dict(cvxopt.solvers.options)  # Tests that call picos themselves leave more behind.
    pepc.load("gd", N=1).solve("cvxopt")
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda N: pepc.load("gd", N=N).solve("cvxopt").value, range(1, 5)))
    assert values == pytest.approx([1 / (4 * N + 2) for N in range(1, 5)], rel=1e-6)
    assert cvxopt.solvers.options == options
    assert warnings.filters == filters


def test_a_solve_in_its_own_process_gives_the_bound(monkeypatch):
    monkeypatch.setattr(outside_solvers, "_QUICK_SOLVE", 0)
    monkeypatch.setattr(picos_backend, "written", None)
    result = pepc.load("gd").solve("cvxopt", time_limit=600)
    assert (result.status, result.solver) == ("optimal", "cvxopt")
    assert result.value == pytest.approx(1 / 22, rel=1e-6)


@pytest.mark.parametrize(("signal", "stopped"), [(OutOfTime, "time limit"), (KeyboardInterrupt, "interrupted")])
def test_a_stop_ends_the_process(signal, stopped, monkeypatch):
    processes, start = [], subprocess.Popen

    def check(watch):
        if processes:
            watch.stopped = "time limit" if signal is OutOfTime else None
            raise signal

    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    monkeypatch.setattr(Watch, "check", check)
    result = pepc.load("gd", N=30).solve("cvxopt", time_limit=600)
    assert (result.status, result.stopped, result.value) == ("inaccurate", stopped, None)
    assert [process.poll() is not None for process in processes] == [True]
