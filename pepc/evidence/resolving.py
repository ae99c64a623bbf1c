"""Solving again on a fixed set of rows, for better weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepc.backends.interior import Run
from pepc.backends.invariance import needed_axes
from pepc.backends.solution import OutOfTime, Watch
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import ALL_BLOCKS, Floats, Mask, Rows, Tensors

Directions = Sequence[tuple[int, Floats]]
"""Each lies in a block, in scaled units."""
_NOISE = 1e-11


class Dual(NamedTuple):
    """Weights in scaled units, with the objective's first, and the slacks of the primal point that goes with them."""

    rows: Rows
    weights: Floats
    bound: float
    slacks: Floats

    def taken(self, kept: Mask) -> "Dual":
        return Dual(self.rows.taken(kept), self.weights[kept], self.bound, self.slacks[kept])


def dual_of(tensors: Tensors, rows: Rows, weights: Floats, factor: Floats, scalars: Floats) -> Dual:
    assembled = Assembled(tensors, rows)
    return Dual(rows, weights, float(assembled.constants @ weights), assembled.values(tensors.table @ factor, scalars))


class Restricted:
    """The problem on some rows, where the remainder must vanish along the directions `nulls`.

    Those conditions become free scalars, and the directions leave the Gram matrices, as do those that no row feels.
    Otherwise the remainder would have no room at all, and the solver would end just outside the cone.
    """

    def __init__(self, tensors: Tensors, rows: Rows, watch: Watch, nulls: Directions = ()) -> None:
        self.tensors, self.rows, self.watch = tensors, rows, watch
        self.whole = whole = Assembled(tensors, rows)
        if nulls:
            whole.scalars = np.hstack([whole.scalars, _beyond(whole.scalars, conditions(whole, nulls, watch))])
        watch.check()
        self.needed = needed_axes(whole)

    def solve(self, tolerance: float, *, costs: Floats | None = None, strict: bool = False) -> Dual | None:
        """None if these rows give no bound. `costs` relax the rows, which is a price on their weights.

        With `strict`, the solver makes the weights feasible first and improves them after, so they have room.
        """
        tensors = self.tensors._replace(table=self.tensors.table * self.needed[:, None, :])
        assembled = Assembled(tensors, self.rows)
        assembled.scalars, constants = self.whole.scalars, self.whole.constants
        assembled.constants = constants if costs is None else constants + costs
        own = Watch(self.watch.seconds_left())
        candidate = Run(assembled, tolerance, own, generate=False, anchored=strict).finish()
        if own.stopped:
            self.watch.stopped = own.stopped
            raise KeyboardInterrupt if own.stopped == "interrupted" else OutOfTime
        if candidate.kind != "point" or not np.isfinite(candidate.weights).all():
            return None
        slacks = assembled.values(tensors.table @ candidate.factor, candidate.scalars)
        return Dual(self.rows, candidate.weights, float(constants @ candidate.weights), slacks)

    def central(self) -> Dual | None:
        """Weights deep inside the set of all that prove any bound. What is zero there is zero in every proof."""
        costs = -self.whole.constants
        costs[0] += 1
        return self.solve(1e-13, costs=costs)

    def remainders(self, weights: Floats) -> list[Floats]:
        """For each block, on the axes that are needed."""
        matrices = -self.whole.matrices(weights, self.tensors.table)
        return [matrix[np.ix_(needed, needed)] for matrix, needed in zip(matrices, self.needed)]


def conditions(assembled: Assembled, nulls: Directions, watch: Watch) -> Floats:
    """Each row's matrix times each direction. The weighted sum of the rows must cancel in every column."""
    from scipy import sparse

    tensors, atoms, columns = assembled.tensors, assembled.atoms, []
    by_atom = sparse.csc_array(
        (assembled.by_atom.value, assembled.by_atom[:2]), (assembled.rows.size, len(atoms.block))
    )
    for block in sorted({block for block, _ in nulls}):
        own = np.flatnonzero((atoms.block == block) | ((atoms.block == ALL_BLOCKS) & (block < tensors.model.blocks)))
        table = tensors.table[block, None, :, : tensors.sizes[block]]
        left, right = (assembled.factors(table, own, side)[0] for side in (0, 1))
        for direction in (direction for b, direction in nulls if b == block):
            watch.check()
            found = by_atom[:, own] @ ((left @ direction)[:, None] * right + (right @ direction)[:, None] * left)
            found[np.abs(found) < 1e-13 * max(1, np.abs(found).max(initial=0))] = 0
            columns.append(found[:, found.any(0)])
    return np.hstack(columns)


def _beyond(given: Floats, columns: Floats) -> Floats:
    """Orthonormal columns for what these add to the span of the given ones."""
    from scipy import linalg

    if not columns.size:
        return columns
    columns = columns / np.linalg.norm(columns, axis=0)
    if given.size:
        basis = linalg.orth(given)
        columns -= basis @ (basis.T @ columns)
    basis, triangle, _ = linalg.qr(columns, mode="economic", pivoting=True)
    return np.asarray(basis[:, np.abs(triangle.diagonal()) > _NOISE])
