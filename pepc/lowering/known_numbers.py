"""Exact functions of known numbers."""

import math
from fractions import Fraction

from pepc.errors import PepcError
from pepc.ir.numbers import Atoms, Irrational, Number, Undecidable, ball, reciprocal, sign, tidy
from pepc.lowering.budget import SHORT_BITS, Budget, bit_length


class Known:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.atoms = Atoms()

    def sized(self, value: Number) -> Number:
        if type(value) is int and value.bit_length() <= SHORT_BITS:
            return value
        return self.budget.sized(self.shortened(value))

    def shortened(self, value: Number, of_coefficient: bool = False) -> Number:
        """A number whose exact form is past the limit on digits goes on as an atom, which has only an enclosure."""
        if type(value) not in (Fraction, Irrational) or self.budget.fits(bits := bit_length(value), of_coefficient):
            return value
        enclosed = self.atoms.atom(("long", value), ball(value))
        if self.budget.fits(enclosed.bits(), of_coefficient):
            self.budget.spend(20 + bits // 256)
        elif enclosed.may_vanish() and enclosed.ball.rad() > 1:
            raise Undecidable("the number is too long to keep, and its enclosure has widened until no digit is left")
        return enclosed

    def divide(self, numerator: Number, denominator: Number) -> Number:
        if denominator == 0:
            raise PepcError("division by zero")
        return self.sized(tidy(numerator * reciprocal(denominator)))

    def floor(self, value: Number) -> int:
        if not isinstance(value, Irrational):
            return math.floor(value)
        whole = value.ball.floor().unique_fmpz()
        if whole is None:
            raise Undecidable("the number cannot be told from an integer")
        return int(whole)

    def ceil(self, value: Number) -> int:
        return -self.floor(-value)

    def sqrt(self, value: Number) -> Number:
        if sign(value) < 0:
            raise PepcError("the root of a negative number is not real")
        return self.atoms.sqrt(value)

    def exp(self, value: Number) -> Number:
        if value == 0:
            return 1
        self.budget.allow_bits(abs(self.floor(value + Fraction(1, 3))) * 3 // 2)
        return self.atoms.atom(("exp", value), ball(value).exp())

    def log(self, value: Number, base: Number | None = None) -> Number:
        if sign(value) <= 0:
            raise PepcError("a logarithm needs a positive number")
        if base is None:
            return 0 if value == 1 else self.atoms.atom(("log", value), ball(value).log())
        ratio = self.divide(self.log(value), self.log(base))
        whole = ratio.ball.unique_fmpz() if isinstance(ratio, Irrational) else None
        return int(whole) if whole is not None and self.power(base, int(whole)) == value else ratio

    def sin(self, value: Number) -> Number:
        return 0 if value == 0 else self.atoms.atom(("sin", value), ball(value).sin())

    def cos(self, value: Number) -> Number:
        return 1 if value == 0 else self.atoms.atom(("cos", value), ball(value).cos())

    def pi(self) -> Number:
        return self.atoms.atom("pi", ball(0).pi())

    def power(self, base: Number, exponent: Number) -> Number:
        if isinstance(exponent, int):
            return self._whole_power(base, exponent)
        if sign(base) < 0:
            raise PepcError("a negative number has only integer powers")
        if base == 0:
            return self._whole_power(0, sign(exponent))
        if isinstance(exponent, Fraction) and exponent.denominator == 2:
            return self._whole_power(self.sqrt(base), exponent.numerator)
        if isinstance(exponent, Fraction) and not isinstance(base, Irrational) and exponent.denominator < 100:
            from flint import fmpz

            root = Fraction(*(int(fmpz(part).root(exponent.denominator)) for part in base.as_integer_ratio()))
            if root**exponent.denominator == base:
                return self._whole_power(tidy(root), exponent.numerator)
        return self.irrational_power(base, exponent)

    def irrational_power(self, base: Number, exponent: Number) -> Number:
        """Of a positive base."""
        return self.exp(exponent * self.log(base))

    def _whole_power(self, base: Number, exponent: int) -> Number:
        if exponent < 0:
            base, exponent = self.divide(1, base), -exponent
        if not isinstance(base, Irrational):
            bits = (bit_length(base) - 1) * exponent if base else 0
            if isinstance(base, Fraction) and not self.budget.fits(bits):
                self.budget.spend(20 * exponent.bit_length())
                self.budget.allow_bits(float((ball(abs(base)).log() * exponent).abs_lower()) / math.log(2))
                return self.sized(self.atoms.atom(("power", base, exponent), ball(base) ** exponent))
            self.budget.allow_bits(bits)
            return self.sized(tidy(base**exponent))
        result: Number = 1
        for bit in bin(exponent)[2:]:
            self.budget.spend(20)
            result = self.sized(result * result * base if bit == "1" else result * result)
        return result
