"""Work on the cells of a range, shared between this process and workers on the other cores.

A worker makes its own copy of each subject, so only ranges go out, and only numbers and pieces come back. No work waits
for a worker that is not ready. A piece from a worker counts once the checker here has accepted it.
"""

import functools
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import numpy as np

from pepc.backends.separate_process import NoAnswer, Worker, usable_cores
from pepc.backends.threads import single_threaded
from pepc.clock import Deadline
from pepc.lowering.induction.symbolic_machine import Setting, lowering
from pepc.proofs.ranges.cells import Cell
from pepc.proofs.ranges.subject import Job, Subject, Work

_MOST_WORKERS = 3
_ALONE_SECONDS = 0.7
"""A shorter search would be over before a worker has started."""
_POLL_SECONDS = 0.05
Reply = tuple[Any, ...]
"""The answer alone in a tuple. It is empty after an error, which then comes again here, where it can be reported."""


class _Errand(NamedTuple):
    """What a worker is sent, in pickles by which it knows a subject again. Without ranges, it only gets ready."""

    make_job: bytes
    origin: bytes
    ranges: bytes | None = None
    function: Callable[[Subject], Any] = bool

    def reply(self) -> Reply:
        with suppress(Exception), single_threaded(), np.errstate(all="ignore"):
            first = _first_subject(self.make_job, self.origin)
            with lowering(first.cell.setting):
                return (self.function(_narrowed(first, self.ranges) if self.ranges else first),)
        return ()


@functools.lru_cache(maxsize=4)  # In a worker, which serves one search.
def _first_subject(make_job: bytes, origin: bytes) -> Subject:
    job: Job = pickle.loads(make_job)()
    make, ranges = pickle.loads(origin)
    setting = Setting(job.spec.program, job.blank.params, {}, job.spec.limits)
    with lowering(setting):
        subject: Subject = make(job, Cell(setting, ranges))
    return subject


@functools.lru_cache(maxsize=8)
def _narrowed(first: Subject, ranges: bytes) -> Subject:
    return first.narrowed(Cell(first.cell.setting, pickle.loads(ranges)))


class _Member:
    """A worker, and the thread that waits for it."""

    def __init__(self) -> None:
        self.worker, self.thread, self.has_failed = Worker(one_thread=True), ThreadPoolExecutor(1), False

    def take_from(self, waiting: deque[tuple[Work, Future[Reply]]], errand: _Errand) -> None:
        with suppress(IndexError):  # Nothing is left.
            self._reply(errand)
            while not self.has_failed:
                (subject, function), future = waiting.popleft()
                future.set_result(
                    self._reply(errand._replace(ranges=pickle.dumps(subject.cell.ranges), function=function))
                )

    def _reply(self, errand: _Errand) -> Reply:
        reply: Reply = ()
        with suppress(NoAnswer, OSError, pickle.PicklingError):
            reply = () if self.has_failed else self.worker.run(errand.reply)
        self.has_failed = not reply
        return reply

    def dismiss(self) -> None:
        self.worker.dismiss()
        self.thread.shutdown(cancel_futures=True)
        self.worker.collect()


class Crew(ExitStack):
    def __init__(self, make_job: Callable[[], Job] | None, deadline: Deadline) -> None:
        """`make_job` must pickle. Without it, all work runs here."""
        super().__init__()
        self._make_job, self._deadline, self._alone = make_job, deadline, Deadline(_ALONE_SECONDS)
        self._members = [_Member() for _ in range(min(usable_cores() - 1, _MOST_WORKERS) if make_job else 0)]
        for member in self._members:
            self.callback(member.dismiss)

    def results(self, works: Sequence[Work]) -> Iterator[Any]:
        """In their order. The first always runs here."""
        replies = [Future[Reply]() for _ in works]
        waiting, is_shared = deque(zip(works, replies)), False
        try:
            for (subject, function), reply in zip(works, replies):
                while not reply.done():
                    try:
                        (own, task), future = waiting.popleft()
                    except IndexError:
                        wait([reply], _POLL_SECONDS)
                        self._deadline.check()
                        continue
                    is_shared = is_shared or self._share([subject for subject, _ in works], waiting)
                    future.set_result((task(own),))
                yield reply.result()[0] if reply.result() else function(subject)
        finally:
            waiting.clear()

    def _share(self, subjects: Sequence[Subject], waiting: deque[tuple[Work, Future[Reply]]]) -> bool:
        origin = subjects[0].origin
        can_be_copied = all(own.origin == origin and own.free and own.cell.where is None for own in subjects)
        if not (self._members and origin and can_be_copied and self._alone.has_passed()):
            return False
        for member in self._members:
            member.thread.submit(member.take_from, waiting, _Errand(pickle.dumps(self._make_job), pickle.dumps(origin)))
        return True
