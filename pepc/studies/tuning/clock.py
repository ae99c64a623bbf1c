"""The time that a search has, and the count of its work."""

import math
import time
from collections.abc import Callable

from pepc.backends.solution import Watch

Report = Callable[[int, float | None], None]
_OVERTIME = 0.7
"""For making a result of what a stopped search has found."""


class Stopped(Exception):
    """The search must end. The argument says why."""


class Clock:
    def __init__(self, time_limit: float | None, maximize: bool, report: Report | None) -> None:
        self.started, self.limit = time.monotonic(), time_limit or math.inf
        self.share = 1.0
        """Of the time limit, how much may be used by the end of the present stage."""
        self.reserve = 0.0
        """Seconds that the present work must leave for the next."""
        self.solves = 0
        self.stopped: str | None = None
        self._sign, self._report, self._least = 1 if maximize else -1, report, math.inf

    def seconds_left(self) -> float:
        return self.started + self.share * (self.limit - self.reserve) - time.monotonic()

    def remaining(self) -> float | None:
        """As a time limit for one piece of work, which begins even if nothing is left."""
        return max(self.seconds_left(), 1e-9) if self.limit < math.inf else None

    def attempt(self, work: Callable[[], object]) -> str | None:
        """Why the work was stopped, if it was. The whole limit holds afterwards, and after a stop a little more."""
        watch = Watch(self.remaining())
        try:
            watch.attempt(work)
        except Stopped as stop:
            watch.stop(str(stop))
        self.share, self.reserve = 1.0, 0.0
        if watch.stopped and not self.stopped:
            now = time.monotonic() - self.started
            self.stopped = watch.stopped
            self.limit = max(now + _OVERTIME, self.limit if watch.stopped == "time limit" else 0)
        return watch.stopped

    def tick(self) -> None:
        if self.seconds_left() <= 0:
            raise Stopped("time limit")
        self.note(math.inf, 0)

    def note(self, cost: float, solves: int = 1) -> None:
        self.solves += solves
        self._least = min(self._least, cost)
        if self._report:
            self._report(self.solves, self._sign * self._least if self._least < math.inf else None)
