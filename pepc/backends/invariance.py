"""Directions of the unknowns that no row feels.

One is the tilt of f by a linear function and of h by its negative, which leaves f + h alone. The iterates drift along
such a direction until cancellation ruins their precision. The guess here is numerical, but answers are assessed on the
whole problem.
"""

import numpy as np

from pepc.tensors.assembly import Assembled
from pepc.tensors.in_basis import InBasis
from pepc.tensors.linear_algebra import null_space, reduced_echelon, without_span
from pepc.tensors.tensor_types import Floats, Integers, Mask

_PROBES = 3


def needed_axes(assembled: Assembled, late: bool = False) -> Mask:
    """By block and basis vector. For each direction that no row feels, one basis vector can be zero; a `late` one."""
    tensors, rows = assembled.tensors, assembled.rows
    probes = np.random.default_rng(0).normal(size=(rows.size, _PROBES))
    if assembled.scalars.size:
        probes = without_span(probes, assembled.scalars)
    in_basis = InBasis(assembled.rectangle, assembled.of_atoms, tensors.table)
    sums = np.concatenate([in_basis.matrices(weights) for weights in probes.T], axis=1)
    sums[np.abs(sums) < 1e-13 * np.abs(sums).max()] = 0
    needed = np.ones(tensors.table.shape[::2], bool)
    for block, stacked in enumerate(sums):
        if (idle := null_space(stacked, 1e-13)).size:
            needed[block, reduced_echelon(idle.T, late)[1]] = False
    return needed


def free_scalars(assembled: Assembled, late: bool = False) -> tuple[Integers, Floats | None]:
    """Scalars that determine all rows; and a direction of them that raises the objective and changes no row, if any."""
    directions, pivots = reduced_echelon(null_space(assembled.scalars[1:]).T, late)
    objective = assembled.scalars[0]
    slopes = directions @ objective
    noise = 1e-11 * (np.abs(directions) @ np.abs(objective)) + 1e-12 * np.abs(objective).max(initial=0)
    rising = np.flatnonzero(np.abs(slopes) > noise)
    ray = directions[rising[0]] / slopes[rising[0]] if len(rising) else None
    return np.delete(np.arange(len(objective)), pivots), ray


def pinned_scalars(assembled: Assembled) -> tuple[Integers, Integers]:
    """Rows which say that one scalar is zero, as for the values of an indicator; and those scalars, each once."""
    rows = np.flatnonzero(assembled.equality & ~assembled.has_products & (assembled.constants == 0))
    rows = rows[np.count_nonzero(assembled.scalars[rows], axis=1) == 1]
    pinned, first = np.unique(np.nonzero(assembled.scalars[rows])[1], return_index=True)
    return rows[first], pinned
