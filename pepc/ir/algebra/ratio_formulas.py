"""Ratios of polynomials as formulas that a person would write."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from pepc.ir import formula as fm
from pepc.ir.algebra.orthant import Polynomial, to_fraction
from pepc.ir.formula import Formula
from pepc.ir.notation import Notation
from pepc.ir.numbers import Number

# Factoring a long polynomial takes time, and gives nothing that is easier to read.
_LONGEST_FACTORED = 60


class ExactNotation(Notation):
    """Never rounds, so its text is an expression of the language with the same value."""

    def number(self, value: Number | Decimal) -> str:
        return str(value)


exact = ExactNotation()


def ratio_formula(top: Polynomial, bottom: Polynomial, names: Mapping[int, Formula]) -> Formula:
    """In factors, with integer coefficients."""
    (a, above), (b, below) = _factored(top), _factored(bottom)
    constant = a / b
    if constant < 0 and (_negate_a_factor(above) or _negate_a_factor(below)):
        constant = -constant
    dividend, divisor = _product(abs(constant.numerator), above, names), _product(constant.denominator, below, names)
    ratio = dividend if divisor == fm.number(1) else fm.node("quotient", dividend, divisor)
    return ratio if constant > 0 else fm.node("times", ratio, datum=-1)


def _negate_a_factor(factors: list[tuple[Polynomial, int]]) -> bool:
    """One that has both signs anyway, so that 1 - h stands for -(h - 1)."""
    for place, (factor, power) in enumerate(factors):
        if power % 2 and min(factor.coeffs()) < 0 and (len(factors) == 1 or factor.coeffs()[-1] < 0):
            factors[place] = -factor, power
            return True
    return False


def _factored(polynomial: Polynomial) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
    if len(polynomial) > _LONGEST_FACTORED:
        return Fraction(1), [(polynomial, 1)]
    constant, factors = polynomial.factor()
    return to_fraction(constant), sorted(factors, key=lambda pair: (len(pair[0]), pair[0].total_degree(), str(pair[0])))


def _product(whole: int, factors: list[tuple[Polynomial, int]], names: Mapping[int, Formula]) -> Formula:
    if len(factors) == 1 and factors[0][1] == 1 and len(factors[0][0]) <= 2 and whole < 100:
        return _polynomial(factors[0][0] * whole, names)
    parts = [_power(_polynomial(f, names), power) for f, power in factors]
    if whole != 1 or not parts:
        parts.insert(0, fm.number(whole))
    return fm.node("product", *parts) if len(parts) > 1 else parts[0]


def _power(base: Formula, exponent: int) -> Formula:
    return base if exponent == 1 else fm.node("power", base, fm.number(int(exponent)))


def _polynomial(polynomial: Polynomial, names: Mapping[int, Formula]) -> Formula:
    addends = []
    for powers, coefficient in sorted(polynomial.terms(), key=lambda term: -sum(term[0])):
        factors = [_power(names[i], powers[i]) for i in reversed(range(len(powers))) if powers[i]]
        monomial = fm.node("product", *factors) if len(factors) > 1 else factors[0] if factors else fm.number(1)
        addends.append((to_fraction(coefficient), monomial))
    addends.insert(0, addends.pop(next((i for i, (c, _) in enumerate(addends) if c > 0), 0)))
    return fm.total([fm.times(coefficient, monomial) for coefficient, monomial in addends])
