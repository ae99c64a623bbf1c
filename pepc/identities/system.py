"""A conic program whose points are proofs: unknown weights make each goal a sum of squares."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from pepc.algebra.symbolic import Field, Symbolic, inverse
from pepc.certificates.general.format import Derivation, Weight
from pepc.conic.program import Linear, Program, Role
from pepc.identities.forms import ExpandedRow, Key, Quadratic
from pepc.identities.tasks import Task
from pepc.ir.model import FIXED
from pepc.ir.numbers import Number, accumulate, tidy

Addend = tuple[int, Number, Quadratic]
"""A variable of the program, times a number, times a form."""
Combination = list[tuple[int, Number]]
"""Variables of the program, each with the number that it multiplies."""
Point = Sequence[Number]


class System:
    def __init__(self, tick: Callable[[], None], cancels_poles: bool = False) -> None:
        """With `cancels_poles`, no remainder keeps a denominator of the spec. That is less general, and far smaller."""
        self.program, self.cancels_poles = Program(tick), cancels_poles
        self.weights: dict[Task, list[tuple[ExpandedRow, Combination]]] = {}
        self.groups: list[list[int]] = []
        """The variables of each weight and each term of the potential. A short proof uses few groups."""

    def combination(self, basis: Iterable[Number], role: Role, signed: bool) -> Combination:
        return [(self.program.variable(role, signed), element) for element in basis]

    def require(self, task: Task, goal: Sequence[Addend], basis: Sequence[Number]) -> None:
        """That the goal is nowhere positive. Each weight is a combination of `basis`, which is nowhere negative."""
        self.program.tick()
        weights = [(row, self.combination(basis, Role.WEIGHT, not row.equality)) for row in task.rows]
        self.weights[task] = weights
        self.groups += [[variable for variable, _ in weight] for _, weight in weights]
        table: dict[Key, Linear] = {}
        rows = ((variable, element, row.form) for row, weight in weights for variable, element in weight)
        for variable, factor, form in (*goal, *rows):
            for key, coefficient in form.items():
                if len(key) < 3 or not ((key[0], key[1]) in task.dropped or (key[0], key[2]) in task.dropped):
                    accumulate(
                        table.setdefault(key, {}), variable, coefficient if factor == 1 else coefficient * factor
                    )
        matrices: dict[int, dict[tuple[int, int], Linear]] = {}
        for key, linear in table.items():
            if len(key) == 1 and linear:
                task.domain.require_zero(self.program, linear)
            elif linear:
                block, i, j = key or (-1, 0, 0)
                matrices.setdefault(block, {})[i, j] = linear
        poles = task.domain.denominator([*basis, *(factor for _, factor, _ in goal)]) if self.cancels_poles else None
        for block, entries in matrices.items():
            task.domain.require_semidefinite(self.program, entries, None if block < 0 else poles)

    def derivation(self, task: Task, point: Point, divisor: Number = 1, multiplier: Number = 0) -> Derivation:
        """With all weights divided by a positive number."""
        weights, scale = [], inverse(divisor)
        for (row, _, _), combination in self.weights[task]:
            if value := value_of(combination, point, task.run.field):
                at = () if row.family == FIXED else row.at
                t = None if row.t is None else Fraction(row.t)
                weights.append(Weight(task.model.source(row).name, at, t, str(tidy(value * scale))))
        return Derivation(task.obligation, task.at, task.model.picks, tuple(weights), str(tidy(multiplier * scale)))


def value_of(combination: Combination, point: Point, field: Field) -> Number:
    return tidy(sum(moved(point[variable], field) * element for variable, element in combination if point[variable]))


def moved(constant: Number, field: Field) -> Number:
    return constant.substituted({}, field) if isinstance(constant, Symbolic) else constant
