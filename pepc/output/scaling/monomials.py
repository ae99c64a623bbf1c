"""Products of powers of symbols, and expressions of the language times them."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.general.spec_listing import spelled
from pepc.output.scaling.units import NoUnits
from pepc.proofs.identities.number_text import operand
from pepc.spec import expressions as ex


class Monomial(NamedTuple):
    powers: Mapping[str, Fraction]
    coefficient: Fraction = Fraction(1)

    @classmethod
    def relative(cls, powers: Mapping[str, Fraction], values: Mapping[str, Fraction]) -> "Monomial":
        """The one that is 1 where the symbols have these values."""
        coefficient = Fraction(1)
        for name in (name for name in values if name in powers and values[name] != 1):
            if powers[name].denominator > 1:
                raise NoUnits
            coefficient /= values[name] ** powers[name].numerator
        return cls({name: powers[name] for name in values if name in powers}, coefficient)

    def inverse(self) -> "Monomial":
        return Monomial({name: -power for name, power in self.powers.items()}, 1 / self.coefficient)

    def times(self, node: ex.Step) -> str:
        """As a paper has it: a number, the symbols and the other factors, over one divisor."""
        if not self.powers:
            return spelled(node, " ")
        coefficient = self.coefficient
        sides = {sign: [_power(n, p * sign) for n, p in self.powers.items() if p * sign > 0] for sign in (1, -1)}
        for sign, factor in _factors(node, 1):
            if factor is None:
                coefficient = -coefficient
            elif isinstance(factor, ex.Literal) and 1 in Fraction(factor.value).as_integer_ratio():
                coefficient *= Fraction(factor.value) ** sign
            else:
                text = spelled(factor, " ")
                is_tight = not isinstance(factor, ex.Chain | ex.Unary) or factor.tag == "^"
                place = 0 if isinstance(factor, ex.Literal) else len(sides[sign])
                sides[sign].insert(place, text if is_tight else operand(text))
        if not coefficient:
            return "0"
        above, below = (
            [str(number)] * (number != 1) + sides[sign]
            for sign, number in ((1, abs(coefficient.numerator)), (-1, coefficient.denominator))
        )
        divisor = "" if not below else f" / {below[0]}" if len(below) == 1 else f" / ({' * '.join(below)})"
        return "-" * (coefficient < 0) + (" * ".join(above) or "1") + divisor


def _power(name: str, exponent: Fraction) -> str:
    if exponent == Fraction(1, 2):
        return f"sqrt({name})"
    return name if exponent == 1 else f"{name}^{operand(str(exponent))}"


def _factors(node: ex.Step, sign: int) -> Iterator[tuple[int, ex.Step | None]]:
    """Each with its exponent, 1 or -1. None stands for a minus."""
    if isinstance(node, ex.Chain) and {*node.tag.split()} <= {"*", "/"}:
        for symbol, part in zip(["*", *node.tag.split()], node.parts):
            yield from _factors(part, sign if symbol == "*" else -sign)
    elif isinstance(node, ex.Unary) and node.tag == "-":
        yield sign, None
        yield from _factors(node.parts[0], sign)
    else:
        yield sign, node
