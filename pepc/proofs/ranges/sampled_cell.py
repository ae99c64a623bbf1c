"""The samples of a cell with their obligations, and short expressions that lie above values there."""

import itertools
import math
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

from pepc.backends.evidence.rationalizing import rounded_up, simplest
from pepc.ir.numbers import inverse, tidy
from pepc.proofs.identities.number_text import linear_text
from pepc.proofs.ranges.cells import Cell, Position, Values, simplest_between
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.guessing import closed_form
from pepc.proofs.ranges.simple_rates import constants_above, monomial
from pepc.proofs.rates.induction_layout import Layout

Measured = Mapping[Position, float]
NOISE = 1e-6
_COUNTS = tuple(Fraction(past, past + 8) for past in (0, 1, 3, 9, 17, 39, 99))
"""As shares of an endless range."""
_ROOMS = (1, 1.05, 1.3)
_SIMPLE_HEIGHT = 60


def grid_of(cell: Cell, free: Sequence[str]) -> list[Position]:
    """Positions with different values."""
    parts = 10 if len(free) == 1 else 5
    shares: Sequence[Fraction] = [Fraction(i, parts) for i in range(1, parts)]
    if [*free] == [cell.count]:
        shares = _COUNTS if cell.ranges[free[0]].high is None else [Fraction(i, 6) for i in range(7)]
    grid = itertools.product(shares, repeat=len(free))
    return list({tuple(cell.values(free, at).values()): at for at in grid}.values())


class SampledCell:
    def __init__(self, coordinates: Coordinates, layout_at: Callable[[Values], Layout | None]) -> None:
        self.coordinates, self.cell = coordinates, coordinates.cell
        self.counts = [*coordinates.free] == [self.cell.count]
        """Whether only the count is free."""
        grid = grid_of(self.cell, coordinates.free)
        self.layouts = {at: layout for at in grid if (layout := layout_at(self.values(at)))}
        self.middle = min(self.layouts, key=lambda at: math.dist(at, (0.5,) * len(at)), default=())

    def values(self, at: Position) -> Values:
        return self.cell.values(self.coordinates.free, at)

    def value(self, text: str, at: Position) -> Fraction:
        return self.cell.value(text, self.values(at))

    def each(self, measure: Callable[[Position], float | None]) -> Measured:
        """Empty if more than one sample lacks a value."""
        found, misses = {}, 0
        for at in self.layouts:
            if (value := measure(at)) is not None and math.isfinite(value):
                found[at] = value
            elif (misses := misses + 1) > 1:
                return {}
        return found

    def closed_form(self, values: Measured) -> str | None:
        own = self.coordinates
        found = closed_form(list(map(own.at, values)), list(values.values()), own.symbols, NOISE)
        return own.text(math.prod([found[1]] * found[2], start=found[0])) if found else self._monomial(values)

    def _monomial(self, values: Measured) -> str | None:
        """With only one number to fit, that may be a longer fraction."""
        own = self.coordinates
        is_positive = all(coordinate > 0 for at in values for coordinate in own.at(at))
        for powers in itertools.product(range(-2, 3), repeat=len(own.free)) if is_positive else ():
            ratios = [value / float(monomial(own.at(at), powers)) for at, value in values.items()]
            size = abs(ratios[0])
            if size and max(ratios) - min(ratios) < 10 * NOISE * size:
                factor = simplest(statistics.median(ratios), NOISE * size)
                if factor.denominator**2 * NOISE * size < 0.2:
                    return own.text(tidy(factor * monomial(own.symbols, powers)))
        return None

    def above(self, values: Measured, rooms: Sequence[float] = _ROOMS) -> Iterator[str]:
        """The closest first. Later ones leave room."""
        if not values or max(values.values()) < NOISE:
            yield from ["0"] if values else []
            return
        if min(values.values()) < NOISE:  # A power of the parameters cannot follow that.
            yield from (str(math.ceil(room * max(values.values()))) for room in (1 - NOISE, 2))
            return
        if not self.counts:
            yield from constants_above(self.coordinates, values)
            return
        yield from filter(None, [self.closed_form(values)])
        yield from (self.binomial_above(values, room) for room in rooms)

    def binomial_above(self, values: Measured, room: float) -> str:
        """a n^e + b n^(e - 1) in a count n, with simple a and b. The largest samples give e and a."""
        points = sorted((float(self.coordinates.at(at)[0]), room * value) for at, value in values.items())
        (near, first), (far, second) = points[-2], points[-1]
        exponent = math.ceil(math.log(second / first) / math.log(far / near) - 0.3)
        lines = [(n, value / n ** (exponent - 1)) for n, value in points]
        slope = max((lines[-1][1] - lines[-2][1]) / (far - near), 0.1 * lines[-1][1] / far)
        single = max(value / n for n, value in lines)
        a = _simple_above(max(slope, single) if single < 1.1 * slope else slope, room)
        rest = max(value * (1 - 10 * NOISE) - float(a) * n for n, value in lines)
        b = _simple_above(rest, 2) if rest > 0 else 0
        (n,) = self.coordinates.symbols
        power = math.prod([n if exponent > 1 else inverse(n)] * abs(exponent - 1))
        return linear_text([("1", str(term)) for term in (tidy(a * n * power), tidy(b * power)) if term])


def _simple_above(value: float, room: float) -> Fraction:
    """Without room, it may be a simple fraction that the value only stands for."""
    near = simplest(value, (2e-3 if room == 1 else 10 * NOISE) * value)
    if near.numerator * near.denominator <= _SIMPLE_HEIGHT:
        return near
    short = rounded_up(Fraction(value), 2)
    return min(simplest_between(Fraction(value), Fraction(1.1 * value)), short, key=lambda own: (own.denominator, own))
