"""The search for a Lyapunov function, here called a potential, as one conic program.

This follows Taylor, Van Scoy and Lessard (ICML 2018), with coefficients that may depend on the iteration.
The bound is (c rho^N + b)/w. The entry gives V <= c rho^k, the step keeps that, and the exit has w objective <= V + b.
"""

from collections.abc import Collection, Hashable, Sequence

from pepc.backends.conic.program import Role
from pepc.checker.general.general_format import Induction, Part
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.obligations import Boundary
from pepc.proofs.identities.expanded_forms import UNIT, Quadratic
from pepc.proofs.identities.grading import OBJECTIVE, scale_factor
from pepc.proofs.identities.number_text import linear_text, operand, shown
from pepc.proofs.identities.system import Addend, Combination, Point, System, value_of
from pepc.proofs.identities.tasks import Task
from pepc.proofs.rates.coefficients import Coefficients
from pepc.proofs.rates.induction_layout import Layout, obligation_of

Written = list[tuple[int, str]]
"""Variables of the program, each with an expression that it multiplies."""


class Ansatz:
    def __init__(
        self,
        layout: Layout,
        coefficients: Coefficients,
        rho: str = "1",
        support: Collection[Hashable] | None = None,
        system: System | None = None,
    ) -> None:
        self.layout, self.coefficients, self.rho = layout, coefficients, rho
        self.system = system or System(layout.context.effort, coefficients.cancels_poles, coefficients.has_roots)
        self.program, self.system.support = self.system.program, support
        step = layout.steps[0]
        self.potential = {
            place: [
                self.program.variable(Role.COEFFICIENT, place == layout.fixed_place)
                for _ in self._basis(step, obligation_of(step).before, place)
            ]
            for place, monomial in enumerate(layout.monomials)
            if (monomial.terms or coefficients.has_constant)
            and (self.system.allows(monomial) or place == layout.fixed_place)
        }
        prunable = (place for place in self.potential if place != layout.fixed_place)
        self.system.groups |= {layout.monomials[place]: self.potential[place] for place in prunable}

    def _basis(self, task: Task, boundary: Boundary, place: int | None) -> list[Number]:
        """A given potential is only scaled, by one factor for all boundaries."""
        basis = self.coefficients.potential(task, boundary)
        return (basis[: self.coefficients.timeless] or [1]) if place == self.layout.fixed_place else basis

    def variables(self, texts: Sequence[str]) -> Written:
        """New ones that are not negative."""
        return [(self.program.variable(Role.CONSTANT, True), text) for text in texts]

    def require(self, w: Written, b: Written, c: Written) -> None:
        self.w, self.b, self.c = w, b, c
        layout, scheme = self.layout, self.layout.scheme
        for task in layout.entries:
            goal = self._potential(task, obligation_of(task).afters[0], layout.after[task], 1)
            goal += known_addends(task, c, -self._decay(task, scheme.first), UNIT)
            self._require(task, goal)
        for task in layout.steps:
            run = obligation_of(task)
            old, new = self._sides(task)
            goal = self._potential(task, run.afters[0], layout.after[task], new)
            goal += self._potential(task, run.before, layout.before[task], -old)
            self._require(task, goal)
        for task in layout.exits:
            factor = -self._decay(task, scheme.last + task.at)
            goal = self._potential(task, obligation_of(task).before, layout.before[task], factor)
            goal += known_addends(task, w, 1, task.objective) + known_addends(task, b, -1, UNIT)
            self._require(task, goal)
        for task in layout.directs:
            goal = known_addends(task, w, 1, task.objective) + known_addends(task, b, -1, UNIT)
            goal += known_addends(task, c, -self._decay(task, task.at), UNIT)
            self._require(task, goal)

    def _require(self, task: Task, goal: list[Addend]) -> None:
        own = self.coefficients
        self.system.require(task, goal, own.weights(task, goal), own.simplification(task), own.fixed_squares(task))

    def _sides(self, task: Task) -> tuple[Number, Number]:
        """The factors of the potential before and after a step."""
        stride, clock = self.layout.scheme.stride, self.layout.clock
        if not self.coefficients.damping:
            return self._decay(task, stride), 1
        time = task.number(clock.value) + 1
        return time, time + self.coefficients.damping * stride

    def _decay(self, task: Task, passes: int) -> Number:
        return task.run.arithmetic.power(task.number(self.rho), passes)

    def _potential(self, task: Task, boundary: Boundary, forms: list[Quadratic], factor: Number) -> list[Addend]:
        fixed = self.layout.fixed_place
        bases = {
            is_fixed: [element * factor for element in self._basis(task, boundary, fixed if is_fixed else -1)]
            for is_fixed in {False, fixed is not None}
        }
        return [
            (variable, element, forms[place])
            for place, variables in self.potential.items()
            for variable, element in zip(variables, bases[place == fixed])
        ]

    def _norm(self, task: Task, point: Point) -> Number:
        """The factor by which the program's potential differs from the user's."""
        if (place := self.layout.fixed_place) is None:
            return 1
        run = obligation_of(task)
        basis = self._basis(task, run.afters[0] if task in self.layout.entries else run.before, place)
        factor = value_of(list(zip(self.potential[place], basis)), point, run.field)
        if not factor:
            raise PepcError("this proof does not use the potential")
        return tidy(factor * scale_factor(self.layout.powers, place, task))

    def part(self, point: Point) -> Part:
        """The proof that a point of the program stands for."""
        layout = self.layout
        potential, constant = self._invariant(point)
        derivations = [self.system.derivation(task, point, self._norm(task, point)) for task in layout.entries]
        for task in layout.steps:
            old, new = (side * self._norm(task, point) for side in self._sides(task))
            derivations.append(self.system.derivation(task, point, new, old if self.rho == "1" else None))
        for task in layout.exits:
            multiplier = self._decay(task, layout.scheme.last + task.at) * self._norm(task, point)
            derivations.append(self.system.derivation(task, point, self.divisor(task, point), multiplier))
        derivations += [self.system.derivation(task, point, self.divisor(task, point)) for task in layout.directs]
        terms = layout.scheme.terms
        scheme = layout.scheme._replace(terms=terms[: len(terms) - len(layout.given)])
        return Part(dict(layout.setting.ranges), Induction(scheme, potential, constant, self.rho), tuple(derivations))

    def _invariant(self, point: Point, moves_constant: bool = True) -> tuple[str, str]:
        """The potential, and the constant that bounds it."""
        layout, step, timeless = self.layout, self.layout.steps[0], self.coefficients.timeless
        constant, addends, scale = self.value(self.c, step, point), [], inverse(self._norm(step, point))
        for place, variables in self.potential.items():
            combination: Combination = list(zip(variables, self._written_basis(place)))
            monomial = layout.monomials[place]
            if not monomial.terms and self.rho == "1" and moves_constant:
                constant -= value_of(combination[:timeless], point, step.run.field)
                combination = combination[timeless:]
            if coefficient := value_of(combination, point, step.run.field):
                coefficient = tidy(coefficient * scale * scale_factor(layout.powers, place, step))
                addends.append((str(coefficient), layout.text(monomial)))
        addends.sort(key=lambda addend: addend[1] == "1")
        return linear_text(addends), str(tidy(constant * scale))

    def _written_basis(self, place: int) -> list[Number]:
        step = self.layout.steps[0]
        return self._basis(step, obligation_of(step).before, place)

    def bound(self, point: Point) -> str:
        task = self.layout.exits[0]
        sense = 1 if task.run.objective()[0] else -1
        scale = inverse(self.divisor(task, point)) * sense
        c, b = (tidy(self.value(own, task, point) * scale) for own in (self.c, self.b))
        if self.rho == "1" and len(self.b) > 1 and not task.free:
            parts = (tidy(self.value([own], task, point) * scale) for own in reversed(self.b))
            return linear_text([(shown(part), "1") for part in parts if part])
        power = f"{operand(self.rho)}^{self.layout.scheme.horizon}"
        return linear_text([(shown(factor), term) for factor, term in ((c, power), (b, "1")) if factor])

    def divisor(self, task: Task, point: Point) -> Number:
        return tidy(self.value(self.w, task, point) * scale_factor(self.layout.powers, OBJECTIVE, task))

    @staticmethod
    def value(written: Written, task: Task, point: Point) -> Number:
        return value_of([(variable, task.number(text)) for variable, text in written], point, task.run.field)


def known_addends(task: Task, written: Written, factor: Number, form: Quadratic) -> list[Addend]:
    return [(variable, tidy(task.number(text) * factor), form) for variable, text in written]
