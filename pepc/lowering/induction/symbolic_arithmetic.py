"""Arithmetic on numbers that depend on symbols. What it answers holds on the whole region; all else it refuses."""

import functools
import math
from fractions import Fraction

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.orthant import to_fraction
from pepc.ir.algebra.symbolic import Field, SignUnknown, Symbolic, formula_of, is_nonnegative, is_positive
from pepc.ir.numbers import Number, Undecidable, ball, ball_precision, sign, tidy
from pepc.lowering.arithmetic import Arithmetic
from pepc.lowering.budget import Budget
from pepc.lowering.induction.growth import Growth, counters
from pepc.lowering.values import Claim, Value, is_number


class FloorUnknown(Undecidable):
    """For a longer stride of the counter there may be an answer."""


class SymbolicArithmetic(Arithmetic):
    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.field = Field(lambda steps: budget.spend(steps, "deciding signs and identities in the symbols"))
        self._fractional_part = functools.cache(self._residue)
        self.growth = Growth(self)

    def sqrt(self, value: Number) -> Number:
        if not isinstance(value, Symbolic) and sign(value) < 0:
            raise PepcError("the root of a negative number is not real")
        return self.field.sqrt(value)

    def _enclosed(self, function: str, value: Number) -> Number:
        if isinstance(value, Symbolic) and value.varies:
            raise Undecidable(f"{function}({value}) varies, and only ratios, roots, powers and logarithms may")
        name = fm.node("call", fm.name(function), formula_of(value))
        return self.field.enclosed(name, getattr(ball(value), function)())

    def exp(self, value: Number) -> Number:
        if isinstance(value, Symbolic) and value.varies:
            return self.growth.exponential(self.exp, value)
        self.budget.allow_bits(abs(self.floor(value + Fraction(1, 3))) * 3 // 2)
        return 1 if value == 0 else self._enclosed("exp", value)

    def log(self, value: Number, base: Number | None = None) -> Number:
        if base is not None:
            return self.divide(self.log(value), self.log(base))
        if sign(value) <= 0:
            raise PepcError("a logarithm needs a positive number")
        if isinstance(value, Symbolic) and counters(value):
            return self.growth.log(value)
        return 0 if value == 1 else self._enclosed("log", value)

    def sin(self, value: Number) -> Number:
        return 0 if value == 0 else self._enclosed("sin", value)

    def cos(self, value: Number) -> Number:
        return 1 if value == 0 else self._enclosed("cos", value)

    def pi(self) -> Number:
        return self.field.enclosed(fm.name("pi"), ball(0).pi())

    def power(self, base: Number, exponent: Number) -> Number:
        if base == 1:
            return 1
        if isinstance(exponent, Symbolic) and exponent.varies:
            return self.growth.exponential(functools.partial(self.power, base), exponent)
        if isinstance(exponent, Fraction) and exponent.denominator in (2, 4):
            return self.power(self.sqrt(base), tidy(exponent * 2))
        return super().power(base, exponent)

    def irrational_power(self, base: Number, exponent: Number) -> Number:
        if not isinstance(exponent, Fraction):
            return super().irrational_power(base, exponent)
        if isinstance(base, Symbolic) and counters(base):
            return self.growth.power(base, exponent)
        name = fm.node("power", formula_of(base), fm.number(exponent % 1))
        return self.power(base, math.floor(exponent)) * self.field.enclosed(name, ball(base) ** ball(exponent % 1))

    def floor(self, value: Number) -> Value:
        if not isinstance(value, Symbolic):
            return super().floor(value)
        if (fraction := self._fractional_part(value)) is not None:
            return value - fraction
        with ball_precision():
            guess = int(value.at(self.field.region.inner_point()).mid().floor().unique_fmpz() or 0)
        if is_nonnegative(value - guess) and is_positive(guess + 1 - value):
            return guess
        raise FloorUnknown(f"the whole part of {value} is not the same throughout")

    def _residue(self, value: Symbolic) -> Fraction | None:
        """The fractional part of an affine function of integer symbols, if their residues fix it."""
        if not value.bottom.is_one() or value.top.total_degree() > 1:
            return None
        total = Fraction(0)
        for powers, coefficient in value.top.terms():
            residue = self.field.generators[powers.index(1)].residue if any(powers) else (1, 0)
            if residue is None or (to_fraction(coefficient) * residue[1]).denominator != 1:
                return None
            total += to_fraction(coefficient) * residue[0]
        return total - math.floor(total)

    def is_integer(self, value: Value) -> bool:
        return type(value) is int or (isinstance(value, Symbolic) and self._fractional_part(value) == 0)

    def compared(self, symbol: str, left: Value, right: Value) -> bool | Claim:
        gap = left - right if is_number(left) and is_number(right) else None
        if not isinstance(gap, Symbolic):
            return super().compared(symbol, left, right)
        if symbol in (">=", "<") and is_nonnegative(gap):
            return symbol == ">="
        if symbol in ("<=", ">") and is_nonnegative(-gap):
            return symbol == "<="
        if gap.may_vanish():
            raise SignUnknown(f"{left} {symbol} {right} holds for some values and not for others", gap)
        return super().compared(symbol, left, right)
