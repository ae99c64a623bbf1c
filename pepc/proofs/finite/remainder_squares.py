"""The remainder of a proof as a sum of squares, for reading. The checker does not depend on it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from pepc.backends.solving import Solution
from pepc.checker.identity import coordinates, lengths_along, times_vector, weighted_sum
from pepc.ir import formula as fm
from pepc.ir.ldl import Indefinite, Matrix, completed_squares
from pepc.ir.model import Axis, Model, Row
from pepc.ir.notation import is_short
from pepc.ir.numbers import Irrational, Number, ball_precision
from pepc.ir.vanishing import ZeroTest
from pepc.proofs.finite.argument import Square
from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import Floats, Rows

Squares = tuple[tuple[Square, ...], ...]
_NEGLIGIBLE = 1e-9
_LARGEST_EXACT = 100


def written_square(coefficient: Any, entries: Sequence[Any], basis: Sequence[Axis]) -> Square:
    return Square(coefficient, fm.total([fm.times(entry, axis.name) for entry, axis in zip(entries, basis) if entry]))


def exact_squares(model: Model, weights: Mapping[Row, Number], with_objective: bool) -> Squares | None:
    """None unless all numbers stay short fractions."""
    if not all(map(is_short, weights.values())) or max(map(len, model.bases)) > _LARGEST_EXACT:
        return None
    with ball_precision():
        total, found, zeros = weighted_sum(model, weights, with_objective), [], ZeroTest()
        for products, table, basis in zip(total.products, coordinates(model), model.bases):
            halves = (lengths_along(table, {i: Fraction(-1, 2)}, zeros) for i in range(len(basis)))
            columns = [times_vector(products, table, lengths) for lengths in halves]
            if any(isinstance(entry, Irrational) for column in columns for entry in column.values()):
                return None
            upper = {i: {j: entry for j, entry in column.items() if j >= i} for i, column in enumerate(columns)}
            if (squares := _short_squares(upper, basis)) is None:
                return None
            found.append(squares)
    return tuple(found)


def _short_squares(matrix: Matrix, basis: Sequence[Axis]) -> tuple[Square, ...] | None:
    squares = []
    try:
        for factor, vector in completed_squares(matrix):
            numbers: list[Any] = [factor, *(vector.get(i, 0) for i in range(len(basis)))]
            if not all(map(is_short, numbers)):
                return None
            coefficient, *direction = map(Fraction, numbers)
            squares.append(written_square(coefficient, direction, basis))
    except Indefinite:
        return None
    return tuple(squares)


def rounded_squares(solution: Solution, rows: Rows, weights: Floats, bound: float) -> tuple[Squares, float]:
    """The squares, and the error of the identity rebuilt from them. The arguments are in scaled units.

    This is Cholesky's factorization with diagonal pivoting, in floats.
    """
    tensors, scaling = solution.tensors, solution.scaling
    assembled = Assembled(tensors, rows)
    remainders = -assembled.matrices(weights, tensors.table)
    scale = max(1.0, float(np.abs(weights).max()))
    floor = _NEGLIGIBLE * min(scale, abs(bound) or scale)
    found = []
    for remainder, units, basis in zip(remainders, scaling.axes, tensors.model.bases):
        squares = []
        for _ in basis:
            k = int(np.argmax(remainder.diagonal()))
            pivot = remainder[k, k]
            if pivot <= floor:
                break
            direction = np.where(np.abs(remainder[k]) > floor / 10, remainder[k] / pivot, 0)
            remainder -= pivot * np.outer(direction, direction)
            coefficient = float(pivot * scaling.sources[0] / units[k] ** 2)
            squares.append(written_square(coefficient, (direction * units[k] / units).tolist(), basis))
        found.append(tuple(squares))
    left = (
        np.abs(remainders).max(),
        np.abs(assembled.scalars.T @ weights).max(initial=0),
        abs(assembled.constants @ weights - bound),
    )
    return tuple(found), float(max(left) / scale)
