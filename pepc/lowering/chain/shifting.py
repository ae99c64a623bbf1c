"""A change of basis that takes out a direction in which no inequality has curvature.

If f + h is minimized, a linear function can move from f to h: all gradients of f gain a vector c, and those of h lose
it. No remainder is definite along c. So each basis vector gives up its multiple of c, and the inner products with c
become scalars, which must cancel like function values. That is sound for any multiples, since it only renames unknowns.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pepc.ir.numbers import Number, Rational
from pepc.ir.vectors import Basis, Vector


class Shift(NamedTuple):
    pivot: Basis
    """The vector c."""
    multiples: dict[int, Rational]
    """Of c, in other unknowns of its block."""


class ShiftedVectors:
    """The vectors of a model, each as a `main` part and a part `along` the pivots."""

    def __init__(self, vectors: Sequence[Vector], shifts: Sequence[Shift]) -> None:
        self.shifts, self.pivots = shifts, {shift.pivot for shift in shifts}
        parts = list(map(self.split, vectors))
        self.main, self.along = [main for main, _ in parts], [along for _, along in parts]

    def split(self, vector: Vector) -> tuple[Vector, Vector]:
        if not self.shifts:
            return vector, Vector({})
        main = {basis: c for basis, c in vector.terms.items() if basis not in self.pivots}
        along = [Vector({basis: c for basis, c in vector.terms.items() if basis in self.pivots})]
        for pivot, multiples in self.shifts:
            along += [Vector({pivot: c}) * multiples.get(u, 0) for (u, block), c in main.items() if block == pivot[1]]
        return Vector(main), Vector.sum(along)

    def times_pivot(self, vector: Vector, shift: int) -> Iterator[tuple[Hashable, Number]]:
        """The inner product of a vector with the pivot of a shift."""
        pivot = self.shifts[shift].pivot
        for part in self.split(vector):
            yield from _multiplied(part.terms, {pivot: 1}, pivot[1])

    def products_along(self, left: int, right: int, block: int) -> Iterator[tuple[Hashable, Number]]:
        """What the inner product of two vectors in a block has beside that of their main parts."""
        pairs = (self.along[left], self.main[right]), (self.main[left], self.along[right])
        for one, other in (*pairs, (self.along[left], self.along[right])) if self.shifts else ():
            yield from _multiplied(one.terms, other.terms, block)


def _multiplied(
    left: Mapping[Basis, Number], right: Mapping[Basis, Number], block: int
) -> Iterator[tuple[Hashable, Number]]:
    for first, a in left.items():
        for second, b in right.items():
            if first[1] == second[1] == block:
                yield (min(first, second), max(first, second)), a * b
