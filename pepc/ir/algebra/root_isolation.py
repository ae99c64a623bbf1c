"""The positive roots of a polynomial in one variable, told apart by bisection and Descartes' rule of signs.

This is the method of Collins and Akritas (1976).

Roots may lie absurdly close to each other. So this is not left to flint, whose search can be neither counted nor ended.
"""

import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import flint

from pepc.ir.algebra.work import Spend


def between_roots(polynomial: Any, spend: Spend) -> list[Fraction]:
    """A positive number before, between and after the positive roots of a `flint.fmpz_poly` that is not zero."""
    spend(_cost(polynomial))
    simple = polynomial // polynomial.gcd(polynomial.derivative())
    coefficients = simple.coeffs()[simple[0] == 0 :]
    if not _sign_changes(coefficients):
        return [Fraction(1)]
    # By Fujiwara's bound, all roots lie below 2^exponent.
    lead = coefficients[-1].bit_length() - 1
    exponent = 2 + max(0, *((c.bit_length() - lead) // i for i, c in enumerate(coefficients[-2::-1], 1)))
    spend(exponent * len(coefficients) ** 2 // 256)
    scaled = flint.fmpz_poly([c << (exponent * i) for i, c in enumerate(coefficients)])
    ends = [end * 2**exponent for end in _ends_of_roots(scaled, spend)]
    return [Fraction(1, 2 ** _bits_below_roots(coefficients)), *ends]


def _bits_below_roots(coefficients: list[Any]) -> int:
    """The same bound, for their reciprocals."""
    last = coefficients[0].bit_length() - 1
    return 2 + max(0, *((c.bit_length() - last) // i for i, c in enumerate(coefficients[1:], 1)))


def _ends_of_roots(polynomial: Any, spend: Spend) -> Iterator[Fraction]:
    """For each root between 0 and 1, in order, a larger number that lies below the next root.

    The roots are simple, and neither 0 nor 1 is one. That holds for each part too, stretched to the same interval.
    """
    parts, shift = [(polynomial, Fraction(0), Fraction(1))], flint.fmpz_poly([1, 1])
    while parts:
        part, low, high = parts.pop()
        spend(_cost(part))
        coefficients = part.coeffs()
        # The count passes that of the roots by an even number, and is right once the part is short enough.
        count = _sign_changes(flint.fmpz_poly(coefficients[::-1])(shift).coeffs())
        if count == 1:
            yield high
        elif count:
            pieces = next(n for n in itertools.count(2) if part(flint.fmpq(1, n)) != 0)
            left = flint.fmpz_poly([c * flint.fmpz(pieces) ** i for i, c in enumerate(coefficients[::-1])][::-1])
            cut = low + (high - low) / pieces
            parts += [(left(flint.fmpz_poly([1, pieces - 1])), cut, high), (left, low, cut)]


def _sign_changes(coefficients: list[Any]) -> int:
    return sum(a != b for a, b in itertools.pairwise(c > 0 for c in coefficients if c))


def _cost(polynomial: Any) -> int:
    """Of a few shifts of its variable."""
    length = int(polynomial.length())
    return 10 + 2 * length + length**2 * (int(polynomial.height_bits()) + length) // 2**16
