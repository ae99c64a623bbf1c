"""How many threads BLAS may use.

The wheels of numpy and scipy each bring their own BLAS, and the idle threads of one spin while the other works.
"""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

import numpy as np

_UNTHREADED_ANYWAY = 60
_WITHOUT_SCIPY = 130
_WORTH_THREADS = 700


@functools.cache
def _pools(with_scipy: bool) -> list[Any]:
    """The search for them takes as long as an iteration."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def tuned_for(rows: int) -> Iterator[None]:
    """Only the Cholesky factorization of a large Schur complement, which runs in scipy, gains from threads."""
    # Once it has freed a block this large, glibc keeps smaller ones on its heap, and spares the loop its page faults.
    np.empty(30 << 17)
    # The setting holds for the whole process, so only the main thread changes it.
    if rows <= _UNTHREADED_ANYWAY or threading.current_thread() is not threading.main_thread():
        yield
        return
    if rows > _WITHOUT_SCIPY:
        import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.
    with ExitStack() as stack:
        for pool in _pools("scipy.linalg" in sys.modules):
            if rows < _WORTH_THREADS or "numpy" in pool.filepath:
                stack.callback(pool.set_num_threads, pool.num_threads)
                pool.set_num_threads(1)
        yield


def single_threaded() -> AbstractContextManager[None]:
    """For a search that solves many small programs, in numpy and in scipy."""
    import scipy.linalg  # noqa: F401

    return tuned_for(_WORTH_THREADS - 1)
