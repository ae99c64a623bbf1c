"""What the first values of a number in the state suggest of all its values. The checker confirms or refuses it."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.evidence.rationalizing import simplest
from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval, Symbolic, inverse
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.symbolic_machine import Range
from pepc.proofs.identities.number_text import linear_text, operand

_HIGHEST_DEGREE, _GEOMETRIC_VALUES = 4, 5


class Clock(NamedTuple):
    """What the coefficients of a potential are polynomials in. All are expressions at a boundary."""

    value: str
    least: str
    """A fixed lower bound."""
    growth: str | None = None
    """A lower bound that grows like this `power` of the counter."""
    power: int = 1
    is_geometric: bool = False
    """Whether `growth` is a geometric sequence instead."""


def closed_form(values: Sequence[Number], counter: Number, scheme: Scheme) -> Number | None:
    """A polynomial in the counter, or one over it, through values at the boundaries."""
    place = (counter - scheme.first) * Fraction(1, scheme.stride)
    if (direct := _polynomial(values, place)) is not None:
        return direct
    below = _polynomial([inverse(value) for value in values], place) if all(values) else None
    return inverse(below) if below else None


def geometric_text(values: Sequence[Number], scheme: Scheme) -> str | None:
    """a + b g^k, or one over it, through values at the boundaries."""
    values = values[:_GEOMETRIC_VALUES]
    if (direct := _geometric(values, scheme)) is not None:
        return direct
    below = _geometric([inverse(value) for value in values], scheme) if all(values) else None
    return below and f"1 / ({below})"


def _geometric(values: Sequence[Number], scheme: Scheme) -> str | None:
    fractions = [Fraction(value) for value in values if isinstance(value, int | Fraction)]
    if len(fractions) < _GEOMETRIC_VALUES:
        return None
    steps = [later - earlier for earlier, later in itertools.pairwise(fractions)]
    ratios = {later / earlier for earlier, later in itertools.pairwise(steps)} if all(steps) else set()
    if len(ratios) != 1 or (ratio := ratios.pop()) <= 0 or ratio == 1:
        return None
    # Bounds hold the root of a square as often as the square.
    root = Fraction(math.isqrt(ratio.numerator), math.isqrt(ratio.denominator))
    base, power = (root, 2) if root**2 == ratio else (ratio, 1)
    place = scheme.counter if scheme.stride == 1 else f"(({scheme.counter} - {scheme.first}) / {scheme.stride})"
    sequence = f"{operand(str(base))}^{place}" if power == 1 else f"({operand(str(base))}^{place})^2"
    factor = steps[0] / (ratio - 1)
    terms = [(factor / ratio**scheme.first if scheme.stride == 1 else factor, sequence), (values[0] - factor, "1")]
    return linear_text([(str(coefficient), term) for coefficient, term in terms if coefficient])


def _polynomial(values: Sequence[Number], place: Number) -> Number | None:
    total: Number = 0
    binomial: Number = 1
    for degree in range(min(_HIGHEST_DEGREE + 1, len(values) - 2)):
        total, binomial = total + binomial * values[0], binomial * (place - degree) * Fraction(1, degree + 1)
        values = [later - earlier for earlier, later in itertools.pairwise(values)]
        if not any(values):
            return tidy(total)
    return None


def bounded(slot: Slot, values: Sequence[Number], scheme: Scheme) -> tuple[Slot, Clock | None]:
    """For a sequence with no closed form: its range, and a clock if it or its reciprocal grows like k or k^2."""
    if any(isinstance(value, Symbolic) for value in values):
        raise PepcError(f"the sequence {slot.name} has no closed form, and depends on a symbol")
    floats = [float(value) for value in values]
    for is_inverted, power in itertools.product((False, True), (1, 2)) if min(floats) > 0 else ():
        if found := _growth([1 / value if is_inverted else value for value in floats], power, scheme):
            least, growth = found
            if not is_inverted:
                spans = Range(str(least), None), Range(str(growth), None)
            else:
                spans = Range("0", str(inverse(least)), False), Range("0", str(inverse(growth)), False)
            clock = Clock(f"1 / {slot.name}" if is_inverted else slot.name, str(least), str(growth), power)
            return slot._replace(range=spans[0], growth=spans[1]), clock
    start = _rounded(floats[0], -1, floats[0])
    if min(floats) >= 0 and (below := _geometric_growth(floats, Fraction(start), scheme)):
        clock = Clock(slot.name, start, below, is_geometric=True)
        return slot._replace(range=Range(start, None), growth=Range(below, None)), clock
    middle, last = floats[len(floats) // 2], floats[-1]
    is_settled = abs(last - middle) < 1e-3 * abs(last)
    low, high = _rounded(min(floats), -1, floats[0]), _rounded(max(floats), 1, floats[0])
    if is_settled:
        return slot._replace(range=Range(low, high)), None
    return slot._replace(range=Range(low, None) if last > middle else Range("0", high, False)), None


def _geometric_growth(values: Sequence[float], least: Fraction, scheme: Scheme) -> str | None:
    """If each value is at least g times the one before plus b, all lie above (least + c) g^k - c, for c = b/(g - 1)."""
    steps = [later - earlier for earlier, later in itertools.pairwise(values)]
    if scheme.stride > 1 or min(steps) <= 0 or (ratio := _limit_ratio(steps)) is None:
        return None
    early = itertools.pairwise(values[: len(values) // 2])  # Later ones have lost b to rounding.
    if (gain := min(later - float(ratio) * earlier for earlier, later in early) / float(ratio - 1)) < 0:
        return None
    shift = simplest(0.9 * gain, 0.05 * gain) if gain else Fraction(0)
    power = f"{operand(str(ratio))}^" + (f"({scheme.counter} - {scheme.first})" if scheme.first else scheme.counter)
    return linear_text([(str(factor), term) for factor, term in ((least + shift, power), (-shift, "1")) if factor])


def _limit_ratio(steps: Sequence[float]) -> Fraction | None:
    """The simple fraction that the ratios of neighbours tend to, or one just below their limit."""
    ratios = [later / earlier for earlier, later in itertools.pairwise(steps)]
    a, b, c = ratios[-3:]
    limit = c - (c - b) ** 2 / (c - 2 * b + a) if abs(c - 2 * b + a) > 1e-12 else c  # Aitken's extrapolation.
    if (excess := limit - 1) < 0.01 or abs(limit - c) > 0.1 * excess or abs(c - ratios[len(ratios) // 2]) > excess / 4:
        return None
    near = simplest(limit, 1e-5 * excess)
    return near if near.denominator**2 * excess < 5e3 else simplest(limit - 4e-3 * excess, 2e-3 * excess)


def _rounded(value: float, direction: int, start: float) -> str:
    """To the safe side, unless it is a simple starting value."""
    if value == start and float(short := simplest(value, 1e-4 * abs(value))) == value:
        return str(short)
    return str(simplest(value + direction * 0.01 * abs(value), 0.005 * abs(value)))


def _growth(values: Sequence[float], power: int, scheme: Scheme) -> tuple[Number, Number] | None:
    """The least value of c (k + a)^power, and that function, if it lies close below the values."""
    slopes = [(b ** (1 / power) - a ** (1 / power)) / scheme.stride for a, b in itertools.pairwise(values)]
    middle, last = slopes[len(slopes) // 2], slopes[-1]
    if min(slopes) <= 0 or abs(last - middle) > 0.03 * last:
        return None
    slope = min(*slopes, 2 * last - middle) ** power
    factor = simplest(slope, 3e-3 * slope)
    if factor.denominator > 64 or factor > min(slopes) ** power * (1 + 1e-9):
        factor = simplest(0.98 * slope, 0.01 * slope)
    start = Fraction(math.floor(4 * (values[0] / factor) ** (1 / power) + 1e-9), 4)
    start = Fraction(math.floor(start)) if start >= 1 else start
    if not start:
        return None
    shifted = Field().symbol(fm.name(scheme.counter), Interval(0, None)) + (start - scheme.first)
    return tidy(factor * start**power), math.prod([shifted] * power) * factor
