"""A rigorous test that a quadratic form is never positive."""

from collections.abc import Mapping, Sequence
from typing import Any

import flint

from pepc.checker.identity import lengths_along, times_vector
from pepc.ir.ldl import BallFactorization, Indefinite, completed_squares
from pepc.ir.numbers import Number, Undecidable, ball, midpoint, sign
from pepc.ir.vanishing import ZeroTest
from pepc.lowering.budget import bit_length

Products = Mapping[tuple[int, int], Number]
Table = Sequence[Mapping[int, Number]]
_NULL_DENOMINATOR = 2**250
_LARGEST_EXACT, _LONGEST_EXACT_BITS = 40, 8000


def first_failure(
    products: Products, table: Table, size: int, zeros: ZeroTest | None = None
) -> tuple[int, bool] | None:
    """None if minus the form is positive semidefinite. Else the position where that fails, and whether for certain.

    The LDL' factorization in ball arithmetic proves each pivot positive. Balls cannot show that a pivot is zero. So
    there a null vector with a 1 at that position is guessed and checked exactly, which makes the position irrelevant.
    """
    if not products:
        return None
    zeros = zeros or ZeroTest()
    factorization = BallFactorization(_remainder(products, table, size).tolist())
    for doubt in factorization.doubtful_pivots(zeros.pause):
        if doubt.is_refuting or not doubt.column_may_vanish:
            return doubt.position, doubt.is_refuting
        enclosures = factorization.null_vector(doubt.position)
        guess = {i: midpoint(entry).limit_denominator(_NULL_DENOMINATOR) for i, entry in enclosures.items()}
        image = times_vector(products, table, lengths_along(table, guess, zeros))
        if not all(map(zeros.vanishes, image.values())):
            return None if _is_exactly_semidefinite(products, table, size, zeros) else (doubt.position, False)
    return None


def _is_exactly_semidefinite(products: Products, table: Table, size: int, zeros: ZeroTest) -> bool:
    """The factorization in exact numbers, for a small form whose null vectors are irrational."""
    if size > _LARGEST_EXACT:
        return False
    rows = (times_vector(products, table, lengths_along(table, {i: -1}, zeros)) for i in range(size))
    matrix = {i: {j: entry for j, entry in row.items() if j >= i} for i, row in enumerate(rows)}
    try:
        return all(
            sign(factor) > 0 and max(map(bit_length, [factor, *vector.values()])) <= _LONGEST_EXACT_BITS
            for factor, vector in completed_squares(matrix, zeros.vanishes)
        )
    except (Indefinite, Undecidable):
        return False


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
