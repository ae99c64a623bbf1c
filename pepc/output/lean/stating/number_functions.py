"""Functions of known numbers. An ordered field has no exp or sin, so only their rational values are of use."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpz

from pepc.ir.numbers import Irrational, Number, Undecidable, tidy
from pepc.limits import Limits

_RATIONAL_AT = {"exp": (0, 1), "log": (1, 0), "sin": (0, 0), "cos": (0, 1)}
"""The one rational argument that has a rational value, and that value."""


def rational_value(function: str, arguments: Sequence[Number], limits: Limits) -> Number | None:
    """None if it is not known to be rational, or is too long to write."""
    if function in ("floor", "ceil"):
        return _floor(arguments[0]) if function == "floor" else -_floor(-arguments[0])
    rationals = [Fraction(argument) for argument in arguments if not isinstance(argument, Irrational)]
    if len(rationals) < len(arguments):
        return None
    first, *others = rationals
    if function == "power":
        return _power(first, others[0], limits)
    if function == "log" and others:
        exponent = round(_log(first) / _log(others[0])) if _log(others[0]) else 0
        return exponent if _power(others[0], Fraction(exponent), limits) == first else None
    return _RATIONAL_AT[function][1] if first == _RATIONAL_AT[function][0] else None


def _floor(value: Number) -> int:
    whole = value.ball.floor().unique_fmpz() if isinstance(value, Irrational) else math.floor(value)
    if whole is None:
        raise Undecidable("the number cannot be told from an integer")
    return int(whole)


def _log(value: Fraction) -> float:
    """Of a fraction that may be too long for a float."""
    return math.log(value.numerator) - math.log(value.denominator)


def _power(base: Fraction, exponent: Fraction, limits: Limits) -> Number | None:
    if base in (0, 1):
        return int(base) if exponent else 1
    size = max(abs(base.numerator), base.denominator)
    if exponent.denominator > size.bit_length() or (size > 1 and abs(exponent) > limits.digits / math.log10(size)):
        return None
    root = Fraction(*(int(fmpz(part).root(exponent.denominator)) for part in (abs(base.numerator), base.denominator)))
    root = root if base > 0 else -root
    return tidy(root**exponent.numerator) if root**exponent.denominator == base else None
