"""What the first values of a number in the state suggest of all its values. The checker confirms or refuses it."""

import itertools
import math
from collections.abc import Mapping, Sequence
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
            return _growing(slot, *found, is_inverted, power)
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
    if (factor := _growth_factor(values, power, scheme)) is None:
        return None
    start = Fraction(math.floor(4 * (values[0] / factor) ** (1 / power) + 1e-9), 4)
    start = Fraction(math.floor(start)) if start >= 1 else start
    return _shifted_power(Field(), factor, start, power, scheme) if start else None


def _shifted_power(field: Field, factor: Number, start: Number, power: int, scheme: Scheme) -> tuple[Number, Number]:
    shifted = field.symbol(fm.name(scheme.counter), Interval(0, None)) + (start - scheme.first)
    return tidy(math.prod([start] * power, start=factor)), math.prod([shifted] * power) * factor


def _growth_factor(values: Sequence[float], power: int, scheme: Scheme) -> Fraction | None:
    roots = [value ** (1 / power) for value in values]
    slopes = [(b - a) / scheme.stride for a, b in itertools.pairwise(roots)]
    middle, last = slopes[len(slopes) // 2], slopes[-1]
    if min(slopes) <= 0 or abs(last - middle) > 0.03 * last:
        return None
    slope = min(*slopes, 2 * last - middle) ** power
    # Slopes settle like one over the values. After a large start, those have not doubled since the middle.
    early, late = roots[len(slopes) // 2], roots[-2]
    for limit in (slope, min(*slopes, (last * late - middle * early) / (late - early)) ** power):
        factor = simplest(limit, 3e-3 * abs(limit))
        if factor.denominator <= 64 and 0 < factor <= min(slopes) ** power * (1 + 1e-9):
            return factor
    return simplest(0.98 * slope, 0.01 * slope)


def bounded_in(
    name: str, slot: Slot, trials: Mapping[Fraction, Sequence[Number]], scheme: Scheme
) -> tuple[Slot, Clock]:
    """For a sequence that depends on a positive parameter, from its values at some rising values of that."""
    for is_inverted, power in itertools.product((False, True), (1, 2)):
        floats = {at: [float(value) for value in values] for at, values in trials.items()}
        if min(map(min, floats.values())) <= 0:
            break
        floats = {at: [1 / value if is_inverted else value for value in own] for at, own in floats.items()}
        if found := _growth_in(name, floats, power, scheme):
            return _growing(slot, *found, is_inverted, power)
    raise PepcError(f"the sequence {slot.name} has no closed form, and depends on {name}")


def _growth_in(
    name: str, trials: Mapping[Fraction, Sequence[float]], power: int, scheme: Scheme
) -> tuple[Number, Number] | None:
    """As `_growth`, where c has a power of the parameter and a is linear in the parameter or its reciprocal."""
    (low, first), *_, (high, last) = trials.items()
    if not all(own[-1] > own[-2] for own in (first, last)):
        return None
    slopes = [own[-1] ** (1 / power) - own[-2] ** (1 / power) for own in (first, last)]
    exponent = round(power * math.log(slopes[1] / slopes[0]) / math.log(high / low))
    scaled = {at: [value / float(at**exponent) for value in own] for at, own in trials.items()}
    factors = [_growth_factor(own, power, scheme) for own in scaled.values()]
    if None in factors:
        return None
    factor, field = min(filter(None, factors)), Field()
    symbol = field.symbol(fm.name(name), Interval(0, None, False))
    starts = {at: (own[0] / factor) ** (1 / power) for at, own in scaled.items()}
    lines = {sign: _line_below({at**sign: start for at, start in starts.items()}) for sign in (1, -1)}
    sign = min(lines, key=lambda own: lines[own][2])
    start = tidy(lines[sign][0] * (symbol if sign > 0 else inverse(symbol)) + lines[sign][1])
    size = math.prod([symbol if exponent > 0 else inverse(symbol)] * abs(exponent), start=factor)
    return _shifted_power(field, size, start, power, scheme) if start else None


def _line_below(values: Mapping[Fraction, float]) -> tuple[Fraction, Fraction, float]:
    """A simple slope and offset, and the largest distance from the values."""
    *_, before, last = sorted(values)
    rise = (values[last] - values[before]) / float(last - before)
    slope = simplest(rise, 0.02 * abs(rise) + 1e-9)
    rests = [value - float(slope * at) for at, value in values.items()]
    offset = Fraction(math.floor(4 * min(rests) + 1e-9), 4)
    return slope, offset, max(rests) - float(offset)


def _growing(slot: Slot, least: Number, growth: Number, is_inverted: bool, power: int) -> tuple[Slot, Clock]:
    if not is_inverted:
        spans = Range(str(least), None), Range(str(growth), None)
    else:
        spans = Range("0", str(inverse(least)), False), Range("0", str(inverse(growth)), False)
    clock = Clock(f"1 / {slot.name}" if is_inverted else slot.name, str(least), str(growth), power)
    return slot._replace(range=spans[0], growth=spans[1]), clock
