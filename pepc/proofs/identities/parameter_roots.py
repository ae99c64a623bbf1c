"""Square roots of the parameters that range. One such as q = sqrt(mu) takes the place of its parameter in a search."""

import math
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.algebra.orthant import coefficients, to_fraction, variables_of
from pepc.ir.algebra.symbolic import Field, Interval, Symbolic
from pepc.ir.numbers import Number, tidy

_PARTS_OF_A_RANGE = 12


class Root(NamedTuple):
    """That of `slope` times a parameter, plus `offset`."""

    text: str
    slope: Fraction
    offset: Fraction

    def parameter(self, root: Fraction) -> Fraction:
        return (root * root - self.offset) / self.slope

    def at(self, parameter: Fraction) -> Fraction:
        """Exact if it is rational."""
        square = self.slope * parameter + self.offset
        exact = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
        return exact if exact * exact == square else Fraction(math.sqrt(square))

    def hull(self, interval: Interval) -> Interval:
        """Rational ends around its values, for an interval with rational ends."""
        ends = [Fraction(end) if isinstance(end, int | Fraction) else None for end in interval[:2]]
        low, high = ends if self.slope > 0 else ends[::-1]
        assert low is not None
        start = self.at(low)
        width = max(start, Fraction(1)) if high is None else self.at(high) - start
        unit = Fraction(10) ** math.ceil(math.log10(width)) / _PARTS_OF_A_RANGE

        def outward(end: Fraction, direction: int) -> Number:
            root = self.at(end)
            return tidy(root if self.parameter(root) == end else direction * math.ceil(direction * root / unit) * unit)

        return Interval(outward(low, -1), None if high is None else outward(high, 1))


def roots_in(field: Field) -> list[Symbolic]:
    """Those that vary, the earliest first."""
    positions = (position for position, _ in reversed(field.relations) if field.generators[position].varies)
    return [Symbolic(field, field.context.gen(position), field.one) for position in positions]


def linear_root(root: Symbolic, symbol: Symbolic) -> Root | None:
    square = root.field.generators[root.position].square
    assert square is not None
    if variables_of(square) != [symbol.position] or square.total_degree() > 1:
        return None
    parts = coefficients(square, symbol.position)
    offset, slope = (Fraction(0) if part.is_zero() else to_fraction(part.leading_coefficient()) for part in parts)
    return Root(str(root), slope, offset)
