"""Formulas as text. Other notations override the small methods and inherit the rules for signs and brackets."""

import functools
from decimal import Decimal
from fractions import Fraction

from pepc.ir.formula import Formula, Label, node, times
from pepc.ir.numbers import Irrational, Number

_LONGEST_FRACTION = 10**7


def is_short(value: Number) -> bool:
    """Whether the number reads well as a fraction. Others are shown as decimals of eight digits."""
    return not isinstance(value, Irrational) and max(abs(value.numerator), value.denominator) <= _LONGEST_FRACTION


def decimal(value: Number | float) -> str:
    try:
        return f"{float(value.ball if isinstance(value, Irrational) else value):.8g}"
    except ArithmeticError:
        return "(out of range)"


def scientific(value: Decimal) -> tuple[str, int | None]:
    """The digits, and the power of ten if the number needs one."""
    value = value.normalize()
    if -4 <= value.adjusted() < 7:
        return f"{value:f}", None
    return f"{value.scaleb(-value.adjusted()):f}", value.adjusted()


def is_negative(value: Number) -> bool:
    return bool((value.ball if isinstance(value, Irrational) else value) < 0)


def spelled(formula: Formula) -> Formula | None:
    """A number or a multiple whose coefficient depends on symbols, with the coefficient written out."""
    has_number = formula.operation in ("number", "times") and isinstance(formula.datum, Irrational)
    coefficient = formula.datum.spelled() if has_number else None
    if coefficient is None or formula.operation == "number":
        return coefficient
    if coefficient.operation == "times":
        return node("times", node("product", *coefficient.parts, *formula.parts), datum=coefficient.datum)
    return node("product", coefficient, *formula.parts)


def _is_signed(formula: Formula) -> bool:
    """Whether it is a sum, or starts with a minus."""
    formula = spelled(formula) or formula
    if formula.operation == "product":
        return formula.parts[0].operation != "sum" and _is_signed(formula.parts[0])
    return formula.operation == "sum" or (formula.operation in ("number", "times") and is_negative(formula.datum))


def _is_tight(formula: Formula) -> bool:
    """Whether it needs no brackets as the base of a power."""
    if formula.operation == "number":
        return isinstance(formula.datum, int | Fraction) and formula.datum.denominator == 1 and formula.datum >= 0
    return formula.operation not in ("sum", "times", "product", "quotient", "power", "square")


class Notation:
    """Plain ASCII but for the user's names, close to the language of specs."""

    def __call__(self, formula: Formula) -> str:
        formula = spelled(formula) or formula
        operation, parts, datum = formula.operation, formula.parts, formula.datum
        if operation in ("number", "times", "sum"):
            signed = [self._signed(addend) for addend in (parts if operation == "sum" else (formula,))]
            return self.sum(signed)
        if operation == "name":
            return self.label(datum)
        if operation in ("numeral", "literal", "words"):
            return str(getattr(self, operation)(datum))
        if operation == "slot":
            return self.label(Label("xyz"[datum]))
        if operation == "mixture" and datum is not None:
            weights = datum, 1 - datum, datum * (datum - 1)
            return self.sum([self._signed(times(weight, part)) for weight, part in zip(weights, parts)])
        if operation in ("primed", "call", "grad", "square", "product", "quotient", "power"):
            return self._with_operands(formula)
        return self._around([self(part) for part in parts], formula)

    def _with_operands(self, formula: Formula) -> str:
        """The operations that decide how their parts are written, as with brackets."""
        operation, (first, *others), datum = formula.operation, formula.parts, formula.datum
        if operation == "primed":
            return self.primed(self.operand(first), datum)
        if operation == "call":
            return self.call(self.operand(first), [self(part) for part in others])
        if operation == "grad":
            return self.grad(self.operand(first), self(others[0]), datum)
        if operation == "square":
            vector = self(first)
            return self.square(vector, self(datum[0]), bool(datum[1])) if datum else self.square(vector, None, False)
        if operation == "product":
            factors = [self.bracketed(first, first.operation == "sum"), *map(self._factor, others)]
            return functools.reduce(lambda right, left: self.product(left, right), reversed(factors))
        if operation == "quotient":
            return self.quotient(first, others[0])
        return self.power(self.bracketed(first, not _is_tight(first)), others[0])

    def _around(self, shown: list[str], formula: Formula) -> str:
        """The operations that take their parts as they are written alone."""
        operation = formula.operation
        if operation == "phrase":
            return "".join(shown)
        if operation == "series":
            return self.series(shown)
        if operation in ("block", "relation", "keyword"):
            return str(getattr(self, operation)(*shown, formula.datum))
        if operation == "mean":
            return self.mean(*shown, *formula.datum)
        if operation in ("dot", "expect", "psd", "root"):
            return str(getattr(self, operation)(*shown))
        return self.items(shown) if operation == "list" else self.call(self.label(Label(operation)), shown)

    def operand(self, formula: Formula) -> str:
        return self.bracketed(formula, formula.operation in ("sum", "times", "product", "quotient"))

    def bracketed(self, formula: Formula, is_needed: bool) -> str:
        return self.brackets(self(formula)) if is_needed else self(formula)

    def _factor(self, formula: Formula) -> str:
        return self.bracketed(formula, _is_signed(formula))

    def _signed(self, addend: Formula) -> tuple[bool, str]:
        addend = spelled(addend) or addend
        if addend.operation not in ("number", "times"):
            return False, self._factor(addend)
        negative = is_negative(addend.datum)
        size = -addend.datum if negative else addend.datum
        if addend.operation == "number":
            return negative, self.number(size)
        operand = self._factor(addend.parts[0])
        return negative, operand if size == 1 else self.product(self.number(size), operand)

    def number(self, value: Number | Decimal) -> str:
        """A number that is not negative. A `Decimal` shows all its digits."""
        if isinstance(value, Decimal):
            digits, exponent = scientific(value)
            return digits if exponent is None else f"{digits}e{exponent}"
        return str(Fraction(value)) if isinstance(value, int | Fraction) and is_short(value) else decimal(value)

    def sum(self, addends: list[tuple[bool, str]]) -> str:
        """Each addend comes with whether it is subtracted."""
        (negative, first), *rest = addends
        lead = f"-{first}" if negative else first
        return lead + "".join(f" {'-' if minus else '+'} {text}" for minus, text in rest)

    def label(self, label: Label) -> str:
        indices = (self(index) if isinstance(index, Formula) else index for index in label.indices)
        return str(label._replace(indices=tuple(indices)))

    def numeral(self, digits: str) -> str:
        return digits

    def literal(self, word: str) -> str:
        return word

    def words(self, words: str) -> str:
        return words

    def series(self, items: list[str]) -> str:
        return ", ".join(items)

    def keyword(self, argument: str, name: str) -> str:
        return f"{name}={argument}"

    def primed(self, point: str, count: int) -> str:
        return point + "'" * count

    def product(self, factor: str, operand: str) -> str:
        return f"{factor} * {operand}"

    def quotient(self, dividend: Formula, divisor: Formula) -> str:
        is_tight = _is_tight(divisor) or divisor.operation == "power"
        return f"{self._factor(dividend)} / {self.bracketed(divisor, not is_tight)}"

    def power(self, base: str, exponent: Formula) -> str:
        return f"{base}^{self.bracketed(exponent, not _is_tight(exponent))}"

    def root(self, radicand: str) -> str:
        return f"sqrt({radicand})"

    def brackets(self, inner: str) -> str:
        return f"({inner})"

    def items(self, items: list[str]) -> str:
        return f"[{', '.join(items)}]"

    def call(self, callee: str, arguments: list[str]) -> str:
        return f"{callee}({', '.join(arguments)})"

    def grad(self, function: str, point: str, block: int | None) -> str:
        return f"grad({function}, {point}{f', {block}' if block else ''})"

    def block(self, vector: str, block: int) -> str:
        return f"block({vector}, {block})"

    def dot(self, left: str, right: str) -> str:
        return f"dot({left}, {right})"

    def square(self, vector: str, weights: str | None, dual: bool) -> str:
        norm = "dualnorm" if dual else "norm"
        return f"{norm}({vector}, {weights})^2" if weights else f"{norm}({vector})^2"

    def expect(self, inner: str) -> str:
        return f"expect({inner})"

    def mean(self, inner: str, index: str, count: str) -> str:
        return f"mean({inner} for {index} in 1..{count})"

    def psd(self, matrix: str) -> str:
        return f"semidefinite {matrix}"

    def relation(self, left: str, right: str, sign: str) -> str:
        return f"{left} {sign} {right}"


text = Notation()
