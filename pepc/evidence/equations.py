"""The linear equations that weights must meet exactly, and the nearest weights that do."""

from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction

import flint
import numpy as np
from scipy import linalg

from pepc.certificates.identity import Sum, coordinates, times_vector, weighted_sum
from pepc.ir.model import Model, Row
from pepc.ir.numbers import Irrational, Number, Rational, ball_precision

NullVector = tuple[int, dict[int, Fraction]]
"""A block, and a direction in its basis along which the remainder must vanish."""
_MOST_ENTRIES = 4_000_000


class Equations:
    """Scalars cancel, the remainder vanishes along the null vectors, and perhaps the bound is a given one."""

    def __init__(self, model: Model, rows: Sequence[Row], with_objective: bool) -> None:
        self.model, self.tables = model, coordinates(model)
        with ball_precision():
            self.sums = [weighted_sum(model, {row: 1}, False) for row in rows] + [
                weighted_sum(model, {}, with_objective)
            ]

    def solved(
        self, guesses: Sequence[Fraction], room: Sequence[float], nulls: Sequence[NullVector], bound: Fraction | None
    ) -> list[Fraction] | None:
        """The guesses, with as few changed as possible, preferring those with much `room`. None if there is no way."""
        with ball_precision():
            columns = [dict(self._column(total, nulls, bound is not None)) for total in self.sums]
        if bound:
            columns[-1]["constant", ()] = columns[-1].get(("constant", ()), 0) - bound
        places = {key: place for place, key in enumerate(dict.fromkeys(key for column in columns for key in column))}
        if not places:
            return list(guesses)
        if len(places) * len(columns) > _MOST_ENTRIES:
            return None
        order = self._pivot_order(columns[:-1], places, room)
        matrix = flint.fmpq_mat(len(places), len(columns))
        missing = [Fraction(0)] * len(places)
        weighted = [*((columns[i], guesses[i]) for i in order), (columns[-1], Fraction(1))]
        for position, (column, guess) in enumerate(weighted):
            for key, coefficient in column.items():
                matrix[places[key], position] = flint.fmpq(*coefficient.as_integer_ratio())
                missing[places[key]] -= coefficient * guess
        for place, amount in enumerate(missing):
            matrix[place, len(order)] = flint.fmpq(*amount.as_integer_ratio())
        echelon, rank = matrix.rref()
        weights, pivot = list(guesses), 0
        for place in range(rank):
            while not echelon[place, pivot]:
                pivot += 1
            if pivot == len(order):
                return None
            change = echelon[place, len(order)]
            weights[order[pivot]] += Fraction(int(change.p), int(change.q))
        return weights

    def _column(
        self, total: Sum, nulls: Sequence[NullVector], with_constant: bool
    ) -> Iterator[tuple[Hashable, Rational]]:
        """Weights are rational, so an irrational coefficient gives one equation for each of its monomials."""
        entries: list[tuple[Hashable, Number]] = [
            *total.values.items(),
            *[("constant", total.constant)] * with_constant,
        ]
        for number, (block, vector) in enumerate(nulls):
            image = times_vector(total.products[block], self.tables[block], vector)
            entries += [((number, position), coefficient) for position, coefficient in image.items()]
        for key, value in entries:
            terms = value.terms if isinstance(value, Irrational) else {(): value}
            yield from (((key, monomial), coefficient) for monomial, coefficient in terms.items() if coefficient)

    @staticmethod
    def _pivot_order(
        columns: Sequence[dict[Hashable, Rational]], places: dict[Hashable, int], room: Sequence[float]
    ) -> list[int]:
        if not columns:
            return []
        matrix = np.zeros((len(places), len(columns)))
        for position, column in enumerate(columns):
            matrix[[places[key] for key in column], position] = [float(c) * room[position] for c in column.values()]
        matrix /= np.maximum(np.abs(matrix).max(1, keepdims=True), 1e-300)
        return list(linalg.qr(matrix, mode="r", pivoting=True)[1])
