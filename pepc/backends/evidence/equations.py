"""The linear equations that weights must meet exactly, and the nearest weights that do."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import linalg

from pepc.backends.evidence.radicals import shortened
from pepc.checker.identity import coordinates, lengths_along, times_vector, weighted_sum
from pepc.ir.linear_systems import irrational_solution, rational_solution
from pepc.ir.model import Model, Row
from pepc.ir.numbers import Irrational, Number, Rational, accumulate, ball, ball_precision, by_monomial, may_vanish
from pepc.ir.vanishing import ZeroTest

NullVector = tuple[int, dict[int, Fraction]]
"""A block, and a direction in its basis along which the remainder must vanish."""
Column = dict[Hashable, Number]
_MOST_ENTRIES = 4_000_000
# A division by an irrational number makes long weights, so such a column needs this much more room to be chosen.
_IRRATIONAL_HANDICAP = 1e3
_CONSTANT = "constant"


class Equations:
    """Scalars cancel, the remainder vanishes along the null vectors, and perhaps the bound is a given one."""

    def __init__(self, model: Model, rows: Sequence[Row], with_objective: bool, pause: Callable[[], None]) -> None:
        """`pause` is called now and then, and may raise to end the work."""
        self.tables, self.pause, self.zeros = coordinates(model), pause, ZeroTest(pause=pause)
        with ball_precision():
            self.sums = [weighted_sum(model, {row: 1}, False, pause) for row in rows]
            self.sums.append(weighted_sum(model, {}, with_objective))

    def solutions(
        self, guesses: Sequence[Fraction], room: Sequence[float], nulls: Sequence[NullVector], bound: Fraction | None
    ) -> Iterator[list[Number]]:
        """The guesses, with as few changed as possible, preferring those with much `room`.

        Rational weights come first. Where the equations are irrational, weights in their field follow.
        """
        with ball_precision():
            *columns, objective = self._columns(nulls, bound is not None)
            missing: Column = {_CONSTANT: bound} if bound else {}
            for column, guess in (*zip(columns, guesses), (objective, Fraction(1))):
                self.pause()
                for key, coefficient in column.items():
                    accumulate(missing, key, coefficient * -guess)
        is_irrational = any(isinstance(c, Irrational) for column in (*columns, missing) for c in column.values())
        systems: list[Any] = [(list(map(_by_monomial, columns)), _by_monomial(missing), rational_solution)]
        if is_irrational:
            systems.append((columns, missing, irrational_solution))
        for system, target, solve in systems:
            with ball_precision():
                weights = self._corrected(guesses, room, system, target, solve)
            if weights is not None:
                yield weights

    def _columns(self, nulls: Sequence[NullVector], with_constant: bool) -> Iterator[Column]:
        lengths = [lengths_along(self.tables[block], vector, self.zeros) for block, vector in nulls]
        for total in self.sums:
            self.pause()
            column: Column = dict(total.values.items())
            if with_constant:
                column[_CONSTANT] = total.constant
            for number, ((block, _), along) in enumerate(zip(nulls, lengths)):
                image = times_vector(total.products[block], self.tables[block], along)
                column |= {(number, position): coefficient for position, coefficient in image.items()}
            yield {key: c for key, c in column.items() if not may_vanish(c)}

    def _corrected(
        self,
        guesses: Sequence[Fraction],
        room: Sequence[float],
        columns: Sequence[Column],
        missing: Column,
        solve: Callable[..., dict[int, Number] | None],
    ) -> list[Number] | None:
        weights: list[Number] = list(guesses)
        for keys, members in _separate_systems(columns, [key for key, c in missing.items() if not may_vanish(c)]):
            self.pause()
            if not members or len(keys) * len(members) > _MOST_ENTRIES:
                return None
            order = [members[i] for i in _pivot_order([columns[i] for i in members], keys, [room[i] for i in members])]
            changes = solve(
                [columns[i] for i in order], {key: missing[key] for key in keys if key in missing}, self.pause
            )
            if changes is None:
                return None
            for position, change in changes.items():
                weights[order[position]] += change
        return [self.zeros.simplified(weight) for weight in shortened(weights)]


def _by_monomial(column: Column) -> dict[Hashable, Rational]:
    """For rational weights, an irrational coefficient gives one equation for each of its monomials."""
    return {
        (key, monomial): coefficient
        for key, value in column.items()
        for monomial, coefficient in by_monomial(value).items()
    }


def _separate_systems(
    columns: Sequence[Column], unmet: Sequence[Hashable]
) -> Iterator[tuple[list[Hashable], list[int]]]:
    """The equations and columns of each connected part that has an unmet equation."""
    users: dict[Hashable, list[int]] = {key: [] for key in unmet}
    for position, column in enumerate(columns):
        for key in column:
            users.setdefault(key, []).append(position)
    seen: set[Hashable] = set()
    for start in (key for key in unmet if key not in seen):
        keys, members = [start], set[int]()
        seen.add(start)
        for key in keys:
            for position in (position for position in users[key] if position not in members):
                members.add(position)
                keys += [other for other in columns[position] if other not in seen]
                seen.update(columns[position])
        yield keys, sorted(members)


def _pivot_order(columns: Sequence[Mapping[Hashable, Number]], keys: Sequence[Hashable], room: Sequence[float]) -> Any:
    """By QR with column pivoting (Businger and Golub, 1965), so that the first columns are well conditioned."""
    places = {key: place for place, key in enumerate(keys)}
    matrix = np.zeros((len(keys), len(columns)))
    for position, column in enumerate(columns):
        is_irrational = any(isinstance(c, Irrational) for c in column.values())
        sizes = [float(ball(c) if is_irrational else c) for c in column.values()]
        share = room[position] / (_IRRATIONAL_HANDICAP if is_irrational else 1)
        matrix[[places[key] for key in column], position] = np.multiply(sizes, share)
    matrix /= np.maximum(np.abs(matrix).max(1, keepdims=True), 1e-300)
    return linalg.qr(matrix, mode="r", pivoting=True)[1]
