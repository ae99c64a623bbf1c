"""Exact basic solutions of linear systems, in which early columns are the first to be used.

Nothing here is trusted: a caller checks what it builds from a solution.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import flint

from pepc.ir.algebra.orthant import to_flint, to_fraction
from pepc.ir.elimination import Elimination
from pepc.ir.numbers import Irrational, Number, Rational, may_vanish

Key = TypeVar("Key", bound=Hashable)
# Pivots are found modulo a prime, and bad luck can lose a solution. With 2^61 - 1, binary fractions would invite it.
_PRIME = 2**61 - 31
# Operations on irrational numbers. The checker could not follow much longer weights in any case.
_MOST_WORK = 40_000


def projected(
    point: Mapping[Key, Rational], equations: Sequence[Mapping[Key | None, Rational]], movable: Sequence[Key]
) -> dict[Key, Rational] | None:
    """The point, moved along the earliest `movable` coordinates until each equation adds up to 0; None if none does.

    An equation has its constant under None.
    """
    columns: dict[Key | None, dict[Hashable, Rational]] = {key: {} for key in movable}
    missing: dict[Hashable, Rational] = {}
    for number, equation in enumerate(equations):
        if value := sum(c if key is None else c * point[key] for key, c in equation.items()):
            missing[number] = -value
        for key in equation.keys() & columns.keys():
            columns[key][number] = equation[key]
    changes = rational_solution(list(columns.values()), missing, lambda: None) if missing else {}
    if changes is None:
        return None
    return {**point, **{movable[i]: point[movable[i]] + change for i, change in changes.items()}}


def rational_solution(
    columns: Sequence[Mapping[Hashable, Rational]], target: Mapping[Hashable, Rational], pause: Callable[[], None]
) -> dict[int, Rational] | None:
    """The factor of some columns, whose sum is then the target. flint solves a square part of full rank."""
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
                matrix[places[key], position] = to_flint(column[key])
    pause()
    return {i: to_fraction(x) for i, x in zip(used, square.solve(right).entries())}


def general_solution(
    equations: Sequence[Mapping[Key, Rational]], keys: Sequence[Key]
) -> dict[Key, dict[Key, Rational]]:
    """Of homogeneous equations: each variable in terms of the free ones, which are as late among `keys` as can be."""
    places = {key: place for place, key in enumerate(keys)}
    matrix = flint.fmpq_mat(len(equations), len(keys))
    for line, equation in enumerate(equations):
        for key, coefficient in equation.items():
            matrix[line, places[key]] = to_flint(coefficient)
    echelon, rank = matrix.rref()
    solution: dict[Key, dict[Key, Rational]] = {key: {key: 1} for key in keys}
    for row in echelon.tolist()[:rank]:
        (pivot, _), *rest = ((key, entry) for key, entry in zip(keys, row) if entry)
        solution[pivot] = {key: -to_fraction(entry) for key, entry in rest}
    return solution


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


@dataclass(frozen=True, eq=False)
class _Share:
    """The variable that counts how often one of the given columns is in a combination."""

    position: int


def irrational_solution(
    columns: Sequence[Mapping[Hashable, Number]], target: Mapping[Hashable, Number], pause: Callable[[], None]
) -> dict[int, Number] | None:
    """Likewise with factors in the field of the entries. What cannot be told from zero is taken for zero."""
    elimination = Elimination[Hashable](may_vanish, pause)
    rest, work = elimination.reduced(target), 0
    for position, given in enumerate(columns):
        if not _entries(rest) or work > _MOST_WORK:
            break
        before = elimination.operations
        column = elimination.reduced({**given, _Share(position): 1})
        work += elimination.operations - before
        if entries := _entries(column):
            elimination.solve(column, min(entries, key=lambda key: isinstance(column[key], Irrational)))
            rest = elimination.reduced(rest)
    if _entries(rest):
        return None
    return {key.position: -factor for key, factor in rest.items() if isinstance(key, _Share)}


def _entries(column: Mapping[Hashable, Number]) -> list[Hashable]:
    return [key for key in column if not isinstance(key, _Share)]
