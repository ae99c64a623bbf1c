"""Where polynomials can change sign, for positive values of their variables.

To show that a continuous function is nowhere negative, it is enough to look at one point in each open cell that the
zeros of some polynomials leave. The cells are those of a cylindrical decomposition. Rational points serve.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import flint

from pepc.ir.numbers import Undecidable, ball_precision

Polynomial = Any
"""A `flint.fmpq_mpoly`."""
_HIGHEST_DEGREE = 4000
_LARGEST_PROJECTION = 4000


def to_flint(value: int | Fraction) -> Any:
    return flint.fmpq(value.numerator, value.denominator)


def to_fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def has_one_sign(polynomial: Polynomial) -> bool:
    """Such a polynomial has no zero where all variables are positive."""
    return len({coefficient > 0 for coefficient in polynomial.coeffs()}) == 1


def variables_of(polynomial: Polynomial) -> list[int]:
    return [position for position, degree in enumerate(polynomial.degrees()) if degree > 0]


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """Those of the powers of one variable, from the constant one on."""
    parts: list[dict[tuple[int, ...], Any]] = [{} for _ in range(max(polynomial.degrees()[variable], 0) + 1)]
    for powers, coefficient in polynomial.terms():
        parts[powers[variable]][(*powers[:variable], 0, *powers[variable + 1 :])] = coefficient
    return [polynomial.context().from_dict(part) for part in parts]


def cell_points(polynomials: Iterable[Polynomial]) -> Iterator[dict[int, Fraction]]:
    """A point in each connected open set on which no polynomial vanishes. Variables that do not matter are absent."""
    factors = _factors_with_zeros(polynomials)
    if not factors:
        yield {}
        return
    variables = {variable for factor in factors for variable in variables_of(factor)}
    last = min(variables, key=lambda variable: max(factor.degrees()[variable] for factor in factors))
    own = [factor for factor in factors if factor.degrees()[last] > 0]
    others = [factor for factor in factors if factor.degrees()[last] == 0]
    for base in cell_points([*others, *_projection(own, last)] if len(variables) > 1 else []):
        point = dict.fromkeys(variables - {last}, Fraction(1)) | base
        values = {variable: to_flint(value) for variable, value in point.items()}
        for value in _between_roots([factor.subs(values) for factor in own], last):
            yield point | {last: value}


def has_no_zero(polynomial: Polynomial) -> bool:
    """Exact for one variable. For several, False may mean that it could not be shown."""
    for factor in [] if polynomial.is_zero() else _factors_with_zeros([polynomial]):
        variables = variables_of(factor)
        if len(variables) == 1:
            if len(_between_roots([factor], variables[0])) > 1:
                return False
            continue
        # Multiplying by 1 + u raises the degree of the Bernstein form, whose coefficients then approach the values.
        raising = math.prod(1 + factor.context().gen(variable) for variable in variables)
        if not any(has_one_sign(factor * raising**power) for power in (2, 8, 32 // len(variables))):
            return False
    return not polynomial.is_zero()


def _factors_with_zeros(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    found: list[Polynomial] = []
    for polynomial in polynomials:
        if polynomial.is_zero() or has_one_sign(polynomial):
            continue
        if polynomial.total_degree() > _HIGHEST_DEGREE:
            raise Undecidable("the degree of a polynomial is too high to find its sign")
        for factor, _ in polynomial.factor()[1]:
            if not has_one_sign(factor) and factor not in found:
                found.append(factor)
    return found


def _projection(factors: Sequence[Polynomial], variable: int) -> Iterator[Polynomial]:
    """Where none of these vanishes, the positive roots in the variable keep their number and their order."""
    others = len({own for factor in factors for own in variables_of(factor)}) - 1
    degree = sum(factor.total_degree() for factor in factors) * sum(factor.degrees()[variable] for factor in factors)
    if degree**others > _LARGEST_PROJECTION * others**3 and others:
        raise Undecidable("a polynomial in several variables is too large to find its sign")
    for factor in factors:
        parts = coefficients(factor, variable)
        yield from (parts[0], parts[-1])
        if len(parts) > 2:
            yield factor.discriminant(variable)
    for first, second in itertools.combinations(factors, 2):
        yield first.resultant(second, variable)


def _between_roots(polynomials: Sequence[Polynomial], variable: int) -> list[Fraction]:
    """A positive number before, between and after the positive roots of polynomials in one variable."""
    product = flint.fmpq_poly([1])
    for polynomial in polynomials:
        dense = [0] * (polynomial.degrees()[variable] + 1)
        for powers, coefficient in polynomial.terms():
            dense[powers[variable]] = coefficient
        product *= flint.fmpq_poly(dense)
    # Without repeated roots, flint's enclosures are disjoint, and those of real roots have no imaginary part.
    simple = (product // product.gcd(product.derivative())).numer()
    with ball_precision(64):
        real = [root.real for root, _ in simple.complex_roots() if root.imag.is_zero() and not root.real.is_zero()]
    ends = sorted((_exact(r.mid()) - _exact(r.rad()), _exact(r.mid()) + _exact(r.rad())) for r in real)
    ends = [(low, high) for low, high in ends if high > 0]
    gaps = list(zip([Fraction(0), *(high for _, high in ends)], [low for low, _ in ends]))
    if any(start >= end for start, end in gaps):
        raise Undecidable("the roots of a polynomial could not be told apart")
    return [*(_short_between(*gap) for gap in gaps), Fraction(math.floor(ends[-1][1]) + 1 if ends else 1)]


def _exact(point: Any) -> Fraction:
    mantissa, exponent = map(int, point.man_exp())
    return mantissa * Fraction(2) ** exponent


def _short_between(start: Fraction, end: Fraction) -> Fraction:
    unit = Fraction(1)
    while (candidate := (start // unit + 1) * unit) >= end:
        unit /= 2
    return candidate
