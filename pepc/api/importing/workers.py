"""A script that sweeps with a pool builds its models in other processes. Here its tasks run in this one, in turn."""

import concurrent.futures
import concurrent.futures.process
import contextlib
import itertools
import multiprocessing.pool
import multiprocessing.process
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from unittest import mock

Task = Callable[..., Any]


@contextlib.contextmanager
def workers_in_this_process() -> Iterator[list[Any]]:
    """Gives a list of the processes that the script starts in another way."""
    others: list[Any] = []
    start = multiprocessing.process.BaseProcess.start

    def noted(process: Any) -> None:
        others.append(process)
        start(process)

    with (
        mock.patch.object(concurrent.futures, "ProcessPoolExecutor", _Executor),
        mock.patch.object(concurrent.futures.process, "ProcessPoolExecutor", _Executor),
        mock.patch.object(multiprocessing.pool, "Pool", _Pool),
        mock.patch.object(multiprocessing.process.BaseProcess, "start", noted),
        mock.patch.dict(os.environ, JOBLIB_MULTIPROCESSING="0"),
    ):
        yield others


class _Done(concurrent.futures.Future[Any]):
    """A task that has run, as a future and as the `AsyncResult` of a pool."""

    def __init__(self, task: Callable[[], Any], callback: Task | None = None, on_error: Task | None = None) -> None:
        super().__init__()
        try:
            self.set_result(task())
        except Exception as error:
            self.set_exception(error)
        if told := on_error if self.exception() else callback:
            told(self.exception() or self.result())

    get = concurrent.futures.Future.result
    ready = concurrent.futures.Future.done

    def wait(self, timeout: float | None = None) -> None:
        pass

    def successful(self) -> bool:
        return self.exception() is None


class _Executor(concurrent.futures.Executor):
    def __init__(
        self, max_workers: Any = None, mp_context: Any = None, initializer: Any = None, initargs: Any = (), **_: Any
    ) -> None:
        if initializer:
            initializer(*initargs)

    def submit(self, task: Task, /, *given: Any, **named: Any) -> _Done:
        return _Done(lambda: task(*given, **named))


class _Pool(contextlib.AbstractContextManager["_Pool"]):
    """The arguments have the names that `multiprocessing` gives them."""

    def __init__(self, processes: Any = None, initializer: Any = None, initargs: Any = (), *_: Any, **__: Any) -> None:
        if initializer:
            initializer(*initargs)

    def apply(self, func: Task, args: Any = (), kwds: Any = None) -> Any:
        return func(*args, **kwds or {})

    def imap(self, func: Task, iterable: Iterable[Any], chunksize: Any = None) -> Iterator[Any]:
        return iter(self.map(func, iterable))

    def map(self, func: Task, iterable: Iterable[Any], chunksize: Any = None) -> list[Any]:
        return [func(item) for item in iterable]

    def starmap(self, func: Task, iterable: Iterable[Any], chunksize: Any = None) -> list[Any]:
        return list(itertools.starmap(func, iterable))

    def apply_async(
        self, func: Task, args: Any = (), kwds: Any = None, callback: Any = None, error_callback: Any = None
    ) -> _Done:
        return _Done(lambda: self.apply(func, args, kwds), callback, error_callback)

    def map_async(
        self, func: Task, iterable: Any, chunksize: Any = None, callback: Any = None, error_callback: Any = None
    ) -> _Done:
        return _Done(lambda: self.map(func, iterable), callback, error_callback)

    def starmap_async(
        self, func: Task, iterable: Any, chunksize: Any = None, callback: Any = None, error_callback: Any = None
    ) -> _Done:
        return _Done(lambda: self.starmap(func, iterable), callback, error_callback)

    def __exit__(self, *failure: object) -> None:
        """There is nothing to end."""

    imap_unordered = imap
    close = join = terminate = __exit__
