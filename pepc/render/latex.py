"""A proof as a LaTeX document, and as the display that a notebook shows."""

import re
import textwrap
from collections.abc import Iterable, Iterator

from pepc.ir.formula import Formula
from pepc.render.document import Code, Display, Document, Heading, Inline, Listing, Paragraph, Part, Table
from pepc.render.symbols import BREAK
from pepc.render.tex import TexNotation, aligned, escaped

# Formulas are set as ragged paragraphs, so that TeX itself breaks long sums across lines and pages.
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{amsmath,amssymb,amsthm}
\theoremstyle{definition}
\newtheorem*{theorem}{Theorem}
\newtheorem*{claim}{Claim}
\newcommand{\pepcpar}[3]{\par{\raggedright\leftskip=#1\hangindent=#2\noindent#3\par}}
\newcommand{\pepccode}[1]{\pepcpar{2em}{2em}{\ttfamily\small\mbox{}#1}}
\newcommand{\pepcmath}[2]{\par\smallskip\pepcpar{2em}{2em}{\lineskiplimit=3pt\lineskip=3pt$#1$\quad#2}\smallskip}
\newcommand{\pepcrow}[3]{\par\smallskip\pepcpar{0em}{9em}{\lineskiplimit=3pt\lineskip=3pt
  \makebox[7em][r]{$#1$\quad}$#2$\quad{\footnotesize\ttfamily#3}}}
\setlength{\parindent}{0pt}
\setlength{\emergencystretch}{15em}
\begin{document}"""
_LONGEST_WORD = 24
_SOURCE_WIDTH = 100
_typeset = TexNotation(ascii=True)


def as_latex(document: Document) -> str:
    statement, number, proof = document.titles
    environment = statement.lower()
    lines = [_PREAMBLE, f"\\begin{{{environment}}}[{number}]", *_lines(document.statement), f"\\end{{{environment}}}"]
    lines += [*_lines(document.remarks), f"\\begin{{proof}}[{proof}]", *_lines(document.proof)]
    return "\n".join([*lines, r"\end{proof}", r"\end{document}", ""])


def _lines(parts: Iterable[Part]) -> Iterator[str]:
    for position, part in enumerate(parts):
        if isinstance(part, Heading):
            yield f"\\par\\bigskip\\textbf{{{_inline(part.parts)}}}\\par\\nopagebreak"
        elif isinstance(part, Paragraph):
            yield (r"\par\smallskip " if position else r"\relax ") + _inline(part.parts)
        elif isinstance(part, Listing):
            yield r"\par\medskip"
            yield from (f"\\pepccode{{{_code(line.expandtabs(4))}}}" for line in part.text.split("\n"))
            yield r"\medskip"
        elif isinstance(part, Display):
            remarks = [""] * (len(part.formulas) - 1) + [escaped(part.remark)]
            yield from (f"\\pepcmath{{{_math(f)}}}{{{remark}}}" for f, remark in zip(part.formulas, remarks))
        elif isinstance(part, Table):
            for entry in part.entries:
                yield f"\\pepcrow{{{_math(entry.weight)}}}{{{_math(entry.formula)}}}{{{_code(entry.given_name)}}}"


def _inline(parts: Iterable[Inline]) -> str:
    def one(part: Inline) -> str:
        if isinstance(part, Code):
            return f"\\texttt{{{_code(part.text)}}}"
        return escaped(part) if isinstance(part, str) else f"${_math(part)}$"

    return "".join(map(one, parts))


def _code(words: str) -> str:
    """A very long word may break anywhere, and no line of the source grows with the text."""
    pieces = []
    for word in re.findall(r"\S+\s*|\s+", words):
        chunks = [word[start : start + _LONGEST_WORD] for start in range(0, len(word), _LONGEST_WORD)]
        pieces += [escaped(chunk, typewriter=True) + r"\allowbreak{}" * (len(chunks) > 1) for chunk in chunks]
    return _packed(pieces, "%\n")


def _math(formula: Formula) -> str:
    return _packed(_typeset(formula).replace(f",{BREAK}", f",\\penalty900{BREAK}").split(BREAK), "\n")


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
    for part in parts:
        lines += [aligned(notation(part))] if isinstance(part, Formula) else []
        for line in textwrap.wrap(part, _SOURCE_WIDTH) if isinstance(part, str) else ():
            runs = re.findall(r"([A-Za-z0-9 ,.:;()=+/-]+)|(.)", line)
            lines.append("".join(f"\\text{{{words}}}" if words else notation.characters(sign) for words, sign in runs))
    return "$$\\begin{array}{l} " + r" \\ ".join(lines) + " \\end{array}$$"
