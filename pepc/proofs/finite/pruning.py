"""Few inequalities that give the same bound."""

from collections.abc import Iterator

import numpy as np

from pepc.backends.evidence.repairing import repaired
from pepc.backends.evidence.resolving import SMALL, Dual, Restricted, work_of_iteration
from pepc.backends.evidence.vertex import at_vertex
from pepc.backends.evidence.weight_faces import FaceFinder
from pepc.tensors.assembly import Assembled
from pepc.tensors.initial_rows import neighbour_rows
from pepc.tensors.tensor_types import Floats, Mask, Rows

_SAME_BOUND = 6e-7
_ZERO_BOUND, _TINY_BOUND = 1e-9, 1e-6
_NEEDED_SHARE = 1e-3
_WORK = 1.2e11
"""For all solves of long proofs in one branch: a few seconds."""
_USUAL_ITERATIONS, _MOST_ITERATIONS = 22, 40


class Pruner:
    def __init__(self, faces: FaceFinder, start: Dual, zero: bool) -> None:
        self.faces, self.tensors, self.start = faces, faces.tensors, start
        self.size = 1.0 if zero else abs(start.bound)
        self.ceiling = _ZERO_BOUND * self.tensors.zero_scale if zero else start.bound + _SAME_BOUND * self.size

    def _kept(self, rows: Rows, chosen: Mask) -> Mask:
        return chosen | self.tensors.equality[rows.source] | (rows.source == 0)

    def _can_afford(self, rows: Rows) -> bool:
        needed = _USUAL_ITERATIONS * work_of_iteration(self.tensors, rows.size)
        return rows.size <= SMALL or self.faces.work + needed <= _WORK

    def _tried(self, problem: Restricted, tolerance: float, strict: bool, costs: Floats | None = None) -> Dual | None:
        if problem.rows.size <= SMALL:
            return problem.solve(tolerance, costs=costs, strict=strict, ceiling=self.ceiling)
        iterations = min(_MOST_ITERATIONS, int((_WORK - self.faces.work) / problem.work_of_iteration))
        if iterations < _USUAL_ITERATIONS:
            return None
        dual = problem.solve(tolerance, costs=costs, strict=strict, iterations=iterations, ceiling=self.ceiling)
        self.faces.work += problem.iterations * problem.work_of_iteration
        return dual

    def _solved(self, rows: Rows) -> Dual | None:
        """The weights on these rows, if they prove the same bound."""
        if not self._can_afford(rows):
            return None
        is_long = rows.size > SMALL
        dual = self._tried(self.faces.evident(rows).problem, 3e-7 if is_long else 1e-9, is_long)
        return dual if dual and dual.bound <= self.ceiling else None

    def _repaired(self, dual: Dual) -> Dual | None:
        """Likewise with no solve, for a long proof from which small weights were taken away."""
        if dual.rows.size <= SMALL:
            return self._solved(dual.rows)
        found = repaired(self.faces, dual, self.ceiling) if self.faces.work < _WORK else None
        return found[1] if found else None

    def _thinned(self, dual: Dual) -> Iterator[Dual]:
        """Without the rows whose weight is only what an interior point leaves on everything; the boldest first."""
        masks = [dual.weights * self.size > ratio * np.abs(dual.slacks) for ratio in (1, 1e-3)]
        if self.size < _TINY_BOUND and dual.factor is not None:
            # The early rows of a contraction weigh as little as the bound, and the late ones have as small terms.
            terms = Assembled(self.tensors, dual.rows).sizes_of_terms(self.tensors.table @ dual.factor)
            masks.insert(0, dual.weights * terms > _NEEDED_SHARE * self.size)
        for mask in masks:
            if not (kept := self._kept(dual.rows, mask)).all():
                yield dual.taken(kept)

    def without_idle(self, dual: Dual) -> Dual:
        return next(filter(None, (self._solved(thin.rows) for thin in self._thinned(dual))), dual)

    def sparse(self) -> Dual:
        rows = neighbour_rows(self.tensors)
        local = self._solved(rows) if rows.size <= SMALL and rows.size < self.start.rows.size else None
        dual = local or self.start
        if dual.rows.size > SMALL:
            # Equalities stay in any case, so where they are most of a long proof, pruning is not worth its solves.
            if self.tensors.equality[dual.rows.source].sum() > max(SMALL, dual.rows.size / 2):
                return dual
            vertex = at_vertex(self.tensors, dual, self.ceiling, self.faces.watch)
            dual = vertex or next(filter(None, map(self._repaired, self._thinned(dual))), dual)
        if dual.rows.size > SMALL:
            return self._reweighted(dual, 5e-6, 1) or dual
        return self._reweighted(dual, 1e-3, 3) or self._reweighted(dual, 3e-6, 2) or self.without_idle(dual)

    def _reweighted(self, dual: Dual, price: float, rounds: int) -> Dual | None:
        """Reweighted L1 (Candes, Wakin and Boyd): a row costs the same share of `price`, whatever its weight."""
        if not self._can_afford(dual.rows):
            return None
        for _ in range(rounds):
            problem, _, kept = self.faces.evident(dual.rows)
            dual = dual.taken(kept)
            priced = ~self._kept(dual.rows, np.zeros(dual.rows.size, bool))
            usual = np.abs(dual.weights) + 1e-7 * np.abs(dual.weights).max()
            costs = priced * price * self.size / dual.rows.size / usual
            tolerance = price / (300 if dual.rows.size <= SMALL else 20)
            relaxed = self._tried(problem, tolerance, True, costs)
            if relaxed is None:
                return None
            kept = ~priced | (relaxed.weights * costs > relaxed.slacks * usual)
            dual = relaxed.taken(kept)
        return self._repaired(dual) or (self._solved(dual.rows) if dual.rows.size > SMALL else None)
