"""The values that symbols take together. Each lies in an interval whose ends may depend on earlier symbols."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.algebra import orthant
from pepc.ir.algebra.orthant import Polynomial, to_flint, to_fraction
from pepc.ir.algebra.work import Spend, of_product, words

Ratio = tuple[Polynomial, Polynomial]
"""A numerator, and a denominator that is positive in the region."""
Point = dict[int, Fraction]


class Extent(NamedTuple):
    """At most one end is None, which is infinite. The lower end lies below the upper one, but for a thin set."""

    low: Ratio | None
    high: Ratio | None
    has_low: bool
    has_high: bool

    def mentions(self) -> set[int]:
        return {v for end in (self.low, self.high) for part in end or () for v in orthant.variables_of(part)}


class Region:
    def __init__(self, spend: Spend) -> None:
        self.spend = spend
        self.extents: dict[int, Extent] = {}
        """By variable, in the order in which they were added."""
        self.hulls: dict[int, Extent] = {}
        """Wider extents with fixed ends. They keep other symbols out of a question that does not mention them."""

    def points_between(self, polynomials: Iterable[Polynomial]) -> Iterator[Point]:
        """A point in each open cell that the zeros of the polynomials leave, of a set that holds the region."""
        listed = list(polynomials)
        extents = self._extents(listed)
        for positive in orthant.cell_points([self._mapped(own, extents)[0] for own in listed], self.spend):
            yield self._point(positive, extents)

    def excludes_zeros(self, polynomial: Polynomial) -> bool:
        """Whether the polynomial is shown to vanish nowhere, the ends that belong to the region included."""
        extents = self._extents([polynomial])
        mapped, degrees = self._mapped(polynomial, extents)
        choices = [[None, *_closed_ends(extents[variable], degree)] for variable, degree in degrees.items()]
        for face in itertools.product(*choices):
            part = mapped
            for variable, power in zip(degrees, face):
                if power is not None:
                    parts = orthant.coefficients(part, variable)
                    part = parts[power] if power < len(parts) else part * 0
            if not orthant.has_no_zero(part, self.spend):
                return False
        return True

    def inner_point(self, positive: Mapping[int, Fraction] | None = None) -> Point:
        return self._point(positive or {}, self.extents)

    def _extents(self, polynomials: list[Polynomial]) -> dict[int, Extent]:
        """The ends of a symbol that is used count as used too: within a hull they might have a pole."""
        used = {variable for polynomial in polynomials for variable in orthant.variables_of(polynomial)}
        chosen = dict(self.extents)
        for variable, extent in reversed(self.extents.items()):
            hull = self.hulls.get(variable, extent)
            chosen[variable] = extent if extent.mentions() & used else hull
            if variable in used:
                used |= chosen[variable].mentions() | hull.mentions()
        return chosen

    def _mapped(self, polynomial: Polynomial, extents: Mapping[int, Extent]) -> tuple[Polynomial, dict[int, int]]:
        """The polynomial, times a positive one, in variables that run from 0 to infinity; and its degree in each."""
        degrees = {}
        for variable, extent in reversed(list(extents.items())):
            if (degree := int(polynomial.degrees()[variable])) > 0:
                degrees[variable] = degree
                top, bottom = parametrized(extent, polynomial.context().gen(variable))
                parts = orthant.coefficients(polynomial, variable)
                polynomial, power, length = parts.pop(), bottom, words(top) + words(bottom)
                for part in reversed(parts):
                    self.spend(of_product(words(polynomial) + words(power), 16 + length + words(part)))
                    polynomial, power = polynomial * top + part * power, power * bottom
        return polynomial, degrees

    @staticmethod
    def _point(positive: Mapping[int, Fraction], extents: Mapping[int, Extent]) -> Point:
        point: Point = {}
        for variable, extent in extents.items():
            values = {v: to_flint(value) for v, value in point.items()}
            top, bottom = parametrized(extent, to_flint(positive.get(variable, Fraction(1))))
            # Within a hull, only the ends of a symbol that is not used can have a pole. Any value serves for that one.
            point[variable] = _value(top, values) / (_value(bottom, values) or 1)
        return point


def parametrized(extent: Extent, u: Polynomial) -> Ratio:
    if extent.low and extent.high:
        (a, b), (c, d) = extent.low, extent.high
        return a * d + c * b * u, b * d * (1 + u)
    end = extent.low or extent.high
    assert end is not None
    return end[0] + end[1] * (u if extent.low else -u), end[1]


def _value(polynomial: Polynomial, values: Mapping[int, object]) -> Fraction:
    return sum(map(to_fraction, polynomial.subs(dict(values)).coeffs()), Fraction(0))


def _closed_ends(extent: Extent, degree: int) -> Iterator[int]:
    """For each end that belongs to the extent, the power whose coefficient is the mapped polynomial at that end."""
    starts_closed = extent.has_low if extent.low else extent.has_high
    if starts_closed:
        yield 0
    if extent.low and extent.high and extent.has_high:
        yield degree
