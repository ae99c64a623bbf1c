"""Solving by any SDP solver that picos finds. A long solve gets a process of its own, so that it can be ended."""

import functools
from types import SimpleNamespace
from typing import Any

import numpy as np

from pepc.backends.picos_backend import solve_rows
from pepc.backends.separate_process import NoAnswer, in_own_process
from pepc.backends.solution import Candidate, Watch
from pepc.backends.standard_form import dense_flops
from pepc.errors import PepcError
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.pricing import Pricer
from pepc.tensors.tensor_types import Rows, Tensors

_MOST_ROUNDS = 40
_VIOLATED = 1e-8
# In flops of one iteration: up to these, a whole solve and a single call of LAPACK end within a second or so.
_QUICK_SOLVE, _QUICK_ITERATION = 5e6, 2e9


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
    try:
        return in_own_process(
            functools.partial(solve_rows, tensors._replace(model=sizes), rows, solver, tolerance), watch
        )
    except NoAnswer as cause:
        raise PepcError(f"the process that ran {solver} ended without an answer ({cause}); use --solver auto") from None
