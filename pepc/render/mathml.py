"""Formulas in MathML Core, which browsers set with no script and no download."""

import html
from decimal import Decimal
from typing import Any

from pepc.errors import printable
from pepc.ir.formula import Formula, Label
from pepc.ir.notation import scientific
from pepc.render.symbols import BREAK, GREEK, TypesetNotation, scripts, unbroken

_RELATIONS = {"<=": "≤", ">=": "≥", "==": "=", "=": "="}
_NUMERALS = ("<mn>", "<mfrac>", "<msup><mrow><mn>")
_THIN = '<mspace width="0.17em"/>'
_COMMA = f"<mo>,</mo>{BREAK}"


def escaped(words: str) -> str:
    return html.escape(printable(words))


def _mark(symbol: str) -> str:
    """A sign with no space around it, which does not grow with its neighbours."""
    return f'<mo stretchy="false" lspace="0" rspace="0">{symbol}</mo>'


def _infix(symbol: str) -> str:
    return f'{BREAK}<mo form="infix">{symbol}</mo>'


def _scripted(base: str, low: str = "", high: str = "") -> str:
    if not (low or high):
        return base
    tag = "msubsup" if low and high else "msub" if low else "msup"
    return f"<{tag}>{''.join(f'<mrow>{unbroken(part)}</mrow>' for part in (base, low, high) if part)}</{tag}>"


class MathmlNotation(TypesetNotation):
    def label(self, label: Label) -> str:
        name = "⋯" if label.name == "..." else GREEK.get(label.name, label.name)
        style = ' class="word"' if len(name) > 1 and name not in ("min", "max") else ""
        low, high = scripts(label)
        return _scripted(
            f"<mi{style}>{escaped(name)}</mi>", low and f"<mn>{low}</mn>", high and f"<mtext>{escaped(high)}</mtext>"
        )

    def number(self, value: Any) -> str:
        if isinstance(value, Decimal):
            digits, exponent = scientific(value)
            power = _scripted("<mn>10</mn>", high=f"<mn>{str(exponent).replace('-', '−')}</mn>")
            return f"<mn>{digits}</mn>" + ("" if exponent is None else f"<mo>·</mo>{power}")
        if value.denominator == 1:
            return f"<mn>{value}</mn>"
        return f"<mfrac><mn>{value.numerator}</mn><mn>{value.denominator}</mn></mfrac>"

    def sum(self, addends: list[tuple[bool, str]]) -> str:
        (negative, first), *rest = addends
        return _mark("−") * negative + first + "".join(_infix("−" if minus else "+") + term for minus, term in rest)

    def numeral(self, digits: str) -> str:
        return f"<mn>{digits}</mn>"

    def literal(self, word: str) -> str:
        return "<mi>π</mi>" if word == "pi" else f"<mtext>{escaped(word)}</mtext>"

    def words(self, words: str) -> str:
        return f"<mtext>{escaped(words).replace(' ', '&#160;')}</mtext>{BREAK}"

    def series(self, items: list[str]) -> str:
        return _COMMA.join(items)

    def keyword(self, argument: str, name: str) -> str:
        return f"{self.label(Label(name))}<mo>=</mo>{argument}"

    def primed(self, point: str, count: int) -> str:
        return _scripted(point, high=_mark("′" * count if count < 4 else f"′({count})"))

    def product(self, factor: str, operand: str) -> str:
        return factor + ("<mo>·</mo>" if operand.startswith(_NUMERALS) else _THIN) + operand

    def quotient(self, dividend: Formula, divisor: Formula) -> str:
        return unbroken(f"<mfrac><mrow>{self(dividend)}</mrow><mrow>{self(divisor)}</mrow></mfrac>")

    def power(self, base: str, exponent: Formula) -> str:
        return _scripted(base, high=self(exponent))

    def root(self, radicand: str) -> str:
        return f"<msqrt>{unbroken(radicand)}</msqrt>"

    def brackets(self, inner: str) -> str:
        return _mark("(") + inner + _mark(")")

    def items(self, items: list[str]) -> str:
        return _mark("[") + _COMMA.join(items) + _mark("]")

    def matrix(self, rows: list[list[str]]) -> str:
        cells = "".join(f"<mtr>{''.join(f'<mtd>{entry}</mtd>' for entry in row)}</mtr>" for row in rows)
        return f"<mrow><mo>(</mo><mtable>{cells}</mtable><mo>)</mo></mrow>"

    def call(self, callee: str, arguments: list[str]) -> str:
        return callee + self.brackets(_COMMA.join(arguments))

    def grad(self, function: str, point: str, block: int | None) -> str:
        return _scripted(_mark("∇"), f"<mn>{block}</mn>" if block else "") + self.call(function, [point])

    def block(self, vector: str, block: int) -> str:
        return _mark("[") + vector + _scripted(_mark("]"), f"<mn>{block}</mn>")

    def dot(self, left: str, right: str) -> str:
        return _mark("⟨") + left + _COMMA + right + _mark("⟩")

    def square(self, vector: str, weights: str | None, dual: bool) -> str:
        return _mark("‖") + vector + _scripted(_mark("‖"), (weights or "") + _mark(",∗") * dual, "<mn>2</mn>")

    def expect(self, inner: str) -> str:
        return "<mi>𝔼</mi>" + self.items([inner])

    def psd(self, matrix: str) -> str:
        return f"{matrix}{_infix('⪰')}<mn>0</mn>"

    def relation(self, left: str, right: str, sign: str) -> str:
        return left + _infix(_RELATIONS[sign]) + right


def typeset(formula: Formula) -> str:
    """Browsers do not break a line inside <math>, so each piece between two breaks is an element of its own."""
    return "<wbr>".join(f"<math>{piece}</math>" for piece in MathmlNotation()(formula).split(BREAK))
