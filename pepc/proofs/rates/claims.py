"""Inductions that end in a bound which is known beforehand: the user's claim, or a guess from short horizons."""

import itertools
import math
from collections.abc import Collection, Hashable, Iterator
from typing import NamedTuple

from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rationalizing import simplest
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Number, ball, tidy
from pepc.lowering.branches import evaluate_known
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.proofs.identities.grading import OBJECTIVE, scale_factor
from pepc.proofs.identities.number_text import operand
from pepc.proofs.identities.user_hints import nodes, respelled
from pepc.proofs.rates.ansatz import Ansatz, Written
from pepc.proofs.rates.coefficients import Coefficients, Degrees, Polynomials, Ratios, time_degree
from pepc.proofs.rates.induction_layout import Layout
from pepc.spec import expressions as ex

_MARGIN = 1e-5
Support = Collection[Hashable] | None


class Geometric(NamedTuple):
    """The bound `constant` rho^N + `floor`."""

    rho: str
    constant: str
    floor: str


def geometric_form(claim: str, setting: Setting, horizon: str) -> Geometric | None:
    """None if no exponent holds the horizon. Whether the claim has this form, only the checker tells."""

    def at(count: int | None) -> str:
        """With that horizon in the exponents; for None, with 0 for their powers."""

        def power(node: ex.Step) -> str | None:
            if not isinstance(node, ex.Chain) or node.tag != "^" or horizon not in node.parts[1].names():
                return None
            base = respelled(node.parts[0], lambda part: None)
            exponent = respelled(node.parts[1], lambda part: str(count) if part.tag == horizon else None)
            return "0" if count is None else f"({operand(base)}^({exponent}))"

        return f"({respelled(setting.parsed(claim), power)})"

    if at(0) == at(None):
        return None
    powers = [node for node in nodes(setting.parsed(claim)) if node.tag == "^" and horizon in node.parts[1].names()]
    base, exponent = powers[0].parts
    if len(powers) == 1 and isinstance(exponent, ex.Name):
        rho = respelled(base, lambda part: None)  # As it stands, so that it has no pole where the constant vanishes.
    else:
        rho = f"({at(1)} - {at(None)}) / ({at(0)} - {at(None)})"
    return Geometric(rho, f"{at(0)} - {at(None)}", at(None))


def without_exponentials(claim: str, layout: Layout) -> str | None:
    """With a geometric sequence of fractions just below each exp of the horizon; None if it has none."""
    horizon, limits = layout.scheme.horizon, layout.setting.limits

    def replacement(node: ex.Step) -> str | None:
        if not isinstance(node, ex.Call) or node.parts[0].tag != "exp" or horizon not in node.names():
            return None
        exponents = (evaluate_known(node.parts[1].span.text, "<claim>", limits, {horizon: count}) for count in (0, 1))
        start, later = (float(ball(exponent)) for exponent in exponents)
        factor, rho = (simplest(math.exp(x) * (1 - 2 * _MARGIN), math.exp(x) * _MARGIN) for x in (start, later - start))
        return f"({factor if start else 1} * ({rho})^{horizon})"

    tree = layout.setting.parsed(claim)
    return respelled(tree, replacement) if any(map(replacement, nodes(tree))) else None


def claim_numbers(claim: str, layout: Layout) -> list[Number]:
    """Those that it is made of. Where one is not one formula throughout, the error tells where to split the range."""
    texts = geometric_form(claim, layout.setting, layout.scheme.horizon) or [claim]
    return [layout.exits[0].number(text) for text in texts]


class ClaimShape(NamedTuple):
    """A kind of induction for a claim."""

    degrees: Degrees
    cancels_poles: bool = False
    order: int = 0
    """The exit multiplies the claim by its denominator, and by an unknown polynomial of this degree in the horizon."""
    poles: int = 0
    """The power in which the denominators of a pass stand under the coefficients of the potential."""
    of_mean: bool = False
    """The pole is the number of passes so far, and the exit multiplies by the unknown polynomial alone."""

    def ansatz(
        self, layout: Layout, claim: str, parameters: int = 0, spare: int = 0, support: Support = None
    ) -> Ansatz:
        """`parameters` is the degree of weights in those that range, and `spare` that of the unknown polynomial."""
        task, scheme, degrees = layout.exits[0], layout.scheme, self.degrees._replace(parameters=parameters)
        sense = "" if task.run.objective()[0] else "-"
        coefficients: Coefficients = Polynomials(layout, degrees, self.cancels_poles)
        if self.poles:
            coefficients = Ratios(layout, degrees, self.poles, self.of_mean)
        if self.poles and layout.counts_down:
            ansatz = Ansatz(layout, coefficients, support=support)
            ansatz.require([(ONE, "1")], [], [(ONE, f"{sense}({claim})")])
            return ansatz
        form = geometric_form(claim, layout.setting, scheme.horizon) or Geometric("1", "0", claim)
        ansatz = Ansatz(layout, coefficients, str(task.number(form.rho)), support)
        scale = scale_factor(layout.powers, OBJECTIVE, task)
        denominator = task.run.field.number(task.domain.denominator(task.number(text) * scale for text in form[1:]))
        denominator = 1 if self.of_mean else denominator
        powers = (f"({scheme.horizon} - {scheme.least})^{exponent}" for exponent in range(self.order + 1))
        factors = itertools.product(powers, [task.pole * factor for factor in task.factors(spare)])
        w = ansatz.variables([f"{power} * ({factor}) * ({denominator})" for power, factor in factors])
        ansatz.program.equate({variable: 1 for variable, _ in w} | {ONE: -len(w)})

        def times(text: str) -> Written:
            factor = tidy(task.number(text) * scale)
            return [(variable, f"{sense}{own} * ({factor})") for variable, own in w] if factor else []

        ansatz.require(w, times(form.floor), times(form.constant))
        return ansatz


def claim_shapes(layout: Layout, claim: str) -> Iterator[ClaimShape]:
    """Those with polynomial coefficients, the smallest first."""
    task = layout.exits[0]
    if form := geometric_form(claim, layout.setting, layout.scheme.horizon):
        yield ClaimShape(Degrees(has_constant=bool(task.number(form.floor))))
        if not layout.is_stationary:
            yield ClaimShape(Degrees(2, has_constant=True))
        return
    if layout.scale:
        yield from (
            ClaimShape(Degrees(degree, 2 * order, has_constant=True), order=order)
            for degree in (1, 2)
            for order in (1, 2)
        )
        return
    value = task.number(claim)
    decay = time_degree(value.field.number(value.bottom), task) if isinstance(value, Symbolic) else 0
    for degree in dict.fromkeys((max(2, decay), max(2, 2 * decay))):
        for cancels_poles in (True,) if layout.is_stationary else (True, False):
            degrees = Degrees(degree, has_constant=True)
            yield ClaimShape(degrees, cancels_poles)
            yield ClaimShape(degrees, cancels_poles, order=1)
            if layout.clock.growth and layout.clock.power == 1:
                yield ClaimShape(degrees._replace(has_roots=True), cancels_poles)
