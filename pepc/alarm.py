"""Ending work that does not look at the clock. It is interrupted as by Ctrl-C, for which all long work is prepared."""

import ctypes
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

Answer = TypeVar("Answer")
_SECONDS_BETWEEN_RINGS, _SECONDS_BETWEEN_LOOKS = 0.5, 0.05


class Overdue(KeyboardInterrupt):
    """The interruption of an alarm."""


def within(seconds: float | None, work: Callable[[], Answer], on_ring: Callable[[], None] = lambda: None) -> Answer:
    """After that many seconds `on_ring` is called, and `Overdue` is raised in the work, again until it ends."""
    if seconds is None:
        return work()
    alarm = _Alarm(seconds, on_ring)
    try:
        alarm.start()
        return work()
    finally:
        alarm.armed = False  # Python delivers no exception before a plain assignment.
        alarm.ended.set()


class _Alarm(threading.Thread):
    """A thread, since a signal would reach only the main thread, and would replace the handler of the caller."""

    def __init__(self, seconds: float, on_ring: Callable[[], None]) -> None:
        super().__init__(daemon=True)
        self.seconds, self.on_ring, self.worker = min(seconds, threading.TIMEOUT_MAX), on_ring, threading.get_ident()
        self.imports = _imports_under_way(self.worker)
        self.armed, self.ended = True, threading.Event()

    def run(self) -> None:
        interrupt, seconds = ctypes.pythonapi.PyThreadState_SetAsyncExc, self.seconds
        worker, error = ctypes.c_ulong(self.worker), ctypes.py_object(Overdue)
        while not self.ended.wait(seconds):
            # A module that was cut off half way may never load again.
            seconds = _SECONDS_BETWEEN_LOOKS
            if self.armed and _imports_under_way(self.worker) <= self.imports:
                seconds = _SECONDS_BETWEEN_RINGS
                self.on_ring()
                if self.armed:
                    interrupt(worker, error)


def _imports_under_way(thread: int) -> int:
    frame: FrameType | None = sys._current_frames().get(thread)
    count = 0
    while frame:
        count, frame = count + frame.f_code.co_filename.startswith("<frozen importlib"), frame.f_back
    return count
