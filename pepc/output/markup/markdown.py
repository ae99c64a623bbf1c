"""A proof as Markdown, with formulas between dollar signs."""

import re
from collections.abc import Iterable, Iterator

from pepc.errors import printable
from pepc.output.document import Code, Display, Document, Heading, Inline, Listing, Paragraph, Part, Table
from pepc.output.markup.line_breaking import Line
from pepc.output.markup.symbols import unbroken
from pepc.output.markup.tex import TexNotation, for_mathjax, lines_of
from pepc.output.typesetting.polishing import polished

_typeset = TexNotation(ascii=False)


def as_markdown(document: Document) -> str:
    document = polished(document)
    statement, number, proof = document.titles
    blocks = [f"## {statement} ({number})", *_blocks(document.statement), *_blocks(document.remarks)]
    origin = [f"*Written by pepc from* {_inline(Code(document.origin))}."] if document.spec else []
    return "\n\n".join([*blocks, f"## {proof}", *_blocks(document.proof), *origin]) + "\n"


def _blocks(parts: Iterable[Part]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Heading | Paragraph):
            yield ("### " if isinstance(part, Heading) else "") + "".join(map(_inline, part.parts))
        elif isinstance(part, Listing):
            fence = _fence(part.text, 3)
            yield "\n".join([f"{fence}text", *(printable(line.expandtabs(4)) for line in part.text.split("\n")), fence])
        elif isinstance(part, Display):
            yield f"$$\n{for_mathjax(lines_of(part, _typeset))}\n$$"
        elif isinstance(part, Table):
            rows = [
                (_inline(entry.weight), f"${for_mathjax([Line(_typeset(entry.formula))])}$", _inline(Code(entry.name)))
                for entry in part.entries
            ]
            cells = [("Weight", "Formula", "Name"), ("---:", ":---", ":---"), *rows]
            yield "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells)


def _inline(part: Inline) -> str:
    if isinstance(part, Code):
        fence = _fence(part.text, 1)
        padding = " " if "`" in part.text or not part.text else ""
        return f"{fence}{padding}{printable(part.text)}{padding}{fence}"
    if isinstance(part, str):
        return re.sub(r"[\\`*_\[\]<>&$#|~]", r"\\\g<0>", printable(part))
    return f"${unbroken(_typeset(part)).strip()}$"


def _fence(content: str, shortest: int) -> str:
    """More backticks than the content has in a row."""
    return "`" * max([shortest, *(len(run) + 1 for run in re.findall("`+", content))])
