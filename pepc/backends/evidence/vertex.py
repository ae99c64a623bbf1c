"""Proofs without squares. Their weights solve a linear program, and at a vertex of it few are not zero."""

import numpy as np

from pepc.backends.evidence.resolving import SMALL, Dual
from pepc.backends.linear_programs import coefficient_matrix
from pepc.backends.solution import Watch
from pepc.tensors.assembly import Assembled
from pepc.tensors.initial_rows import neighbour_rows
from pepc.tensors.tensor_types import Rows, Tensors

_MOST_ITERATIONS = 20_000
_UNUSED = 1e-12


def at_vertex(tensors: Tensors, dual: Dual, ceiling: float, watch: Watch) -> Dual | None:
    """For a long proof whose rows hold no square, as in a Bregman geometry. None otherwise, or above `ceiling`.

    Its remainder must vanish altogether. So many conditions would make every solve and every exact step slow.
    """
    if dual.rows.size <= SMALL or Assembled(tensors, dual.rows).atoms.square.any():
        return None
    return _on(tensors, neighbour_rows(tensors), ceiling, watch) or _on(tensors, dual.rows, ceiling, watch)


def _on(tensors: Tensors, rows: Rows, ceiling: float, watch: Watch) -> Dual | None:
    from scipy import optimize, sparse

    whole = Assembled(tensors, rows)
    cancelling = sparse.csr_array(coefficient_matrix(whole).T)
    limits = np.column_stack([np.where(whole.equality, -np.inf, 0), np.full(rows.size, np.inf)])
    limits[0] = 1
    watch.check()
    options = {"maxiter": _MOST_ITERATIONS, "time_limit": watch.seconds_left() or np.inf}
    zeros = np.zeros(cancelling.shape[0])
    found = optimize.linprog(whole.constants, None, None, cancelling, zeros, limits, "highs-ds", options=options)
    watch.check()
    if not found.success or found.fun > ceiling:
        return None
    used = np.abs(found.x) > _UNUSED
    return Dual(rows, found.x, float(found.fun), np.zeros(rows.size)).taken(used)
