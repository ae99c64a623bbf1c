"""Resuming, worker processes and clusters."""

import errno
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import pepc
from pepc.backends import separate_process
from pepc.backends.separate_process import usable_cores
from pepc.studies.sweeps import cores, sweep_cells

GD = pepc.example_text("gd")
OVER = {"N": [1, 2, 3, 4]}
# No main guard, a spec from standard input, and workers from the first cell on.
SCRIPT = """
import signal, sys
import pepc.studies.sweeps.cores
from pepc.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background inherits an ignored one.
pepc.studies.sweeps.cores._START_SECONDS = 0
sys.exit(main(["sweep", "-", "--over", "N=" + sys.argv[1], "--jobs", "2", "-o", "t.csv"]))
"""


@pytest.fixture
def solved(monkeypatch):
    """The N of each cell that this process solves."""
    seen, solve = [], sweep_cells.solve_spec
    monkeypatch.setattr(
        sweep_cells, "solve_spec", lambda spec, *rest: seen.append(spec.parameters["N"]) or solve(spec, *rest)
    )
    return seen


@pytest.fixture
def output(tmp_path):
    pepc.sweep("gd", OVER, output=tmp_path / "t.csv", jobs=1)
    return tmp_path / "t.csv"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_only_missing_cells_are_solved(output, solved):
    wider = {"N": [5, 4, 3, 2, 1]}
    table = pepc.sweep("gd", wider, output=output, jobs=1)
    assert solved == [5] and os.listdir(output.parent) == ["t.csv"]
    assert table == pepc.sweep("gd", wider, jobs=1) == pepc.Table.read(output)


@pytest.mark.parametrize(
    "change",
    [{"problems": pepc.parse(GD.replace("<= 1", "<= 2"))}, {"params": {"L": 2}}, {"solver": "cvxopt"}],
    ids=["spec", "setting", "solver"],
)
def test_rows_of_another_sweep_are_kept_aside_and_not_reused(output, solved, change):
    before, lines = output.read_bytes(), []
    pepc.sweep(**{"problems": "gd", "over": OVER, "output": output, "jobs": 1, "progress": lines.append} | change)
    assert solved == OVER["N"] and output.with_name("t.old1.csv").read_bytes() == before
    assert "t.old1.csv" in lines[0]


def test_damaged_rows_are_solved_again(output, solved):
    whole = output.read_text()
    output.write_text(whole.replace("gd,2,", "gd,2,9")[:-20])
    pepc.sweep("gd", OVER, output=output, jobs=1)
    assert solved == [2, 4] and output.read_text() == whole


def test_notes_of_the_user_are_not_lost(output, solved):
    noted = output.read_text().replace("\n", ",note\n")
    output.write_text(noted)
    pepc.sweep("gd", OVER, output=output, jobs=1)
    assert solved == [] and output.with_name("t.old1.csv").read_text() == noted


def test_a_failed_cell_is_tried_again(tmp_path):
    arguments = {"over": {"N": [1, 9]}, "output": tmp_path / "t.json", "jobs": 1}
    assert pepc.sweep("gd", limits=pepc.Limits(points=6), **arguments).column("status") == ["optimal", "failed"]
    assert pepc.sweep("gd", **arguments).column("status") == ["optimal", "optimal"]


def test_an_unrelated_file_is_left_alone(cli, tmp_path):
    (tmp_path / "t.csv").write_text("name,value\nrent,900\n")
    ran = cli("sweep", "gd", "--over", "N=1..2", "-o", tmp_path / "t.csv")
    assert ran.status == 2 and "left as it is" in ran.err
    assert (tmp_path / "t.csv").read_text() == "name,value\nrent,900\n"


def test_a_full_disk_leaves_the_table_whole(output, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = output.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pepc.PepcError, match="No space left"):
        pepc.sweep("gd", {"N": "1..6"}, output=output, jobs=1)
    assert output.read_bytes() == before and os.listdir(output.parent) == ["t.csv"]


def test_a_solve_cut_by_ctrl_c_is_not_stored(output, cli, monkeypatch):
    whole, tick, solves = output.read_bytes(), sweep_cells.Watch.tick, []

    def interrupt_the_third(watch, rows, gap):
        tick(watch, rows, gap)
        solves.extend([watch] * (watch.iterations == 1))
        if len(solves) == 3 and gap < 1e-3:
            raise KeyboardInterrupt

    output.unlink()
    command = "sweep", "gd", "--over", "N=1..4", "--jobs", 1, "-o", output
    with monkeypatch.context() as patch:
        patch.setattr(sweep_cells.Watch, "tick", interrupt_the_third)
        ran = cli(*command)
    assert ran.status == 130 and "holds 2 of 4 cells" in ran.err
    assert pepc.Table.read(output).column("N") == [1, 2]
    assert cli(*command).status == 0 and output.read_bytes() == whole


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(tmp_path, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    output, problem = tmp_path / "t.csv", {"stdin": pepc.parse(GD)}
    # N=400 takes minutes, so one worker is within a solve when the signal comes.
    arguments = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": tmp_path, "start_new_session": True}
    with subprocess.Popen([sys.executable, "script.py", "[400,1,2,3,14]"], **arguments) as parent:
        try:
            parent.stdin.write(GD.encode())
            parent.stdin.close()
            wait_for(lambda: output.exists() and len(pepc.Table.read(output)) == 4)
            workers = psutil.Process(parent.pid).children()
            assert [worker.environ()["OPENBLAS_NUM_THREADS"] for worker in workers] == ["1", "1"]
            (os.killpg if stop == signal.SIGINT else os.kill)(parent.pid, stop)
            assert parent.wait(60) == (130 if stop == signal.SIGINT else -stop)
            wait_for(lambda: all(map(has_ended, workers)))
            assert b"Traceback" not in parent.stderr.read()
        finally:
            parent.kill()
    lines, over = [], {"N": [1, 2, 3, 14, 5]}
    pepc.sweep(problem, over, output=output, jobs=1, progress=lines.append)
    pepc.sweep(problem, over, output=tmp_path / "unbroken.csv", jobs=1)
    assert "already holds 4 of 5" in lines[0] and output.read_bytes() == (tmp_path / "unbroken.csv").read_bytes()


def test_a_worker_that_dies_costs_one_cell(monkeypatch):
    start, started = separate_process._started, []

    def first_dies(environment):
        started.append(start(environment))
        if len(started) == 1:
            started[0].kill()
        return started[-1]

    monkeypatch.setattr(separate_process, "_started", first_dies)
    monkeypatch.setattr(cores, "_START_SECONDS", 0)
    table = pepc.sweep("gd", OVER, jobs=2)
    assert sorted(table.column("status")) == ["failed", "optimal", "optimal", "optimal"]
    assert "signal 9" in table.where(status="failed").column("message")[0]
    assert all(process.poll() is not None for process in started)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="the platform has no affinity")
def test_cores_follow_the_affinity():
    allowed = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, [min(allowed)])
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_cluster_gives_the_same_table(tmp_path, solved, monkeypatch):
    from distributed import LocalCluster

    over = {"N": [1, -1, 2, 3]}
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings) as cluster:
        table = pepc.sweep("gd", over, scheduler=cluster.scheduler_address, output=tmp_path / "t.csv")
        with monkeypatch.context() as patch, pytest.raises(pepc.PepcError, match=r"needs pepc 0\.0"):
            patch.setattr("pepc.version.__version__", "0.0")
            pepc.sweep("gd", over, scheduler=cluster.scheduler_address)
    assert solved == []
    assert table == pepc.Table.read(tmp_path / "t.csv") == pepc.sweep("gd", over, jobs=1)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pepc.PepcError, match=r"pepc\[dask\]"):
        pepc.sweep("gd", OVER, scheduler="inproc://unused")
