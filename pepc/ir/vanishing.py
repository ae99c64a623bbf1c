"""Whether an irrational number is exactly zero, though its polynomial is not.

Folding hides identities such as (a + b) / (a + b) = 1. Here the latest atom of a polynomial is replaced by its
definition, again and again, until nothing is left. A yes is a proof. A no is none: exp, log, sin and cos are opaque,
and the work is limited.
"""

import contextlib
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from pepc.ir.numbers import Atoms, Irrational, Monomial, Number, Rational, accumulate, ball, midpoint, sign, tidy

Polynomial = dict[Monomial, Rational]
_SIMPLE_DENOMINATOR = 10**9


class _TooMuchWork(Exception):
    pass


class ZeroTest:
    """Its answers share one memory and one budget. Call it under `ball_precision`."""

    def __init__(self, most_work: int = 1_000_000, pause: Callable[[], None] = lambda: None) -> None:
        """Work counts operations on terms. `pause` is called now and then, and may raise to end the work."""
        self.most_work, self.pause = most_work, pause
        self._known: dict[tuple[Atoms, frozenset[Any]], bool] = {}
        self.work = 0

    def vanishes(self, value: Number) -> bool:
        if type(value) is not Irrational:
            return not value
        with contextlib.suppress(_TooMuchWork, RecursionError):
            return value.may_vanish() and self._is_zero(value.atoms, value.terms)
        return False

    def sign(self, value: Number) -> int:
        """Raises `Undecidable` for a number that can be told neither from zero nor to be zero."""
        return 0 if self.vanishes(value) else sign(value)

    def simplified(self, value: Number) -> Number:
        """The simple fraction that the number equals, if there is one."""
        if type(value) is not Irrational or not value.ball.is_finite():
            return value
        guess = midpoint(value.ball).limit_denominator(_SIMPLE_DENOMINATOR)
        return tidy(guess) if value.ball.overlaps(ball(guess)) and self.vanishes(value - guess) else value

    def _is_zero(self, atoms: Atoms, polynomial: Polynomial) -> bool:
        if len(polynomial) < 2 and not any(polynomial):
            return not polynomial
        lead = Fraction(polynomial[max(polynomial)])
        key = atoms, frozenset((monomial, c / lead) for monomial, c in polynomial.items())
        if key not in self._known:
            self._known[key] = self._enclosure(atoms, polynomial).contains(0) and self._unfolds(atoms, polynomial)
        return self._known[key]

    def _unfolds(self, atoms: Atoms, polynomial: Polynomial) -> bool:
        while any(polynomial):
            atom = max(monomial[-1][0] for monomial in polynomial if monomial)
            # An identity among earlier atoms is proven by itself, and only once.
            parts = {power: c for power, c in _by_power(polynomial, atom).items() if not self._is_zero(atoms, c)}
            if not parts:
                return True
            if not atoms.balls[atom].contains(0):
                parts = {power - min(parts): c for power, c in parts.items()}
            is_root, definition = atoms.definition(atom)
            if definition is None or min(parts) < 0 or not max(parts):
                return False
            unfolded = self._without_root(atoms, parts, definition) if is_root else self._at(parts, definition)
            if unfolded is None:
                return False
            polynomial = unfolded
        return not polynomial

    def _without_root(self, atoms: Atoms, parts: dict[int, Polynomial], radicand: Polynomial) -> Polynomial | None:
        """For a polynomial in a square root, by power: one without the root that vanishes only if it does; or None."""
        even, odd = ({power // 2: c for power, c in parts.items() if power % 2 == rest} for rest in (0, 1))
        plain, factor = self._at(even, radicand), self._at(odd, radicand)
        if self._is_zero(atoms, factor):
            return plain
        if self._enclosure(atoms, plain) * self._enclosure(atoms, factor) < 0:
            # With a and b of opposite signs, a + b sqrt(d) is zero exactly if a^2 - b^2 d is.
            squares = self._product(plain, plain), self._product(factor, {m: -c for m, c in factor.items()})
            return self._at(dict(enumerate(squares)), radicand)
        return None

    def _at(self, coefficients: dict[int, Polynomial], argument: Polynomial) -> Polynomial:
        """By Horner's rule."""
        total: Polynomial = {}
        for power in range(max(coefficients, default=0), -1, -1):
            total = self._product(total, argument)
            for monomial, c in coefficients.get(power, {}).items():
                accumulate(total, monomial, c)
        return total

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._spend(1 + _size(left) * _size(right))
        total: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                exponents = dict(first)
                for atom, exponent in second:
                    accumulate(exponents, atom, exponent)
                accumulate(total, tuple(sorted(exponents.items())), a * b)
        return total

    def _enclosure(self, atoms: Atoms, polynomial: Polynomial) -> Any:
        self._spend(sum(map(len, polynomial)) + _size(polynomial))
        terms = (math.prod((atoms.balls[a] ** n for a, n in m), start=ball(c)) for m, c in polynomial.items())
        return sum(terms, ball(0))

    def _spend(self, work: int) -> None:
        self.pause()
        self.work += work
        if self.work > self.most_work:
            raise _TooMuchWork


def _size(polynomial: Polynomial) -> int:
    """Long coefficients and long monomials count as several terms."""
    bits = (c.numerator.bit_length() + c.denominator.bit_length() + 256 * len(m) for m, c in polynomial.items())
    return sum(1 + length // 2048 for length in bits)


def _by_power(polynomial: Polynomial, atom: int) -> dict[int, Polynomial]:
    """`atom` is the latest one."""
    parts: dict[int, Polynomial] = {}
    for monomial, c in polynomial.items():
        power = monomial[-1][1] if monomial and monomial[-1][0] == atom else 0
        parts.setdefault(power, {})[monomial[:-1] if power else monomial] = c
    return parts
