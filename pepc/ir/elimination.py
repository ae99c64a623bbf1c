"""Gaussian elimination in sparse linear equations with exact coefficients, which may be irrational or hold symbols."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Generic, TypeVar

import flint

from pepc.ir.numbers import accumulate, inverse

Key = TypeVar("Key", bound=Hashable)


class Elimination(Generic[Key]):
    """A row says that a sum is zero. The caller reduces each row in turn, and picks its pivot.

    To learn which rows a result is made of, give each row a variable of its own that is never picked.
    """

    def __init__(self, vanishes: Callable[[Any], bool] | None = None, pause: Callable[[], None] | None = None) -> None:
        """What `vanishes` is dropped like a zero. `pause` is called now and then, and may raise to end the work."""
        self.solved: dict[Key, dict[Key, Any]] = {}
        """Each pivot in terms of later pivots and of free variables."""
        self.operations = 0
        """How many entries the reductions have touched."""
        self._order: dict[Key, int] = {}
        self._vanishes, self._pause = vanishes, pause

    def reduced(self, equation: Mapping[Key, Any]) -> dict[Key, Any]:
        """The same equation without any pivot so far."""
        row = self._pruned({key: coefficient for key, coefficient in equation.items() if coefficient})
        while known := [key for key in row if key in self.solved]:
            if self._pause:
                self._pause()
            pivot = min(known, key=self._order.__getitem__)
            factor = row.pop(pivot)
            self.operations += 1 + len(self.solved[pivot])
            for key, coefficient in self.solved[pivot].items():
                accumulate(row, key, factor * coefficient)
            row = self._pruned(row)
        return row

    def solve(self, row: Mapping[Key, Any], pivot: Key) -> None:
        """`row` is reduced."""
        factor = -(1 / row[pivot] if isinstance(row[pivot], flint.fmpq) else inverse(row[pivot]))
        self._order[pivot] = len(self._order)
        self.solved[pivot] = self._pruned({key: entry * factor for key, entry in row.items() if key != pivot})

    def completed(self, free: Mapping[Key, Any]) -> dict[Key, Any]:
        """By back substitution, these values of free variables with those of all pivots. A missing value is 0."""
        values = dict(free)
        for pivot, row in reversed(self.solved.items()):
            values[pivot] = sum(coefficient * values[key] for key, coefficient in row.items() if key in values)
        return values

    def _pruned(self, row: dict[Key, Any]) -> dict[Key, Any]:
        if self._vanishes is None:
            return row
        return {key: coefficient for key, coefficient in row.items() if not self._vanishes(coefficient)}
