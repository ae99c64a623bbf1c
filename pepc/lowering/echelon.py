"""A linear map, as far as it is known on some vectors."""

from collections.abc import Callable
from typing import Any

from pepc.ir.numbers import may_vanish, reciprocal
from pepc.ir.vectors import ZERO, Basis, Vector
from pepc.lowering.budget import Budget


class Echelon:
    def __init__(self, budget: Budget, rank: Callable[[Basis], Any] = lambda basis: basis) -> None:
        """Of the basis vectors in a new direction, that of the highest `rank` is eliminated."""
        self._budget, self._rank = budget, rank
        self._rows: list[tuple[Basis, Vector, Vector]] = []

    def reduced(self, vector: Vector) -> tuple[Vector, Vector]:
        """The part whose image is not known, and the image of the other part."""
        rest, image = vector, ZERO
        for pivot, direction, its_image in self._rows:
            if pivot in rest.terms:
                self._budget.count_coefficients(rest.terms.values())
                rest, image = rest - direction * rest.terms[pivot], image + its_image * rest.terms[pivot]
        return rest, image

    def add(self, rest: Vector, image: Vector) -> None:
        """`rest` is reduced."""
        pivots = [basis for basis, coefficient in rest.terms.items() if not may_vanish(coefficient)]
        if pivots:
            pivot = max(pivots, key=self._rank)
            factor = reciprocal(rest.terms[pivot])
            self._rows.append((pivot, rest * factor, image * factor))
