"""Floats as the fractions that they probably are."""

import math
from fractions import Fraction


def simplest(value: float, tolerance: float) -> Fraction:
    """The first convergent of the continued fraction that lies within the tolerance."""
    rest, (earlier, latest) = Fraction(value), ((0, 1), (1, 0))
    while True:
        whole = round(rest)
        earlier, latest = latest, (whole * latest[0] + earlier[0], whole * latest[1] + earlier[1])
        if rest == whole or abs(latest[0] / latest[1] - value) <= tolerance:
            return Fraction(*latest)
        rest = 1 / (rest - whole)


def likely_fraction(value: float, accuracy: float) -> Fraction | None:
    """A fraction within that relative accuracy, if it is too simple to be there by chance."""
    guess = simplest(value, abs(value) * accuracy)
    return guess if guess and abs(guess.numerator) * guess.denominator * accuracy < 0.01 else None


def with_digits(value: float, digits: int) -> Fraction:
    return Fraction(f"{value:.{digits - 1}e}")


def rounded_up(value: Fraction, digits: int) -> Fraction:
    unit = Fraction(10) ** (math.floor(math.log10(abs(value))) + 1 - digits) if value else Fraction(1)
    return math.ceil(value / unit) * unit
