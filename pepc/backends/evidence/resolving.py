"""Solving again on a fixed set of rows, for better weights."""

import math
from typing import NamedTuple

import numpy as np

from pepc.backends.interior.main_loop import Run
from pepc.backends.interior.settings import Settings
from pepc.backends.invariance import needed_axes
from pepc.backends.solution import Watch
from pepc.clock import OutOfTime
from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import Floats, Mask, Rows, Tensors

SMALL = 330
"""Up to this many rows, a few more solves take no time that a person notices."""
_NOISE = 1e-11
# With an interior, central weights take a dozen iterations. Without, more would show the face no better.
_MOST_ITERATIONS, _CENTRAL_ITERATIONS = 120, 22
_FAR_ABOVE = 1e3


class Dual(NamedTuple):
    """Weights in scaled units, with the objective's first, and the slacks of the primal point that goes with them."""

    rows: Rows
    weights: Floats
    bound: float
    slacks: Floats
    factor: Floats | None = None
    """Of the Gram matrices of that point."""

    def taken(self, kept: Mask) -> "Dual":
        return Dual(self.rows.taken(kept), self.weights[kept], self.bound, self.slacks[kept], self.factor)


def dual_of(tensors: Tensors, rows: Rows, weights: Floats, factor: Floats, scalars: Floats) -> Dual:
    assembled = Assembled(tensors, rows)
    slacks = assembled.values(tensors.table @ factor, scalars)
    return Dual(rows, weights, float(assembled.constants @ weights), slacks, factor)


class _Trial(Watch):
    """Follows a solve whose bounds on the way are of no use, and ends it once its value is out of reach."""

    def __init__(self, time_limit: float | None, ceiling: float) -> None:
        super().__init__(time_limit)
        self.run: Run | None = None
        self.hopeless_above, self.is_hopeless = _FAR_ABOVE * max(1, abs(ceiling)), False

    def may_stop(self) -> bool:
        return False

    def tick(self, rows: int, gap: float) -> None:
        super().tick(rows, gap)
        if self.run and self.run.point.primal_value > self.hopeless_above * self.run.point.tau:
            self.is_hopeless = True
            raise OutOfTime


def work_of_iteration(tensors: Tensors, unknowns: int) -> float:
    """Roughly its flops, with this many rows and scalars. Counted work gives the same proof on every machine."""
    return unknowns**2 * (unknowns / 3 + 12 * sum(tensors.sizes))


class Restricted:
    """The problem on some rows, whose weighted sum must also cancel in each column of `conditions`.

    The conditions become free scalars. Directions along which the remainder then vanishes leave the Gram matrices.
    Otherwise it would have no room at all, and the solver would stall just outside the cone.
    """

    def __init__(self, tensors: Tensors, rows: Rows, watch: Watch, conditions: Floats | None = None) -> None:
        watch.check()
        self.tensors, self.rows, self.watch = tensors, rows, watch
        self.whole = whole = Assembled(tensors, rows)
        if conditions is not None and conditions.any():
            whole.scalars = np.hstack([whole.scalars, _beyond(whole.scalars, conditions[:, conditions.any(0)])])
        self.needed = needed_axes(whole)
        self.work_of_iteration = work_of_iteration(tensors, sum(whole.scalars.shape))
        self.iterations = 0
        """Of the last solve."""

    def solve(
        self,
        tolerance: float,
        *,
        costs: Floats | None = None,
        strict: bool = False,
        iterations: int = _MOST_ITERATIONS,
        ceiling: float = math.inf,
    ) -> Dual | None:
        """None if these rows give no bound. `costs` relax the rows, which is a price on their weights.

        With `strict`, the solver makes the weights feasible first and improves them after, so they have room.
        It gives up where the bound is going to lie far above `ceiling`.
        """
        axes = np.argsort(~self.needed, kind="stable")[:, : max(1, self.needed.sum(1).max())]
        table = np.take_along_axis(self.tensors.table * self.needed[:, None, :], axes[:, None, :], 2)
        tensors = self.tensors._replace(table=table)
        assembled = Assembled(tensors, self.rows)
        assembled.scalars, constants = self.whole.scalars, self.whole.constants
        assembled.constants = constants if costs is None else constants + costs
        own = _Trial(self.watch.seconds_left(), ceiling)
        settings = Settings(most_iterations=iterations)
        own.run = Run(assembled, tolerance, own, generate=False, fixes_tau=strict, settings=settings)
        candidate, own.run, self.iterations = own.run.finish(), None, own.iterations
        if own.stopped:
            self.watch.stop(own.stopped)
            raise KeyboardInterrupt if own.stopped == "interrupted" else OutOfTime
        if own.is_hopeless or candidate.kind != "point" or not np.isfinite(candidate.weights).all():
            return None
        slacks = assembled.values(tensors.table @ candidate.factor, candidate.scalars)
        factor = np.zeros((*self.needed.shape, self.needed.shape[1]))
        np.put_along_axis(factor[:, :, : axes.shape[1]], axes[:, :, None], candidate.factor, 1)
        return Dual(self.rows, candidate.weights, float(constants @ candidate.weights), slacks, factor)

    def central(self) -> Dual | None:
        """Weights deep inside the set of all that prove any bound. What is zero there is zero in every proof."""
        costs = -self.whole.constants
        costs[0] += 1
        return self.solve(1e-13, costs=costs, iterations=_CENTRAL_ITERATIONS)

    def largest_weight(self, weights: Floats) -> float:
        """Among the objective and the rows that add to the remainder."""
        return float(np.abs(weights[self.whole.has_products]).max(initial=abs(weights[0])))

    def cancelling(self, weights: Floats) -> Floats:
        """The nearest weights for which the scalars cancel. That of an inequality moves in proportion to itself."""
        room = np.where(self.whole.equality, self.largest_weight(weights), np.abs(weights))
        room[0], scalars = 0, self.whole.scalars
        if not scalars.size:
            return weights
        return weights - room * np.linalg.lstsq(scalars.T * room, scalars.T @ weights, rcond=1e-10)[0]

    def remainders(self, weights: Floats) -> list[Floats]:
        """For each block, on the axes that are needed."""
        matrices = -self.whole.matrices(weights, self.tensors.table)
        return [matrix[np.ix_(needed, needed)] for matrix, needed in zip(matrices, self.needed)]


def _beyond(given: Floats, columns: Floats) -> Floats:
    """Orthonormal columns for what these add to the span of the given ones."""
    from scipy import linalg

    columns = columns / np.linalg.norm(columns, axis=0)
    if given.size:
        basis = linalg.orth(given)
        columns -= basis @ (basis.T @ columns)
    basis, triangle, _ = linalg.qr(columns, mode="economic", pivoting=True)
    return np.asarray(basis[:, np.abs(triangle.diagonal()) > _NOISE])
