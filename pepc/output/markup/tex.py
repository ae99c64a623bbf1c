"""Formulas and the user's words in TeX. Whatever they hold, they come out as text, in fonts that every TeX has."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

from pepc.ir.formula import Formula, Label
from pepc.ir.notation import scientific
from pepc.output.document import Display
from pepc.output.markup.line_breaking import Line, rows, width
from pepc.output.markup.symbols import BREAK, GREEK, TypesetNotation, accented, superscript, unbroken

_COMMANDS = (
    {letter: f"\\{name}" for name, letter in GREEK.items()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"))
    | {"ς": r"\varsigma", "ϵ": r"\epsilon", "ε": r"\varepsilon", "ϕ": r"\phi", "ϑ": r"\vartheta", "µ": r"\mu"}
    | {"≤": r"\le", "⩽": r"\le", "≥": r"\ge", "⩾": r"\ge", "≠": r"\ne", "ℓ": r"\ell", "∇": r"\nabla", "‖": r"\Vert"}
    | {"∞": r"\infty", "∈": r"\in", "→": r"\to", "⟨": r"\langle", "⟩": r"\rangle", "∑": r"\sum", "…": r"\dots"}
    | {"⋆": r"\star", "∂": r"\partial", "⊤": r"\top", "ℋ": r"\mathcal{H}", "ℝ": r"\mathbb{R}", "−": "-", "×": r"\times"}
    | {high: f"{{}}^{{{digit}}}" for high, digit in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")}
    | {low: f"{{}}_{digit}" for low, digit in zip("₀₁₂₃₄₅₆₇₈₉", "0123456789")}
)
_IN_MATH = {
    "\\": r"\backslash", "{": r"\lbrace", "}": r"\rbrace", "#": r"\sharp", "|": r"\vert", "^": r"\wedge", "~": r"\sim",
    "$": r"\$", "%": r"\%", "&": r"\&", "`": r"\grave{}", "'": r"\prime", "*": r"\ast", " ": "~",
}  # fmt: skip
_LETTERS = {"ß": r"\ss", "æ": r"\ae", "Æ": r"\AE", "ø": r"\o", "Ø": r"\O", "œ": r"\oe", "ł": r"\l", "Ł": r"\L"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc"))
_PUNCTUATION = {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''"}
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "in": r"\in", "cap": r"\cap", "mod": r"\bmod"}
_FENCES = {"(": "(", ")": ")", "{": r"\lbrace ", "}": r"\rbrace ", "‖": r"\Vert ", "|": r"\vert "}
_FENCES |= {"⌊": r"\lfloor ", "⌋": r"\rfloor ", "⌈": r"\lceil ", "⌉": r"\rceil "}
_UPRIGHT_QUOTES = {"`": 18, "'": 13}
"""Their places in the typewriter font. Those of ASCII hold curly ones."""
_UPRIGHT = ("min", "max")
_KNOWN_TO_TEX = ("pi", "min", "max", "sin", "cos", "tan", "exp", "log")
_SCRIPT = re.compile(r"[_^]\{\\frac")
_SCREEN, _WIDEST_FRACTION, _MOST_DIGITS = 42.0, 20.0, 45
_WIDEST_MATRIX, _SMALL = 29.0, 0.62
_NUMERALS = (*"0123456789", *(f"{{{digit}" for digit in range(10)), r"\frac", r"\tfrac")


def escaped(words: str, typewriter: bool = False) -> str:
    """For text mode, in ASCII. A character that the standard fonts lack is shown by its code point."""
    pieces = []
    for character in words:
        if character.isascii() and (character.isalnum() or character in ",.:;()[]/*+=@!?"):
            pieces.append(character)
        elif character == " " or character.isspace():
            pieces.append("\\ " if typewriter else " ")
        elif character == "-" or (character == "'" and not typewriter):
            if pieces[-1:] == [character]:
                pieces.append("{}")  # The braces prevent a ligature.
            pieces.append(character)
        elif character.isascii() and character.isprintable():
            glyph = f"\\symbol{{{_UPRIGHT_QUOTES.get(character, ord(character))}}}"
            pieces.append(glyph if typewriter else f"\\texttt{{{glyph}}}")
        else:
            pieces.append(_beyond_ascii(character))
    return "".join(pieces)


def _beyond_ascii(character: str) -> str:
    letters = unicodedata.normalize("NFD", character)
    base, mark = letters[0], letters[1:]
    if character in _COMMANDS:
        return f"\\ensuremath{{{_COMMANDS[character]}}}"
    if character in _LETTERS or character in _PUNCTUATION:
        return f"\\textrm{{{_LETTERS.get(character) or _PUNCTUATION[character]}}}"
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\textrm{{\\{_ACCENTS[mark]}{{{base}}}}}"
    return f"\\texttt{{<U+{ord(character):04X}>}}"


class TexNotation(TypesetNotation):
    """Uses only what both pdflatex with amsmath and MathJax know. MathJax takes any letter, so it needs no `ascii`."""

    def __init__(self, ascii: bool, scale: float = 1.0) -> None:
        self.ascii = ascii
        self.scale = scale
        """Below 1 for a narrow page, on which less may stand unbroken."""
        self._labels: dict[tuple[Label, str], str] = {}

    def characters(self, words: str) -> str:
        def one(character: str) -> str:
            if character == "_":
                return r"\_"
            if character in _COMMANDS or character in _IN_MATH:
                return f"{{{_COMMANDS.get(character) or _IN_MATH[character]}}}"
            if character.isascii() and character.isprintable():
                return character if character.isalnum() or character in ",()" else f"{{{character}}}"
            return character if character.isalnum() and not self.ascii else f"\\text{{{_beyond_ascii(character)}}}"

        return "".join(map(one, words))

    def label(self, label: Label, accent: str = "") -> str:
        if (label, accent) not in self._labels:
            self._labels[label, accent] = self._label(label, accent)
        return self._labels[label, accent]

    def _label(self, label: Label, accent: str) -> str:
        name, own_accent = accented(label.name)
        if name == "...":
            return r"\dots "
        if len(name) > 1:
            written = f"\\{'mathrm' if name in _UPRIGHT else 'mathit'}{{{self.characters(name)}}}"
        else:
            written = f"{_COMMANDS[name]} " if _COMMANDS.get(name, "").startswith("\\") else self.characters(name)
        for mark in filter(None, (own_accent, accent)):
            written = f"\\{mark}{{{written.strip()}}}"
        high = superscript(label) and f"\\mathrm{{{self.characters(superscript(label))}}}"
        return self.scripted(written, ",".join(map(self.index, label.indices)), high)

    def scripted(self, base: str, low: str = "", high: str = "") -> str:
        if not (low or high):
            return base
        is_taken = (low and ("_" in base or "^" in base)) or "^" in base
        scripts = "".join(_script(sign, script) for sign, script in (("_", low), ("^", high)) if script)
        return (f"{{{base.strip()}}}" if is_taken else base.strip()) + scripts

    def word(self, below: str, operator: str) -> str:
        if operator in _UPRIGHT:
            written = f"\\{operator}"
        elif self.ascii:
            written = (r"\operatorname*" if below else r"\operatorname") + f"{{{operator}}}"
        else:  # GitHub refuses \operatorname.
            written = f"\\mathop{{\\mathrm{{{operator}}}}}" + ("" if below else r"\nolimits")
        return self.scripted(written, unbroken(below)) + " "

    def fenced(self, content: str, brackets: str) -> str:
        left, right = (r"\Bigl", r"\Bigr") if r"\frac" in _SCRIPT.sub("", content) else ("", "")
        return left + _FENCES[brackets[0]] + content.rstrip(" ") + right + _FENCES[brackets[1]]

    def row(self, items: list[str]) -> str:
        return f",{BREAK} \\qquad ".join([items[0], *map(unbroken, items[1:])])

    def number(self, value: Any) -> str:
        if isinstance(value, Decimal):
            digits, exponent = scientific(value)
            return digits if exponent is None else f"{digits} \\cdot 10^{{{exponent}}}"
        return str(value) if value.denominator == 1 else f"\\tfrac{{{value.numerator}}}{{{value.denominator}}}"

    def sum(self, addends: list[tuple[bool, str]]) -> str:
        (negative, first), *rest = addends
        start = f"-{first}" if negative else first
        return start + "".join(f"{BREAK} {'-' if minus else '+'} {term}" for minus, term in rest)

    def literal(self, word: str) -> str:
        return f"\\{word} " if word in _KNOWN_TO_TEX else f"\\mathrm{{{self.characters(word)}}}"

    def words(self, words: str) -> str:
        return f"\\text{{{escaped(words) if self.ascii else words}}}{BREAK}"

    def series(self, items: list[str]) -> str:
        return f",{BREAK} ".join(item.rstrip(" ") for item in items)

    def keyword(self, argument: str, name: str) -> str:
        return f"{self.label(Label(name))} = {argument}"

    def primed(self, point: str, count: int) -> str:
        marks = r"\prime" * count if count < 4 else f"\\prime({count})"
        return f"{{{unbroken(point)}}}^{{{marks}}}"

    def product(self, factor: str, operand: str) -> str:
        return f"{factor} \\cdot {operand}" if operand.startswith(_NUMERALS) else f"{factor} {operand}"

    def numeral(self, digits: str) -> str:
        """One that is longer than a line goes on in the next."""
        most = round(_MOST_DIGITS * self.scale)
        return BREAK.join(digits[start : start + most] for start in range(0, len(digits), most))

    def quotient(self, dividend: Formula, divisor: Formula) -> str:
        above, below = self(dividend), self(divisor)
        if max(width(above), width(below)) <= _WIDEST_FRACTION * self.scale:
            return unbroken(f"\\frac{{{above}}}{{{below}}}")
        return self.brackets(f"{self.brackets(above)}{BREAK} / {self.brackets(below)}")  # This can break across lines.

    def power(self, base: str, exponent: Formula) -> str:
        return self.scripted(unbroken(base), high=unbroken(self(exponent)))

    def root(self, radicand: str) -> str:
        return unbroken(f"\\sqrt{{{radicand}}}")

    def items(self, items: list[str]) -> str:
        return f"\\lbrack {f',{BREAK} '.join(items)} \\rbrack "

    def matrix(self, entries: list[list[str]]) -> str:
        cells = r" \cr ".join(" & ".join(row) for row in entries)
        wide = sum(max(map(width, column)) + 1 for column in zip(*entries)) / (self.scale * _WIDEST_MATRIX)
        if wide * _SMALL > 1:  # Lists can break across lines.
            return self.items([self.items(row) for row in entries])
        if wide > 1:
            return f"\\left(\\begin{{smallmatrix}} {cells} \\end{{smallmatrix}}\\right)"
        return f"\\left(\\begin{{array}}{{{'c' * len(entries)}}} {cells} \\end{{array}}\\right)"

    def call(self, callee: str, arguments: list[str]) -> str:
        return callee.rstrip(" ") + self.brackets(f",{BREAK} ".join(arguments))

    def brackets(self, inner: str) -> str:
        return self.fenced(inner, "()")

    def grad(self, function: str, point: str, block: int | None) -> str:
        return f"\\nabla{'' if block is None else f'_{{{self.index(block)}}}'} {function}({point})"

    def block(self, vector: str, block: int) -> str:
        return f"\\lbrack {vector} \\rbrack_{{{self.index(block)}}}"

    def dot(self, left: str, right: str) -> str:
        return f"\\langle {left},{BREAK} {right} \\rangle "

    def square(self, vector: str, weights: str | None, dual: bool) -> str:
        low = "_{" + unbroken(weights) + (r", \ast}" if dual else "}") if weights else ""
        return f"\\lVert {vector} \\rVert{low}^2"

    def expect(self, inner: str) -> str:
        return f"\\mathbb{{E}}\\lbrack {inner} \\rbrack "

    def psd(self, matrix: str) -> str:
        return f"{matrix} \\succeq 0"

    def relation(self, left: str, right: str, sign: str) -> str:
        if sign in ("<=", ">=") and re.fullmatch(r"-?\\tfrac\{\d+\}\{\d+\}", right):
            right = right.replace("tfrac", "frac")
        return f"{left}{BREAK} {_RELATIONS.get(sign, sign)} {right}"


def lines_of(display: Display, notation: TexNotation) -> list[Line]:
    """With commas between them, and the remark and the punctuation after the last."""
    lines = []
    for position, formula in enumerate(display.formulas, 1):
        is_last = position == len(display.formulas)
        remark = notation.words(display.remark).strip() if is_last and display.remark else ""
        end = display.end if is_last else display.separator
        aside = f"\\quad {remark}" if remark else ""
        if formula.operation == "qualified":
            qualifier = unbroken(notation(formula.parts[1]))
            lines.append(Line(f"{notation(formula.parts[0]).strip()},", qualifier + aside + end))
        else:
            lines.append(Line(notation(formula).strip() + (f"{BREAK} {aside}" if aside else "") + end))
    return lines


def for_mathjax(lines: list[Line]) -> str:
    """On one line of source, and with no double backslash, which Markdown would take for an escape."""
    if len(found := rows(lines, _SCREEN)) == 1:
        return str(lines[0])
    return r"\begin{aligned} " + r" \cr ".join(found) + r" \end{aligned}"


def _script(sign: str, script: str) -> str:
    script = script.replace(r"\tfrac", r"\frac").strip()
    if r"\text" not in script:
        script = re.sub(r"(\\[A-Za-z]+ )(?= *[A-Za-z])| ", lambda match: match[1] or "", script)
    return sign + (script if script.isdigit() and len(script) == 1 else f"{{{script}}}")
