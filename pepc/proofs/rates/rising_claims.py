"""Inductions that end in a claim with a logarithm or a fractional power of the horizon."""

import itertools
from collections.abc import Collection, Hashable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.program import ONE
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Undecidable, tidy
from pepc.proofs.identities.user_hints import nodes, with_part
from pepc.proofs.rates.coefficients import time_degree
from pepc.proofs.rates.induction_layout import Layout, obligation_of
from pepc.proofs.rates.rising import Rise, RisingAnsatz, rising_polynomials
from pepc.spec import expressions as ex


class RisingClaim(NamedTuple):
    """The bound `floor` + `factor` times a power of `argument`, or its logarithm if the exponent is 0."""

    floor: str
    factor: str
    argument: str
    exponent: Fraction

    def is_plain(self, layout: Layout) -> bool:
        """Whether its floor and its factor are ratios of polynomials."""
        run = obligation_of(layout.exits[0])
        with suppress(PepcError, Undecidable):
            numbers = [run.number(text) for text in (self.floor, self.factor)]
            symbols = {own.position for own in run.symbols.values() if isinstance(own, Symbolic)}
            return all(not isinstance(c, Symbolic) or c.positions <= symbols for c in numbers)
        return False


def rising_claim(claim: str, layout: Layout) -> RisingClaim | None:
    """Whether the claim has this form, only the checker tells."""
    tree, task = layout.setting.parsed(claim), layout.exits[0]
    for node in (node for node in nodes(tree) if len(node.parts) == 2):
        call = node.parts[0].tag if isinstance(node, ex.Call) else None
        argument = f"({node.parts[1 if call else 0].span.text})"
        if layout.scheme.horizon not in layout.setting.parsed(argument).names():
            continue

        def at(text: str, node: ex.Step = node) -> str:
            return f"({with_part(tree, node, text)})"

        if call == "log":
            return RisingClaim(at("0"), f"{at('1')} - {at('0')}", argument, Fraction(0))
        exponent = task.number(node.parts[1].span.text) if node.tag == "^" else Fraction(1, 2) * (call == "sqrt")
        if isinstance(exponent, Fraction) and (part := exponent % 1):
            whole = f"{argument}^({exponent - part})"
            with suppress(PepcError):
                if task.number(f"{at(f'2 * {whole}')} * 2 - {at(whole)}") == 0:
                    return RisingClaim("0", at(f"{whole} * {argument}"), argument, 1 - part)
            return RisingClaim("0", f"{at(f'2 * {whole}')} - {at(whole)}", argument, part)
    return None


class RisingShape(NamedTuple):
    """It serves where a `ClaimShape` does."""

    rise: Rise
    order: int
    """The power of the horizon that divides the limit."""

    def ansatz(
        self,
        layout: Layout,
        claim: str,
        parameters: int = 0,
        spare: int = 0,
        support: Collection[Hashable] | None = None,
    ) -> RisingAnsatz:
        task, scheme, form = layout.exits[0], layout.scheme, rising_claim(claim, layout)
        assert form
        ansatz = RisingAnsatz(layout, rising_polynomials(layout, self.order, parameters), self.rise, support)
        ends_alike = task.number(f"{form.argument} - ({self.rise.argument(scheme.horizon, -scheme.last)})") == 0
        if layout.context.brevity and self.rise.exponent and ends_alike and not task.free:
            # Then nothing is lost between the limit and the claim.
            factor = task.number(form.factor)
            divisor = task.run.field.number(task.domain.denominator([factor]))
            if isinstance(constant := tidy(factor * divisor), int | Fraction) and task.run.objective()[0]:
                ansatz.require([(ONE, str(divisor))], [], [(ONE, str(constant))])
                return ansatz
        powers = (f"({scheme.horizon} - {scheme.least})^{exponent}" for exponent in range(self.order + 1))
        w = ansatz.variables([f"{power} * ({own})" for power, own in itertools.product(powers, task.factors(spare))])
        ansatz.program.equate({variable: 1 for variable, _ in w} | {ONE: -len(w)})
        constants = list(map(str, task.factors(parameters)))
        ansatz.require(w, [] if self.rise.exponent else ansatz.variables(constants), ansatz.variables(constants))
        ansatz.require_below(form.floor, form.factor)
        return ansatz


def rising_shapes(layout: Layout, claim: str) -> Iterator[RisingShape]:
    """The sequence starts with the argument 1, or it ends with that of the claim."""
    if not (form := rising_claim(claim, layout)) or not form.is_plain(layout):
        return
    task, scheme = layout.exits[0], layout.scheme
    order = max(-time_degree(task.number(form.factor), task), 0)
    own = task.number(f"{form.argument} - {scheme.horizon} + {scheme.last}")
    shifts = [Fraction(1 - scheme.first)]
    if isinstance(own, int | Fraction) and own + scheme.first > 0:
        shifts = list(dict.fromkeys([min(shifts[0], Fraction(own)), Fraction(own)]))
    yield from (RisingShape(Rise(form.exponent, shift), order) for shift in shifts)
