"""A system for a tight proof, whose remainders are known to vanish along some directions.

Those give linear equations. Solved first and exactly, they leave a few unknowns and remainders of low degree, where
facial reduction in floats would have to read polynomials off a large program.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

from pepc.backends.conic.facial_reduction import Face
from pepc.backends.conic.program import ONE, Linear, Program, Role
from pepc.ir.algebra.orthant import to_flint
from pepc.ir.linear_systems import general_solution
from pepc.ir.numbers import Number, accumulate
from pepc.proofs.identities.best_points import points
from pepc.proofs.identities.expanded_forms import combined
from pepc.proofs.identities.system import Addend, FixedSquares, Point, System, Table, matrices_of
from pepc.proofs.identities.tasks import Task

Nulls = dict[tuple[int, int], dict[int, Number]]
"""Null vectors of a remainder, by block and pivot. Each is zero at the pivots of the others."""


class ReducedSystem(System):
    """`program` only numbers the variables and collects the equations. `reduced` gives the program to solve."""

    def __init__(self, tick: Callable[[float], None], nulls: Mapping[Task, Nulls]) -> None:
        super().__init__(tick)
        self.nulls = nulls
        self._solution: dict[int, dict[int, Number]] = {}

    def require(
        self,
        task: Task,
        goal: Sequence[Addend],
        basis: Sequence[Number],
        simplified: Callable[[Number], Number] | None = None,
        squares: FixedSquares | None = None,
    ) -> None:
        table = self.tabulate(task, goal, basis)
        for linear in (linear for key, linear in table.items() if len(key) == 1 and linear):
            task.domain.require_zero(self.program, linear)
        for linear in images(table, self.nulls.get(task, {})):
            task.domain.require_zero(self.program, linear)

    def solve_equations(self) -> bool:
        """False if they have no solution."""
        self.program.tick(6e-5 * sum(map(len, self.program.equations)))
        self._solution = general_solution(self.program.equations, [*reversed(range(len(self.program.roles)))])  # type: ignore[arg-type, assignment]
        return self._solution[ONE] == {ONE: 1}

    def do_without(self, task: Task, block: int, unknown: int) -> bool:
        """Leaves one more unknown out of a remainder. False, and no change, if the equations then have no solution."""
        null: Nulls = {(block, unknown): {unknown: 1}}
        further = Program()
        for linear in images(self.tables[task], null):
            task.domain.require_zero(further, self._substituted(task, linear))
        free = [variable for variable, own in self._solution.items() if variable in own]
        self.program.tick(len(further.equations) * len(free) / 1e6)
        narrower = general_solution(further.equations, free)  # type: ignore[arg-type]
        if narrower[ONE] != {ONE: 1}:
            return False
        for variable, own in self._solution.items():
            self._solution[variable] = combined((share, narrower[other]) for other, share in own.items())  # type: ignore[assignment, misc]
        self.nulls = {**self.nulls, task: self.nulls.get(task, {}) | null}
        return True

    def reduced(self) -> Program:
        """In the variables that the equations leave free."""
        small = Program(self.program.tick)
        free = (variable for variable, own in self._solution.items() if variable in own and variable != ONE)
        places = {ONE: ONE} | {variable: small.variable(Role.COEFFICIENT, False) for variable in free}
        self._solution = {v: {places[other]: c for other, c in own.items()} for v, own in self._solution.items()}
        for task, table in self.tables.items():
            for row, weight in self.weights[task]:
                if not row.equality and (linear := self._substituted(task, {v: -element for v, element in weight})):
                    task.domain.require_semidefinite(small, {(0, 0): linear}, None, False)
            pivots = self.nulls.get(task, {})
            for block, entries in matrices_of(table).items():
                kept = (pair for pair in entries if not any((block, i) in pivots for i in pair))
                if rest := {pair: linear for pair in kept if (linear := self._substituted(task, entries[pair]))}:
                    task.domain.require_semidefinite(small, rest, None, False)
        return small

    def _substituted(self, task: Task, linear: Linear) -> Linear:
        """Over one denominator, so that each sum is cancelled only once."""
        field, common = task.run.field, task.domain.denominator(linear.values())
        tops: dict[int, object] = {}
        for variable, value in linear.items():
            top, bottom = field.ratio(value)
            cleared = top * (common / bottom)
            for free, share in self._solution[variable].items():
                tops[free] = tops.get(free, 0) + cleared * to_flint(share)  # type: ignore[arg-type]
        return {free: value for free, top in tops.items() if (value := field.number(top, common))}

    def points(self, face: Face, prune: bool) -> Iterator[Point]:
        """From a face of the reduced program, to the values of all variables."""
        solutions = [self._solution[variable] for variable in range(len(self.program.roles))]
        for point in points(face, {}, prune=False):
            yield [sum(share * point[free] for free, share in own.items()) for own in solutions]


def images(table: Table, nulls: Nulls) -> Iterator[Linear]:
    """The entries of the remainder's matrix times each vector."""
    matrices = matrices_of(table)
    for (block, _), null in nulls.items():
        entries: dict[int, Linear] = {}
        for (i, j), linear in matrices.get(block, {}).items():
            for row, column in ((i, j), (j, i)):
                for variable, coefficient in linear.items() if column in null else ():
                    accumulate(entries.setdefault(row, {}), variable, coefficient * null[column])
        yield from filter(None, entries.values())
