"""Floats as the fractions that they probably are."""

import math
from collections.abc import Iterable
from fractions import Fraction


def simplest(value: float, tolerance: float) -> Fraction:
    """The first convergent of the nearest-integer continued fraction that lies within the tolerance."""
    top, bottom = Fraction(value).as_integer_ratio()
    (p_before, q_before), (p, q) = (0, 1), (1, 0)
    while True:
        whole = _nearest_integer(top, bottom)
        (p_before, q_before), (p, q) = (p, q), (whole * p + p_before, whole * q + q_before)
        top, bottom = bottom, top - whole * bottom
        if bottom == 0 or abs(p / q - value) <= tolerance:
            return Fraction(p, q)


def _nearest_integer(top: int, bottom: int) -> int:
    """Ties go to the even one. This is `round` without the cost of a `Fraction`."""
    whole, rest = divmod(2 * top + bottom, 2 * bottom)
    is_tie = rest == 0
    return whole - 1 if is_tie and whole % 2 else whole


def simplest_direction(entries: Iterable[float], units: Iterable[float], tolerance: float) -> dict[int, Fraction]:
    """Each entry times its unit, by position. The tolerance holds before the units, and what is below it is left out.

    An eigenspace has simple coordinates only in its reduced echelon form, so pass a row of that.
    """
    return {
        i: simplest(entry * unit, tolerance * unit)
        for i, (entry, unit) in enumerate(zip(entries, units))
        if abs(entry) > tolerance
    }


def likely_fraction(value: float, accuracy: float) -> Fraction | None:
    """A fraction within that relative accuracy, if it is too simple to be there by chance."""
    guess = simplest(value, abs(value) * accuracy)
    return guess if guess and abs(guess.numerator) * guess.denominator * accuracy < 0.01 else None


def with_digits(value: float, digits: int) -> Fraction:
    return Fraction(f"{value:.{digits - 1}e}")


def rounded_up(value: Fraction, digits: int) -> Fraction:
    unit = Fraction(10) ** (math.floor(math.log10(abs(value))) + 1 - digits) if value else Fraction(1)
    return math.ceil(value / unit) * unit
