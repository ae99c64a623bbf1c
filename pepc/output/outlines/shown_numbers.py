"""Numbers as proofs show them: short fractions stay, and all others become a `Decimal` of a few digits."""

from decimal import Context
from fractions import Fraction
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.formula import Formula
from pepc.ir.notation import is_short
from pepc.ir.numbers import Irrational

_LONGEST_FRACTION = 99_999


class Rounder:
    """Remembers whether it has rounded anything, so that the document can say so."""

    def __init__(self, digits: int) -> None:
        self.context = Context(prec=digits)
        self.has_rounded = False

    def number(self, value: Any) -> Any:
        if isinstance(value, Symbolic):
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
