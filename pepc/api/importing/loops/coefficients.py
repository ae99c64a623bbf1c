"""A coefficient of a loop: a fraction, plus a multiple of one formula in the counter k and the length N."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from pepc.backends.evidence.rationalizing import simplest

K, N = sympy.symbols("k N")
CLOSE = 2e-11
"""Relative. Coefficients come from solving small linear systems in PEPit's floats."""


class Recurrence(NamedTuple):
    """A sequence of numbers that the loop computes. `following` is the next one, in terms of `TERM`."""

    first: Any
    following: Any

    def at(self, index: Any) -> Any:
        return sympy.Function("term")(sympy.Tuple(self.first, self.following), index)


TERM = sympy.Symbol("term_")


class Factor(NamedTuple):
    formula: Any
    """In sympy. A long decimal is a symbol whose name is its digits, so that sums with it stay exact and readable."""
    value: Callable[[int], float]
    """In the pass k of the imported run."""

    @property
    def varies(self) -> bool:
        return bool(self.formula.has(K))


class Coefficient(NamedTuple):
    constant: Fraction
    slope: Fraction = Fraction(0)
    factor: Factor | None = None

    def value(self, k: int) -> float:
        return float(self.constant) + (float(self.slope) * self.factor.value(k) if self.factor else 0)

    @property
    def varies(self) -> bool:
        return self.factor is not None and self.factor.varies

    @property
    def formula(self) -> Any:
        return sympy.Rational(self.constant) + (sympy.Rational(self.slope) * self.factor.formula if self.factor else 0)


ONE = Coefficient(Fraction(1))


def is_close(first: float, second: float, size: float = 0) -> bool:
    return abs(first - second) <= CLOSE * max(abs(first), abs(second), size)


def short_fraction(number: float, most: int = 10**6, size: float = 0) -> Fraction | None:
    """The fraction p/q that the number is, if |p| q is at most `most`. `size` is that of the terms it came from."""
    fraction = simplest(number, CLOSE * max(abs(number), size))
    return fraction if abs(fraction.numerator) * fraction.denominator <= most else None


def formula_text(formula: Any) -> str:
    text = re.sub(r"(?<=[\w)\]])([*/])(?=[\w(])", r" \1 ", sympy.sstr(formula).replace("**", "^"))
    return re.sub(r"\[(\w+) ([-+]) (\d+)\]", r"[\1\2\3]", text)
