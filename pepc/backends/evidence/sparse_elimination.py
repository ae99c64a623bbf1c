"""Exact solutions of sparse linear systems, in which early columns are the first to be used."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint

from pepc.ir.numbers import Irrational, Number, Rational, accumulate, may_vanish, reciprocal

# Pivots are found modulo a prime. Bad luck can only lose a solution, since the checker decides.
_PRIME = 2**61 - 1
# Operations on irrational numbers. The checker could not follow much longer weights in any case.
_MOST_WORK = 40_000


def rational_solution(
    columns: Sequence[Mapping[Hashable, Rational]], target: Mapping[Hashable, Rational], pause: Callable[[], None]
) -> dict[int, Number] | None:
    """The factor of some columns, whose sum is then the target."""
    augmented = [*columns, target]
    keys = list(dict.fromkeys(key for column in augmented for key in column))
    used = _pivots(_residues(augmented, keys))
    if len(columns) in used:
        return None
    pause()
    chosen = [columns[i] for i in used]
    places = {keys[i]: place for place, i in enumerate(_pivots(_residues(chosen, keys).transpose()))}
    square, right = flint.fmpq_mat(len(used), len(used)), flint.fmpq_mat(len(used), 1)
    for matrix, lines in ((square, chosen), (right, [target])):
        for position, column in enumerate(lines):
            for key in column.keys() & places.keys():
                matrix[places[key], position] = flint.fmpq(*column[key].as_integer_ratio())
    pause()
    return {i: Fraction(int(x.p), int(x.q)) for i, x in zip(used, square.solve(right).entries())}


def _residues(columns: Sequence[Mapping[Hashable, Rational]], keys: Sequence[Hashable]) -> Any:
    places = {key: place for place, key in enumerate(keys)}
    matrix = flint.nmod_mat(len(keys), len(columns), _PRIME)
    for position, column in enumerate(columns):
        for key, c in column.items():
            matrix[places[key], position] = c.numerator * pow(c.denominator % _PRIME or 1, -1, _PRIME) % _PRIME
    return matrix


def _pivots(matrix: Any) -> list[int]:
    (echelon, rank), pivots = matrix.rref(), [0]
    for line in range(rank):
        pivots.append(next(j for j in range(pivots[-1], matrix.ncols()) if int(echelon[line, j])))
    return pivots[1:]


def irrational_solution(
    columns: Sequence[Mapping[Hashable, Number]], target: Mapping[Hashable, Number], pause: Callable[[], None]
) -> dict[int, Number] | None:
    """Likewise with factors in the field of the entries. What cannot be told from zero is taken for zero."""
    left, factors = _without_zeros(target), dict[int, Number]()
    # Each has a pivot, a column that is 1 there and 0 at earlier pivots, and that column as a sum of the given ones.
    basis: list[tuple[Hashable, dict[Hashable, Number], dict[int, Number]]] = []
    work = 0
    for position, given in enumerate(columns):
        if not left or work > _MOST_WORK:
            break
        column, shares = _without_zeros(given), dict[int, Number]({position: 1})
        for pivot, earlier, its_shares in basis:
            if pivot in column:
                pause()
                work += len(earlier) + len(its_shares)
                amount = -column[pivot]
                column, shares = _plus(column, amount, earlier), _plus(shares, amount, its_shares)
        if not column:
            continue
        pivot = min(column, key=lambda key: isinstance(column[key], Irrational))
        inverse = reciprocal(column[pivot])
        basis.append((pivot, _plus({}, inverse, column) | {pivot: 1}, _plus({}, inverse, shares)))
        if pivot in left:
            factors, left = _plus(factors, left[pivot], basis[-1][2]), _plus(left, -left[pivot], basis[-1][1])
    return None if left else factors


def _without_zeros(column: Mapping[Any, Number]) -> dict[Any, Number]:
    return {key: c for key, c in column.items() if not may_vanish(c)}


def _plus(column: Mapping[Any, Number], factor: Number, other: Mapping[Any, Number]) -> dict[Any, Number]:
    total = dict(column)
    for key, c in other.items():
        accumulate(total, key, factor * c)
        if key in total and may_vanish(total[key]):
            del total[key]
    return total
