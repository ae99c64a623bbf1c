"""Solving cells on the cores of this machine."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from pepc.backends.separate_process import NoAnswer, Worker
from pepc.clock import Deadline
from pepc.studies.sweeps.jobs import Answer, Job
from pepc.studies.sweeps.sweep_cells import Cell
from pepc.studies.sweeps.tables.rows import Row

_START_SECONDS = 1.0
"""About what it costs to start a worker."""
_POLL_SECONDS = 0.2


def solve_on_cores(cells: Sequence[Cell], jobs: int) -> Generator[tuple[int, Row], None, None]:
    """The position and the row of each cell, as they finish. Work starts here, and moves to workers if it is long."""
    waiting = deque(enumerate(cells))
    with one_blas_thread():
        trial = Deadline(_START_SECONDS / 2)
        while waiting:
            before, cell = trial.elapsed(), waiting[0][1]
            row = cell.solve() if jobs == 1 or len(waiting) == 1 else cell.trial(_START_SECONDS)
            if row is None:
                break
            seconds = trial.elapsed() - before
            yield waiting.popleft()[0], row
            workers_would_pay = trial.has_passed() and seconds * len(waiting) > 2 * _START_SECONDS
            if jobs > 1 and len(waiting) > 1 and workers_would_pay:
                break
    if waiting:
        yield from solve_in_workers(waiting, min(jobs, len(waiting)))


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """As in a worker, so that the last digits of a row do not depend on where it was solved."""
    if threading.current_thread() is not threading.main_thread():  # The setting holds for the whole process.
        return contextlib.nullcontext()
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def solve_in_workers(cells: Sequence[tuple[int, Cell]], jobs: int) -> Iterator[tuple[int, Row]]:
    with local_workers(jobs) as submit:
        positions = {submit(cell): position for position, cell in cells}
        finished: queue.SimpleQueue[Future[Row]] = queue.SimpleQueue()
        for future in positions:
            future.add_done_callback(finished.put)
        while positions:
            # A wait without end would not notice an alarm.
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=_POLL_SECONDS)
                yield positions.pop(future), future.result()


@contextlib.contextmanager
def local_workers(count: int) -> Iterator[Callable[[Job[Any]], Future[Any]]]:
    """Gives a way to submit jobs. Leaving ends the processes, even within a job."""
    workers = [Worker(one_thread=True) for _ in range(count)]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def solve(job: Job[Answer]) -> Answer:
        worker = idle.get()
        try:
            return worker.run(job.solve)
        except NoAnswer as cause:
            return job.failure(f"its worker process ended with {cause}; if memory ran out, use fewer jobs")
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(count)
    try:
        yield lambda job: threads.submit(solve, job)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.dismiss()
        threads.shutdown()
        for worker in workers:
            worker.collect()
