"""Deadlines, on a clock that the test moves; and effort, which needs none."""

from types import SimpleNamespace

import pytest

from pepc.clock import Deadline, Effort, Exhausted, OutOfTime


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(seconds=100)
    monkeypatch.setattr("pepc.clock.time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


def test_a_deadline_counts_from_its_start(now):
    deadline, endless = Deadline(10), Deadline()
    now.seconds += 4
    deadline.reserve(1)
    deadline.check()
    assert deadline.seconds_left() == 5 and deadline.allows(4) and not deadline.allows(5)
    now.seconds += 5
    with pytest.raises(OutOfTime):
        deadline.check()
    assert deadline.stopped == "time limit"
    assert endless.seconds_left() is None and not endless.has_passed()


@pytest.mark.parametrize(("cause", "kind"), [("time limit", OutOfTime), ("interrupted", KeyboardInterrupt)])
def test_the_first_cause_of_a_stop_is_handed_on(cause, kind):
    inner, outer = Deadline(), Deadline()
    inner.raise_if_stopped()
    inner.stop(cause)
    inner.stop("another")
    with pytest.raises(kind):
        inner.raise_if_stopped()
    outer.attempt(inner.raise_if_stopped)
    assert outer.stopped == cause


def test_effort_leaves_the_block_whose_share_is_used():
    effort, reached = Effort(lambda: None), []
    with effort.at_most(5):
        with effort.at_most(1):
            effort(2)
            reached.append("past the inner share")
        reached.append("within the outer share")
        with effort.at_most(100):
            effort(4)
        reached.append("past the outer share")
    assert reached == ["within the outer share"] and effort.spent == 6
    with pytest.raises(Exhausted), effort.granting(1):
        effort(2)
