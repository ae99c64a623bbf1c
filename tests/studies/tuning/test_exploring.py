"""The global strategy, and where it runs."""

import contextlib
import itertools

import numpy as np
import pytest

import pepc
from pepc.backends.separate_process import NoAnswer, Worker
from pepc.studies.tuning import descent, schedule, worker_pool
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.continuation import shorter_boxes
from pepc.studies.tuning.starts import WAYS, Starts
from pepc.studies.tuning.worker_pool import Attempt, WorkerPool

STEPS = pepc.example_text("gd_steps")
WRITTEN_OUT = STEPS.replace("[1 for k in 1..N]", "[1, 1, 1]")
# Two basins, and the spec's own values lie in the worse one.
WELLS = """
param a = 1
param b = 1
point x
assume norm(x)^2 <= 1
maximize norm(x)^2 + norm((a^2 - 1) * x)^2 * 4 + norm((a + 1) * x)^2 / 4 + norm((b - 1/2) * x)^2
"""


@pytest.mark.parametrize(
    ("problem", "name", "sizes"),
    [
        (lambda: pepc.parse(STEPS, h=[1, 2, 3]), "h", [1, 2]),
        (lambda: pepc.parse(WRITTEN_OUT), "h", [1, 2]),
        (
            lambda: pepc.parse(WRITTEN_OUT.replace("param N = 3", "").replace("param L", "N = len(h)\nparam L")),
            "h",
            [1, 2],
        ),
        (lambda: pepc.load("gd_steps", N=25), "h", [*range(1, 14), 16, 20]),
        (lambda: pepc.load("ccd_steps", p=3, K=3), "gamma", [3, 6]),
        (lambda: pepc.load("full_memory", N=4), "H", [1, 3, 6]),
        (lambda: pepc.load("ccd", p=3), "L", []),
        (lambda: pepc.load("gd"), "h", []),
    ],
    ids=["set", "written out", "own length", "long", "cycles", "triangle", "blocks are no horizon", "one number"],
)
def test_shorter_horizons_are_found_from_the_spec_alone(problem, name, sizes):
    assert [len(box.start) for box in shorter_boxes(Box(problem()._spec, {name: (0.1, 9)}))] == sizes


def test_starts_grow_from_shorter_schedules_and_stay_in_range():
    starts = Starts(Box(pepc.load("gd_steps", N=4)._spec, {"h": (0, 4.1)}), np.random.default_rng(0))
    by_horizon = [[{"h": [1.0]}], [{"h": [2.0, 3.0]}], [{"h": [1.0, 3.0, 2.0]}]]
    grown = {way: np.array([starts.grown(way, by_horizon) for _ in range(12)]) for way in WAYS}
    assert all(numbers.min() >= 0 and numbers.max() <= 4.1 for numbers in grown.values())
    shapes = {way: {tuple(row) for row in numbers.round()} for way, numbers in grown.items()}
    assert shapes["join"] == {(1, 4, 2, 3), (2, 3, 4, 1)}
    assert shapes["head"] == {(1, 4, 2, 3), (2, 4, 2, 3)} and shapes["tail"] == {(2, 3, 4, 2)}
    assert {(1, 1, 3, 2), (1, 3, 1, 2), (1, 3, 2, 1)} <= shapes["stretch"]


@pytest.mark.slow
def test_five_steps_reach_the_optimum_of_branch_and_bound():
    tuning = pepc.tune(pepc.load("gd_steps", N=5), {"h": (0, 10)}, jobs=1)
    assert tuning.value == pytest.approx(0.024071, rel=3e-5) and tuning.complete


def test_the_search_leaves_the_basin_of_the_specs_own_values():
    tuning = pepc.tune(pepc.parse(WELLS), {"a": (-2, 2), "b": (0, 2)}, jobs=1)
    assert tuning.params == {"a": -1, "b": 0.5} and tuning.value == pytest.approx(1, rel=1e-6)


def test_the_seed_alone_decides_the_starts_and_restarts_add_to_them(monkeypatch):
    def starts(**options):
        seen = []
        monkeypatch.setattr(descent.Descent, "run", lambda self, start, *_: seen.append(start.tolist()))
        monkeypatch.setattr("pepc.studies.tuning.tuning.search", lambda *_: None)
        pepc.tune(pepc.parse(WELLS), {"a": (-2, 2), "b": (0, 2)}, jobs=1, **options)
        return seen

    assert starts(seed=1) == starts(seed=1) != starts(seed=2)
    assert len(starts(restarts=5)) == len(starts()) + 5


def test_a_time_limit_that_cuts_only_the_search_still_gives_an_optimum(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(
        schedule.Schedule, "seconds_left", lambda self: self.share * self.deadline.time_limit - next(ticks)
    )
    tuning = pepc.tune(pepc.load("gd_steps", N=2), {"h": (0, 3)}, time_limit=600, jobs=1)
    assert (tuning.stopped, tuning.complete) == (None, False) and "left some starts untried" in str(tuning)
    assert tuning.value == pytest.approx(0.065946, rel=3e-5)


def test_ctrl_c_in_a_descent_keeps_what_it_had_gained():
    def interrupt(solves, best):
        if best < 0.09 and not raised:
            raised.append(best)
            raise KeyboardInterrupt

    raised = []
    tuning = pepc.tune(pepc.load("gd_steps", N=2), {"h": (0, 3)}, jobs=1, progress=interrupt)
    assert tuning.stopped == "interrupted" and tuning.value <= raised[0]


def results(jobs=None, scheduler=None):
    box, notes = Box(pepc.load("gd_steps", N=2)._spec, {"h": (0, 3)}), []
    attempts = [Attempt(box, np.array(start), 0.03, 1e-3) for start in ([1.0, 1.1], [1.9, 1.4], [0.5, 2.0])]
    with WorkerPool(jobs, scheduler, lambda: None, notes.append) as pool:
        return [found.numbers.tolist() for found in pool.results(attempts)], notes


@pytest.mark.slow
def test_workers_give_the_same_descents(monkeypatch):
    expected = results(jobs=1)
    monkeypatch.setattr(worker_pool, "_ALONE_SECONDS", -1)
    monkeypatch.setattr(descent.Descent, "run", None)  # Only another process can still run one.
    assert results(jobs=2) == expected


def test_a_descent_whose_worker_dies_runs_here(monkeypatch):
    def killed(worker, work):
        raise NoAnswer("signal 9")

    monkeypatch.setattr(worker_pool, "_ALONE_SECONDS", -1)
    monkeypatch.setattr(Worker, "run", killed)
    note = "a descent runs here, since its worker process ended with signal 9; if memory ran out, use fewer jobs"
    assert results(jobs=2) == (results(jobs=1)[0], [note] * 3)


def test_the_search_goes_on_here_when_its_cluster_is_gone(monkeypatch):
    def refuse(client, jobs):
        raise OSError("closed")

    monkeypatch.setattr(worker_pool, "connected", lambda *_: contextlib.nullcontext())
    monkeypatch.setattr(worker_pool, "submitted", refuse)
    found, notes = results(scheduler="mock")
    assert found == results(jobs=1)[0] and notes == ["the search goes on here, since no work can be sent: closed"]


@pytest.mark.slow
def test_a_cluster_gives_the_same_descents():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **settings) as cluster:
        assert results(scheduler=cluster.scheduler_address) == results(jobs=1)
