"""A rigorous test that a quadratic form is never positive."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint

from pepc.certificates.identity import times_vector
from pepc.ir.numbers import Number, ball

_NULL_DENOMINATOR = 2**250


def first_failure(
    products: Mapping[tuple[int, int], Number], table: Sequence[Mapping[int, Number]], size: int
) -> tuple[int, bool] | None:
    """None if minus the form is positive semidefinite. Else the position where that fails, and whether for certain.

    Symmetric elimination in ball arithmetic proves each pivot positive. Balls cannot show that a pivot is zero. So
    there a null vector with a 1 at that position is guessed and checked exactly, which makes the position irrelevant.
    """
    if not products:
        return None
    lower = [row[: i + 1] for i, row in enumerate(_remainder(products, table, size).tolist())]
    multipliers: dict[int, dict[int, Any]] = {}
    for k in range(size):
        pivot = lower[k][k]
        if pivot > 0:
            column = [lower[i][k] for i in range(k + 1, size)]
            multipliers[k] = {i: entry / pivot for i, entry in enumerate(column, k + 1)}
            for i, factor in multipliers[k].items():
                lower[i][k + 1 :] = [entry - factor * other for entry, other in zip(lower[i][k + 1 :], column)]
        elif pivot < 0 or any(not lower[i][k].contains(0) for i in range(k + 1, size)):
            return k, bool(pivot < 0 or pivot.is_zero())
        elif times_vector(products, table, _null_guess(multipliers, k)):
            return k, False
    return None


def _remainder(products: Mapping[tuple[int, int], Number], table: Sequence[Mapping[int, Number]], size: int) -> Any:
    """Minus twice the symmetric matrix of the form, in the basis of the block."""
    used = {index: place for place, index in enumerate({index for pair in products for index in pair})}
    vectors, middle = flint.arb_mat(len(used), size), flint.arb_mat(len(used), len(used))
    for index, place in used.items():
        for position, coefficient in table[index].items():
            vectors[place, position] = ball(coefficient)
    for (left, right), coefficient in products.items():
        middle[used[left], used[right]] = ball(coefficient)
    half = vectors.transpose() * (middle * vectors)
    return -(half + half.transpose())


def _null_guess(multipliers: Mapping[int, Mapping[int, Any]], position: int) -> dict[int, Number]:
    entries: dict[int, Any] = {position: flint.arb(1)}
    for k in sorted(multipliers, reverse=True):
        entry: Any = -sum(multipliers[k][i] * value for i, value in entries.items())
        if not entry.contains(0):
            entries[k] = entry
    guess: dict[int, Number] = {}
    for k, entry in entries.items():
        mantissa, exponent = map(int, entry.mid().man_exp())
        guess[k] = (mantissa * Fraction(2) ** exponent).limit_denominator(_NULL_DENOMINATOR)
    return guess
