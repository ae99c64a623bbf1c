"""How a search shares its time among its stages, and the report of its progress."""

import math
from collections.abc import Callable

from pepc.clock import Deadline, OutOfTime

Report = Callable[[int, float | None], None]
_OVERTIME = 0.7
"""For making a result of what a stopped search has found."""


class Schedule:
    def __init__(self, time_limit: float | None, maximize: bool, report: Report | None) -> None:
        self.deadline = Deadline(time_limit)
        self.share = 1.0
        """Of the time limit, how much may be used by the end of the present stage."""
        self.reserve = 0.0
        """Seconds that the present work must leave for the next."""
        self.solves = 0
        self._sign, self._report, self._least = 1 if maximize else -1, report, math.inf

    @property
    def stopped(self) -> str | None:
        return self.deadline.stopped

    def seconds_left(self) -> float:
        """For the present stage."""
        return self.share * ((self.deadline.time_limit or math.inf) - self.reserve) - self.deadline.elapsed()

    def remaining(self) -> float | None:
        """As a time limit for one piece of work, which begins even if nothing is left."""
        left = self.seconds_left()
        return max(left, 1e-9) if left < math.inf else None

    def attempt(self, work: Callable[[], object]) -> str | None:
        """Why the work was stopped, if it was. The whole limit holds afterwards, and after a stop a little more."""
        stage = Deadline(self.remaining())
        stage.attempt(work)
        self.share, self.reserve = 1.0, 0.0
        if stage.stopped and not self.stopped:
            self.deadline.stop(stage.stopped)
            if stage.stopped == "interrupted" or not self.deadline.allows(_OVERTIME):
                self.deadline.extend(_OVERTIME)
        return stage.stopped

    def tick(self) -> None:
        if self.seconds_left() <= 0:
            raise OutOfTime
        self.note(math.inf, 0)

    def note(self, cost: float, solves: int = 1) -> None:
        self.solves += solves
        self._least = min(self._least, cost)
        if self._report:
            self._report(self.solves, self._sign * self._least if self._least < math.inf else None)
