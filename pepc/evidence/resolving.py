"""Solving again on a fixed set of rows, for better weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepc.backends.interior import Run
from pepc.backends.solution import Watch
from pepc.tensors.algebra import independent_columns
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats, Rows, Tensors


class Dual(NamedTuple):
    """Weights in scaled units, with the objective's first, and the primal point that goes with them."""

    rows: Rows
    weights: Floats
    bound: float
    factor: Floats
    slacks: Floats


def dual_of(tensors: Tensors, rows: Rows, weights: Floats, factor: Floats, scalars: Floats) -> Dual:
    assembled = Assembled(tensors, rows)
    return Dual(
        rows, weights, float(assembled.constants @ weights), factor, assembled.values(tensors.table @ factor, scalars)
    )


def resolve(
    tensors: Tensors,
    rows: Rows,
    tolerance: float,
    *,
    costs: Floats | None = None,
    strict: bool = False,
    nulls: Sequence[tuple[int, Floats]] = (),
) -> Dual | None:
    """None if these rows give no bound. `costs` relax the rows, which is a price on their weights.

    With `strict`, the solver makes the weights feasible first and improves them after, so they have room to be rounded.
    `nulls` are directions, each in a block, along which the remainder must vanish.
    """
    assembled = Assembled(tensors, rows)
    constants = assembled.constants
    assembled.constants = constants if costs is None else constants + costs
    if nulls:
        along = np.hstack([_along(assembled, *null) for null in nulls])
        assembled.scalars = np.hstack([assembled.scalars, _spanning(along)])
    run = Run(assembled, tolerance, Watch(), generate=False, anchored=strict)
    candidate = run.finish()
    if run.watch.stopped:
        raise KeyboardInterrupt
    if candidate.kind != "point" or not np.isfinite(candidate.weights).all():
        return None
    slacks = assembled.values(tensors.table @ candidate.factor, candidate.scalars)
    return Dual(rows, candidate.weights, float(constants @ candidate.weights), candidate.factor, slacks)


def _along(assembled: Assembled, block: int, direction: Floats) -> Floats:
    """Each row's matrix times a direction. As columns of free scalars, they must cancel in the weighted sum."""
    table = assembled.tensors.table
    products, columns = np.zeros((len(table), table.shape[1], table.shape[1])), []
    for axis in table[block].T[: len(direction)]:
        half = np.outer(table[block, :, : len(direction)] @ direction, axis)
        products[block] = half + half.T
        columns.append(assembled.apply(products))
    found = np.column_stack(columns)
    return np.where(np.abs(found) > 1e-13 * max(1, np.abs(found).max()), found, 0)


def _spanning(columns: Floats) -> Floats:
    """Some of the columns, with the same span. Many null vectors give far more columns than there are rows."""
    lengths = np.linalg.norm(columns, axis=0)
    columns, lengths = columns[:, lengths > 0], lengths[lengths > 0]
    if columns.shape[1] <= len(columns):
        return columns
    return columns[:, independent_columns(columns / lengths, 1e-10)]


def central_weights(tensors: Tensors, rows: Rows) -> Dual | None:
    """Weights deep inside the set of all that prove any bound. What is zero there is zero in every proof."""
    costs = -Assembled(tensors, rows).constants
    costs[0] += 1
    return resolve(tensors, rows, 1e-13, costs=costs)
