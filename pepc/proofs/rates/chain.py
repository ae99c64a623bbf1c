"""The chain of potentials: at one horizon, each boundary gets a potential of its own.

That is one semidefinite program, whose size is linear in the horizon. Its solutions show the shape of a potential for
all horizons (Taylor and Bach, COLT 2019, design potentials from such chains).
"""

from collections.abc import Collection, Hashable
from fractions import Fraction

from pepc.backends.conic.program import ONE, Role
from pepc.ir.model import Row
from pepc.ir.numbers import Number
from pepc.lowering.induction.obligations import STEP
from pepc.proofs.identities.expanded_forms import UNIT, Quadratic
from pepc.proofs.identities.instants import Instant
from pepc.proofs.identities.system import Addend, System
from pepc.proofs.identities.tasks import Task
from pepc.proofs.rates.induction_layout import Layout, obligation_of


def has_chain(layout: Layout) -> bool:
    """Whether the index and the horizon are its only symbols, so that each boundary has rational coefficients."""
    return all(len(task.run.field.region.extents) == 2 and not task.run.field.relations for task in layout.steps)


def instant_at(task: Task, horizon: int, boundary: int) -> Instant:
    run = obligation_of(task)
    point = {run.horizon.position: Fraction(horizon)}
    if task.obligation == STEP:
        point[run.index.position] = Fraction(boundary)
    return Instant(task, point)


class Chain:
    """The entry gives V <= bound, no step raises V, and the exit gives objective <= V."""

    def __init__(self, layout: Layout, horizon: int, support: Collection[Hashable] | None = None) -> None:
        self.layout, self.horizon, scheme = layout, horizon, layout.scheme
        self.system = System(layout.context.effort)
        self.program, self.system.support = self.system.program, support
        self.boundaries = range(scheme.first, horizon - scheme.last + 1, scheme.stride)
        self.bound = self.program.variable(Role.CONSTANT, False)
        has_constants = any(() in row.form for task in (*layout.steps, *layout.exits) for row in task.rows)
        self.terms = [
            place
            for place, monomial in enumerate(layout.monomials)
            if (monomial.terms or has_constants) and self.system.allows(monomial)
        ]
        self.potential = {
            (place, boundary): self.program.variable(Role.COEFFICIENT, False)
            for place in self.terms
            for boundary in self.boundaries
        }
        self.weights: dict[tuple[Task, Row, int], int] = {}
        """The variable of each row of each obligation, at each boundary from which that starts."""
        self.places: dict[Task, tuple[Task, tuple[int, ...]]] = {}
        """For each instant, its obligation, and its horizon; in a step, also its boundary."""
        self._require_all()

    def _require_all(self) -> None:
        layout, first, last = self.layout, self.boundaries[0], self.boundaries[-1]
        for task in layout.entries:
            instant = instant_at(task, self.horizon, first)
            self._require(
                instant, first, [*self._addends(instant, layout.after[task], first, 1), (self.bound, -1, UNIT)]
            )
        for boundary, following in zip(self.boundaries, self.boundaries[1:]):
            for task in layout.steps:
                instant = instant_at(task, self.horizon, boundary)
                goal = self._addends(instant, layout.after[task], following, 1)
                self._require(instant, boundary, goal + self._addends(instant, layout.before[task], boundary, -1))
        for task in (task for task in layout.exits if task.at == self.horizon - layout.scheme.last - last):
            instant = instant_at(task, self.horizon, last)
            goal = self._addends(instant, layout.before[task], last, -1)
            self._require(instant, last, [*goal, (ONE, 1, instant.evaluated(task.objective))])

    def _addends(self, instant: Instant, forms: list[Quadratic], boundary: int, sign: int) -> list[Addend]:
        return [(self.potential[place, boundary], sign, instant.evaluated(forms[place])) for place in self.terms]

    def _require(self, instant: Instant, boundary: int, goal: list[Addend]) -> None:
        self.system.require(instant, goal, [1])
        self.places[instant] = instant.task, (self.horizon, boundary) if instant.obligation == STEP else (self.horizon,)
        for row, ((variable, _),) in self.system.weights[instant]:
            self.weights[instant.task, row.row, boundary] = variable

    def level(self, claim: str) -> Number:
        """What the bound of the chain is, if it ends in the claim."""
        task = self.layout.exits[0]
        value = instant_at(task, self.horizon, self.boundaries[-1]).value(task.number(claim))
        return value if task.run.objective()[0] else -value

    def groups(self) -> dict[Hashable, list[int]]:
        """The variables of each term of the potential and of each inequality, over all boundaries."""
        groups: dict[Hashable, list[int]] = {}
        for (place, _), variable in self.potential.items():
            groups.setdefault(self.layout.monomials[place], []).append(variable)
        for (task, row, _), variable in self.weights.items():
            groups.setdefault(task.label(row), []).append(variable)
        return groups
