"""The pieces of a `repr`, which stays on a line or two. No piece is cut so that it reads as another value."""

from decimal import Context
from fractions import Fraction
from typing import Any

from pepc.errors import printable

_LONGEST = 80


def short(text: str) -> str:
    return printable(text) if len(text) <= _LONGEST else "..."


def short_value(value: Any) -> str:
    if isinstance(value, Fraction) and max(abs(value.numerator), value.denominator) > 10**20:
        return f"about {Context(prec=7).divide(value.numerator, value.denominator):g}"
    return short(repr(value))


def theorem_repr(theorem: Any) -> str:
    """Of any kind. One with several bounds has none of its own."""
    bound = f"{len(theorem.pieces)} pieces" if theorem.bound is None else f"bound={short_value(theorem.bound)}"
    return f"{type(theorem).__name__}({short(theorem.name)}, {bound})"
