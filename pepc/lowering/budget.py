"""The work that lowering has done, held against the limits."""

import math
from collections.abc import Iterable, Iterator

from pepc.ir.formula import Formula
from pepc.ir.numbers import Irrational, Number
from pepc.ir.vectors import Scalar
from pepc.limits import Limits

SHORT_BITS = 64
"""A number of this length costs nothing."""
_BITS_PER_DIGIT = math.log2(10)
# Coefficients are products of many step sizes, so they may be longer than any number that a spec computes itself.
_COEFFICIENT_FACTOR = 10
_ROW_STEPS = 25


class Budget:
    """One budget serves all branches of a spec."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.steps = 0
        self.longest = SHORT_BITS
        """The bits of the longest number or coefficient so far."""

    def spend(self, steps: int, work: str = "unrolling the spec") -> None:
        self.steps += steps
        if self.steps > self.limits.steps:
            self.limits.enforce("steps", self.steps, f"{work} takes too many steps")

    def count_formulas(self, formulas: Iterable[Formula]) -> None:
        """Formulas share their parts, so a few lines could build one that takes forever to print."""
        self.spend(sum([formula.size for formula in formulas]) // 16)

    def count_row(self, slack: Scalar) -> None:
        """The work that one row or template will cause when the model is frozen."""
        lengths = sum(len(left.terms) + len(right.terms) for left, right in slack.products)
        self.spend(_ROW_STEPS + len(slack.values) + lengths // 4)

    def counted_addends(self, addends: Iterable[Number]) -> Iterator[Number]:
        """A sum of fractions is as long as their common denominator, which each of them may lengthen."""
        common = 1
        for addend in addends:
            if not isinstance(addend, Irrational):
                bits = SHORT_BITS + addend.denominator.bit_length()
                self.spend(common.bit_length() * bits >> 17, "adding the weights")
                common = math.lcm(common, addend.denominator)
            yield addend

    def allow_bits(self, bits: float) -> None:
        self.limits.enforce("digits", min(bits, 1e18) / _BITS_PER_DIGIT, "this number has too many digits")

    def fits(self, bits: float, of_coefficient: bool = False) -> bool:
        return bits <= self.limits.digits * _BITS_PER_DIGIT * (_COEFFICIENT_FACTOR if of_coefficient else 1)

    def sized(self, value: Number) -> Number:
        if (bits := bit_length(value)) > SHORT_BITS:
            self.allow_bits(bits)
            self.spend(bits // 256)
            self.longest = max(self.longest, bits)
        return value

    def count_coefficients(self, coefficients: Iterable[Number]) -> None:
        lengths = [c.bit_length() if type(c) is int else bit_length(c) for c in coefficients]
        self.spend(len(lengths) // 4 + sum(lengths) // 1024)
        if lengths and max(lengths) > SHORT_BITS:
            self.spend(sum(length * length for length in lengths) >> 21)  # Reducing a fraction takes quadratic time.
            self.longest = max(self.longest, *lengths)
            self.allow_bits(max(lengths) / _COEFFICIENT_FACTOR)


def bit_length(value: Number) -> int:
    if isinstance(value, Irrational):
        return value.bits()
    top, bottom = value.as_integer_ratio()
    return (abs(top) | bottom).bit_length()
