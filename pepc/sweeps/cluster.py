"""Solving cells on a Dask cluster."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from pepc import version
from pepc.errors import PepcError
from pepc.sweeps.cells import Cell
from pepc.sweeps.jobs import Job
from pepc.sweeps.tables.rows import Row


def solve_on_cluster(
    cells: Sequence[Cell], address: str, report: Callable[[str], None]
) -> Generator[tuple[int, Row], None, None]:
    """The position and the row of each cell, as they finish."""
    with connected(address, report) as client:
        import distributed

        futures = submitted(client, cells)
        positions = {future.key: position for position, future in enumerate(futures)}
        for future in distributed.as_completed(futures, loop=client.loop):
            position = positions[future.key]
            if future.cancelled():
                raise PepcError(f"the Dask scheduler at {address} went away, or cancelled the sweep")
            try:
                row = future.result()
            except Exception as error:  # Such as a cell that ended each worker that tried it.
                row = cells[position].failure(f"{type(error).__name__}: {error}")
            yield position, row


@contextlib.contextmanager
def connected(address: str, report: Callable[[str], None]) -> Iterator[Any]:
    """A client of a cluster whose workers have this pepc."""
    try:
        import distributed
    except ImportError:
        raise PepcError("a scheduler needs Dask; install it with: pip install 'pepc[dask]'") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise PepcError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    # Closing the client releases the cells that have not run.
    with client:
        if not client.nthreads():
            report(f"waiting for a worker to join {address}")
        # A closure travels by value, so a worker without this pepc gives a message, not a failure to unpickle.
        wanted = version.__version__

        def installed() -> str | None:
            try:
                return __import__("pepc").__version__
            except ImportError:
                return None

        for worker, found in client.run(installed).items():
            if found != wanted:
                raise PepcError(f"the Dask worker {worker} needs pepc {wanted}, and has {found or 'none'}")
        yield client


def submitted(client: Any, jobs: Sequence[Job[Any]]) -> list[Any]:
    """Dask's future for each job."""
    return list(client.map(_solve, [_Sealed(job, version.__version__) for job in jobs], pure=False))


class _Sealed:
    """Keeps Dask from searching the tuples and dictionaries of a cell for tasks and keys."""

    def __init__(self, cell: Job[Any], wanted: str) -> None:
        self.cell, self.version = cell, wanted


def _solve(sealed: _Sealed) -> Any:
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.
    from threadpoolctl import threadpool_limits

    if sealed.version != version.__version__:  # A worker may join after the start.
        raise RuntimeError(f"the worker needs pepc {sealed.version}, and has {version.__version__}")
    threadpool_limits(1)  # Not restored: other threads of the worker are solving too.
    return sealed.cell.solve()
