"""Simple bounds that hold at the samples of a cell. Each is then proven like a claim of the user's.

The numbers of a bound are settled in turn: the least value of one at each sample, given those before it, and then a
short expression that is nowhere smaller.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

from pepc.backends.conic.facial_reduction import reduced
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.best_points import extreme
from pepc.proofs.identities.number_text import linear_text, operand, quotient_text
from pepc.proofs.ranges.cells import Position, Values
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.guessing import closed_form
from pepc.proofs.ranges.simple_rates import constants_above, rates_above
from pepc.proofs.rates import floors, linear
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.claims import ClaimShape, claim_shapes
from pepc.proofs.rates.induction_layout import Layout

_NOISE, _MOST_RATES = 1e-6, 6


class Points:
    """The samples of a cell, each with its obligations."""

    def __init__(self, coordinates: Coordinates, layout_at: Callable[[Values], Layout | None]) -> None:
        self.coordinates, self.cell, self._layout_at = coordinates, coordinates.cell, layout_at
        parts = 8 if len(coordinates.free) == 1 else 5
        grid = itertools.product([Fraction(i, parts) for i in range(1, parts)], repeat=len(coordinates.free))
        self.layouts = {at: layout for at in grid if (layout := layout_at(self.values(at)))}
        self.middle = min(self.layouts, key=lambda at: math.dist(at, (0.5,) * len(at)), default=())

    def values(self, at: Position) -> Values:
        return self.cell.values(self.coordinates.free, at)

    def value(self, text: str, at: Position) -> Fraction:
        return self.cell.value(text, self.values(at))

    def each(self, measure: Callable[[Position], float | None]) -> dict[Position, float]:
        """Empty if more than one sample lacks a value."""
        found, misses = {}, 0
        for at in self.layouts:
            if (value := measure(at)) is not None and math.isfinite(value):
                found[at] = value
            elif (misses := misses + 1) > 1:
                return {}
        return found

    def closed_form(self, values: Mapping[Position, float]) -> str | None:
        own = self.coordinates
        found = closed_form(list(map(own.at, values)), list(values.values()), own.symbols, _NOISE)
        return found and own.text(math.prod([found[1]] * found[2], start=found[0]))

    def above(self, values: Mapping[Position, float]) -> Iterator[str]:
        """Expressions, the closest first."""
        if values and max(values.values()) < _NOISE:
            yield "0"
        elif values:
            yield from constants_above(self.coordinates, {at: max(own, _NOISE) for at, own in values.items()})

    def shape_for(self, claim: str) -> ClaimShape | None:
        layout = self.layouts[self.middle]
        return next((own for own in claim_shapes(layout, claim) if reduced(own.ansatz(layout, claim).program)), None)


def _least(ansatz: Ansatz, variables: Sequence[int], earlier: Sequence[Fraction]) -> float | None:
    """The least value of a variable, where those before it have these values."""
    program = ansatz.program
    for variable, value in zip(variables, earlier):
        program = program.fixed(variable, value)
    face = reduced(program)
    return extreme(face, variables[len(earlier)], -1) if face else None


def _in_turn(
    points: Points, ansatzes: Mapping[Position, tuple[Ansatz, Sequence[int]]], earlier: Sequence[str] = ()
) -> Iterator[Sequence[str]]:
    """An expression for each of the variables."""
    if len(earlier) == len(ansatzes[points.middle][1]):
        yield earlier
        return
    least = points.each(lambda at: _least(*ansatzes[at], [points.value(text, at) for text in earlier]))
    for text in dict.fromkeys(points.above(least)):
        yield from _in_turn(points, ansatzes, [*earlier, text])


def floor_claims(points: Points, found: Ansatz, spec: Spec) -> Iterator[str]:
    """Of the kind that was found in the middle of the cell."""
    if not points.layouts:
        return
    horizon = found.layout.scheme.horizon
    if found.rho == "1":
        scale = next(own for own in floors.scales(found.layout) if found.w[0][1].startswith(f"({own})^"))
        ansatzes = {at: floors.power_ansatz(layout, scale) for at, layout in points.layouts.items()}
        for floor, constant in _in_turn(points, {at: (own, [v for v, _ in own.b]) for at, own in ansatzes.items()}):
            yield linear_text([("1", floor), ("1", quotient_text(constant, scale))][: 1 + (constant != "0")])
        return
    for rho in _rates_with_floors(points, spec):
        ansatzes = {at: linear.linear_ansatz(own, points.value(rho, at), True) for at, own in points.layouts.items()}
        for floor, constant in _in_turn(
            points, {at: (own, [own.b[0][0], own.c[0][0]]) for at, own in ansatzes.items()}
        ):
            # A run that starts below its floor needs no constant; but the proof needs the rate, and some runs start above.
            yield linear_text([(constant if constant != "0" else "1", f"{operand(rho)}^{horizon}"), ("1", floor)])


def _rates_with_floors(points: Points, spec: Spec) -> list[str]:
    """The two with the least floors in the middle."""

    def fastest(at: Position) -> float | None:
        estimate = linear.estimate(points.layouts[at], has_floor=True)
        return estimate and estimate.rho

    def floor(rho: str) -> float:
        ansatz = linear.linear_ansatz(points.layouts[points.middle], points.value(rho, points.middle), True)
        least = _least(ansatz, [ansatz.b[0][0]], [])
        return math.inf if least is None else float(f"{least:.5g}")

    if not (best := points.each(fastest)):
        return []
    simple = [text for text, _ in rates_above(points.coordinates, best, spec)]
    floor_of = {rho: floor(rho) for rho in filter(None, [points.closed_form(best), *simple[:_MOST_RATES]])}
    return sorted((rho for rho in floor_of if floor_of[rho] < math.inf), key=floor_of.__getitem__)[:2]
