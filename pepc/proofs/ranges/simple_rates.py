"""Linear rates as papers state them, such as 1 - sqrt(mu), for where the best rate has no closed form."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.backends.evidence.rationalizing import simplest
from pepc.ir.numbers import Number, inverse, tidy
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.ranges.cells import Position
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.subject import ClosedForm

_SHAPES: tuple[Callable[[Any], Any], ...] = (
    lambda s: 1 - s,
    lambda s: inverse(1 + s),
    lambda s: (1 - s) * (1 - s),
    lambda s: (1 - s) * inverse(1 + s),
    lambda s: inverse((1 + s) * (1 + s)),
)
_MULTIPLES = (1, Fraction(1, 2), 2, Fraction(1, 4))
LEAST_SHARE = 0.4
"""Of the best 1 - rho."""
_SLACK = 1e-5
_MOST_PROOFS = 3


class Rate(NamedTuple):
    """A shape, at a multiple of a product of powers of the coordinates."""

    shape: Callable[[Any], Any]
    factor: Fraction
    powers: tuple[int, ...]

    def at(self, coordinates: Sequence[Number]) -> Number:
        factors = (
            own if power > 0 else inverse(own)
            for own, power in zip(coordinates, self.powers)
            for _ in range(abs(power))
        )
        return tidy(self.shape(math.prod(factors, start=self.factor)))


def simple_rates(
    coordinates: Coordinates,
    best: Mapping[Position, float],
    spec: Spec,
    least_constant: Callable[[Position, Fraction], float],
) -> Iterator[tuple[ClosedForm, float]]:
    """The fastest whose constant is no larger than a slow rate needs, each with the share of 1 - rho that it loses."""
    points = {position: coordinates.at(position) for position in best}
    if any(own <= 0 for point in points.values() for own in point):
        return
    found: dict[tuple[Fraction, ...], Rate] = {}
    for rate in _rates(coordinates, spec):
        values = tuple(Fraction(rate.at(point)) for point in points.values())
        if all(rho - _SLACK <= own <= 1 - LEAST_SHARE * (1 - rho) for own, rho in zip(values, best.values())):
            found.setdefault(values, rate)
    if not found:
        return
    least = functools.cache(least_constant)
    tests = _corners_and_middle(list(best))
    needed = max(least(at, Fraction(1 - LEAST_SHARE * (1 - best[at])).limit_denominator(10**4)) for at in tests)
    if not 0 < needed < math.inf:
        return
    constant = _simple_above(needed)

    def is_provable(values: tuple[Fraction, ...]) -> bool:
        rates = dict(zip(best, values))
        return all(least(at, rates[at]) <= constant * (1 + _SLACK) for at in tests)

    for values in itertools.islice(filter(is_provable, sorted(found, key=sum)), _MOST_PROOFS):
        loss = max((float(own) - rho) / (1 - rho) for own, rho in zip(values, best.values()))
        yield (coordinates.text(found[values].at(coordinates.symbols)), str(constant)), loss


def _rates(coordinates: Coordinates, spec: Spec) -> Iterator[Rate]:
    """The simplest first. A factor may hold the parameters that do not range, as in 1 - gamma mu / 2."""
    fixed = (value for name, value in spec.parameters.items() if name not in coordinates.cell.varying)
    sizes = [Fraction(value) for value in fixed if type(value) in (int, Fraction) and value > 0]
    units = [Fraction(1), *sizes, *(1 / size for size in sizes), *(a / b for a, b in itertools.permutations(sizes, 2))]
    factors = dict.fromkeys(multiple * unit for unit in units for multiple in _MULTIPLES)
    for powers in filter(any, itertools.product((1, 0, -1, 2), repeat=len(coordinates.free))):
        yield from (Rate(shape, factor, powers) for factor in factors for shape in _SHAPES)


def _corners_and_middle(positions: Sequence[Position]) -> list[Position]:
    count = len(positions[0])
    targets = [(0.5,) * count, *itertools.product((0, 1), repeat=count)]
    return list(dict.fromkeys(min(positions, key=functools.partial(math.dist, target)) for target in targets))


def _simple_above(value: float) -> Fraction:
    """No sample lies at an end of the range, where the constant may be a little larger."""
    return simplest(value * 1.15, value * (0.15 + _SLACK))
