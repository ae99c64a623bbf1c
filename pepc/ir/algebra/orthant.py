"""Where polynomials can change sign, for positive values of their variables.

To show that a continuous function is nowhere negative, it is enough to look at one point in each open cell that the
zeros of some polynomials leave. Rational points serve. The cells are the open ones of a cylindrical algebraic
decomposition (Collins, 1975), which McCallum (1993) showed to be enough for strict inequalities.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import flint

from pepc.ir.algebra import work
from pepc.ir.algebra.root_isolation import between_roots
from pepc.ir.algebra.work import Polynomial as Polynomial
from pepc.ir.algebra.work import Spend
from pepc.ir.numbers import Undecidable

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
    return [] if polynomial.is_zero() else list(itertools.compress(itertools.count(), polynomial.degrees()))


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """Those of the powers of one variable, from the constant one on."""
    parts: list[dict[tuple[int, ...], Any]] = [{} for _ in range(max(polynomial.degrees()[variable], 0) + 1)]
    for powers, coefficient in polynomial.terms():
        parts[powers[variable]][(*powers[:variable], 0, *powers[variable + 1 :])] = coefficient
    return [polynomial.context().from_dict(part) for part in parts]


def cell_points(polynomials: Iterable[Polynomial], spend: Spend) -> Iterator[dict[int, Fraction]]:
    """A point in each connected open set on which no polynomial vanishes. Variables that do not matter are absent."""
    factors = _factors_with_zeros(polynomials, spend)
    if not factors:
        yield {}
        return
    variables = {variable for factor in factors for variable in variables_of(factor)}
    last = min(variables, key=lambda variable: max(factor.degrees()[variable] for factor in factors))
    own = [factor for factor in factors if factor.degrees()[last] > 0]
    others = [factor for factor in factors if factor.degrees()[last] == 0]
    for base in cell_points([*others, *_projection(own, last, spend)] if len(variables) > 1 else [], spend):
        point = dict.fromkeys(variables - {last}, Fraction(1)) | base
        values = {variable: to_flint(value) for variable, value in point.items()}
        for value in _between_roots([factor.subs(values) for factor in own], last, spend):
            yield point | {last: value}


def has_no_zero(polynomial: Polynomial, spend: Spend) -> bool:
    """Exact for one variable. For several, False may mean that it could not be shown."""
    for factor in [] if polynomial.is_zero() else _factors_with_zeros([polynomial], spend):
        variables = variables_of(factor)
        if len(variables) == 1:
            if len(_between_roots([factor], variables[0], spend)) > 1:
                return False
            continue
        # Multiplying by 1 + u raises the degree of the Bernstein form, whose coefficients then approach the values.
        raising = math.prod(1 + factor.context().gen(variable) for variable in variables)
        for power in (2, 8, 32 // len(variables)):
            spend(work.of_product(work.words(factor), (power + 1) ** len(variables)))
            if has_one_sign(factor * raising**power):
                break
        else:
            return False
    return not polynomial.is_zero()


def irreducible_factors(polynomial: Polynomial, spend: Spend) -> list[Polynomial]:
    spend(work.of_factors(polynomial))
    return [factor for factor, _ in polynomial.factor()[1]]


def _factors_with_zeros(polynomials: Iterable[Polynomial], spend: Spend) -> list[Polynomial]:
    found: list[Polynomial] = []
    for polynomial in polynomials:
        if polynomial.is_zero() or has_one_sign(polynomial):
            continue
        if polynomial.total_degree() > _HIGHEST_DEGREE:
            raise Undecidable("the degree of a polynomial is too high to find its sign")
        for factor in irreducible_factors(polynomial, spend):
            if not has_one_sign(factor) and factor not in found:
                found.append(factor)
    return found


def _projection(factors: Sequence[Polynomial], variable: int, spend: Spend) -> Iterator[Polynomial]:
    """Where none of these vanishes, the positive roots in the variable keep their number and their order."""
    others = len({own for factor in factors for own in variables_of(factor)}) - 1
    degree = sum(factor.total_degree() for factor in factors) * sum(factor.degrees()[variable] for factor in factors)
    if others and degree**others > _LARGEST_PROJECTION * others**3:
        raise Undecidable("a polynomial in several variables is too large to find its sign")
    for factor in factors:
        parts = coefficients(factor, variable)
        yield from (parts[0], parts[-1])
        if len(parts) > 2:
            spend(work.of_resultant(factor, factor.derivative(variable), variable))
            yield factor.discriminant(variable)
    for first, second in itertools.combinations(factors, 2):
        spend(work.of_resultant(first, second, variable))
        yield first.resultant(second, variable)


def _between_roots(polynomials: Sequence[Polynomial], variable: int, spend: Spend) -> list[Fraction]:
    """A positive number before, between and after the positive roots of polynomials in one variable."""
    product = flint.fmpq_poly([1])
    for polynomial in polynomials:
        dense = [0] * (polynomial.degrees()[variable] + 1)
        for powers, coefficient in polynomial.terms():
            dense[powers[variable]] = coefficient
        product *= flint.fmpq_poly(dense)
    return between_roots(product.numer(), spend)
