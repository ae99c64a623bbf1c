"""The time that a search has, and the count of its work."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator

Report = Callable[[int, float | None], None]


class Stopped(Exception):
    """The search must end. The argument says why."""


class Clock:
    def __init__(self, time_limit: float | None, maximize: bool, report: Report | None) -> None:
        self.started, self.limit = time.monotonic(), time_limit or math.inf
        self.share = 1.0
        """Of the time limit, how much may be used by the end of the present stage."""
        self.solves = 0
        self._sign, self._report, self._least = 1 if maximize else -1, report, math.inf

    def seconds_left(self) -> float:
        return self.started + self.share * self.limit - time.monotonic()

    @contextlib.contextmanager
    def suspended(self) -> Iterator[None]:
        """No limit holds inside, and afterwards the whole one does."""
        limit, self.limit = self.limit, math.inf
        try:
            yield
        finally:
            self.limit, self.share = limit, 1.0

    def tick(self) -> None:
        if self.seconds_left() <= 0:
            raise Stopped("time limit")
        self.note(math.inf, 0)

    def note(self, cost: float, solves: int = 1) -> None:
        self.solves += solves
        self._least = min(self._least, cost)
        if self._report:
            self._report(self.solves, self._sign * self._least if self._least < math.inf else None)
