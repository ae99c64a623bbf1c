"""Work in compiled code, which nothing can interrupt. It gets a process of its own, so that it can be ended."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from pepc.alarm import Answer
from pepc.backends.solution import Watch
from pepc.errors import PepcError

_SECONDS_BETWEEN_CHECKS = 0.1
_SERVE = "from pepc.backends.separate_process import serve; serve()"


class NoAnswer(Exception):
    """The process ended without one. The message is the cause."""


def in_own_process(work: Callable[[], Answer], watch: Watch) -> Answer:
    """`work` and its answer must pickle."""
    job = pickle.dumps(work)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE], stdin=pipe, stdout=pipe, stderr=pipe, env=environment
    ) as process:
        output, complaints = _exchanged(process, job, watch)
    if process.returncode:
        cause = complaints.decode(errors="replace").strip().rpartition("\n")[2]
        raise NoAnswer(cause or f"exit status {process.returncode}")
    answer: Answer = pickle.loads(output)
    if isinstance(answer, PepcError):
        raise answer
    return answer


def _exchanged(process: subprocess.Popen[bytes], job: bytes, watch: Watch) -> tuple[bytes, bytes]:
    """Its output and its errors. The process has ended afterwards, whatever is raised."""
    with ThreadPoolExecutor(1) as pool:
        exchange = pool.submit(process.communicate, job)
        try:
            while not wait([exchange], _SECONDS_BETWEEN_CHECKS).done:
                watch.check()
        finally:
            process.kill()
        return exchange.result()


def serve() -> None:
    """Do the job on standard input. What it prints must not get into the answer."""
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as answers:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        try:
            pickle.dump(pickle.load(sys.stdin.buffer)(), answers)
        except PepcError as error:
            pickle.dump(error, answers)
