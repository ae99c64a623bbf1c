"""Work that never looks at a clock is ended all the same. It would run forever, so no test depends on a speed."""

import itertools
import json
import signal
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import pepc
from pepc import alarm
from pepc.alarm import Overdue, answering_ctrl_c, within
from pepc.backends.solution import Watch
from pepc.cli import options


def forever(*_, **__):
    while True:
        time.sleep(0.001)


@pytest.fixture
def begun(monkeypatch):
    """An alarm counts only from when the work sets this, so that it rings in the place that a test is about."""
    begun, run = threading.Event(), alarm._Alarm.run
    monkeypatch.setattr(alarm._Alarm, "run", lambda self: begun.wait() and run(self))
    return begun


def test_an_alarm_ends_work_in_any_thread():
    rings = []
    with ThreadPoolExecutor(1) as pool:
        assert isinstance(pool.submit(within, 0.01, forever, lambda: rings.append(1)).exception(), Overdue)
    assert rings


def test_it_rings_again_if_the_work_goes_on(begun):
    def stubborn():
        with pytest.raises(Overdue):
            forever(begun.set())
        forever()

    with pytest.raises(Overdue):
        within(0, stubborn)


@pytest.mark.parametrize("place", ["callback", "finalizer"])
def test_a_ring_that_python_drops_is_silent_and_comes_again(place, begun, monkeypatch):
    def stuck(_):
        forever(begun.set())

    class Slow:
        __del__ = stuck

    class Faulty:
        def __del__(self):
            raise ValueError

    faulty = [Faulty()]  # The first ring lets go of it. Its error is not pepc's to hide.

    def work():
        if place == "callback":
            doomed = set()
            kept = weakref.ref(doomed, stuck)
            del doomed
            assert kept() is None
        else:
            Slow()
        forever()

    printed, before = [], set(threading.enumerate())
    monkeypatch.setattr(sys, "unraisablehook", hook := lambda lost: printed.append(lost.exc_type))
    with pytest.raises(Overdue):
        within(0, work, faulty.clear)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert printed == [ValueError] and sys.unraisablehook is hook


def test_work_that_ends_first_leaves_no_alarm():
    before = set(threading.enumerate())
    assert within(1e300, lambda: 7) == 7
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


def test_an_import_is_not_cut_off(tmp_path, begun, monkeypatch):
    lines = ["import time, gate", "gate.set()", "for _ in range(20):", "    time.sleep(0.01)", "whole = True"]
    (tmp_path / "slow_module.py").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "gate", begun)
    with pytest.raises(Overdue):
        within(0, lambda: forever(__import__("slow_module")))
    assert sys.modules.pop("slow_module").whole


def test_a_watch_tells_its_limit_from_ctrl_c():
    def interrupted():
        raise KeyboardInterrupt

    late, early = Watch(0.01), Watch(1e6)
    assert late.attempt(forever) is None and late.stopped == "time limit"
    assert early.attempt(interrupted) is None and early.stopped == "interrupted"


@pytest.mark.parametrize("command", ["solve", "prove", "witness"])
def test_a_limit_that_passes_in_lowering_gives_no_bound(command, cli, monkeypatch):
    monkeypatch.setattr("pepc.spec.gallery.find_source", forever)
    monkeypatch.setattr(options, "_SECONDS_TO_FINISH_LOWERING", 0.01)
    ran = cli(command, "gd", "--time-limit", 0.01, "--json")
    assert (ran.status, json.loads(ran.out)["value"], json.loads(ran.out)["stopped"]) == (1, None, "time limit")


def test_a_stopped_search_for_a_low_dimension_keeps_the_data(monkeypatch):
    result = pepc.load("gd", N=3).solve()
    monkeypatch.setattr("pepc.proofs.witnesses.rank_reduction._Reduction._fitted", forever)
    witness = pepc.Witness(result, time_limit=0.01)
    assert witness.value == pytest.approx(1 / 14, rel=1e-6)
    assert witness.stopped == witness.to_dict()["stopped"] == "time limit" and "stopped early" in witness.render()


def test_a_sweep_shows_and_keeps_the_cells_that_its_limit_allowed(cli, monkeypatch, tmp_path):
    command = "sweep", "gd", "--over", "N=1..4", "--jobs", 1, "-o", tmp_path / "t.csv", "--json", "--time-limit", 1e6
    check, looks = Watch.check, itertools.count()

    def late_after_two_cells(watch):
        if watch.time_limit and next(looks) == 2:
            watch.extend(0)
        check(watch)

    with monkeypatch.context() as patch:
        patch.setattr(Watch, "check", late_after_two_cells)
        ran = cli(*command)
    assert ran.status == 1 and json.loads(ran.out)["stopped"] == "time limit" and "2 of 4 cells" in ran.err
    assert pepc.Table.read(tmp_path / "t.csv").column("value") == pytest.approx([1 / 6, 1 / 10], rel=1e-6)
    assert cli(*command).status == 0 and pepc.Table.read(tmp_path / "t.csv").column("N") == [1, 2, 3, 4]


def test_ctrl_c_within_a_finalizer_is_not_lost():
    class Finalized:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), answering_ctrl_c():
        Finalized()
        for _ in range(3000):
            time.sleep(0.01)
