"""A proof as a LaTeX document, and as the display that a notebook shows.

The body uses no macro of its own and fits a journal's page, so it goes into any paper that loads the AMS packages.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from pepc.ir.formula import Formula
from pepc.output.document import Code, Display, Document, Heading, Inline, Listing, Paragraph, Part, Table
from pepc.output.markup.line_breaking import PAGE, Line, rows, width
from pepc.output.markup.symbols import BREAK, unbroken
from pepc.output.markup.tex import TexNotation, escaped, for_mathjax, lines_of
from pepc.output.typesetting.polishing import polished, renamed

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb,amsthm}
\newtheorem{theorem}{Theorem}
\newtheorem{claim}{Claim}
\begin{document}"""
_SETTINGS = r"\allowdisplaybreaks\setlength{\emergencystretch}{5em}"
_LONGEST_WORD = 24
_SOURCE_WIDTH = 118
_NOTEBOOK_WIDTH = 100
_LONGEST_DISPLAY = 200
"""In rows. TeX holds a whole display in its memory."""


def as_latex(document: Document, page: float = PAGE) -> str:
    """`page` is the width of a line, in ems."""
    document = polished(document)
    statement, number, proof = document.titles
    environment = statement.lower()
    lines = [*_comment(f"Written by pepc from {document.origin}."), _PREAMBLE]
    lines += [
        f"\\begin{{{environment}}}[{number}]",
        _SETTINGS,
        *_lines(document.statement, page),
        f"\\end{{{environment}}}",
    ]
    lines += [
        "",
        *_lines(document.remarks, page),
        "",
        r"\begin{proof}" + ("" if document.verified else f"[{proof}]"),
        _SETTINGS,
    ]
    return "\n".join([*lines, *_lines(document.proof, page), r"\end{proof}", r"\end{document}", ""])


def _comment(words: str) -> list[str]:
    plain = re.sub(r"[^ -\[\]-~]", "?", words)
    return [f"% {line}" for line in textwrap.wrap(plain, _SOURCE_WIDTH)]


def _lines(parts: Iterable[Part], page: float) -> Iterator[str]:
    typeset = TexNotation(ascii=True, scale=min(1, page / PAGE))
    for part in parts:
        if isinstance(part, Heading):
            yield f"\n\\medskip\\noindent\\emph{{{_inline(part.parts, typeset)}.}}"
        elif isinstance(part, Paragraph):
            yield ("\n" if part.is_item else "") + _wrapped(_inline(part.parts, typeset))
        elif isinstance(part, Listing):
            lines = (f"\\mbox{{}}{_code(line.expandtabs(4))}" for line in part.text.split("\n"))
            yield "\\begin{flushleft}\\ttfamily\\small\n" + "\\par\n".join(lines) + "\n\\end{flushleft}"
        elif isinstance(part, Display):
            yield from _displayed(lines_of(part, typeset), page)
        elif isinstance(part, Table):
            weighted = (f"{typeset(e.weight)} :{BREAK} \\quad {typeset(e.formula)}" for e in part.entries)
            yield from _displayed(list(map(Line, weighted)), page)


def _displayed(lines: list[Line], page: float) -> Iterator[str]:
    if len(lines) == 1 and width(str(lines[0])) <= page:
        yield _wrapped(f"\\[ {lines[0]} \\]")
        return
    found = list(map(_wrapped, rows(lines, page)))
    for start in range(0, len(found), _LONGEST_DISPLAY):
        body = " \\\\\n".join(found[start : start + _LONGEST_DISPLAY])
        environment, columns = ("alignat*", "{2}") if r"&\qquad&" in body else ("align*", "")
        yield f"\\begin{{{environment}}}{columns}\n{body}\n\\end{{{environment}}}"


def _wrapped(source: str) -> str:
    """The end of a line is a space to TeX."""
    lines = (re.split(r"(?<!\\) +(?=.)", line) for line in source.split("\n"))
    return "\n".join(_packed([f"{word} " for word in words], "\n").replace(" \n", "\n")[:-1] for words in lines)


def inline(parts: Sequence[str | Formula]) -> str:
    """Words and formulas outside a document, as in a caption."""
    return _inline(renamed(parts), TexNotation(ascii=True))


def _inline(parts: Iterable[Inline], typeset: TexNotation) -> str:
    def one(part: Inline) -> str:
        if isinstance(part, Code):
            return f"\\texttt{{{_code(part.text)}}}"
        return escaped(part) if isinstance(part, str) else f"${_math(part, typeset)}$"

    return "".join(map(one, parts))


def _code(words: str) -> str:
    """A very long word may break anywhere, and no line of the source grows with the text."""
    pieces = []
    for word in re.findall(r"\S+\s*|\s+", words):
        chunks = [word[start : start + _LONGEST_WORD] for start in range(0, len(word), _LONGEST_WORD)]
        may_break = r"\allowbreak{}" if len(chunks) > 1 else ""
        pieces += [escaped(chunk, typewriter=True) + may_break for chunk in chunks]
    return _packed(pieces, "%\n")


def _math(formula: Formula, typeset: TexNotation) -> str:
    """TeX breaks no line after a comma in a formula, unless it is told to."""
    tex = typeset(formula).strip()
    return unbroken(tex.replace(f",{BREAK}", r",\allowbreak") if width(tex) > typeset.scale * PAGE / 3 else tex)


def _packed(pieces: list[str], line_end: str) -> str:
    lines = [""]
    for piece in pieces:
        if lines[-1] and len(lines[-1]) + len(piece) > _SOURCE_WIDTH:
            lines.append("")
        lines[-1] += piece
    return line_end.join(lines)


def display(parts: Iterable[str | Formula]) -> str:
    """For MathJax: lines of formulas and text. Its text has no escapes, so special characters are set as symbols."""
    notation, lines = TexNotation(ascii=False), []
    for part in renamed(list(parts)):
        lines += [for_mathjax([Line(notation(part))])] if isinstance(part, Formula) else []
        for line in textwrap.wrap(part, _NOTEBOOK_WIDTH) if isinstance(part, str) else ():
            runs = re.findall(r"([A-Za-z0-9 ,.:;()=+/-]+)|(.)", line)
            lines.append("".join(f"\\text{{{words}}}" if words else notation.characters(sign) for words, sign in runs))
    return "$$\\begin{array}{l} " + r" \\ ".join(lines) + " \\end{array}$$"
