"""Numbers as proofs show them: short fractions stay, and all others become a `Decimal` of a few digits."""

import math
from decimal import Context
from fractions import Fraction
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.formula import Formula
from pepc.ir.notation import is_short
from pepc.ir.numbers import Irrational, tidy
from pepc.output.typesetting.display_formulas import spelled_out, with_parts

_LONGEST_FRACTION = 99_999


class Rounder:
    """Remembers whether it has rounded anything, so that the document can say so."""

    def __init__(self, digits: int | None) -> None:
        """Without `digits` it only drops what is zero."""
        self.context, self._is_exact = Context(prec=digits), digits is None
        self.has_rounded = False

    def number(self, value: Any) -> Any:
        if isinstance(value, Symbolic) or self._is_exact:
            return value
        if isinstance(value, Irrational):
            self.has_rounded = True
            return self.context.create_decimal(value.ball.mid().str(20, radius=False))
        exact = Fraction(value)
        is_brief = max(abs(exact.numerator), exact.denominator) <= _LONGEST_FRACTION
        if not isinstance(value, float) and (is_brief or (exact.denominator == 1 and is_short(exact))):
            return exact
        rounded = self.context.divide(exact.numerator, exact.denominator)
        self.has_rounded |= rounded != exact
        return rounded

    def __call__(self, formula: Formula) -> Formula:
        operation, parts, datum = formula.operation, formula.parts, formula.datum
        if operation == "name" or operation in fm.CLOSED_FORMS:
            return formula
        if operation == "mixture" and datum is not None:
            return self(fm.total([fm.times(w, p) for w, p in zip((datum, 1 - datum, datum * (datum - 1)), parts)]))
        if operation == "times" and datum == 0:
            return fm.number(0)
        if operation == "sum":
            zero = fm.number(0)
            shown = [part for part in map(self, parts) if part != zero]
            return fm.node("sum", *shown) if len(shown) > 1 else fm.total(shown)
        if operation in ("number", "times"):
            datum = self.number(datum)
        elif operation == "square" and datum:
            datum = self(datum[0]), datum[1]
        return Formula(operation, tuple(map(self, parts)), datum, formula.size)


def in_all_digits(formula: Formula) -> Formula:
    """A notation would round a long number, but prints a numeral as it is."""

    def written(part: Formula) -> Formula:
        part, value = with_parts(part, written), part.datum
        if part.operation not in ("number", "times") or not isinstance(value, int | Fraction) or is_short(value):
            return part
        above, below = (fm.numeral(str(abs(whole))) for whole in (value.numerator, value.denominator))
        size = above if value.denominator == 1 else fm.node("quotient", above, below)
        return fm.times(1 if value > 0 else -1, fm.node("product", size, *part.parts) if part.parts else size)

    return written(spelled_out(formula))


def at_line_height(formula: Formula) -> Formula:
    """A factor (k + 1) / 2 becomes 1/2 (k + 1), which takes no tall line when it is typeset."""
    formula = with_parts(formula, at_line_height)
    if formula.operation == "product" and formula.parts[0].operation == "quotient":
        above, below = formula.parts[0].parts
        if divisor := _rational(below):
            return fm.times(1 / divisor, fm.node("product", above, *formula.parts[1:]))
    return formula


def folded(formula: Formula) -> Formula:
    """An expression in which a value has taken the place of a name, with the plain arithmetic done."""
    if not formula.parts:
        return formula
    parts = [folded(part) for part in formula.parts]
    values = [_rational(part) for part in parts]
    match formula.operation, values:
        case "times", [Fraction() as value]:
            return fm.number(tidy(value * formula.datum))
        case "sum", _:
            addends = [own for part in parts for own in (part.parts if part.operation == "sum" else (part,))]
            numbers = [own for own in addends if _rational(own) is not None]
            if len(numbers) < 2 and fm.number(0) not in numbers:
                return fm.node("sum", *addends)
            constant = fm.number(tidy(sum(own.datum for own in numbers)))
            return fm.total([*(own for own in addends if own not in numbers), constant])
        case "product", _:
            factor = tidy(math.prod(value for value in values if value is not None))
            if not factor or not (others := [part for part, value in zip(parts, values) if value is None]):
                return fm.number(factor)
            return fm.times(factor, fm.node("product", *others) if len(others) > 1 else others[0])
        case "quotient", [Fraction() as above, Fraction() as below] if below:
            return fm.number(tidy(above / below))
        case "quotient", [Fraction() as above, None] if above.denominator > 1:
            divisor = fm.node("product", fm.number(above.denominator), parts[1])
            return fm.node("quotient", fm.number(above.numerator), divisor)
        case ("quotient" | "power", [_, 1]) | ("root", [0 | 1]):
            return parts[0]
        case ("power", [1, _]) | ("power", [_, 0]):
            return fm.number(1)
        case "power", [Fraction() as base, 2]:
            return fm.number(tidy(base * base))
        case "call", [_, 1] if parts[0] in (fm.name("log"), fm.literal("log")):
            return fm.number(0)
    return fm.node(formula.operation, *parts, datum=formula.datum)


def _rational(formula: Formula) -> Fraction | None:
    is_rational = formula.operation == "number" and isinstance(formula.datum, int | Fraction)
    return Fraction(formula.datum) if is_rational else None
