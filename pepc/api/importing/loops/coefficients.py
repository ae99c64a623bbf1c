"""A coefficient of a loop: a fraction, plus a multiple of one formula in the counter k and the length N."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy

from pepc.backends.evidence.rationalizing import simplest

K, N = sympy.symbols("k N")
CLOSE = 2e-11
"""Relative. Coefficients come from solving small linear systems in PEPit's floats."""
TINY = 100
"""A fraction p/q with |p| q up to this is no coincidence, even if no further sample confirms it."""


class Recurrence(NamedTuple):
    """A sequence of numbers that the loop computes. `following` is the next one, in terms of `TERM`."""

    first: Any
    following: Any
    last: Any
    """In place of `following`, in the last pass."""

    def at(self, index: Any) -> Any:
        return sympy.Function("term")(sympy.Tuple(*self), index)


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


def sparse_fits(columns: Sequence[np.ndarray], values: np.ndarray, most: int) -> Iterator[list[Fraction]]:
    """Short fractions that combine a few of the columns into the values."""
    whole, allowed = np.array(columns).T, CLOSE * abs(values).max()
    if abs(whole @ np.linalg.lstsq(whole, values)[0] - values).max() > allowed:
        return
    for count in range(1, min(most, len(values)) + 1):
        limit = 10**6 if count < len(values) else TINY
        for chosen in itertools.combinations(range(len(columns)), count):
            matrix = whole[:, chosen]
            weights, _, rank, _ = np.linalg.lstsq(matrix, values, rcond=1e-9)
            if rank < count or abs(matrix @ weights - values).max() > allowed:
                continue
            fractions = [short_fraction(weight, limit, 10 * abs(weight)) or 0 for weight in weights]
            if abs(matrix @ np.array(fractions, float) - values).max() <= allowed:
                yield [Fraction(dict(zip(chosen, fractions)).get(at, 0)) for at in range(len(columns))]


def formula_text(formula: Any) -> str:
    text = re.sub(r"(?<=[\w)\]])([*/])(?=[\w(])", r" \1 ", sympy.sstr(formula).replace("**", "^"))
    return re.sub(r"\[(\w+) ([-+]) (\d+)\]", r"[\1\2\3]", text)
