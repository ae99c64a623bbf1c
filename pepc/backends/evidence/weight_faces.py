"""Facial reduction: the weights that are zero in every proof, and the directions in which every remainder vanishes.

The idea goes back to Borwein and Wolkowicz (1981).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pepc.backends.evidence.directions import conditions, in_floats, in_fractions, linear_directions
from pepc.backends.evidence.equations import NullVector
from pepc.backends.evidence.resolving import Dual, Restricted
from pepc.backends.invariance import pinned_scalars
from pepc.backends.solution import Watch
from pepc.backends.solving import Solution
from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import Floats, Mask, Rows

NEGLIGIBLE = 1e-8
_TOLERANCES = (1e-3, 3e-5, 1e-6, 1e-8, 1e-10)
_CLEARLY_NEEDED, _PERHAPS_NEEDED = 1e3, 0.1
_BOLD_ROUNDS, _PATIENT_ROUNDS = 6, 40
_FACES_ON_THE_WAY, _WORK_ON_THE_WAY = 3, 3e9
_PATIENT_WORK = 6e10
"""For one iteration of each round, on the first rows."""


class DualFace(NamedTuple):
    problem: Restricted
    nulls: list[NullVector]
    """Without those that follow from the cancelling of scalars."""
    kept: Mask
    """Which of the rows that the search began with the problem has."""


class FaceFinder:
    def __init__(self, solution: Solution, watch: Watch) -> None:
        self.tensors, self.units, self.watch = solution.tensors, solution.scaling.axes, watch
        self.work = 0.0
        """Of the solves and repairs that are counted against a budget."""
        self._last: tuple[Rows, DualFace] | None = None

    def whole(self, rows: Rows) -> DualFace:
        return DualFace(Restricted(self.tensors, rows, self.watch), [], np.ones(rows.size, bool))

    def evident(self, rows: Rows) -> DualFace:
        """As far as the shape of the rows shows it, with no solve."""
        if self._last is None or not all(map(np.array_equal, rows, self._last[0])):
            face = self.whole(rows)
            self._last = rows, self.within(face, ~_redundant(face.problem.whole))
        return self._last[1]

    def within(self, face: DualFace, kept: Mask) -> DualFace:
        """The part of a face that uses only these of its rows."""
        return self._closed(face, [], kept)

    def least(self, face: DualFace) -> Iterator[tuple[DualFace, Dual]]:
        """Guesses at it, with weights that have room in every direction that is left.

        Each solve shows some zeros clearly. Others, that follow from them, are blurred until the next. The first guess
        takes a blurred weight for zero. In a long contraction that loses needed rows, so the second waits.
        Little room can also be taken for none, so the faces on the way come last.
        """
        passed: list[tuple[DualFace, Dual]] = []
        if bold := self._narrowed(face, _BOLD_ROUNDS, _CLEARLY_NEEDED, passed):
            yield bold
        # If no row has left, both guesses are the same.
        if not (bold and (bold[0].kept == face.kept).all()):
            rounds = min(_PATIENT_ROUNDS, int(_PATIENT_WORK / face.problem.work_of_iteration))
            yield from filter(None, [self._narrowed(face, rounds, _PERHAPS_NEEDED, [])])
        if _FACES_ON_THE_WAY * face.problem.work_of_iteration < _WORK_ON_THE_WAY:
            yield from passed[:_FACES_ON_THE_WAY]

    def _narrowed(
        self, face: DualFace, rounds: int, ratio: float, passed: list[tuple[DualFace, Dual]]
    ) -> tuple[DualFace, Dual] | None:
        """A row stays if its weight is `ratio` times its slack. `passed` gets the faces that it leaves behind."""
        for _ in range(rounds):
            central = face.problem.central()
            if central is None:
                return None
            stays = face.problem.whole.equality | (central.rows.source == 0)
            kept, needed = (stays | (central.weights > r * np.abs(central.slacks)) for r in (ratio, _CLEARLY_NEEDED))
            more: list[NullVector] = []
            if kept.all() or ratio == _CLEARLY_NEEDED:
                kept, more = needed, self._closest_reading(face.problem, central)
            if kept.all() and not more:
                return face, central
            passed.append((face, central))
            face = self._closed(face, more, kept)
            if len(face.nulls) > 2 * face.problem.needed.size:  # The same ones are read again and again.
                return None
        return None

    def _closed(self, face: DualFace, more: Sequence[NullVector], kept: Mask) -> DualFace:
        """The face with more null vectors and fewer rows, and with all that evidently follows."""
        while True:
            whole, needed = face.problem.whole, face.problem.needed
            nulls = [*face.nulls, *(more or in_fractions(linear_directions(whole, needed), needed, self.units, 1e-9))]
            along = np.hstack(
                [whole.scalars[:, :0], *(conditions(whole, nulls, self.units, self.watch) if nulls else ())]
            )
            kept = _unforced(
                np.hstack([whole.scalars[:, : len(self.tensors.value_scale)], along]), whole.equality, kept
            )
            if kept.all() and len(nulls) == len(face.nulls):
                return face
            of_all = face.kept.copy()
            of_all[face.kept] = kept
            face = DualFace(Restricted(self.tensors, whole.rows.taken(kept), self.watch, along[kept]), nulls, of_all)
            # A null vector that was misread would be found again and again.
            if kept.all() and face.problem.needed.sum() >= needed.sum():
                return face
            more, kept = (), np.ones(face.problem.rows.size, bool)

    def _closest_reading(self, problem: Restricted, central: Dual) -> list[NullVector]:
        """The simplest along which the remainder vanishes as well as along the computed directions, or nearly."""
        matrices = -problem.whole.matrices(central.weights, self.tensors.table)
        floor = NEGLIGIBLE * max(np.abs(matrices).max(), problem.largest_weight(central.weights))
        reading: list[NullVector] = []
        for reading in self.readings(problem, central, NEGLIGIBLE):
            directions = ((block, in_floats(vector, self.units[block])) for block, vector in reading)
            if all(d @ matrices[block] @ d < floor * (d @ d) for block, d in directions):
                break
        return reading

    def readings(self, problem: Restricted, dual: Dual, negligible: float) -> Iterator[list[NullVector]]:
        """In fractions, from the simplest on: the further directions in which this remainder vanishes."""
        remainders = problem.remainders(dual.weights)
        largest = max(problem.largest_weight(dual.weights), *(np.abs(matrix).max(initial=0) for matrix in remainders))
        spans = [vectors[:, sizes < negligible * largest].T for sizes, vectors in map(np.linalg.eigh, remainders)]
        seen = []
        for tolerance in _TOLERANCES:
            self.watch.check()
            if (reading := in_fractions(spans, problem.needed, self.units, tolerance)) not in seen:
                seen.append(reading)
                yield reading


def _redundant(assembled: Assembled) -> Mask:
    """Rows on scalars that other rows set to zero, as C(x) <= 0 is. Their weights could grow without end."""
    pinning, pinned = pinned_scalars(assembled)
    others = np.delete(assembled.scalars, pinned, axis=1)
    redundant: Mask = ~assembled.has_products & (assembled.constants == 0) & ~others.any(1)
    redundant[[0, *pinning]] = False
    return redundant


def _unforced(columns: Floats, equality: Mask, kept: Mask) -> Mask:
    """A sum with one term, or of inequalities of one sign, vanishes only if all its weights do."""
    signs = np.sign(columns[:, columns[0] == 0]).astype(np.int8)
    while True:
        counts = np.count_nonzero(signs[kept], axis=0)
        one_sided = np.abs(signs[kept & ~equality].sum(0)) == counts
        forced = kept & signs[:, one_sided | (counts == 1)].any(1)
        if not forced.any():
            return kept
        kept = kept & ~forced
