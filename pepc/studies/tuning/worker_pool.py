"""Where descents run: here at first, then on the cores of this machine; or on a Dask cluster."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from pepc.alarm import raise_if_from_host
from pepc.backends.separate_process import usable_cores
from pepc.clock import Deadline
from pepc.studies.sweeps.cluster import connected, submitted
from pepc.studies.sweeps.cores import local_workers
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.descent import Descent, Found
from pepc.studies.tuning.saddle import Tick
from pepc.tensors.tensor_types import Floats

_ALONE_SECONDS = 2.0
"""A shorter search would not pay for starting workers."""
_POLL_SECONDS = 0.2
BATCH = 8
"""How many descents start together. It is the same on every machine, and so is the course of the search."""


class Attempt(NamedTuple):
    """One descent to run."""

    box: Box
    start: Floats
    first_gap: float
    last_gap: float
    cutoff: float = math.inf

    def solve(self, tick: Tick = lambda: None) -> Found | None:
        return Descent(self.box, tick).run(*self[1:])

    def failure(self, message: str) -> str:
        return message


class WorkerPool(contextlib.ExitStack):
    def __init__(self, jobs: int | None, scheduler: str | None, tick: Tick, report: Callable[[str], None]) -> None:
        super().__init__()
        self._jobs, self._scheduler, self._tick, self._report = jobs or usable_cores(), scheduler, tick, report
        self._alone = Deadline(_ALONE_SECONDS)
        self._submit: Callable[[Sequence[Attempt]], list[Any]] | None = None

    def __enter__(self) -> "WorkerPool":
        if self._scheduler:
            self._submit = functools.partial(submitted, self.enter_context(connected(self._scheduler, self._report)))
        return self

    def results(self, attempts: Sequence[Attempt]) -> Iterator[Found | None]:
        """In the order of the attempts."""
        for position, attempt in enumerate(attempts):
            if self._submit is None and self._jobs > 1 and self._alone.has_passed():
                self._submit = functools.partial(_each, self.enter_context(local_workers(self._jobs)))
            if futures := self._submitted(attempts[position:]):
                yield from map(self._awaited, attempts[position:], futures)
                return
            yield attempt.solve(self._tick)

    def _submitted(self, attempts: Sequence[Attempt]) -> list[Any]:
        """Empty if they are to run here. A cluster that goes away must not cost what was found."""
        try:
            return self._submit(attempts) if self._submit else []
        except Exception as error:
            raise_if_from_host(error)
            self._report(f"the search goes on here, since no work can be sent: {error}")
            self._submit, self._jobs = None, 1
            return []

    def _awaited(self, attempt: Attempt, future: Any) -> Found | None:
        while not future.done():
            self._tick()
            try:
                future.result(_POLL_SECONDS)
            except Exception as error:  # Its own errors come again below.
                raise_if_from_host(error)
        try:
            answer = future.result()
        except Exception as error:
            raise_if_from_host(error)
            answer = f"{type(error).__name__}: {error}"
        if not isinstance(answer, str):
            return answer
        self._report(f"a descent runs here, since {answer}")
        return attempt.solve(self._tick)


def _each(submit: Callable[[Attempt], Any], attempts: Sequence[Attempt]) -> list[Any]:
    return [submit(attempt) for attempt in attempts]
