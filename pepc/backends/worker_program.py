"""The program of a worker process: functions come in on standard input, and answers go out on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import BinaryIO


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a solver prints must not mix with the answers.
    # On Windows, a library that loads inspects standard input, and hangs while a thread waits on that. So the
    # large ones load before the thread starts, and for those that come later the pipe is standard input no more.
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    import scipy.linalg  # noqa: F401

    jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, jobs), daemon=True).start()
    while True:
        pickle.dump(jobs.get()(), answers)
        answers.flush()


def _listen(pipe: BinaryIO, jobs: queue.SimpleQueue[Callable[[], object]]) -> None:
    """The input closes when the parent ends, however it ends. The worker then ends too, even within a solve."""
    try:
        while True:
            jobs.put(pickle.load(pipe))
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
