"""Interruptions: pepc's own alarm, Ctrl-C, and those of the program that pepc runs in.

Work that does not look at the clock is interrupted as by Ctrl-C, for which all long work is prepared.
"""

import _thread
import ctypes
import functools
import inspect
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import ParamSpec, TypeVar

from pepc.errors import PepcError

Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")
_SECONDS_BETWEEN_RINGS, _SECONDS_BETWEEN_LOOKS = 0.5, 0.05


class Overdue(KeyboardInterrupt):
    """The interruption of an alarm. As no `Exception`, it passes the handlers of the code that it cuts off."""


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
        self.next_ring = 0.0

    def run(self) -> None:
        if self.ended.wait(self.seconds):
            return
        with _noticing_lost(Overdue, lambda: setattr(self, "next_ring", 0.0)):
            while self.armed:
                # A module that was cut off half way may never load again.
                if time.monotonic() >= self.next_ring and _imports_under_way(self.worker) <= self.imports:
                    self._ring()
                self.ended.wait(_SECONDS_BETWEEN_LOOKS)

    def _ring(self) -> None:
        interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
        worker, error = ctypes.c_ulong(self.worker), ctypes.py_object(Overdue)
        self.next_ring = time.monotonic() + _SECONDS_BETWEEN_RINGS
        if self.armed:
            self.on_ring()
        if self.armed:
            interrupt(worker, error)


@contextmanager
def _noticing_lost(kind: type[BaseException], repeat: Callable[[], None]) -> Iterator[None]:
    """An exception cannot leave a finalizer or the callback of a weak reference. Python would print and drop it."""
    previous = sys.unraisablehook

    def hook(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is kind:
            repeat()
        else:
            previous(lost)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        if sys.unraisablehook is hook:
            sys.unraisablehook = previous


def _imports_under_way(thread: int) -> int:
    frame: FrameType | None = sys._current_frames().get(thread)
    count = 0
    while frame:
        count, frame = count + frame.f_code.co_filename.startswith("<frozen importlib"), frame.f_back
    return count


class _Listener:
    """Stands before the handler of Ctrl-C, and notes whether that raised."""

    def __init__(self, handler: Callable[[int, FrameType | None], object]) -> None:
        self.handler, self.raised = handler, list[KeyboardInterrupt]()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.handler(number, frame)
        except KeyboardInterrupt as interruption:
            self.raised.append(interruption)
            raise


@contextmanager
def answering_ctrl_c() -> Iterator[list[KeyboardInterrupt]]:
    """Collects each Ctrl-C within the block. Only the outermost block hears of them, and decides what follows."""
    handler = signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(handler) or isinstance(handler, _Listener):
        yield []
        return
    listener, repeats = _Listener(handler), list[threading.Timer]()

    def repeat() -> None:
        """A little later, when the finalizer has ended."""
        repeats.append(threading.Timer(_SECONDS_BETWEEN_LOOKS, _thread.interrupt_main))
        repeats[-1].start()

    try:
        signal.signal(signal.SIGINT, listener)
        with _noticing_lost(KeyboardInterrupt, repeat):
            yield listener.raised
    finally:
        for timer in repeats:
            timer.cancel()
        if signal.getsignal(signal.SIGINT) is listener:
            signal.signal(signal.SIGINT, handler)


def passing_on_ctrl_c(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """For work that answers Ctrl-C with its best result so far. The caller must stop too, as it may be in a loop."""

    @functools.wraps(function)
    def passing_on(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        with answering_ctrl_c() as heard:
            try:
                answer = function(*arguments, **options)
            except PepcError:
                if heard:  # The stop left nothing to show, and a loop may well skip such an error.
                    raise _without_traceback(heard[0]) from None
                raise
            except KeyboardInterrupt as interruption:
                _without_traceback(interruption)
                raise
        if heard:
            raise interrupted_with(arguments[0] if function.__name__ == "__init__" else answer)
        return answer

    return passing_on


def interrupted_with(result: object) -> KeyboardInterrupt:
    interruption = KeyboardInterrupt("the best so far is in the attribute `result` of this exception")
    vars(interruption)["result"] = result
    return _without_traceback(interruption, "Interrupted. What was found so far is in sys.last_value.result.")


def _without_traceback(interruption: KeyboardInterrupt, words: str = "Interrupted.") -> KeyboardInterrupt:
    """IPython then shows only these words. A subclass would change the exit status of a script."""
    vars(interruption).setdefault("_render_traceback_", functools.partial(list, [words]))
    return interruption


def raise_if_from_host(error: Exception) -> None:
    """What a signal handler raises, such as that of a host's own alarm, is no fault of the work that it cut off."""
    if any(_is_handler(frame) for frame, _ in traceback.walk_tb(error.__traceback__)):
        raise error


def _is_handler(frame: FrameType) -> bool:
    """Python gives a handler the frame that it interrupts."""
    names, rest, _, values = inspect.getargvalues(frame)
    arguments = [values.get(name) for name in names]
    if rest and isinstance(more := values.get(rest), tuple):
        arguments += more
    return any(isinstance(argument, FrameType) and argument is frame.f_back for argument in arguments)
