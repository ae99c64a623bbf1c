"""A rigorous test that a quadratic form is never positive."""

from collections.abc import Mapping, Sequence
from typing import Any

import flint

from pepc.checker.identity import lengths_along, times_vector
from pepc.ir.numbers import Number, accumulate, ball, may_vanish, midpoint, reciprocal
from pepc.ir.vanishing import ZeroTest
from pepc.lowering.budget import bit_length

Products = Mapping[tuple[int, int], Number]
Table = Sequence[Mapping[int, Number]]
_NULL_DENOMINATOR = 2**250
_LARGEST_EXACT, _LONGEST_EXACT_BITS = 40, 4000


def first_failure(
    products: Products, table: Table, size: int, zeros: ZeroTest | None = None
) -> tuple[int, bool] | None:
    """None if minus the form is positive semidefinite. Else the position where that fails, and whether for certain.

    Symmetric elimination in ball arithmetic proves each pivot positive. Balls cannot show that a pivot is zero. So
    there a null vector with a 1 at that position is guessed and checked exactly, which makes the position irrelevant.
    """
    if not products:
        return None
    zeros = zeros or ZeroTest()
    lower = [row[: i + 1] for i, row in enumerate(_remainder(products, table, size).tolist())]
    multipliers: dict[int, dict[int, Any]] = {}
    for k in range(size):
        zeros.pause()
        pivot, column = lower[k][k], [lower[i][k] for i in range(k + 1, size)]
        if pivot > 0:
            multipliers[k] = {i: entry / pivot for i, entry in enumerate(column, k + 1) if not entry.is_zero()}
            for i, factor in multipliers[k].items():
                lower[i][k + 1 :] = [entry - factor * other for entry, other in zip(lower[i][k + 1 :], column)]
        elif pivot < 0 or not all(entry.contains(0) for entry in column):
            return k, bool(pivot < 0 or pivot.is_zero())
        elif not all(entry.is_zero() for entry in (pivot, *column)):
            image = times_vector(products, table, lengths_along(table, _null_guess(multipliers, k), zeros))
            if not all(map(zeros.vanishes, image.values())):
                return None if _is_exactly_definite(products, table, size, zeros) else (k, False)
    return None


def _is_exactly_definite(products: Products, table: Table, size: int, zeros: ZeroTest) -> bool:
    """The same elimination in exact numbers, for a small form whose null vectors are irrational."""
    if size > _LARGEST_EXACT:
        return False
    rows = [times_vector(products, table, lengths_along(table, {i: -1}, zeros)) for i in range(size)]
    for k, whole in enumerate(rows):
        row = {i: entry for i, entry in whole.items() if i >= k and not zeros.vanishes(entry)}
        if not row:
            continue
        pivot = row.pop(k, 0)
        if may_vanish(pivot) or ball(pivot) < 0 or max(map(bit_length, [pivot, *row.values()])) > _LONGEST_EXACT_BITS:
            return False
        for i, entry in row.items():
            factor = -entry * reciprocal(pivot)
            for j in (j for j in row if j >= i):
                accumulate(rows[i], j, factor * row[j])
    return True


def _remainder(products: Products, table: Table, size: int) -> Any:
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
        entry: Any = -sum((multipliers[k].get(i, 0) * value for i, value in entries.items()), flint.arb(0))
        if not entry.contains(0):
            entries[k] = entry
    return {k: midpoint(entry).limit_denominator(_NULL_DENOMINATOR) for k, entry in entries.items()}
