"""Work in another process: to use more cores, or to be able to end compiled code, which nothing can interrupt.

The workers are plain subprocesses. Those of `multiprocessing` either fork a process that has threads or run the
user's script again, and they outlive a parent that is killed.
"""

import contextlib
import functools
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from pepc.alarm import Answer
from pepc.clock import Deadline
from pepc.errors import PepcError

_SECONDS_BETWEEN_CHECKS = 0.1
_THREAD_COUNTS = (
    "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)  # fmt: skip


def usable_cores() -> int:
    """Within the affinity of this process and the quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores, math.ceil(quota / period))
    return cores


class NoAnswer(Exception):
    """The process ended without one. The message is the cause."""


class Worker:
    """A process that starts with its first work, and again after some work has ended it."""

    def __init__(self, one_thread: bool = False) -> None:
        self._environment = dict.fromkeys(_THREAD_COUNTS, "1") if one_thread else {}
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = threading.Lock()

    def run(self, work: Callable[[], Answer]) -> Answer:
        """`work` and its answer must pickle. It waits for the answer, or until another thread dismisses the worker."""
        with self._lock:
            if self._dismissed:
                raise NoAnswer("a dismissal")
            process = self._process = self._process or _started(self._environment)
        assert process.stdin and process.stdout
        try:
            pickle.dump(work, process.stdin)
            process.stdin.flush()
            answer: Answer = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = process.wait()
            self.collect()
            raise NoAnswer(f"signal {-status}" if status < 0 else f"exit status {status}") from None
        return answer

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self._process:
                self._process.kill()

    def collect(self) -> None:
        """Once the process has ended, and no thread reads from it."""
        with self._lock:
            process, self._process = self._process, None
        if process:
            with contextlib.suppress(OSError), process:  # Leaving it closes the pipes and waits.
                pass


def _started(environment: dict[str, str]) -> subprocess.Popen[bytes]:
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "pepc.backends.worker_program"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment | {"PYTHONPATH": path},
    )


def in_own_process(work: Callable[[], Answer], deadline: Deadline) -> Answer:
    """By a worker of its own, which has ended afterwards, whatever is raised."""
    worker, waiter = Worker(), ThreadPoolExecutor(1)
    try:
        running = waiter.submit(worker.run, functools.partial(_answer_or_error, work))
        while not wait([running], _SECONDS_BETWEEN_CHECKS).done:
            deadline.check()
    finally:
        worker.dismiss()
        waiter.shutdown()
        worker.collect()
    answer = running.result()
    if isinstance(answer, PepcError | NoAnswer):
        raise answer
    return answer


def _answer_or_error(work: Callable[[], Answer]) -> Answer | PepcError | NoAnswer:
    try:
        return work()
    except PepcError as error:
        return error
    except Exception as error:
        return NoAnswer(f"{type(error).__name__}: {error}")
