"""Solving by any SDP solver that picos finds. A long solve gets a process of its own, so that it can be ended."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from types import SimpleNamespace
from typing import Any

import numpy as np

from pepc.backends.picos_backend import solve_rows
from pepc.backends.solution import Candidate, Watch
from pepc.backends.standard import dense_flops
from pepc.errors import PepcError
from pepc.tensors.layout import Rows, Tensors
from pepc.tensors.pricing import Pricer
from pepc.tensors.seeding import all_rows

_MOST_ROUNDS = 40
_VIOLATED = 1e-8
# In flops of one iteration: up to these, a whole solve and a single call of LAPACK end within a second or so.
_QUICK_SOLVE, _QUICK_ITERATION = 5e6, 2e9
_SECONDS_BETWEEN_CHECKS = 0.1
_SERVE = "from pepc.backends.outside import serve; serve()"


def solve_outside(tensors: Tensors, solver: str, tolerance: float, watch: Watch) -> Candidate | None:
    """None if the solver finds no solution. Mixtures enter in rounds, each at its worst t."""
    rows = all_rows(tensors)
    apart = dense_flops(tensors) > (_QUICK_ITERATION if watch.time_limit is None else _QUICK_SOLVE)
    for _ in range(_MOST_ROUNDS):
        watch.check()
        arguments = tensors, rows, solver, tolerance
        candidate = _in_own_process(*arguments, watch) if apart else solve_rows(*arguments)
        watch.tick(rows.size, np.nan)
        if candidate is None or watch.stopped:
            break
        pricer = Pricer(tensors, tensors.table @ candidate.factor, candidate.scalars)
        added = []
        for grid in (grid for grid in tensors.grids if grid.mixture):
            values, t = pricer.least(grid)
            at = np.nonzero(grid.allowed & (values < -_VIOLATED))
            added += [Rows.of(grid.source, at, t[at])] if t is not None and len(at[0]) else []
        if not added:
            break
        rows = Rows.joined([rows, *added])
    return candidate


def _in_own_process(tensors: Tensors, rows: Rows, solver: str, tolerance: float, watch: Watch) -> Candidate | None:
    # A model does not pickle, and only its sizes are needed.
    sizes: Any = SimpleNamespace(blocks=tensors.model.blocks, bases=[range(size) for size in tensors.sizes])
    job = pickle.dumps((tensors._replace(model=sizes), rows, solver, tolerance))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE], stdin=pipe, stdout=pipe, stderr=pipe, env=environment
    ) as process:
        answer, complaints = _exchanged(process, job, watch)
    if process.returncode:
        cause = complaints.decode(errors="replace").strip().rpartition("\n")[2] or f"exit status {process.returncode}"
        raise PepcError(f"the process that ran {solver} ended without an answer ({cause}); use --solver auto")
    candidate = pickle.loads(answer)
    if isinstance(candidate, PepcError):
        raise candidate
    return candidate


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
    """Solve the job on standard input. What the solver prints must not get into the answer."""
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as answers:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        try:
            pickle.dump(solve_rows(*pickle.load(sys.stdin.buffer)), answers)
        except PepcError as error:
            pickle.dump(error, answers)
