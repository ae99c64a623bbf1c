"""The cells of a range on several cores."""

import functools
import operator
import time

import pytest

import pepc
from pepc.backends.separate_process import NoAnswer, Worker
from pepc.proofs.ranges import crew
from pepc.proofs.ranges.finite_bound import FiniteBound


@pytest.fixture
def answered(monkeypatch):
    """What workers were given, in a search that shares its work at once."""
    errands, run = [], Worker.run
    monkeypatch.setattr(crew, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(crew, "usable_cores", lambda: 2)
    monkeypatch.setattr(Worker, "run", lambda self, work: (run(self, work), errands.append(work.__self__))[0])
    return errands


def pieces():
    return pepc.load("ccd", K=1).prove(for_all={"gamma": ("0.8", "1.1")}).theorem.pieces


def sampled_after(errands, sample, self, values):
    """This process is so slow that the worker gets ready."""
    deadline = time.monotonic() + 60
    while not errands and time.monotonic() < deadline:
        time.sleep(0.01)
    return sample(self, values)


@pytest.mark.long
def test_the_theorem_does_not_depend_on_the_number_of_cores(answered, monkeypatch):
    slowly = functools.partial(sampled_after, answered, FiniteBound.sample)
    with monkeypatch.context() as patch:
        patch.setattr(FiniteBound, "sample", lambda self, values: slowly(self, values))
        shared = pieces()
    kinds = {type(errand.function) for errand in answered}
    assert {functools.partial, operator.methodcaller} <= kinds
    monkeypatch.setattr(crew, "usable_cores", lambda: 1)
    assert len(shared) > 1 and shared == pieces()


def test_the_work_of_a_lost_worker_is_done_here(answered, monkeypatch):
    def ready_and_then_lost(self, work):
        answered.append(work.__self__)
        if work.__self__.ranges:
            raise NoAnswer("signal 9")
        return (True,)

    monkeypatch.setattr(Worker, "run", ready_and_then_lost)
    proof = pepc.load("gd", N=1).prove(for_all={"h": (0, 1)})
    assert proof.is_complete and str(proof.bound) == "1/(4*h + 2)"
    assert sum(bool(errand.ranges) for errand in answered) == 1
