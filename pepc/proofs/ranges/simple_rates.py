"""Linear rates as papers state them, such as (1 - sqrt(mu))^N / mu, from a small stock of shapes.

They serve where the best rate has no closed form, or where its samples are too rough to show that form.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.numbers import Number, inverse, tidy
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.ranges.cells import Position, simplest_between
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.guessing import closed_form
from pepc.proofs.ranges.subject import ClosedForm

LEAST_SHARE = 0.4
"""Of the best 1 - rho, that a simple rate must keep."""
_SHAPES: tuple[Callable[[Number], Number], ...] = (
    lambda s: 1 - s,
    lambda s: inverse(1 + s),
    lambda s: (1 - s) * (1 - s),
    lambda s: (1 - s) * inverse(1 + s),
    lambda s: inverse((1 + s) * (1 + s)),
    lambda s: (1 - s) * (1 - s) * inverse((1 + s) * (1 + s)),
)
_MULTIPLES = (1, Fraction(1, 2), 2, Fraction(1, 4))
_ROUGHNESS, _NOISE = 3e-4, 1e-6
"""Of an estimate of rho, and of a constant."""
_MOST_PROOFS = 2
Rates = dict[Position, Fraction]


def monomial(coordinates: Sequence[Number], powers: Sequence[int]) -> Number:
    pairs = zip(coordinates, powers)
    return math.prod(own if power > 0 else inverse(own) for own, power in pairs for _ in range(abs(power)))


class Rate(NamedTuple):
    """A shape, at a multiple of a product of powers of the coordinates."""

    shape: Callable[[Number], Number]
    factor: Fraction
    powers: tuple[int, ...]
    count_at: int | None = None
    """The place of a count among the coordinates, if a pass gains only one member's share of what the shape does."""

    def at(self, coordinates: Sequence[Number]) -> Number:
        rho = self.shape(self.factor * monomial(coordinates, self.powers))
        return tidy(rho if self.count_at is None else 1 - (1 - rho) * inverse(coordinates[self.count_at]))

    def value(self, point: Sequence[Fraction]) -> Fraction:
        value = self.at(point)
        assert isinstance(value, int | Fraction)
        return Fraction(value)


def rates_above(coordinates: Coordinates, best: Mapping[Position, float], spec: Spec) -> list[tuple[str, Rates]]:
    """Those a little above the best at all samples, with their values there; the fastest first."""
    points = {position: coordinates.at(position) for position in best}
    if any(own <= 0 for point in points.values() for own in point):
        return []

    def is_near(rate: Rate, at: Position) -> bool:
        return best[at] - _ROUGHNESS <= rate.value(points[at]) <= 1 - LEAST_SHARE * (1 - best[at])

    found: dict[tuple[Fraction, ...], Rate] = {}
    for rate in _rates(coordinates, spec):
        if all(is_near(rate, position) for position in points):
            found.setdefault(tuple(rate.value(point) for point in points.values()), rate)
    ranked = sorted(found, key=sum)
    return [(coordinates.text(found[own].at(coordinates.symbols)), dict(zip(points, own))) for own in ranked]


def _rates(coordinates: Coordinates, spec: Spec) -> Iterator[Rate]:
    """The simplest first. A factor may hold the parameters that do not range, as in 1 - gamma mu / 2."""
    fixed = (value for name, value in spec.parameters.items() if name not in coordinates.cell.varying)
    sizes = [Fraction(value) for value in fixed if type(value) in (int, Fraction) and value > 0]
    units = [Fraction(1), *sizes, *(1 / size for size in sizes), *(a / b for a, b in itertools.permutations(sizes, 2))]
    factors = dict.fromkeys(multiple * unit for unit in units for multiple in _MULTIPLES)
    for powers in filter(any, itertools.product((1, 0, -1, 2), repeat=len(coordinates.free))):
        yield from (Rate(shape, factor, powers) for factor in factors for shape in _SHAPES)
    if coordinates.cell.count in coordinates.free and len(coordinates.free) > 1:
        count = coordinates.free.index(coordinates.cell.count)
        for power, factor, shape in itertools.product((1, -1), factors, _SHAPES):
            yield Rate(shape, factor, tuple(0 if i == count else power for i in range(len(coordinates.free))), count)


def best_rate(coordinates: Coordinates, best: Mapping[Position, float], spec: Spec) -> str | None:
    """The one that the samples stand for, if there is one."""
    found = rates_above(coordinates, best, spec)
    return next((text for text, rates in found if all(rates[at] <= best[at] + _NOISE for at in best)), None)


def simple_rates(
    coordinates: Coordinates,
    best: Mapping[Position, float],
    spec: Spec,
    least_constant: Callable[[Position, Fraction], float],
) -> Iterator[tuple[ClosedForm, float]]:
    """The fastest whose constant is no larger than a slow rate needs, each with the share of 1 - rho that it loses."""
    if not (found := rates_above(coordinates, best, spec)):
        return
    least, tests = functools.cache(least_constant), _middle_and_corners(list(best))
    needed = {at: least(at, Fraction(1 - LEAST_SHARE * (1 - best[at])).limit_denominator(10**4)) for at in tests}
    if not all(0 < value < math.inf for value in needed.values()):
        return
    constant = _monomial_above(coordinates, needed)

    def is_provable(rates: Rates) -> bool:
        return all(least(at, rates[at]) <= constant.value(coordinates.at(at)) * (1 + 10 * _NOISE) for at in tests)

    for text, rates in itertools.islice((pair for pair in found if is_provable(pair[1])), _MOST_PROOFS):
        loss = max((float(rates[at]) - rho) / (1 - rho) for at, rho in best.items())
        yield (text, coordinates.text(constant.at(coordinates.symbols))), max(loss, 0)


def constants_above(coordinates: Coordinates, least: Mapping[Position, float]) -> Iterator[str]:
    """The closed form of these least constants; then a simple bound on them, and one that leaves room."""
    points = list(map(coordinates.at, least))
    if found := closed_form(points, list(least.values()), coordinates.symbols, _NOISE):
        yield coordinates.text(math.prod([found[1]] * found[2], start=found[0]))
    if all(own > 0 for point in points for own in point):
        bound = _monomial_above(coordinates, least).at(coordinates.symbols)
        yield from (coordinates.text(factor * bound) for factor in (1, 2))


def _monomial_above(coordinates: Coordinates, values: Mapping[Position, float]) -> Rate:
    """A number, unless a power of the coordinates follows the values far better."""

    def ratios(powers: tuple[int, ...]) -> list[float]:
        return [value / float(monomial(coordinates.at(at), powers)) for at, value in values.items()]

    def waste(powers: tuple[int, ...]) -> float:
        logs = list(map(math.log, ratios(powers)))
        return max(logs) - sum(logs) / len(logs) + 0.5 * any(powers)

    powers = min(itertools.product((0, -1, -2, -4, 1, 2), repeat=len(coordinates.free)), key=waste)
    # No sample lies at an end of the range, where the ratio may be a little larger.
    largest = Fraction(max(ratios(powers)))
    return Rate(lambda s: s, simplest_between(largest * Fraction(99_999, 100_000), largest * Fraction(13, 10)), powers)


def _middle_and_corners(positions: Sequence[Position]) -> list[Position]:
    count = len(positions[0])
    targets = [(0.5,) * count, *itertools.product((0, 1), repeat=count)]
    return list(dict.fromkeys(min(positions, key=functools.partial(math.dist, target)) for target in targets))
