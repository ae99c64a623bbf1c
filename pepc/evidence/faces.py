"""Facial reduction: the weights that are zero in every proof, and the directions in which every remainder vanishes."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.backends.solution import Watch
from pepc.backends.solving import Solution
from pepc.evidence.equations import NullVector
from pepc.evidence.fractions import simplest
from pepc.evidence.resolving import Directions, Dual, Restricted, conditions
from pepc.tensors.algebra import reduced_echelon
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats, Mask, Rows

NEGLIGIBLE = 1e-8
_TOLERANCES = (1e-3, 3e-5, 1e-6, 1e-8, 1e-10)
_MOST_ROUNDS = 6


class LeastFace(NamedTuple):
    problem: Restricted
    nulls: list[NullVector]
    central: Dual
    """Weights that have room in every other direction."""


class FaceFinder:
    def __init__(self, solution: Solution, watch: Watch) -> None:
        self.tensors, self.axes, self.watch = solution.tensors, solution.scaling.axes, watch

    def least(self, rows: Rows) -> LeastFace | None:
        """Each round shows some zeros clearly. Others, that follow from them, are still blurred until the next."""
        nulls: list[NullVector] = []
        for _ in range(_MOST_ROUNDS):
            problem = Restricted(self.tensors, rows, self.watch, self.scaled(nulls))
            central = problem.central()
            if central is None:
                return None
            kept = (central.weights > 1e3 * np.abs(central.slacks)) | self.tensors.equality[rows.source]
            kept[0] = True
            more = self._closest_reading(problem, central)
            if kept.all() and not more:
                return LeastFace(problem, nulls, central)
            nulls += more
            rows = rows.taken(kept)
            rows = rows.taken(self._unforced(rows, nulls))
        return None

    def _closest_reading(self, problem: Restricted, central: Dual) -> list[NullVector]:
        """The simplest along which the remainder vanishes as well as along the computed directions, or nearly."""
        matrices = -problem.whole.matrices(central.weights, self.tensors.table)
        floor = NEGLIGIBLE * max(np.abs(matrices).max(), np.abs(central.weights).max())
        reading: list[NullVector] = []
        for reading in self.readings(problem, central, NEGLIGIBLE):
            directions = self.scaled(reading)
            if all(d @ matrices[block, : len(d), : len(d)] @ d < floor * (d @ d) for block, d in directions):
                break
        return reading

    def _unforced(self, rows: Rows, nulls: list[NullVector]) -> Mask:
        """A sum with one term, or of inequalities of one sign, vanishes only if all its weights do."""
        assembled = Assembled(self.tensors, rows)
        along = [conditions(assembled, self.scaled(nulls), self.watch)] if nulls else []
        signs = np.sign(np.hstack([assembled.scalars, *along])).astype(np.int8)
        kept = np.ones(rows.size, bool)
        while True:
            counts = np.count_nonzero(signs[kept], axis=0)
            one_sided = np.abs(signs[kept & ~assembled.equality].sum(0)) == counts
            forced = kept & signs[:, (one_sided | (counts == 1)) & (signs[0] == 0)].any(1)
            if not forced.any():
                return kept
            kept &= ~forced

    def scaled(self, nulls: list[NullVector]) -> Directions:
        def direction(block: int, vector: dict[int, Fraction]) -> Floats:
            size = self.tensors.sizes[block]
            entries = np.array([float(vector.get(i, 0)) for i in range(size)]) / self.axes[block, :size]
            return entries / np.abs(entries).max()

        return [(block, direction(block, vector)) for block, vector in nulls]

    def readings(self, problem: Restricted, dual: Dual, negligible: float) -> Iterator[list[NullVector]]:
        """In fractions, from the simplest on: the further directions in which this remainder vanishes."""
        remainders = problem.remainders(dual.weights)
        largest = max(np.abs(dual.weights).max(), *(np.abs(matrix).max(initial=0) for matrix in remainders))
        directions = []
        for block, (remainder, needed) in enumerate(zip(remainders, problem.needed)):
            eigenvalues, vectors = np.linalg.eigh(remainder)
            basis, pivots = reduced_echelon(vectors[:, eigenvalues < negligible * largest].T)
            places, units = np.flatnonzero(needed).tolist(), self.axes[block, needed]
            directions += [(block, list(zip(places, row, units / units[pivot]))) for row, pivot in zip(basis, pivots)]
        seen = []
        for tolerance in _TOLERANCES:
            self.watch.check()
            reading = [
                (block, {i: simplest(c * unit, tolerance * unit) for i, c, unit in entries if abs(c) > tolerance})
                for block, entries in directions
            ]
            if reading not in seen:
                seen.append(reading)
                yield reading
