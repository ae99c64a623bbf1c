"""Solving cells on a Dask cluster."""

import contextlib
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from pepc import version
from pepc.alarm import raise_if_from_host
from pepc.errors import PepcError
from pepc.studies.sweeps.jobs import Job
from pepc.studies.sweeps.sweep_cells import Cell
from pepc.studies.sweeps.tables.rows import Row

_GUILTY = "each Dask worker that solved it ended, also with no other cell beside it; it may need more memory"
_POLL_SECONDS = 1.0


def solve_on_cluster(
    cells: Sequence[Cell], address: str, report: Callable[[str], None]
) -> Generator[tuple[int, Row], None, None]:
    """The position and the row of each cell, as they finish."""
    with connected(address, report) as client:
        # Dask blames every task of a worker that dies. Only a cell that runs alone can be found guilty.
        suspects = []
        for position, row in _finishing(client, cells, address, report):
            if row is None:
                suspects.append(position)
            else:
                yield position, row
        if suspects:
            report(f"workers died; solving {len(suspects)} of their cells again, one at a time")
        for position in sorted(suspects):
            ((_, row),) = _finishing(client, [cells[position]], address, report)
            yield position, row or cells[position].failure(_GUILTY)


def _finishing(
    client: Any, cells: Sequence[Cell], address: str, report: Callable[[str], None]
) -> Iterator[tuple[int, Row | None]]:
    """With None for a cell that Dask gave up, since its workers died."""
    import distributed

    with _plain_errors(client, address):
        positions = {future: position for position, future in enumerate(submitted(client, cells))}
        finished = distributed.as_completed(positions, loop=client.loop)
    while positions:
        with _plain_errors(client, address):
            _wait(finished, client, address, report)
            future = next(finished)
            try:
                row = future.result()
            except distributed.KilledWorker:
                row = None
        position = positions.pop(future)
        future.release()  # Otherwise Dask would solve the cell again if the worker that holds its row died.
        yield position, row


def _wait(finished: Any, client: Any, address: str, report: Callable[[str], None]) -> None:
    """Until a future is done. A cluster may have no worker at first, or lose its last."""
    idle_polls = 0
    while not finished.has_ready():
        with finished.thread_condition:
            finished.thread_condition.wait(_POLL_SECONDS)
        if not finished.has_ready():
            idle_polls = 0 if client.nthreads() else idle_polls + 1
            if idle_polls == 5:
                report(f"waiting for a worker to join {address}")


@contextlib.contextmanager
def _plain_errors(client: Any, address: str) -> Iterator[None]:
    """A cell reports its own faults in its row, so any exception is one of the cluster."""
    try:
        yield
    except PepcError:
        raise
    except Exception as error:
        raise_if_from_host(error)
        is_lost = client.status != "running" or isinstance(error, OSError) or "Cancelled" in type(error).__name__
        if is_lost:
            raise PepcError(f"the Dask scheduler at {address} went away, or cancelled the work") from None
        raise PepcError(f"the Dask cluster at {address} failed: {error}") from None


@contextlib.contextmanager
def connected(address: str, report: Callable[[str], None]) -> Iterator[Any]:
    """A client of a cluster whose workers have this pepc."""
    try:
        import distributed
    except ImportError:
        raise PepcError("a scheduler needs Dask; install it with: pip install 'pepc[dask]'") from None
    try:
        _require_keys(address)
        client = distributed.Client(address, set_as_default=False)
    except PepcError:
        raise
    except Exception as error:
        raise_if_from_host(error)
        raise PepcError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        with _plain_errors(client, address):
            if not client.nthreads():
                report(f"waiting for a worker to join {address}")
            installed = client.run(_portable())
        for worker, found in installed.items():
            if found != version.__version__:
                raise PepcError(f"the Dask worker {worker} needs pepc {version.__version__}, and has {found}")
        yield client
    finally:
        with contextlib.suppress(Exception):  # Its scheduler may be gone.
            client.close()  # That releases the cells that have not run.


def _require_keys(address: str) -> None:
    from distributed.security import Security

    if address.startswith(("tls://", "wss://")) and not Security().get_connection_args("client")["ssl_context"]:
        settings = "distributed.comm.tls.ca-file, .client.cert and .client.key"
        raise PepcError(f"{address} needs TLS keys; name their files in Dask's configuration, as {settings}")


def submitted(client: Any, jobs: Sequence[Job[Any]]) -> list[Any]:
    """Dask's future for each job."""
    return list(client.map(_portable(), [pickle.dumps(job) for job in jobs], pure=False))


def _portable() -> Callable[..., Any]:
    """Solves a pickled job, or without one gives the version of pepc.

    A closure travels by value, and bytes as they are. So the scheduler needs no pepc, and a worker without this one
    gives a message, not a failure to unpickle.
    """
    wanted, home = version.__version__, __name__

    def pepc_job(job: bytes | None = None) -> Any:
        try:
            found = __import__("pepc").__version__
        except ImportError:
            found = "none"
        if job is None:
            return found
        if found != wanted:
            raise RuntimeError(f"a worker that joined it needs pepc {wanted}, and has {found}")
        return __import__(home, fromlist=["solve_here"]).solve_here(pickle.loads(job))

    return pepc_job


def solve_here(job: Job[Any]) -> Any:
    """On a thread of a worker."""
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # Not restored: other threads of the worker are solving too.
    return job.solve()
