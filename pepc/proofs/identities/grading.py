"""Parameters that only rescale a problem. Each weight is then a power of them, times what it is where they are 1."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction

from pepc.ir.algebra.symbolic import Symbolic, inverse, is_positive
from pepc.ir.elimination import Elimination
from pepc.ir.numbers import Number, accumulate, ball_precision, tidy
from pepc.proofs.identities.expanded_forms import UNIT, Quadratic
from pepc.proofs.identities.tasks import Task

OBJECTIVE = "objective"
Goals = Mapping[Task, Sequence[tuple[Hashable, Quadratic]]]
"""The forms that each task has beside its rows. Those of one name share their unknown coefficient."""
_ONE = ()


def remove_scales(goals: Goals) -> dict[str, dict[Hashable, Fraction]]:
    """Sets each such parameter to 1 in all forms. Gives the power of it that each named goal then lacks."""
    found = {}
    first = next(iter(goals))
    for name in list(first.free):
        if is_positive(first.run.symbols[name]) and (powers := _removed(goals, name)) is not None:
            found[name] = powers
    return found


def _removed(goals: Goals, name: str) -> dict[Hashable, Fraction] | None:
    equations: list[dict[Hashable, Number]] = []
    changes: list[tuple[Quadratic, Quadratic]] = []
    for task, own in goals.items():
        splitter = _Splitter(task, name)
        for label, form in (*own, *(((task, row.row), row.form) for row in task.rows)):
            plain: Quadratic = {}
            for key, coefficient in form.items():
                if (parts := splitter.split(coefficient)) is None:
                    return None
                degree, plain[key] = parts
                equations.append({label: 1, _ONE: degree})
                for unit in [(task, key[0], i) for i in key[1:]] if len(key) == 3 else [(task, i) for i in key]:
                    accumulate(equations[-1], ("unit", unit), -1)
            changes.append((form, plain))
    if (powers := _solution(equations)) is None or any(power.denominator > 4 for power in powers.values()):
        return None
    for form, plain in changes:
        if form is not UNIT:
            form.update(plain)
    for task in goals:
        task.free.remove(name)
        for row in task.rows:
            factor = task.run.arithmetic.power(task.run.symbols[name], tidy(powers.get((task, row.row), 0)))
            task.row_scales[row.row] = task.row_scales.get(row.row, 1) * factor
    return {label: powers.get(label, Fraction(0)) for own in goals.values() for label, _ in own}


def scale_factor(scales: Mapping[str, Mapping[Hashable, Fraction]], label: Hashable, task: Task) -> Number:
    run = task.run
    return tidy(math.prod(run.arithmetic.power(run.symbols[name], tidy(own[label])) for name, own in scales.items()))


class _Splitter:
    def __init__(self, task: Task, name: str) -> None:
        self.run, self.symbol = task.run, task.run.symbols[name]
        region = self.run.field.region
        self.point = region.inner_point({position: Fraction(17 + 5 * position, 61) for position in region.extents})
        self.known: dict[Number, tuple[Fraction, Number] | None] = {}

    def split(self, value: Number) -> tuple[Fraction, Number] | None:
        """The power of the parameter in a number, and the rest; None if the rest still holds it."""
        if not isinstance(value, Symbolic) or self.symbol.position not in value.reached():
            return Fraction(0), value
        if value not in self.known:
            doubled = self.point | {self.symbol.position: 2 * self.point[self.symbol.position]}
            with ball_precision(128):
                ratio = float(value.at(doubled) / value.at(self.point))
            self.known[value] = None
            if ratio > 0 and math.isfinite(ratio):
                # A new root would tie the symbol for good, so only a number with a root may have half a degree.
                parts = 1 if value.reached() == value.positions <= self.run.field.region.extents.keys() else 2
                degree = Fraction(round(parts * math.log2(ratio)), parts)
                rest = value * inverse(self.run.arithmetic.power(self.symbol, tidy(degree)))
                is_free = not isinstance(rest, Symbolic) or self.symbol.position not in rest.reached()
                self.known[value] = (degree, rest) if is_free else None
        return self.known[value]


def _solution(equations: Iterable[dict[Hashable, Number]]) -> dict[Hashable, Fraction] | None:
    """Of homogeneous equations in which `_ONE` is 1. What they leave free is 0."""
    elimination = Elimination[Hashable]()
    for row in map(elimination.reduced, equations):
        if row.keys() == {_ONE}:
            return None
        if row:
            elimination.solve(row, next(key for key in row if key != _ONE))
    return {key: Fraction(value) for key, value in elimination.completed({_ONE: 1}).items()}
