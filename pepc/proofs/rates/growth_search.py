"""The order in which limits that grow are tried: geometric sequences, logarithms and fractional powers."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.errors import PepcError
from pepc.ir.numbers import Undecidable
from pepc.proofs.identities.best_points import attained, extreme, least_in_turn, stepped_back
from pepc.proofs.rates import floors, geometric, pacing
from pepc.proofs.rates.induction_layout import Layout, Reach
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.rising import Rise, RisingAnsatz, least_shift, rising_polynomials
from pepc.proofs.rates.rising_claims import rising_claim, rising_shapes

_SMALL_REACHES = (Reach(0), Reach(1))
_LATER_REACHES = (Reach(0, delay=1), Reach(1, delay=1), Reach(0, delay=2), Reach(2, delay=1))
_STEEPEST, _RESOLUTION = Fraction(9, 10), Fraction(1, 100)
_MODERATE_HORIZON, _WORTH_A_SECOND_BOUND = 10, 0.97
_EFFORT, _EFFORT_TO_FINISH, _EFFORT_FOR_A_SHORT_PROOF = 20, 30, 2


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


def _rising(layout: Layout, exponent: Fraction, order: int) -> RisingAnsatz:
    """The sequence starts with the argument 1, which gives the least constant."""
    return RisingAnsatz(layout, rising_polynomials(layout, order), Rise(exponent, least_shift(layout.scheme)))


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
    ansatz = _rising(layout, Fraction(0), order)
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
    ansatz = _rising(layout, exponent, order)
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


def prove(search: Search, claim: str) -> None:
    """A claim with a geometric sequence of the loop, a logarithm or a fractional power."""
    geometric_rate(search, claim)
    plain = search.layout(Reach())
    if search.found or not plain or plain.scale:
        return
    effort = _EFFORT_FOR_A_SHORT_PROOF if search.context.brevity else _EFFORT_TO_FINISH
    with suppress(Undecidable), search.context.effort.at_most(effort):
        reaches = (*_SMALL_REACHES, *_LATER_REACHES) if search.context.brevity else _past_the_start(plain)
        for layout in search.distinct(reaches) if rising_claim(claim, plain) else ():
            for shape in rising_shapes(layout, claim):
                with search.noting("the claim", layout):
                    ansatz = shape.ansatz(layout, claim)
                    if (face := reduced(ansatz.program)) and search.accept([(ansatz, face)], shape=shape, bound=claim):
                        return
            if not search.setting.ranges and _paced(search, layout, claim):
                return
