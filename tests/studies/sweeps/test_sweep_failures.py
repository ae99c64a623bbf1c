"""Clusters that fail, and what Windows does differently. Each cluster here is the test's own, on the loopback."""

import contextlib
import os
import pickle
import subprocess
import sys
import time

import dask
import pytest
from distributed import Client, LocalCluster, Worker

import pepc
from pepc.output import files
from pepc.studies.sweeps import cluster as dask_cells

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
# In each worker: every solve is logged, and N=3 ends the process once N=1 has had time to be recorded.
DEADLY = """
import os, time
from pepc.studies.sweeps.sweep_cells import Cell

def solve(cell, solve=Cell.solve):
    with open({log!r}, "a") as log:
        print(cell.swept["N"], file=log)
    if cell.swept["N"] == 3:
        while not (os.path.exists({table!r}) and "4" in open({log!r}).read()):
            time.sleep(0.05)
        time.sleep(1)
        os._exit(9)
    if cell.swept["N"] == 4 and open({log!r}).read().count("4") == 1:
        time.sleep(600)
    return solve(cell)

if Cell.solve.__module__ == Cell.__module__:  # Dask runs a preload twice.
    Cell.solve = solve
"""
SCHEDULER = """
import asyncio, sys
sys.modules["pepc"] = None
from distributed import Scheduler

async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0", dashboard=False) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(main())
"""


@pytest.mark.slow
def test_only_the_cell_that_ends_its_workers_fails(tmp_path):
    log, output = tmp_path / "log", tmp_path / "t.csv"
    preload = DEADLY.format(log=str(log), table=str(output))
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0, "distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(n_workers=1, threads_per_worker=3, preload=[preload], **LOCAL) as cluster,
    ):
        table = pepc.sweep("gd", {"N": [1, 3, 4]}, scheduler=cluster.scheduler_address, output=output)
    assert table.column("value") == [pytest.approx(1 / 6), None, pytest.approx(1 / 18)]
    assert "no other cell beside it" in table.column("message")[1]
    assert sorted(log.read_text().split()) == ["1", "3", "3", "4", "4"]


@pytest.fixture
def scheduler_without_pepc():
    """Its process and its address. Its one worker is in this process."""
    command = [sys.executable, "-c", SCHEDULER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            with Client(address, set_as_default=False) as client:

                async def start():
                    return await Worker(address, nthreads=3, host="127.0.0.1", dashboard_address="127.0.0.1:0")

                worker = client.sync(start)
                yield process, address
                with contextlib.suppress(Exception):
                    client.sync(worker.close, executor_wait=False, callback_timeout=20)
        finally:
            process.kill()


@pytest.mark.slow
def test_a_scheduler_needs_no_pepc_and_its_death_keeps_the_rows(scheduler_without_pepc, tmp_path, monkeypatch):
    (process, address), output, lines = scheduler_without_pepc, tmp_path / "t.csv", []
    solve = dask_cells.solve_here

    def end_the_scheduler_at_the_last(cell):
        if cell.swept["N"] == 3:
            while not (output.exists() and len(pepc.Table.read(output)) == 2):
                time.sleep(0.05)
            process.kill()
        return solve(cell)

    assert pepc.sweep("gd", {"N": [1, 2]}, scheduler=address).column("value") == pytest.approx([1 / 6, 1 / 10])
    monkeypatch.setattr(dask_cells, "solve_here", end_the_scheduler_at_the_last)
    with pytest.raises(pepc.PepcError, match="went away"):
        pepc.sweep("gd", {"N": [1, 2, 3]}, scheduler=address, output=output, progress=lines.append)
    assert pepc.Table.read(output).column("status") == ["optimal", "optimal"]
    assert "holds 2 of 3 cells" in lines[-1]


def test_a_late_worker_with_another_pepc_gives_a_message(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("pepc.version.__version__", "0.0")
        job = dask_cells._portable()
    with pytest.raises(RuntimeError, match=r"needs pepc 0\.0"):
        job(b"")


def test_tls_without_keys_is_a_plain_error(process):
    with LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOCAL) as cluster:
        address = cluster.scheduler_address.replace("tcp://", "tls://")
        ran = process("sweep", "gd", "--over", "N=1..2", "--scheduler", address)
        assert ran.status == 2 and "needs TLS keys" in ran.err and "Traceback" not in ran.err
        missing = {"distributed.comm.tls.ca-file": "missing.pem", "distributed.comm.tls.client.cert": "missing.pem"}
        with dask.config.set(missing), pytest.raises(pepc.PepcError, match="cannot reach"):
            pepc.sweep("gd", {"N": [1]}, scheduler=address)


PROBE = """
import os, sys

class Probe:
    def __call__(self):
        return os.path.samestat(os.fstat(0), os.stat(os.devnull)), "scipy.linalg" in sys.modules
"""


def test_a_worker_loads_scipy_first_and_waits_on_no_standard_input(tmp_path):
    (tmp_path / "probe.py").write_text(PROBE)
    job = b"cprobe\nProbe\n)R."  # The pickle of Probe().
    command = [sys.executable, "-m", "pepc.backends.worker_program"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=tmp_path) as worker:
        worker.stdin.write(job)
        worker.stdin.flush()
        assert pickle.load(worker.stdout) == (True, True)


@pytest.fixture
def held(monkeypatch):
    """How many more times each file refuses to be replaced, as one that is open elsewhere does on Windows."""
    counts, replace = {}, os.replace

    def refusing(source, target):
        if counts.get(os.path.basename(target)):
            counts[os.path.basename(target)] -= 1
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0, 0))
    return counts


@pytest.mark.parametrize(("refusals", "name", "notices"), [(2, "t.csv", 0), (4, "t.csv", 1), (99, "t.new1.csv", 2)])
def test_a_table_that_is_open_elsewhere_costs_no_row(held, tmp_path, refusals, name, notices):
    pepc.sweep("gd", {"N": [1]}, output=tmp_path / "t.csv", jobs=1)
    held["t.csv"], lines = refusals, []
    table = pepc.sweep("gd", {"N": [1, 2, 3]}, output=tmp_path / "t.csv", jobs=1, progress=lines.append)
    assert table == pepc.Table.read(tmp_path / name) and len(table) == 3
    assert sum("another program" in line for line in lines) == notices
    assert set(os.listdir(tmp_path)) == {"t.csv", name}


def test_redirected_output_is_utf_8_in_any_locale(process, tmp_path):
    (tmp_path / "spec.pep").write_text("point ξ\nassume norm(ξ) <= 1\nmaximize norm(ξ)^2", "utf-8")
    legacy = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    assert "norm(ξ)^2".encode() in process("solve", "spec.pep", env=os.environ | legacy, text=False).out
