"""The order in which limits that grow are tried: geometric sequences, logarithms and fractional powers."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Undecidable
from pepc.proofs.identities.best_points import attained, extreme, least_in_turn, stepped_back
from pepc.proofs.identities.user_hints import nodes, with_part
from pepc.proofs.rates import floors, geometric, pacing
from pepc.proofs.rates.coefficients import Degrees, Polynomials, time_degree
from pepc.proofs.rates.induction_layout import Layout, Reach, obligation_of
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.rising import Rise, RisingAnsatz
from pepc.spec import expressions as ex

_SMALL_REACHES = (Reach(0), Reach(1))
_LATER_REACHES = (Reach(0, delay=1), Reach(1, delay=1), Reach(0, delay=2), Reach(2, delay=1))
_STEEPEST, _RESOLUTION = Fraction(9, 10), Fraction(1, 100)
_MODERATE_HORIZON, _WORTH_A_SECOND_BOUND = 10, 0.97
_EFFORT, _EFFORT_TO_FINISH = 20, 30


def geometric_rate(search: Search, claim: str | None = None) -> None:
    """Where a pass holds a geometric sequence."""
    plain = search.layout(Reach())
    if search.setting.ranges or not plain or not geometric.progression(plain):
        return
    with search.context.effort.at_most(_EFFORT):
        for layout in search.distinct(_SMALL_REACHES):
            if sequence := geometric.progression(layout):
                for degree in dict.fromkeys((min(2, sequence.degree), max(2, sequence.degree))):
                    with search.noting("a polynomial in a geometric sequence", layout):
                        if search.accept(geometric.candidates(layout, sequence, degree), bound=claim):
                            return


def _rising(layout: Layout, exponent: Fraction, degree: int, shift: Fraction | None = None) -> RisingAnsatz:
    """By default the sequence starts with the argument 1, which gives the least constant."""
    degrees = Degrees(degree, has_constant=floors.may_have_floor(layout), damping=Fraction(-1))
    rise = Rise(exponent, Fraction(1 - layout.scheme.first) if shift is None else shift)
    return RisingAnsatz(layout, Polynomials(layout, degrees), rise)


def _divisor(layout: Layout, order: int) -> str:
    plain = f"{layout.scheme.horizon} + 1"
    return (floors.mean_divisor(layout) or plain) if order == 1 else f"({plain})^{order}" if order else "1"


def _orders(search: Search, layout: Layout) -> tuple[int, ...]:
    """The powers of the horizon that may divide the limit. Only a sum over the run, like a regret, may do without."""
    if layout.sums and not floors.mean_divisor(layout):
        return (0,)
    return (1,) if layout.is_stationary else (2, 1)


def rising_rate(search: Search) -> None:
    """With the slowest growth that a small state allows."""
    plain = search.layout(Reach())
    if search.setting.ranges or search.cycle or not plain or plain.scale:
        return
    with search.context.effort.at_most(_EFFORT):
        for layout in search.distinct(_past_the_start(plain)[:2]):
            for order in _orders(search, layout):
                if floors.may_have_floor(layout) and not layout.is_stationary:
                    with search.noting("a logarithm", layout):
                        if search.accept(_logarithms(layout, order)):
                            return
                if layout.given:
                    continue  # Nearly any potential may rise by some factor. Its author wants to hear that it does.
                with search.noting("a fractional power", layout):
                    if _least_power(search, layout, order):
                        return
            if _paced(search, layout):
                return


def _past_the_start(plain: Layout) -> tuple[Reach, ...]:
    """The first pass is unlike the others where a coefficient grows from zero."""
    return (*_SMALL_REACHES, *_LATER_REACHES) if plain.scheme.first else _LATER_REACHES


def _paced(search: Search, layout: Layout, claim: str | None = None) -> bool:
    if not floors.may_have_floor(layout) or not (pace := pacing.pace_of(layout)):
        return False
    with suppress(PepcError, Undecidable), search.noting("the integral of the steps", layout):
        return search.accept(pacing.candidates(layout, pace), bound=claim)
    return False


def _logarithms(layout: Layout, order: int) -> Iterator[tuple[RisingAnsatz, Face]]:
    ansatz = _rising(layout, Fraction(0), max(order, 1))
    b, c = ansatz.variables(["1"]), ansatz.variables(["1"])
    ansatz.require([(ONE, _divisor(layout, order))], b, c)
    if face := least_in_turn(reduced(ansatz.program), [c[0][0], b[0][0]]):
        yield ansatz, face


class Power(NamedTuple):
    """An exponent that a potential allows, with the least constant of its bound."""

    exponent: Fraction
    constant: float
    ansatz: RisingAnsatz
    face: Face

    def at(self, horizon: int) -> float:
        return self.constant * horizon ** float(self.exponent)

    def candidates(self) -> Iterator[tuple[RisingAnsatz, Face]]:
        variable = self.ansatz.c[0][0]
        found = attained(self.face, variable, self.constant)
        if found := found or stepped_back(self.face, variable, self.constant, -1):
            yield self.ansatz, found[1]


def _power(layout: Layout, order: int, exponent: Fraction) -> Power | None:
    ansatz = _rising(layout, exponent, max(order, 1))
    ansatz.require([(ONE, _divisor(layout, order))], [], ansatz.variables(["1"]))
    face = reduced(ansatz.program)
    constant = face and extreme(face, ansatz.c[0][0], -1)
    return Power(exponent, constant, ansatz, face) if face and constant else None


def _least_power(search: Search, layout: Layout, order: int) -> bool:
    """By bisection. A larger exponent joins it if its smaller constant pays at moderate horizons."""
    if not (steepest := _power(layout, order, _STEEPEST)):
        return False
    powers, low = [steepest], Fraction(0)
    with search.context.effort.granting(_EFFORT_TO_FINISH), search.context.effort.at_most(_EFFORT):
        while (gap := powers[-1].exponent - low) > _RESOLUTION:
            # Small exponents are the usual ones.
            exponent = low + max(gap / (2 if low else 3) // _RESOLUTION, 1) * _RESOLUTION
            if found := _power(layout, order, exponent):
                powers.append(found)
            else:
                low = exponent
    with search.context.effort.granting(_EFFORT_TO_FINISH):
        least = next((power for power in reversed(powers) if search.accept(power.candidates())), None)
        early = min(powers, key=lambda power: power.at(_MODERATE_HORIZON))
        if (
            least
            and early.at(_MODERATE_HORIZON) < least.at(_MODERATE_HORIZON)
            and early.at(1) < _WORTH_A_SECOND_BOUND * least.at(1)
        ):
            with search.beside():
                search.accept(early.candidates())
    return least is not None


class RisingClaim(NamedTuple):
    """The bound `floor` + `factor` times a power of `argument`, or its logarithm if the exponent is 0."""

    floor: str
    factor: str
    argument: str
    exponent: Fraction

    def is_plain(self, layout: Layout) -> bool:
        """Whether its floor and its factor are ratios of polynomials in the horizon."""
        run = obligation_of(layout.exits[0])
        with suppress(PepcError, Undecidable):
            numbers = [run.number(text) for text in (self.floor, self.factor)]
            return all(not isinstance(c, Symbolic) or c.positions == {run.horizon.position} for c in numbers)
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


def prove(search: Search, claim: str) -> None:
    """A claim with a geometric sequence of the loop, a logarithm or a fractional power."""
    geometric_rate(search, claim)
    plain = search.layout(Reach())
    if search.found or search.setting.ranges or not plain or plain.scale:
        return
    with suppress(Undecidable), search.context.effort.at_most(_EFFORT_TO_FINISH):
        if not (form := rising_claim(claim, plain)):
            return
        for layout in search.distinct(_past_the_start(plain)):
            with search.noting("the claim", layout):
                if form.is_plain(layout) and search.accept(_below(layout, form), bound=claim):
                    return
            if _paced(search, layout, claim):
                return


def _below(layout: Layout, form: RisingClaim) -> Iterator[tuple[RisingAnsatz, Face]]:
    task, scheme = layout.exits[0], layout.scheme
    order = max(-time_degree(task.number(form.factor), task), 0)
    own = task.number(f"{form.argument} - {scheme.horizon} + {scheme.last}")
    shifts = [Fraction(1 - scheme.first)]
    if isinstance(own, int | Fraction) and own + scheme.first > 0:
        shifts = list(dict.fromkeys([min(shifts[0], Fraction(own)), Fraction(own)]))
    for shift in shifts:
        ansatz = _rising(layout, form.exponent, max(order, 1), shift)
        w = ansatz.variables([f"({scheme.horizon} - {scheme.least})^{i}" for i in range(order + 1)])
        ansatz.program.equate({variable: 1 for variable, _ in w} | {ONE: -len(w)})
        ansatz.require(w, [] if form.exponent else ansatz.variables(["1"]), ansatz.variables(["1"]))
        ansatz.require_below(form.floor, form.factor)
        if face := reduced(ansatz.program):
            yield ansatz, face
