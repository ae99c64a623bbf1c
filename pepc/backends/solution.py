"""What a backend gives back, and what it is told."""

import time
from collections.abc import Callable
from typing import Literal, NamedTuple

from pepc.clock import Deadline
from pepc.tensors.tensor_types import Floats, Rows

Kind = Literal["point", "ray", "contradiction"]
_ITERATIONS_FOR_A_BOUND = 10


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

    def in_words(self) -> str:
        bound = "no valid bound yet" if self.bound is None else f"best valid bound {self.bound:.7g}"
        gap = f", gap {self.gap:.0e}" if self.gap < 1e3 else ""
        return f"iteration {self.iteration}, {self.rows} inequalities{gap}, {bound}"


class Watch(Deadline):
    """The deadline of one solve, which also keeps its best valid bound and reports its progress."""

    def __init__(self, time_limit: float | None = None, report: Callable[[Progress], None] | None = None) -> None:
        super().__init__(time_limit)
        self.report, self._work_before = report, time.thread_time()
        self.iterations = 0
        self.begin(float)

    def begin(self, in_spec_units: Callable[[float], float]) -> None:
        """Start on a new problem."""
        self.in_spec_units = in_spec_units
        self.valid: tuple[float, Candidate] | None = None
        self.rough_solve: Callable[[], None] | None = None
        """Called once, if a long solve has no valid bound after some iterations."""
        self._late_iteration = self.iterations + _ITERATIONS_FOR_A_BOUND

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
        if self.report:
            bound = self.in_spec_units(self.valid[0]) if self.valid else None
            self.report(Progress(self.elapsed(), self.iterations, rows, gap, bound))
        if self.has_passed():
            self.stop("time limit")
