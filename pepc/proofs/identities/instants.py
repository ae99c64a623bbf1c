"""An obligation at one value of its symbols, and the program whose points are its data."""

import functools
import itertools
from collections.abc import Iterable, Mapping
from fractions import Fraction

from pepc.backends.conic.program import ONE, Linear, Program, Role
from pepc.ir.algebra.orthant import to_flint, to_fraction
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.algebra.symbolic import Field, Symbolic
from pepc.ir.numbers import Irrational, Number, ball, ball_precision, midpoint, tidy
from pepc.lowering.branches import evaluate_known
from pepc.proofs.identities.expanded_forms import Key, Quadratic
from pepc.proofs.identities.positivity import Domain
from pepc.proofs.identities.system import moved
from pepc.proofs.identities.tasks import Task


class Instant(Task):
    """All its coefficients are fractions. Those that hold a root are rounded."""

    def __init__(self, task: Task, point: Mapping[int, Fraction]) -> None:
        """`point` gives the symbols by their position in the field."""
        vars(self).update(vars(task))
        self.task, self.point, self.free = task, dict(point), []
        self._plain = Domain(Field(), task.context.constants)
        self._values = [to_flint(point.get(position, 0)) for position in range(task.run.field.context.nvars())]
        self._settle(symbol.position for symbol in task.run.arithmetic.growth.symbols)
        self.value = functools.cache(self._value)
        self.rows = [row._replace(form=self.evaluated(row.form)) for row in task.rows]

    @property
    def domain(self) -> Domain:
        return self._plain

    def _settle(self, positions: Iterable[int]) -> None:
        """A symbol for a logarithm or a power gets its true value here, and not just any in its range."""
        generators = self.run.field.generators
        for position in positions:
            names = {exact(generators[own].name): tidy(value) for own, value in self.point.items()}
            value = evaluate_known(exact(generators[position].name), "<expression>", self.run.setting.limits, names)
            with ball_precision(64):
                self.point[position] = midpoint(+ball(value)) if isinstance(value, Irrational) else Fraction(value)
            self._values[position] = to_flint(self.point[position])

    def _value(self, number: Number) -> int | Fraction:
        if not isinstance(number, Symbolic):
            assert not isinstance(number, Irrational)
            return number
        self._settle((number.reached() & self.run.field.region.extents.keys()) - self.point.keys())
        if number.positions <= self.point.keys():
            return to_fraction(number.top(*self._values) / number.bottom(*self._values))
        with ball_precision(64):
            return midpoint(number.at(self.point))

    def evaluated(self, form: Quadratic) -> Quadratic:
        return {key: tidy(value) for key, coefficient in form.items() if (value := self.value(coefficient))}


class DataProgram:
    """The primal side of a task without symbols: its Gram matrices and its scalars, where they meet its rows."""

    def __init__(self, task: Task, goals: Iterable[Quadratic]) -> None:
        self.task, self.program = task, Program(task.context.effort)
        keys = {key for form in (*goals, *(row.form for row in task.rows)) for key in form}
        self.variables: dict[Key, int] = {(): ONE}
        self.variables |= {key: self.program.variable(Role.WEIGHT, False) for key in sorted(keys) if len(key) == 1}
        self.grams: dict[int, tuple[list[int], list[list[int]]]] = {}
        """For each block, its unknown vectors and the variables of their inner products."""
        for block in {key[0] for key in keys if len(key) == 3}:
            unknowns = sorted({i for key in keys if len(key) == 3 and key[0] == block for i in key[1:]})
            if unknowns := [unknown for unknown in unknowns if (block, unknown) not in task.dropped]:
                self.grams[block] = unknowns, (matrix := self.program.matrix(len(unknowns)).tolist())
                pairs = itertools.combinations_with_replacement(enumerate(unknowns), 2)
                self.variables |= {(block, a, b): matrix[i][j] for (i, a), (j, b) in pairs}
        for row in task.rows:
            if row.equality:
                self.program.equate(self.linear(row.form))
            else:
                self.slack(self.linear(row.form))

    def linear(self, form: Quadratic) -> Linear:
        constants = self.task.context.constants
        return {self.variables[key]: moved(c, constants) for key, c in form.items() if key in self.variables}

    def slack(self, linear: Linear) -> int:
        """Requires that it is not negative, and gives the variable that equals it."""
        variable = self.program.variable(Role.HIDDEN, True)
        self.program.equate(linear | {variable: -1})
        return variable
