"""Exact elimination in sparse linear equations, whose coefficients may hold symbols."""

from collections.abc import Hashable, Mapping
from typing import Any, Generic, TypeVar

import flint

from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import accumulate

Key = TypeVar("Key", bound=Hashable)


class Elimination(Generic[Key]):
    """A row says that a sum is zero. The caller reduces each row in turn, and picks its pivot."""

    def __init__(self) -> None:
        self.solved: dict[Key, dict[Key, Any]] = {}
        """Each pivot in terms of later pivots and of free variables."""
        self._order: dict[Key, int] = {}

    def reduced(self, equation: Mapping[Key, Any]) -> dict[Key, Any]:
        """The same equation without any pivot so far."""
        row = {key: coefficient for key, coefficient in equation.items() if coefficient}
        while known := [key for key in row if key in self.solved]:
            pivot = min(known, key=self._order.__getitem__)
            factor = row.pop(pivot)
            for key, coefficient in self.solved[pivot].items():
                accumulate(row, key, factor * coefficient)
        return row

    def solve(self, row: Mapping[Key, Any], pivot: Key) -> None:
        """`row` is reduced."""
        factor = -(1 / row[pivot] if isinstance(row[pivot], flint.fmpq) else inverse(row[pivot]))
        self._order[pivot] = len(self._order)
        self.solved[pivot] = {key: coefficient * factor for key, coefficient in row.items() if key != pivot}

    def completed(self, free: Mapping[Key, Any]) -> dict[Key, Any]:
        """These values of free variables, with those of all pivots. A free variable without a value is 0."""
        values = dict(free)
        for pivot, row in reversed(self.solved.items()):
            values[pivot] = sum(coefficient * values[key] for key, coefficient in row.items() if key in values)
        return values
