"""A conic program whose points are proofs: unknown weights make each goal a sum of squares."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.exact_points import sparser
from pepc.backends.conic.facial_reduction import Face
from pepc.backends.conic.program import Linear, Program, Role
from pepc.checker.general.general_format import Derivation, Weight
from pepc.ir.algebra.symbolic import Field, Symbolic, inverse
from pepc.ir.ldl import Matrix
from pepc.ir.model import FIXED
from pepc.ir.numbers import Number, accumulate, tidy
from pepc.proofs.identities.best_points import points, short_points
from pepc.proofs.identities.expanded_forms import ExpandedRow, Key, Quadratic
from pepc.proofs.identities.remainders import remainder
from pepc.proofs.identities.short_squares import text_cost
from pepc.proofs.identities.tasks import Task

_ROW, _TERM = 15, 25
_EFFORT_OF_A_WORD = 3e-6
Addend = tuple[int, Number, Quadratic]
"""A variable of the program, times a number, times a form."""
Combination = list[tuple[int, Number]]
"""Variables of the program, each with the number that it multiplies."""
Point = Sequence[Number]
Table = dict[Key, Linear]
"""A form whose coefficients are linear in the variables of the program."""


class FixedSquares(NamedTuple):
    """A small kind of remainder; see `Domain.require_fixed_squares`."""

    factors: Callable[[Iterable[ExpandedRow]], Sequence[Number]]
    """For the rows that may be used."""
    moving: Mapping[int, Sequence[Linear]]
    """By block."""


class System:
    def __init__(self, tick: Callable[[float], None], cancels_poles: bool = False, has_roots: bool = True) -> None:
        """Remainders without the spec's denominators, or without its roots, are less general and far smaller."""
        self.program, self.cancels_poles, self.has_roots = Program(tick), cancels_poles, has_roots
        self.weights: dict[Task, list[tuple[ExpandedRow, Combination]]] = {}
        self.tables: dict[Task, Table] = {}
        self.support: Collection[Hashable] | None = None
        """If it is set, the labels of the only groups that may be used."""
        self.groups: dict[Hashable, list[int]] = {}
        """The variables of each weight and each term of the potential. A short proof uses few groups."""

    def allows(self, label: Hashable) -> bool:
        return self.support is None or label in self.support

    def sparse_support(self, face: Face) -> set[Hashable]:
        """The groups that a short proof on this face uses."""
        zeros = next(sparser(face, list(self.groups.values())), face).program.zeros
        return {label for label, variables in self.groups.items() if not zeros.issuperset(variables)}

    def points(self, face: Face, prune: bool) -> Iterator[Point]:
        """Exact ones, the sparse ones first."""
        context = next(iter(self.weights)).context
        if context.brevity:
            yield from sorted(short_points(face, list(self.groups.values()), context.effort), key=self.length)
        yield from points(face, self.groups, prune)

    def length(self, point: Point) -> float:
        """About the characters that the proof takes to print."""
        terms = (
            v for variables in self.groups.values() for v in variables if self.program.roles[v] == Role.COEFFICIENT
        )
        length: float = sum(_TERM + text_cost(str(point[variable])) for variable in terms if point[variable])
        for task, table in self.tables.items():
            field = task.run.field
            weights = (value_of(combination, point, field) for _, combination in self.weights[task])
            length += sum(_ROW + text_cost(str(weight)) for weight in weights if weight)
            for entries in (own for block, own in matrices_of(table).items() if block >= 0):
                matrix: Matrix = {}
                for (i, j), linear in entries.items():
                    share = -1 if i == j else Fraction(-1, 2)
                    matrix.setdefault(i, {})[j] = tidy(value_of(list(linear.items()), point, field) * share)
                rest = remainder(matrix, task.run.is_nonnegative)
                length += math.inf if rest is None else rest.cost
        return length

    def combination(self, basis: Iterable[Number], role: Role, signed: bool) -> Combination:
        return [(self.program.variable(role, signed), element) for element in basis]

    def require(
        self,
        task: Task,
        goal: Sequence[Addend],
        basis: Sequence[Number],
        simplified: Callable[[Number], Number] | None = None,
        squares: FixedSquares | None = None,
    ) -> None:
        """That the goal is nowhere positive. Each weight is a combination of `basis`.

        `simplified` restricts a number to a part of the region on which the goal and the rows take all their values.
        """
        table = self.tabulate(task, goal, basis)
        symbolic = (c for linear in table.values() for c in linear.values() if isinstance(c, Symbolic))
        words = sum(len(c.top) + len(c.bottom) for c in symbolic)
        task.context.effort.try_patience(_EFFORT_OF_A_WORD * words * (1 + len(task.run.field.relations)))
        if simplified:
            table = {key: {v: simplified(c) for v, c in linear.items()} for key, linear in table.items()}
        for linear in (linear for key, linear in table.items() if len(key) == 1 and linear):
            task.domain.require_zero(self.program, linear)
        poles = task.domain.denominator([*basis, *(factor for _, factor, _ in goal)]) if self.cancels_poles else None
        for block, entries in matrices_of(table).items():
            kernel = task.kernels.get(block, {})
            for linear in (linear for vector in kernel.values() for linear in _image(entries, vector)):
                task.domain.require_zero(self.program, linear)
            rest = {pair: linear for pair, linear in entries.items() if kernel.keys().isdisjoint(pair)}
            if rest and squares and block >= 0:
                factors = squares.factors(row for row, _ in self.weights[task])
                task.domain.require_fixed_squares(self.program, rest, factors, squares.moving.get(block, ()))
            elif rest:
                task.domain.require_semidefinite(self.program, rest, None if block < 0 else poles, self.has_roots)

    def tabulate(self, task: Task, goal: Sequence[Addend], basis: Sequence[Number]) -> Table:
        """The goal plus the rows, each with a new weight."""
        self.program.tick(2e-5 * len(basis) * sum(len(row.form) for row in task.rows))
        rows = [row for row in task.rows if self.allows(task.label(row.row, row.variant))]
        moves = bool(task.moving) or task.run.condition is not None  # Then no basis shows the sign of a weight.
        weights = [(row, self.combination(basis, Role.WEIGHT, not row.equality and not moves)) for row in rows]
        self.weights[task] = weights
        for weight in (weight for row, weight in weights if moves and not row.equality):
            task.domain.require_semidefinite(self.program, {(0, 0): {v: -element for v, element in weight}}, None, True)
        self.groups |= {
            task.label(row.row, row.variant): [variable for variable, _ in weight] for row, weight in weights
        }
        table = self.tables[task] = {}
        addends = ((variable, element, row.form) for row, weight in weights for variable, element in weight)
        for variable, factor, form in (*goal, *addends):
            for key, coefficient in form.items():
                if len(key) < 3 or not ((key[0], key[1]) in task.dropped or (key[0], key[2]) in task.dropped):
                    accumulate(
                        table.setdefault(key, {}), variable, coefficient if factor == 1 else coefficient * factor
                    )
        return table

    def derivation(self, task: Task, point: Point, divisor: Number = 1, multiplier: Number | None = None) -> Derivation:
        """With all weights divided by a positive number."""
        weights, scale = [], inverse(divisor)
        for (row, *_), combination in self.weights[task]:
            if value := value_of(combination, point, task.run.field):
                at = () if row.family == FIXED else row.at
                t = None if row.t is None else Fraction(row.t)
                weight = tidy(value * scale * task.row_scales.get(row, 1))
                weights.append(Weight(task.model.source(row).name, at, t, str(weight)))
        own = "1" if multiplier is None else str(tidy(multiplier * scale))
        return Derivation(task.obligation, task.at, task.model.picks, tuple(weights), own)


def matrices_of(table: Table) -> dict[int, dict[tuple[int, int], Linear]]:
    """Its quadratic part by block, and its constant as the block -1."""
    matrices: dict[int, dict[tuple[int, int], Linear]] = {}
    for key, linear in table.items():
        if len(key) != 1 and linear:
            block, i, j = key or (-1, 0, 0)
            matrices.setdefault(block, {})[i, j] = linear
    return matrices


def _image(entries: Mapping[tuple[int, int], Linear], vector: Mapping[int, Number]) -> Iterable[Linear]:
    """The entries of the gradient of a quadratic form at a vector."""
    image: dict[int, Linear] = {}
    for (i, j), linear in entries.items():
        for row, column in ((i, j), (j, i)):
            for variable, coefficient in linear.items() if column in vector else ():
                accumulate(image.setdefault(row, {}), variable, coefficient * vector[column])
    return filter(None, image.values())


def value_of(combination: Combination, point: Point, field: Field) -> Number:
    return tidy(sum(moved(point[variable], field) * element for variable, element in combination if point[variable]))


def moved(constant: Number, field: Field) -> Number:
    return constant.substituted({}, field) if isinstance(constant, Symbolic) else constant
