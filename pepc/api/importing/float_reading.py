"""How a float becomes a fraction."""

import bisect
from decimal import Decimal
from fractions import Fraction

from pepc.backends.evidence.rationalizing import simplest

ROUNDING = 1e-12
"""A relative change that may be the rounding error of PEPit's arithmetic."""
# Among the floats with no pattern, about one in a thousand is within ROUNDING of a fraction as simple as this.
_MOST_COMPLEXITY = 10**9
_DIGITS = 15


def is_simple(number: Fraction) -> bool:
    return abs(number.numerator) * number.denominator <= _MOST_COMPLEXITY


def simple_fraction(number: float) -> Fraction | None:
    """The first convergent of the continued fraction that is within rounding of the number, if it is simple."""
    fraction = simplest(number, ROUNDING * abs(number))
    return fraction if is_simple(fraction) else None


class Numbers:
    """Floats that differ only by rounding get one fraction, so that what cancels in the model cancels in the spec."""

    def __init__(self) -> None:
        self._decimals: list[tuple[float, Fraction]] = []

    def exact(self, number: float) -> Fraction:
        number = float(number)
        if (simple := simple_fraction(number)) is not None:
            return simple
        size, sign = abs(number), 1 if number > 0 else -1
        at = bisect.bisect(self._decimals, (size * (1 - ROUNDING),))
        if at == len(self._decimals) or self._decimals[at][0] > size * (1 + ROUNDING):
            self._decimals.insert(at, (size, Fraction(f"{size:.{_DIGITS}g}")))
        return sign * self._decimals[at][1]

    @property
    def has_rounded(self) -> bool:
        """Whether some float was near no simple fraction."""
        return bool(self._decimals)

    def text(self, number: float) -> str:
        return number_text(self.exact(number))


def number_text(number: Fraction) -> str:
    """The shorter of a fraction and a decimal that is equal to it."""
    places = number.denominator.bit_length()
    digits, rest = divmod(abs(number.numerator) * 10**places, number.denominator)
    if rest or not number:
        return str(number)
    kept = str(digits).rstrip("0")
    decimal = Decimal((number < 0, tuple(map(int, kept)), len(str(digits)) - len(kept) - places))
    return min(str(number), f"{decimal:g}", key=len) if len(str(number)) > 5 else str(number)


def sum_text(terms: list[tuple[str, Fraction]]) -> str:
    """A term without a name is a constant."""
    pieces = []
    for name, coefficient in terms:
        size = number_text(abs(coefficient))
        multiple = name if size == "1" else f"{size} * {name}"
        pieces += ["-" if coefficient < 0 else "+", multiple if name else size]
    if not pieces:
        return "0"
    unsigned = " ".join(pieces[1:])
    return f"-{unsigned}" if pieces[0] == "-" else unsigned
