"""A proof as plain text."""

import re
from collections.abc import Iterable, Iterator

from pepc.errors import printable
from pepc.render.document import Code, Display, Document, Heading, Inline, Listing, Paragraph, Part, Table
from pepc.render.rounding import plain

_PROSE_WIDTH, _FORMULA_WIDTH = 100, 120
_INDENT = "    "


def as_text(document: Document) -> str:
    statement, number, proof = document.titles
    lines = [f"{statement} ({number})", *_lines(document.statement, spaced=False)]
    lines += ["", *_lines(document.remarks, spaced=False), "", proof, *_lines(document.proof, spaced=True)]
    return "\n".join(printable(line).rstrip() for line in lines) + "\n"


def _lines(parts: Iterable[Part], spaced: bool) -> Iterator[str]:
    previous: Part | None = None
    for part in parts:
        if isinstance(part, Heading | Paragraph):
            words = _words(part.parts)
            if spaced and isinstance(previous, Table | Display | Heading | Paragraph) and words[0][:1].isupper():
                follows_lead = isinstance(previous, Paragraph | Heading) and isinstance(part, Paragraph)
                yield from [] if follows_lead else [""]
            yield from _packed(words, *["" if isinstance(part, Heading) else "  "] * 2, _PROSE_WIDTH)
        elif isinstance(part, Listing):
            yield from (f"  {_INDENT}{line.expandtabs(4)}" for line in part.text.splitlines())
        elif isinstance(part, Display):
            for position, formula in enumerate(part.formulas, 1):
                remark = part.remark if position == len(part.formulas) else ""
                yield from _formula(f"{plain(formula)}   {remark}".rstrip(), f"  {_INDENT}")
        elif isinstance(part, Table):
            yield from _table(part)
        else:
            continue
        previous = part


def _words(parts: Iterable[Inline]) -> list[str]:
    """The user's words and formulas are not broken."""
    words = [""]
    for part in parts:
        first, *rest = (
            part.split(" ") if isinstance(part, str) else [part.text if isinstance(part, Code) else plain(part)]
        )
        words[-1] += first
        words += rest
    return words


def _table(table: Table) -> Iterator[str]:
    weights = [plain(entry.weight) for entry in table.entries]
    width = max(map(len, weights))
    for weight, entry in zip(weights, table.entries):
        name = "" if entry.name.endswith(")") or entry.name.startswith("assumption") else f"   ({entry.name})"
        yield from _formula(plain(entry.formula) + name, f"{_INDENT}{weight:>{width}}   ")


def _formula(text: str, lead: str) -> Iterator[str]:
    """Breaks before a sign; and after a comma only in a piece that is still too long."""
    pieces, depth, start = [], 0, 0
    for match in re.finditer(r"[(\[]|[)\]]| (?=(?:[-+]|[<>=]=) )", text):
        depth += (match[0] in "([") - (match[0] in ")]")
        if match[0] == " " and (depth == 0 or match.end() - start > 20):
            pieces.append(text[start : match.start()])
            start = match.end()
    pieces.append(text[start:])
    room = _FORMULA_WIDTH - len(lead) - len(_INDENT)
    words = [word for piece in pieces for word in (re.split(r"(?<=,) ", piece) if len(piece) > room else [piece])]
    return _packed(words, lead, " " * len(lead) + _INDENT, _FORMULA_WIDTH)


def _packed(words: list[str], lead: str, hanging: str, width: int) -> Iterator[str]:
    line = lead + words[0]
    for word in words[1:]:
        if len(line) + 1 + len(word) > width:
            yield line
            line = hanging + word
        else:
            line += f" {word}"
    yield line
