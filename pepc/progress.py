"""What a long search is doing, told at intervals. A thread tells it, since exact algebra may not return soon."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

QUIET_SECONDS = 2.0
"""Work that is shorter says nothing."""
_SECONDS_BETWEEN_REPORTS = 0.5


class Report(NamedTuple):
    """The state of a search, which prints as one line."""

    seconds: float
    activity: str
    best: str | None
    """The best result so far, in words."""

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s: {self.activity}" + (f"; {self.best}" if self.best else "")


class Status:
    """The search writes to it."""

    def __init__(self, activity: str = "") -> None:
        self.activity, self.place = activity, ""
        self.best: str | None = None

    def tell(self, activity: str) -> None:
        self.activity = activity

    def report(self, seconds: float) -> Report:
        return Report(seconds, f"for {self.place}, {self.activity}" if self.place else self.activity, self.best)


@contextmanager
def reported(status: Status, show: Callable[[Report], None] | None) -> Iterator[Status]:
    """If `show` has a method `close`, that is called at the end."""
    if show is None:
        yield status
        return
    started, is_over = time.monotonic(), threading.Event()

    def tell() -> None:
        with suppress(OSError):  # A search outlives whatever was reading its progress.
            while not is_over.wait(_SECONDS_BETWEEN_REPORTS):
                if (seconds := time.monotonic() - started) >= QUIET_SECONDS:
                    show(status.report(seconds))

    thread = threading.Thread(target=tell, daemon=True)
    thread.start()
    try:
        yield status
    finally:
        is_over.set()
        thread.join()
        with suppress(OSError):
            getattr(show, "close", lambda: None)()
