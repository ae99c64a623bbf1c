"""Exact numbers as formulas: a long fraction by all its digits, an irrational number by how it was computed."""

from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.notation import is_short
from pepc.ir.numbers import Irrational, Number, Rational
from pepc.lowering.stating.items import Item

_LONGEST_IN_PLACE = 20
_ONE = fm.number(1)


class Constants:
    def __init__(self, add: Callable[[Item], Item]) -> None:
        self._add = add
        self._by_origin: dict[int, tuple[Any, Formula]] = {}
        self._by_formula: dict[Hashable, Formula] = {}

    def __call__(self, value: Number) -> Formula:
        if not isinstance(value, Irrational):
            return self._rational(value)
        assert value.origin is not None, "a run keeps the origin of each number"
        pending = [value.origin]  # A recursion of the spec makes an origin deeper than Python's stack.
        while pending:
            origin = pending.pop()
            if type(origin) is tuple and id(origin) not in self._by_origin:
                missing = [part for part in origin[1:] if type(part) is tuple and id(part) not in self._by_origin]
                pending += [origin, *missing] if missing else []
                if not missing:
                    self._by_origin[id(origin)] = origin, self._operation(origin[0], *map(self._known, origin[1:]))
        return self._known(value.origin)

    def _known(self, origin: Any) -> Formula:
        return self._by_origin[id(origin)][1] if type(origin) is tuple else self._rational(origin)

    def _operation(self, name: str, *operands: Formula) -> Formula:
        if name == "long":
            return operands[0]
        if name == "reciprocal":
            return self._shared(fm.node("quotient", _ONE, *operands))
        if name == "product" and operands[0] == operands[1]:
            return self._shared(fm.node("power", operands[0], fm.number(2)))
        if name in ("sum", "product", "power", "sqrt"):
            return self._shared(fm.node("root" if name == "sqrt" else name, *operands))
        word = fm.literal(name)
        return self._shared(fm.node("call", word, *operands) if operands else word)

    def _shared(self, formula: Formula, is_named: bool = False) -> Formula:
        if formula not in self._by_formula:
            self._by_formula[formula] = self._add(
                Item(formula, Label("c"), is_named=is_named, is_invented=True)
            ).reference
        return self._by_formula[formula]

    def _rational(self, value: Rational) -> Formula:
        if is_short(value):
            return fm.number(value)
        if value < 0:
            return fm.times(-1, self._rational(-value))
        from flint import fmpz  # Python refuses to print an integer of more than 4300 digits.

        top, bottom = (str(fmpz(part)) for part in value.as_integer_ratio())
        if bottom == "1":
            formula = fm.numeral(top)
        elif (shifted := Fraction(value) * 10**_LONGEST_IN_PLACE).denominator == 1 and len(top) <= _LONGEST_IN_PLACE:
            digits = str(shifted).zfill(_LONGEST_IN_PLACE + 1)
            return fm.numeral(f"{digits[:-_LONGEST_IN_PLACE]}.{digits[-_LONGEST_IN_PLACE:].rstrip('0')}")
        else:
            formula = fm.node("quotient", fm.numeral(top), fm.numeral(bottom))
        return self._shared(formula, True) if max(len(top), len(bottom)) > _LONGEST_IN_PLACE else formula


def product(left: Formula, right: Formula) -> Formula:
    """`left * right`, with signs in front and reciprocals as divisions."""
    if right.operation == "number":
        left, right = right, left
    if left.operation == "number":
        return scaled(left.datum, right)
    for one, other, is_left in ((left, right, True), (right, left, False)):
        if one.operation == "times" and one.datum < 0:
            rest = scaled(-one.datum, one.parts[0])
            return fm.times(-1, product(rest, other) if is_left else product(other, rest))
    if right.operation == "quotient" and right.parts[0] == _ONE:
        return fm.node("quotient", left, right.parts[1])
    return fm.node("product", left, right)


def scaled(factor: Rational, formula: Formula) -> Formula:
    """A multiple, whose coefficient stays short enough to print exactly."""
    if factor == 0 and all(part.operation in ("name", "sum", "times") for part in fm.nodes(formula)):
        return fm.number(0)
    if formula.operation in ("times", "number") and not is_short(factor * formula.datum):
        return fm.node("product", fm.number(factor), formula)
    if formula.operation == "quotient" and formula.parts[0] == _ONE and factor.denominator == 1:
        return fm.times(
            -1 if factor < 0 else 1, fm.node("quotient", fm.number(abs(factor.numerator)), formula.parts[1])
        )
    return fm.times(factor, formula)
