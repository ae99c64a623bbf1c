"""How much of a bound a short proof may give up."""

import math
from fractions import Fraction

MOST_LOSS = 3
LOSSES = (1.0, 1.7, 2.5)
"""The factors that are tried."""
_WORTH_OF_A_HALVING = 1.25
"""A proof may be so much longer if its bound is half as large."""
_DENOMINATORS = (1, 2, 4, 3, 8, 5, 10, 16, 20, 100, 1000)


def score(length: float, loss: float) -> float:
    return float(length * _WORTH_OF_A_HALVING ** math.log2(max(loss, 1)))


def loosened(bound: Fraction, loss: float) -> Fraction:
    """The roundest number that is at least the bound, and gives up about that factor."""
    if not bound:
        return bound
    factors = (Fraction(max(loss / 1.3, 1)), Fraction(loss * 1.15))
    low, high = (bound * factor if bound > 0 else bound / factor for factor in factors)
    if 0 < high < Fraction(1, 8) and 1 / low < 1000 and (below := _roundest(-1 / low, -1 / high)).denominator == 1:
        return -1 / below
    return _roundest(low, high)


def _roundest(low: Fraction, high: Fraction) -> Fraction:
    unit = Fraction(1) if Fraction(1, 8) <= abs(low) <= 20 else Fraction(10) ** math.floor(math.log10(abs(low)))
    candidates = (Fraction(math.ceil(low / unit * below), below) * unit for below in _DENOMINATORS)
    return next(own for own in candidates if own <= high)
