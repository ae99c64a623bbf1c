"""Potentials that may rise a little at each step, so that their limit is a fractional power or a logarithm."""

import math
from collections.abc import Collection, Hashable
from fractions import Fraction
from typing import NamedTuple

from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.scheme import Scheme
from pepc.proofs.identities.expanded_forms import UNIT
from pepc.proofs.identities.grading import OBJECTIVE, scale_factor
from pepc.proofs.identities.number_text import linear_text, operand, quotient_text, shown
from pepc.proofs.identities.system import Addend, Point
from pepc.proofs.identities.tasks import Task
from pepc.proofs.rates.ansatz import Ansatz, Written, known_addends
from pepc.proofs.rates.coefficients import Coefficients, Degrees, Polynomials
from pepc.proofs.rates.floors import may_have_floor
from pepc.proofs.rates.induction_layout import Layout, obligation_of

_DIGITS = 10**6


class Rise(NamedTuple):
    """The sequence (k + shift)^exponent; or log(k + shift), if the exponent is 0."""

    exponent: Fraction
    shift: Fraction

    def argument(self, counter: str, offset: Number = 0) -> str:
        shift = self.shift + offset
        return linear_text([("1", counter), (str(shift), "1")]) if shift else counter

    def text(self, counter: str, offset: Number = 0) -> str:
        argument = self.argument(counter, offset)
        return f"{operand(argument)}^{operand(shown(self.exponent))}" if self.exponent else f"log({argument})"

    def below(self, boundary: int) -> Fraction:
        """A fraction that its value there is not less than."""
        if (argument := boundary + self.shift) <= 0:
            raise PepcError("the limit has no value at the first horizons")
        value = float(argument) ** float(self.exponent) if self.exponent else math.log(argument)
        return Fraction(value) if argument == 1 else Fraction(math.floor(value * _DIGITS - 0.01), _DIGITS)


def least_shift(scheme: Scheme) -> Fraction:
    """With it the argument starts at 1: at the first boundary, or at a horizon that ends before that."""
    return Fraction(1 - min(scheme.first, scheme.least - scheme.last))


def rising_polynomials(layout: Layout, order: int, parameters: int = 0) -> Polynomials:
    """For a limit that this power of the horizon divides. Only a constant term can take up noise."""
    degrees = Degrees(max(order, 1), parameters=parameters, has_constant=may_have_floor(layout), damping=Fraction(-1))
    return Polynomials(layout, degrees)


class RisingAnsatz(Ansatz):
    """The limit is `b` + `c` times the sequence, and the bound is that over `w`. A power has no `b`."""

    def __init__(
        self, layout: Layout, coefficients: Coefficients, rise: Rise, support: Collection[Hashable] | None = None
    ) -> None:
        super().__init__(layout, coefficients, support=support)
        self.rise = rise

    def require(self, w: Written, b: Written, c: Written) -> None:
        self.w, self.b, self.c = w, b, c
        layout = self.layout

        def limit(task: Task, boundary: int) -> list[Addend]:
            return known_addends(task, b, -1, UNIT) + known_addends(task, c, -self.rise.below(boundary), UNIT)

        for task in layout.entries:
            after = self._potential(task, obligation_of(task).afters[0], layout.after[task], 1)
            self._require(task, after + limit(task, layout.scheme.first))
        for task in layout.steps:
            run, (old, new) = obligation_of(task), self._sides(task)
            goal = self._potential(task, run.afters[0], layout.after[task], new)
            goal += self._potential(task, run.before, layout.before[task], -old)
            self._require(
                task, goal + ([] if self.rise.exponent else known_addends(task, c, -layout.scheme.stride, UNIT))
            )
        for task in layout.exits:
            before = self._potential(task, obligation_of(task).before, layout.before[task], -1)
            self._require(task, before + known_addends(task, w, 1, task.objective))
        for task in layout.directs:
            self._require(task, known_addends(task, w, 1, task.objective) + limit(task, task.at - layout.scheme.last))

    def _sides(self, task: Task) -> tuple[Number, Number]:
        """Their ratio is the least one of two successive limits that the checker knows."""
        stride = self.layout.scheme.stride
        time = task.number(self.rise.argument(self.layout.scheme.counter, stride))
        return time, time - self.rise.exponent * stride

    def _invariant(self, point: Point, moves_constant: bool = False) -> tuple[str, str]:
        step = self.layout.steps[0]
        scale = inverse(self._norm(step, point))
        return super()._invariant(point, moves_constant)[0], self._limit(
            point, scale, self.rise.text(self.layout.scheme.counter)
        )

    def _limit(self, point: Point, scale: Number, sequence: str) -> str:
        b, c = (tidy(self.value(own, self.layout.exits[0], point) * scale) for own in (self.b, self.c))
        return linear_text([(shown(factor), term) for factor, term in ((b, "1"), (c, sequence)) if factor])

    def bound(self, point: Point) -> str:
        """For a `w` of one term."""
        task, scheme, [(variable, divisor)] = self.layout.exits[0], self.layout.scheme, self.w
        scale = inverse(self.value([(variable, "1")], task, point)) * (1 if task.run.objective()[0] else -1)
        limit = self._limit(point, scale, self.rise.text(scheme.horizon, -scheme.last))
        return quotient_text(limit, divisor)

    def require_below(self, floor: str, factor: str) -> None:
        """That the bound is at most `floor` + `factor` times the sequence."""
        task = self.layout.exits[0]
        scale = scale_factor(self.layout.powers, OBJECTIVE, task) * (1 if task.run.objective()[0] else -1)
        for own, text in ((self.b, floor), (self.c, factor)):
            gap = known_addends(task, own, 1, UNIT) + known_addends(task, self.w, -scale * task.number(text), UNIT)
            if own:
                entries = {(0, 0): {variable: value for variable, value, _ in gap if value}}
                task.domain.require_semidefinite(self.program, entries, None, True)
