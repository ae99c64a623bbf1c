"""Few inequalities that give the same bound."""

import numpy as np

from pepc.evidence.faces import FaceFinder
from pepc.evidence.resolving import Dual
from pepc.tensors.layout import Mask, Rows
from pepc.tensors.seeding import neighbour_rows

SMALL = 330
"""Up to this many rows, a few more solves take no time that a person notices."""
_SAME_BOUND = 6e-7
_ZERO_BOUND = 1e-9


class Pruner:
    def __init__(self, faces: FaceFinder, start: Dual, zero: bool) -> None:
        self.faces, self.tensors, self.start = faces, faces.tensors, start
        self.size = 1.0 if zero else abs(start.bound)
        self.ceiling = _ZERO_BOUND * self.tensors.zero_scale if zero else start.bound + _SAME_BOUND * self.size

    def _kept(self, rows: Rows, chosen: Mask) -> Mask:
        return chosen | self.tensors.equality[rows.source] | (rows.source == 0)

    def _solved(self, rows: Rows) -> Dual | None:
        """The weights on these rows, if they prove the same bound."""
        problem = self.faces.evident(rows).problem
        dual = problem.solve(1e-9) if rows.size <= SMALL else problem.solve(3e-7, strict=True)
        return dual if dual and dual.bound <= self.ceiling else None

    def without_idle(self, dual: Dual) -> Dual:
        """Without the rows whose weight is only what an interior point leaves on everything."""
        for ratio in (1, 1e-3):
            kept = self._kept(dual.rows, dual.weights * self.size > ratio * np.abs(dual.slacks))
            if kept.all():
                break
            if better := self._solved(dual.rows.taken(kept)):
                return better
        return dual

    def sparse(self) -> Dual:
        rows = neighbour_rows(self.tensors)
        local = self._solved(rows) if rows.size <= SMALL and rows.size < self.start.rows.size else None
        if self.start.rows.size > SMALL and not local:
            # Equalities stay in any case, so where they are most of a long proof, pruning is not worth its solves.
            if self.tensors.equality[self.start.rows.source].sum() > max(SMALL, self.start.rows.size / 2):
                return self.start
            return self._reweighted(self.start, 5e-6, 1) or self.without_idle(self.start)
        dual = local or self.start
        return self._reweighted(dual, 1e-3, 3) or self._reweighted(dual, 3e-6, 2) or self.without_idle(dual)

    def _reweighted(self, dual: Dual, price: float, rounds: int) -> Dual | None:
        """Reweighted L1 (Candes, Wakin and Boyd): a row costs the same share of `price`, whatever its weight."""
        for _ in range(rounds):
            problem, _, kept = self.faces.evident(dual.rows)
            dual = dual.taken(kept)
            priced = ~self._kept(dual.rows, np.zeros(dual.rows.size, bool))
            usual = np.abs(dual.weights) + 1e-7 * np.abs(dual.weights).max()
            costs = priced * price * self.size / dual.rows.size / usual
            tolerance = price / (300 if dual.rows.size <= SMALL else 20)
            relaxed = problem.solve(tolerance, costs=costs, strict=True)
            if relaxed is None:
                return None
            kept = ~priced | (relaxed.weights * costs > relaxed.slacks * usual)
            dual = relaxed.taken(kept)
        return self._solved(dual.rows)
