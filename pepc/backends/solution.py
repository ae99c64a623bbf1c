"""What a backend gives back, and what it is told."""

import time
from collections.abc import Callable
from typing import Literal, NamedTuple

from pepc.alarm import Answer, within
from pepc.tensors.tensor_types import Floats, Rows

Kind = Literal["point", "ray", "contradiction"]
_ITERATIONS_FOR_A_BOUND = 10
_SECONDS_TO_NOTICE = 0.15


class Candidate(NamedTuple):
    """A solver's answer, not yet checked.

    A point has both sides. A ray is a direction along which the objective grows and no row fails. A contradiction is
    a sum of rows that can never be nonnegative, and its objective has the weight 0.
    """

    kind: Kind
    rows: Rows
    weights: Floats
    factor: Floats
    """The Gram matrix of a block is `factor[block] @ factor[block].T`."""
    scalars: Floats


class Progress(NamedTuple):
    """The state of a long solve."""

    seconds: float
    iteration: int
    rows: int
    """How many inequalities the solver works with at the moment."""
    gap: float
    """The relative distance between the two sides."""
    bound: float | None
    """The best valid bound so far: a numerical estimate, which may be far from tight."""


class OutOfTime(Exception):
    """Ends a long piece of work at the time limit."""


class Watch:
    """Follows one solve: keeps its best valid bound, reports progress, and knows when it must stop."""

    def __init__(self, time_limit: float | None = None, report: Callable[[Progress], None] | None = None) -> None:
        self.time_limit, self.report = time_limit, report
        self.started, self._work_before = time.monotonic(), time.thread_time()
        self.stopped: str | None = None
        self.iterations = 0
        self.begin(float)

    def begin(self, in_spec_units: Callable[[float], float]) -> None:
        """Start on a new problem."""
        self.in_spec_units = in_spec_units
        self.valid: tuple[float, Candidate] | None = None
        self.rough_solve: Callable[[], None] | None = None
        """Called once, if a long solve has no valid bound after some iterations."""
        self._late_iteration = self.iterations + _ITERATIONS_FOR_A_BOUND

    def seconds_left(self) -> float | None:
        return None if self.time_limit is None else self.started + self.time_limit - time.monotonic()

    def extend(self, seconds: float | None) -> None:
        """The limit is now so many seconds ahead."""
        self.time_limit = None if seconds is None else time.monotonic() - self.started + seconds

    def reserve(self, seconds: float) -> None:
        """Stop so much earlier, for work that must follow."""
        if self.time_limit is not None:
            self.time_limit -= seconds

    def check(self) -> None:
        """Raise `OutOfTime` if the limit has passed, or the work was stopped before."""
        if self.stopped or (self.time_limit is not None and time.monotonic() >= self.started + self.time_limit):
            self.stop("time limit")
            raise OutOfTime

    def stop(self, cause: str) -> None:
        """The first cause counts, since an alarm passes through the work as an interruption."""
        self.stopped = self.stopped or cause

    def attempt(self, work: Callable[[], Answer]) -> Answer | None:
        """None if the time limit or Ctrl-C ends the work. What does not notice the limit is interrupted."""
        left = self.seconds_left()
        try:
            seconds = None if left is None else max(left, 0) + _SECONDS_TO_NOTICE
            return within(seconds, work, lambda: self.stop("time limit"))
        except OutOfTime:
            self.stop("time limit")
        except KeyboardInterrupt:
            self.stop("interrupted")
        return None

    def _seconds_of_work(self) -> float:
        """A busy machine makes a short solve late, but is no reason to do more in it."""
        return time.thread_time() - self._work_before

    def may_stop(self) -> bool:
        """Whether a bound on the way is worth its cost."""
        return bool(self.report or self.time_limit) or self._seconds_of_work() > 0.5

    def offer(self, bound: float, candidate: Candidate) -> None:
        if self.valid is None or bound < self.valid[0]:
            self.valid = bound, candidate

    def tick(self, rows: int, gap: float) -> None:
        self.iterations += 1
        is_long = self.time_limit is not None or self._seconds_of_work() > 1
        if self.rough_solve and self.valid is None and self.iterations >= self._late_iteration and is_long:
            rough_solve, self.rough_solve = self.rough_solve, None
            rough_solve()
        seconds = time.monotonic() - self.started
        if self.report:
            bound = self.in_spec_units(self.valid[0]) if self.valid else None
            self.report(Progress(seconds, self.iterations, rows, gap, bound))
        if self.time_limit is not None and seconds >= self.time_limit:
            self.stop("time limit")
