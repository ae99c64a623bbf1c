"""An induction with unknown coefficients, as one conic program.

The bound is (c rho^N + b)/w. The entry gives V <= c rho^k, the step keeps that, and the exit has w objective <= V + b.
"""

from collections.abc import Collection, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.program import Role
from pepc.checker.general.general_format import Induction, Part
from pepc.ir.algebra.symbolic import Symbolic, inverse, is_nonnegative
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.obligations import Boundary
from pepc.proofs.identities.expanded_forms import UNIT, Quadratic
from pepc.proofs.identities.grading import OBJECTIVE, scale_factor
from pepc.proofs.identities.number_text import linear_text, operand, shown
from pepc.proofs.identities.system import Addend, Combination, Point, System, value_of
from pepc.proofs.identities.tasks import Task, crossed, products
from pepc.proofs.rates.induction_layout import Layout, obligation_of

Written = list[tuple[int, str]]
"""Variables of the program, each with an expression that it multiplies."""


class Degrees(NamedTuple):
    counter: int = 0
    scale: int = 0
    """In the horizon or its root, where a pass depends on that."""
    parameters: int = 0
    has_constant: bool = False
    """Whether the potential has a term without unknowns."""
    has_roots: bool = False
    """Whether weights may hold the roots of a recursion, and so its next value."""
    damping: Fraction = Fraction(0)
    """A step may pull V toward its limit by about this over the clock, as if V had the factor k^damping."""


class Ansatz:
    def __init__(
        self,
        layout: Layout,
        degrees: Degrees,
        cancels_poles: bool,
        rho: str = "1",
        support: Collection[Hashable] | None = None,
    ) -> None:
        self.layout, self.degrees, self.rho = layout, degrees, rho
        has_roots = degrees.has_roots or layout.clock.power > 1 or not cancels_poles
        self.system = System(layout.context.effort, cancels_poles, has_roots)
        self.program, self.system.support = self.system.program, support
        step = layout.steps[0]
        size = len(self._coefficients(step, obligation_of(step).before))
        self.potential = {
            place: [self.program.variable(Role.COEFFICIENT, False) for _ in range(size)]
            for place, monomial in enumerate(layout.monomials)
            if (monomial.terms or degrees.has_constant) and self.system.allows(monomial)
        }
        self.system.groups |= {layout.monomials[place]: variables for place, variables in self.potential.items()}

    def variables(self, texts: Sequence[str]) -> Written:
        """New ones that are not negative."""
        return [(self.program.variable(Role.CONSTANT, True), text) for text in texts]

    def require(self, w: Written, b: Written, c: Written) -> None:
        self.w, self.b, self.c = w, b, c
        layout, scheme = self.layout, self.layout.scheme
        for task in layout.entries:
            goal = self._potential(task, obligation_of(task).afters[0], layout.after[task], 1)
            goal += _addends(task, c, -self._decay(task, scheme.first), UNIT)
            self.system.require(task, goal, self._fixed_basis(task))
        for task in layout.steps:
            run = obligation_of(task)
            old, new = self._sides(task)
            goal = self._potential(task, run.afters[0], layout.after[task], new)
            goal += self._potential(task, run.before, layout.before[task], -old)
            self.system.require(task, goal, self._step_basis(task))
        for task in layout.exits:
            factor = -self._decay(task, scheme.last + task.at)
            goal = self._potential(task, obligation_of(task).before, layout.before[task], factor)
            goal += _addends(task, w, 1, task.objective) + _addends(task, b, -1, UNIT)
            self.system.require(task, goal, self._exit_basis(task))
        for task in layout.directs:
            goal = _addends(task, w, 1, task.objective) + _addends(task, b, -1, UNIT)
            goal += _addends(task, c, -self._decay(task, task.at), UNIT)
            self.system.require(task, goal, task.spread(self.degrees.parameters))

    def _sides(self, task: Task) -> tuple[Number, Number]:
        """The factors of the potential before and after a step."""
        stride, clock = self.layout.scheme.stride, self.layout.clock
        if not self.degrees.damping:
            return self._decay(task, stride), 1
        time = task.number(clock.value) + 1
        return time, time + self.degrees.damping * stride

    def _decay(self, task: Task, passes: int) -> Number:
        return task.run.arithmetic.power(task.number(self.rho), passes)

    def _coefficients(self, task: Task, boundary: Boundary) -> list[Number]:
        """What each term of the potential is multiplied by. The powers of the clock come last."""
        clock, scale = self.layout.clock, self.layout.scale
        timed = products([(task.run.number(clock.value, boundary.scope), clock.power)], self.degrees.counter)
        scaled = products([(task.number(scale[0]), 1)], self.degrees.scale) if scale else [1]
        return [a * b for a in timed for b in crossed(scaled, task.spread(self.degrees.parameters))]

    def _potential(self, task: Task, boundary: Boundary, forms: list[Quadratic], factor: Number) -> list[Addend]:
        basis = [element * factor for element in self._coefficients(task, boundary)]
        return [(v, element, forms[place]) for place, own in self.potential.items() for v, element in zip(own, basis)]

    def _scale_atom(self, task: Task) -> Number:
        assert self.layout.scale
        return _lowered(task.number(self.layout.scale[0]))

    def _root_atoms(self, task: Task) -> list[tuple[Number, int]]:
        """Each grows like the counter."""
        clock, field = self.layout.clock, task.run.field
        if not clock.growth or not (self.degrees.has_roots or clock.power > 1):
            return []
        time = task.number(clock.value)
        assert isinstance(time, Symbolic)
        roots = (Symbolic(field, field.context.gen(position), field.one) for position, _ in field.relations)
        used = (root for root in roots if root.position in task.positions and time.positions <= root.reached())
        return [(_lowered(root if time.bottom.is_one() else root * time), 1) for root in used]

    def _fixed_basis(self, task: Task) -> list[Number]:
        scaled = products([(self._scale_atom(task), 1)], self.degrees.scale) if self.layout.scale else [1]
        return crossed(scaled, task.spread(self.degrees.parameters))

    def _step_basis(self, task: Task) -> list[Number]:
        clock = self.layout.clock
        now = task.number(clock.value)
        atoms = [(now - task.number(clock.least), clock.power)]
        atoms += self._root_atoms(task)
        return crossed(products(atoms, self.degrees.counter + bool(self.degrees.damping)), self._fixed_basis(task))

    def _exit_basis(self, task: Task) -> list[Number]:
        clock, scale, run = self.layout.clock, self.layout.scale, obligation_of(task)
        low, _ = run.field.region.extents[run.horizon.position].low or (None, None)
        power = scale[1] if scale else 1
        atoms = [(run.horizon - run.field.number(low), power)]
        atoms += [(self._scale_atom(task), 1)] if power > 1 else []
        if clock.growth:
            atoms.append((task.number(clock.value) - task.number(clock.growth), clock.power * power))
        atoms += [(atom, power) for atom, _ in self._root_atoms(task)]
        most = self.degrees.counter * power + self.degrees.scale
        return crossed(products(atoms, most), task.spread(self.degrees.parameters))

    def part(self, point: Point) -> Part:
        """The proof that a point of the program stands for."""
        layout, step = self.layout, self.layout.steps[0]
        basis = self._coefficients(step, obligation_of(step).before)
        timeless = len(basis) // (self.degrees.counter // layout.clock.power + 1)
        constant, addends = self.value(self.c, step, point), []
        for place, variables in self.potential.items():
            combination: Combination = list(zip(variables, basis))
            monomial = layout.monomials[place]
            if not monomial.terms and self.rho == "1":
                constant -= value_of(combination[:timeless], point, step.run.field)
                combination = combination[timeless:]
            if coefficient := value_of(combination, point, step.run.field):
                coefficient = tidy(coefficient * scale_factor(layout.powers, place, step))
                addends.append((str(coefficient), layout.text(monomial)))
        addends.sort(key=lambda addend: addend[1] == "1")
        potential = linear_text(addends)
        derivations = [self.system.derivation(task, point) for task in layout.entries]
        for task in layout.steps:
            old, new = self._sides(task)
            derivations.append(self.system.derivation(task, point, new, old if self.rho == "1" else None))
        for task in (*layout.exits, *layout.directs):
            multiplier = self._decay(task, layout.scheme.last + task.at) if task in layout.exits else None
            derivations.append(self.system.derivation(task, point, self.divisor(task, point), multiplier))
        induction = Induction(layout.scheme, potential, str(tidy(constant)), self.rho)
        return Part(dict(layout.setting.ranges), induction, tuple(derivations))

    def bound(self, point: Point) -> str:
        task = self.layout.exits[0]
        sense = 1 if task.run.objective()[0] else -1
        scale = inverse(self.divisor(task, point)) * sense
        c, b = (tidy(self.value(own, task, point) * scale) for own in (self.c, self.b))
        if self.rho == "1" and len(self.b) > 1:
            parts = (tidy(self.value([own], task, point) * scale) for own in reversed(self.b))
            return linear_text([(shown(part), "1") for part in parts if part])
        power = f"{operand(self.rho)}^{self.layout.scheme.horizon}"
        return linear_text([(shown(c), power)] * bool(c) + [(shown(b), "1")] * bool(b))

    def divisor(self, task: Task, point: Point) -> Number:
        return tidy(self.value(self.w, task, point) * scale_factor(self.layout.powers, OBJECTIVE, task))

    @staticmethod
    def value(written: Written, task: Task, point: Point) -> Number:
        return value_of([(variable, task.number(text)) for variable, text in written], point, task.run.field)


def _lowered(value: Number) -> Number:
    """Nearer to zero, so that its powers span more weights."""
    return next(value - whole for whole in (2, 1, 0) if is_nonnegative(value - whole))


def _addends(task: Task, written: Written, factor: Number, form: Quadratic) -> list[Addend]:
    return [(variable, tidy(task.number(text) * factor), form) for variable, text in written]
