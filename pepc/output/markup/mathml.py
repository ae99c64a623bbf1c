"""Formulas in MathML Core, which browsers set with no script and no download."""

import html
from decimal import Decimal
from typing import Any

from pepc.errors import printable
from pepc.ir.formula import Formula, Label
from pepc.ir.notation import scientific
from pepc.output.markup.symbols import BREAK, TypesetNotation, accented, superscript, unbroken

_RELATIONS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "in": "∈", "cap": "∩", ":=": "≔"}
_ACCENTS = {"bar": "¯", "hat": "^", "tilde": "∼"}
_SIGNS = "∇∂⋆⊤…∑/+−"
_NUMERALS = ("<mn>", "<mfrac>", "<msup><mrow><mn>")
_LARGEST_FRACTION = 40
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
    low, high = (script.replace('<mo form="infix">', '<mo lspace="0" rspace="0">') for script in (low, high))
    tag = "msubsup" if low and high else "msub" if low else "msup"
    return f"<{tag}>{''.join(f'<mrow>{unbroken(part)}</mrow>' for part in (base, low, high) if part)}</{tag}>"


class MathmlNotation(TypesetNotation):
    def label(self, label: Label, accent: str = "") -> str:
        name, own_accent = accented("…" if label.name == "..." else label.name)
        style = ' class="word"' if len(name) > 1 and name not in ("min", "max") else ""
        written = _mark(name) if len(name) == 1 and name in _SIGNS else f"<mi{style}>{escaped(name)}</mi>"
        for mark in filter(None, (own_accent, accent)):
            written = f"<mover>{written}{_mark(_ACCENTS[mark])}</mover>"
        high = superscript(label) and f"<mtext>{escaped(superscript(label))}</mtext>"
        return _scripted(written, _mark(",").join(map(self.index, label.indices)), high)

    def scripted(self, base: str, low: str = "", high: str = "") -> str:
        return _scripted(base.removesuffix(_THIN), low, high)

    def word(self, below: str, operator: str) -> str:
        return _scripted(f"<mi>{operator}</mi>", below) + _THIN

    def fenced(self, content: str, brackets: str) -> str:
        return _mark(brackets[0]) + content + _mark(brackets[1])

    def row(self, items: list[str]) -> str:
        return f'<mo>,</mo><mspace width="1.5em"/>{BREAK}'.join(items)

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
        if max(dividend.size, divisor.size) > _LARGEST_FRACTION:  # This can break across lines.
            return self.brackets(self.brackets(self(dividend)) + _infix("/") + self.brackets(self(divisor)))
        return unbroken(f"<mfrac><mrow>{self(dividend)}</mrow><mrow>{self(divisor)}</mrow></mfrac>")

    def power(self, base: str, exponent: Formula) -> str:
        return _scripted(base, high=self(exponent))

    def root(self, radicand: str) -> str:
        return f"<msqrt>{unbroken(radicand)}</msqrt>"

    def brackets(self, inner: str) -> str:
        return _mark("(") + inner + _mark(")")

    def items(self, items: list[str]) -> str:
        return _mark("[") + _COMMA.join(items) + _mark("]")

    def matrix(self, entries: list[list[str]]) -> str:
        cells = "".join(f"<mtr>{''.join(f'<mtd>{entry}</mtd>' for entry in row)}</mtr>" for row in entries)
        return f"<mrow><mo>(</mo><mtable>{cells}</mtable><mo>)</mo></mrow>"

    def call(self, callee: str, arguments: list[str]) -> str:
        return callee + self.brackets(_COMMA.join(arguments))

    def grad(self, function: str, point: str, block: int | None) -> str:
        return _scripted(_mark("∇"), "" if block is None else self.index(block)) + self.call(function, [point])

    def block(self, vector: str, block: int) -> str:
        return _mark("[") + vector + _scripted(_mark("]"), self.index(block))

    def dot(self, left: str, right: str) -> str:
        return _mark("⟨") + left + _COMMA + right + _mark("⟩")

    def square(self, vector: str, weights: str | None, dual: bool) -> str:
        return _mark("‖") + vector + _scripted(_mark("‖"), (weights or "") + _mark(",∗") * dual, "<mn>2</mn>")

    def expect(self, inner: str) -> str:
        return "<mi>𝔼</mi>" + self.items([inner])

    def psd(self, matrix: str) -> str:
        return f"{matrix}{_infix('⪰')}<mn>0</mn>"

    def relation(self, left: str, right: str, sign: str) -> str:
        return left + _infix(escaped(_RELATIONS.get(sign, sign))) + right


def typeset(formula: Formula, end: str = "") -> str:
    """Browsers do not break a line inside <math>, so each piece between two breaks is an element of its own."""
    pieces = (MathmlNotation()(formula) + (_mark(end) if end else "")).split(BREAK)
    return "<wbr>".join(f"<math>{piece}</math>" for piece in pieces)
