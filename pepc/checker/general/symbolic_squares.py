"""A quadratic form whose coefficients depend on symbols, as a sum of squares."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Number, accumulate, tidy

Matrix = dict[int, dict[int, Number]]
"""The upper triangle, by row."""


class Square(NamedTuple):
    factor: Number
    vector: dict[int, Number]


class Indefinite(Exception):
    def __init__(self, position: int) -> None:
        self.position = position


def negated_matrix(products: Mapping[tuple[int, int], Number], table: Sequence[Mapping[int, Number]]) -> Matrix:
    """Minus the symmetric matrix of the form, in the basis of the block."""
    halves: dict[int, dict[int, Number]] = {}
    for (left, right), coefficient in products.items():
        for position, entry in table[right].items():
            accumulate(halves.setdefault(left, {}), position, coefficient * entry)
    matrix: Matrix = {}
    half = inverse(2)
    for left, partner in halves.items():
        for i, a in table[left].items():
            for j, b in partner.items():
                accumulate(matrix.setdefault(min(i, j), {}), max(i, j), -a * b if i == j else -a * b * half)
    return matrix


def completed_squares(matrix: Matrix) -> list[Square]:
    """By symmetric elimination. The form is semidefinite exactly if no factor is negative."""
    rows, squares = {i: dict(row) for i, row in matrix.items()}, []
    while rows:
        position = min(rows)
        row = rows.pop(position)
        pivot = row.pop(position, 0)
        if not pivot:
            if row:
                raise Indefinite(position)
            continue
        reciprocal = inverse(pivot)
        shares = {i: tidy(entry * reciprocal) for i, entry in row.items()}
        for i, share in shares.items():
            for j, entry in row.items():
                if j >= i:
                    accumulate(rows.setdefault(i, {}), j, -share * entry)
        squares.append(Square(pivot, {position: 1} | shares))
    return squares
