"""The cost of operations on polynomials, in the steps of the limit of that name.

Nothing can interrupt flint within an operation, so each is paid for before it begins. A step is about a microsecond.
"""

import math
from collections.abc import Callable
from typing import Any

import flint

Polynomial = Any
"""A `flint.fmpq_mpoly`."""
Spend = Callable[[int], None]
"""Is told of steps, and raises once they are too many."""


def words(polynomial: Polynomial) -> int:
    """Its length in memory."""
    return len(polynomial) + sum(map(flint.fmpq.height_bits, polynomial.coeffs())) // 64


def of_sum(first: Polynomial, second: Polynomial) -> int:
    """Each coefficient is brought to the common denominator, and that to lowest terms."""
    a, b = (1 + max(map(flint.fmpq.height_bits, part.coeffs()), default=0) // 64 for part in (first, second))
    return of_product(len(first) + len(second), a * b) + of_product(a + b, a + b)


def of_product(first: int, second: int) -> int:
    """For factors of so many words."""
    return first * second // 256


def of_divisor(first: Polynomial, second: Polynomial) -> int:
    """Of the greatest common one."""
    if min(len(first), len(second)) < 2:
        return 0
    return (words(first) + words(second)) // 8 + max(_dense_terms(first), _dense_terms(second)) // 64


def of_factors(polynomial: Polynomial) -> int:
    if len(polynomial) < 2:
        return 0
    return (_dense_terms(polynomial) + words(polynomial)) * int(max(polynomial.degrees())) // 8


def of_resultant(first: Polynomial, second: Polynomial, variable: int) -> int:
    """Each step of the elimination multiplies polynomials that grow to the size of the result."""
    m, n = int(first.degrees()[variable]), int(second.degrees()[variable])
    degrees = enumerate(zip(first.degrees(), second.degrees()))
    terms = math.prod(int(n * a + m * b) + 1 for position, (a, b) in degrees if position != variable)
    length = n * words(first) / len(first) + m * words(second) / len(second)
    return int(m * n * terms * length) // 16


def _dense_terms(polynomial: Polynomial) -> int:
    degrees = [int(degree) for degree in polynomial.degrees() if degree > 0]
    return min(math.prod(degree + 1 for degree in degrees), len(polynomial) * (max(degrees, default=0) + 1))
