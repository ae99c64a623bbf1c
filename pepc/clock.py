"""The two ways to bound long work: a deadline in real time, and a count of effort.

A `Deadline` is for time that the user gave. Where pepc itself decides how much to try, it counts `Effort`.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pepc.alarm import Answer, within

_SECONDS_TO_NOTICE = 0.15
"""So long may work take to see the limit by itself, before the alarm interrupts it."""


class OutOfTime(Exception):
    """Raised by work that has looked at its deadline. Work that does not look gets the alarm's `Overdue`."""


class Deadline:
    """A time limit in seconds from now, or None; and why the work under it was stopped, if it was."""

    def __init__(self, time_limit: float | None = None) -> None:
        self.time_limit, self.started = time_limit, time.monotonic()
        self.stopped: str | None = None

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def seconds_left(self) -> float | None:
        return None if self.time_limit is None else self.time_limit - self.elapsed()

    def has_passed(self) -> bool:
        return not self.allows(0)

    def allows(self, seconds: float) -> bool:
        """Whether work of that length would end in time."""
        return self.time_limit is None or self.elapsed() + seconds < self.time_limit

    def extend(self, seconds: float | None) -> None:
        """The limit is now so many seconds ahead."""
        self.time_limit = None if seconds is None else self.elapsed() + seconds

    def reserve(self, seconds: float) -> None:
        """Stop so much earlier, for work that must follow."""
        if self.time_limit is not None:
            self.time_limit -= seconds

    def check(self) -> None:
        """Raise `OutOfTime` if the limit has passed, or the work was stopped before."""
        if self.stopped or self.has_passed():
            self.stop("time limit")
            raise OutOfTime

    def stop(self, cause: str) -> None:
        """The first cause counts, since an alarm passes through the work as an interruption."""
        self.stopped = self.stopped or cause

    def raise_if_stopped(self) -> None:
        """Hands a stop on to the work around this one."""
        if self.stopped:
            raise KeyboardInterrupt if self.stopped == "interrupted" else OutOfTime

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


class Exhausted(Exception):
    """The search has used all of its effort."""


class GivenUp(Exception):
    """The search has found nothing for too long."""


class Effort:
    """Counts work, of which one core does about three units in a second.

    It reads no clock, so a search ends alike on every machine.
    """

    def __init__(self, check: Callable[[], None]) -> None:
        """`check` raises when the user's time limit has passed."""
        self.check, self.spent, self.limit = check, 0.0, math.inf
        self.patience = math.inf
        """What is left for a search that has found nothing. Promising work may overdraw it."""
        self._is_promising = False

    def try_patience(self, work: float) -> None:
        """For work that no stage of a search counts."""
        self.patience -= work
        if self.patience < 0 and not self._is_promising:
            raise GivenUp

    def __call__(self, work: float = 0) -> None:
        self.spent += work
        self.check()
        self.try_patience(work)
        if self.spent > self.limit:
            raise Exhausted

    @contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Leaves the block quietly once it has used that much."""
        outer, self.limit = self.limit, min(self.limit, self.spent + work)
        try:
            yield
        except Exhausted:
            if self.spent > outer:
                raise
        finally:
            self.limit = outer

    @contextmanager
    def granting(self, work: float, is_promising: bool = True) -> Iterator[None]:
        """Lets a piece of work finish, whatever its stage has left."""
        outer = self.limit, self._is_promising
        self.limit, self._is_promising = self.spent + work, self._is_promising or is_promising
        try:
            yield
        finally:
            self.limit, self._is_promising = outer
