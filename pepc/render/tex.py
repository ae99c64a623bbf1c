"""Formulas and the user's words in TeX. Whatever they hold, they come out as text, in fonts that every TeX has."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

from pepc.ir.formula import Formula, Label
from pepc.ir.notation import scientific
from pepc.render.symbols import BREAK, GREEK, TypesetNotation, scripts, unbroken

_COMMANDS = (
    {letter: f"\\{name}" for name, letter in GREEK.items()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"))
    | {"ς": r"\varsigma", "ϵ": r"\epsilon", "ε": r"\varepsilon", "ϕ": r"\phi", "ϑ": r"\vartheta", "µ": r"\mu"}
    | {"≤": r"\le", "⩽": r"\le", "≥": r"\ge", "⩾": r"\ge", "≠": r"\ne", "ℓ": r"\ell", "∇": r"\nabla", "‖": r"\Vert"}
    | {"∞": r"\infty", "∈": r"\in", "→": r"\to", "⟨": r"\langle", "⟩": r"\rangle", "∑": r"\Sigma", "…": r"\dots"}
    | {high: f"{{}}^{{{digit}}}" for high, digit in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")}
    | {low: f"{{}}_{digit}" for low, digit in zip("₀₁₂₃₄₅₆₇₈₉", "0123456789")}
)
_IN_MATH = {
    "\\": r"\backslash", "{": r"\lbrace", "}": r"\rbrace", "#": r"\sharp", "|": r"\vert", "^": r"\wedge", "~": r"\sim",
    "$": r"\$", "%": r"\%", "&": r"\&", "_": r"\_", "`": r"\grave{}", "'": r"\prime", "*": r"\ast", " ": "~",
}  # fmt: skip
_LETTERS = {"ß": r"\ss", "æ": r"\ae", "Æ": r"\AE", "ø": r"\o", "Ø": r"\O", "œ": r"\oe", "ł": r"\l", "Ł": r"\L"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc"))
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "==": "=", "=": "="}
_UPRIGHT = ("min", "max")
_NUMERALS = (*"0123456789", *(f"{{{digit}" for digit in range(10)), r"\frac")
_MATHJAX_WIDTH = 75


def escaped(words: str, typewriter: bool = False) -> str:
    """For text mode, in ASCII. A character that the standard fonts lack is shown by its code point."""
    pieces = []
    for character in words:
        if character.isascii() and (character.isalnum() or character in ",.:;()[]/*+=@!?"):
            pieces.append(character)
        elif character == " " or character.isspace():
            pieces.append("\\ " if typewriter else " ")
        elif character == "-" or (character == "'" and not typewriter):
            pieces.append(f"{character}{{}}")  # The braces prevent a ligature.
        elif character.isascii() and character.isprintable():
            glyph = f"\\symbol{{{18 if character == '`' else 13 if character == chr(39) else ord(character)}}}"
            pieces.append(glyph if typewriter else f"\\texttt{{{glyph}}}")
        else:
            pieces.append(_beyond_ascii(character))
    return "".join(pieces)


def _beyond_ascii(character: str) -> str:
    letters = unicodedata.normalize("NFD", character)
    base, mark = letters[0], letters[1:]
    if character in _COMMANDS:
        return f"\\ensuremath{{{_COMMANDS[character]}}}"
    if character in _LETTERS:
        return f"\\textrm{{{_LETTERS[character]}}}"
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\textrm{{\\{_ACCENTS[mark]}{{{base}}}}}"
    return f"\\texttt{{<U+{ord(character):04X}>}}"


class TexNotation(TypesetNotation):
    """Uses only what both pdflatex with amsmath and MathJax know. MathJax takes any letter, so it needs no `ascii`."""

    def __init__(self, ascii: bool) -> None:
        self.ascii = ascii

    def characters(self, words: str) -> str:
        def one(character: str) -> str:
            if character in _COMMANDS or character in _IN_MATH:
                return f"{{{_COMMANDS.get(character) or _IN_MATH[character]}}}"
            if character.isascii() and character.isprintable():
                return character if character.isalnum() or character == "," else f"{{{character}}}"
            return character if character.isalnum() and not self.ascii else f"\\text{{{_beyond_ascii(character)}}}"

        return "".join(map(one, words))

    def label(self, label: Label) -> str:
        if label.name == "...":
            return r"\cdots"
        name = GREEK.get(label.name, label.name)
        font = "" if len(name) == 1 else r"\mathrm" if name in _UPRIGHT else r"\mathit"
        written = f"{font}{{{self.characters(name)}}}" if font else self.characters(name)
        low, high = scripts(label)
        return written + (f"_{{{low}}}" if low else "") + (f"^{{\\mathrm{{{self.characters(high)}}}}}" if high else "")

    def number(self, value: Any) -> str:
        if isinstance(value, Decimal):
            digits, exponent = scientific(value)
            return digits if exponent is None else f"{digits} \\cdot 10^{{{exponent}}}"
        return str(value) if value.denominator == 1 else f"\\frac{{{value.numerator}}}{{{value.denominator}}}"

    def sum(self, addends: list[tuple[bool, str]]) -> str:
        (negative, first), *rest = addends
        return "-" * negative + first + "".join(f"{BREAK} {'-' if minus else '+'} {term}" for minus, term in rest)

    def literal(self, word: str) -> str:
        return r"{\pi}" if word == "pi" else f"\\mathrm{{{self.characters(word)}}}"

    def words(self, words: str) -> str:
        return f"\\text{{{words}}}{BREAK}"

    def series(self, items: list[str]) -> str:
        return f",{BREAK} ".join(items)

    def keyword(self, argument: str, name: str) -> str:
        return f"{self.label(Label(name))} = {argument}"

    def primed(self, point: str, count: int) -> str:
        marks = r"\prime" * count if count < 4 else f"\\prime({count})"
        return f"{{{unbroken(point)}}}^{{{marks}}}"

    def product(self, factor: str, operand: str) -> str:
        return f"{factor} \\cdot {operand}" if operand.startswith(_NUMERALS) else f"{factor} {operand}"

    def quotient(self, dividend: Formula, divisor: Formula) -> str:
        return unbroken(f"\\frac{{{self(dividend)}}}{{{self(divisor)}}}")

    def power(self, base: str, exponent: Formula) -> str:
        return unbroken(f"{{{base}}}^{{{self(exponent)}}}")

    def root(self, radicand: str) -> str:
        return unbroken(f"\\sqrt{{{radicand}}}")

    def items(self, items: list[str]) -> str:
        return f"\\lbrack {f',{BREAK} '.join(items)} \\rbrack "

    def matrix(self, rows: list[list[str]]) -> str:
        cells = r" \cr ".join(" & ".join(row) for row in rows)
        return f"\\left(\\begin{{array}}{{{'c' * len(rows)}}} {cells} \\end{{array}}\\right)"

    def call(self, callee: str, arguments: list[str]) -> str:
        return f"{callee}({f',{BREAK} '.join(arguments)})"

    def grad(self, function: str, point: str, block: int | None) -> str:
        return f"\\nabla{f'_{{{block}}}' if block else ''} {function}({point})"

    def block(self, vector: str, block: int) -> str:
        return f"\\lbrack {vector} \\rbrack_{{{block}}}"

    def dot(self, left: str, right: str) -> str:
        return f"\\langle {left},{BREAK} {right} \\rangle "

    def square(self, vector: str, weights: str | None, dual: bool) -> str:
        low = "_{" + unbroken(weights) + r", \ast" * dual + "}" if weights else ""
        return f"\\lVert {vector} \\rVert{low}^2"

    def expect(self, inner: str) -> str:
        return f"\\mathbb{{E}}\\lbrack {inner} \\rbrack "

    def psd(self, matrix: str) -> str:
        return f"{matrix} \\succeq 0"

    def relation(self, left: str, right: str, sign: str) -> str:
        return f"{left}{BREAK} {_RELATIONS[sign]} {right}"


def aligned(typeset: str) -> str:
    """For MathJax, which breaks no line itself: the formula on one line of source, cut by its estimated width."""
    lines, used = [""], 0
    for piece in typeset.split(BREAK):
        width = len(re.sub(r"\\math\w+|[\s{}_^]", "", re.sub(r"\\(?!math)[A-Za-z]+", "x", piece))) + 2
        if used and used + width > _MATHJAX_WIDTH:
            lines.append("")
            used = 0
        lines[-1] += piece
        used += width
    if len(lines) == 1:
        return lines[0].strip()
    return r"\begin{aligned} & " + r" \cr & \qquad {} ".join(lines) + r" \end{aligned}"
