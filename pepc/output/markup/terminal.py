"""A proof as plain text."""

import re
from collections.abc import Iterable, Iterator

from pepc.errors import printable
from pepc.ir.notation import text as plain
from pepc.output.document import Code, Display, Document, Heading, Inline, Listing, Paragraph, Part, Table

_PROSE_WIDTH, _FORMULA_WIDTH = 100, 120
_INDENT = "    "
_DEEPEST_BREAK = 4
_PAGE = 60
"""In lines. A proof gives up its blank ones if it then fits."""
_PROSE = (Heading, Paragraph)


def as_text(document: Document) -> str:
    statement, number, proof = document.titles
    lines = [f"{statement} ({number})", *_lines(document.statement, spaced=False)]
    lines += ["", *_lines(document.remarks, spaced=False), "", proof]
    if document.runs_on:
        body = list(_lines(_running(document.proof), spaced=False, width=_FORMULA_WIDTH))
        dense = [line for line in body if line.strip()]
        lines += dense if len(dense) <= _PAGE - len(lines) < len(body) else body
    else:
        lines += _lines(document.proof, spaced=True)
    return "\n".join(printable(line).rstrip() for line in lines) + "\n"


def _running(parts: Iterable[Part]) -> list[Part]:
    joined: list[Part] = []
    for part in parts:
        if isinstance(part, Heading):
            joined += [Listing("\n")] if joined else []
            joined.append(Paragraph((*part.parts, ".")) if part.runs_in else part)
        elif isinstance(part, Paragraph) and not part.is_item and joined and isinstance(joined[-1], Paragraph):
            joined[-1] = Paragraph((*joined[-1].parts, " ", *part.parts))
        else:
            joined.append(part)
    return joined


def _lines(parts: Iterable[Part], spaced: bool, width: int = _PROSE_WIDTH) -> Iterator[str]:
    previous: Part = Heading(())
    for part in parts:
        if isinstance(part, _PROSE):
            words = _words(part.parts)
            if spaced and words[0][:1].isupper() and (isinstance(part, Heading) or not isinstance(previous, _PROSE)):
                yield ""
            margin = "" if isinstance(part, Heading) else "  "
            yield from _packed(words, margin, margin, width)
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


def sentence(paragraph: Paragraph) -> str:
    return " ".join(_words(paragraph.parts))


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
    if table.pattern is None:
        for weight, entry in zip(weights, table.entries):
            name = f"   ({entry.given_name})" if entry.given_name else ""
            yield from _formula(plain(entry.formula) + name, f"{_INDENT}{weight:>{width}}   ")
        return
    name, formula = table.pattern
    yield from _formula(plain(formula), f"  {_INDENT}")
    yield f"  at these points {name[name.rindex('(') :]}, with these weights:"
    points = [entry.name[name.rindex("(") :] for entry in table.entries]
    cells = [f"{at:<{max(map(len, points))}}  {weight:<{width}}" for at, weight in zip(points, weights)]
    columns = max(1, _PROSE_WIDTH // (len(cells[0]) + len(_INDENT)))
    for start in range(0, len(cells), columns):
        yield f"  {_INDENT}{_INDENT.join(cells[start : start + columns])}"


def _formula(text: str, lead: str) -> Iterator[str]:
    hanging = " " * len(lead) + _INDENT
    return _packed(_pieces(text, _FORMULA_WIDTH - len(hanging), 0), lead, hanging, _FORMULA_WIDTH)


def _pieces(text: str, room: int, level: int) -> list[str]:
    """The text cut before signs and after commas, inside as few brackets as will make each piece fit."""
    if len(text) <= room or level > _DEEPEST_BREAK:
        return [text]
    factor, times, square = text.partition(" * norm(")
    if level == 1 and times and max(len(factor), len(times + square)) <= room:
        return [factor, times.lstrip() + square]
    cuts, depth = [-1], 0
    for match in re.finditer(r"[(\[]|[)\]]| (?=(?:[-+]|[<>=]=) )|(?<=,) ", text):
        depth += (match[0] in "([") - (match[0] in ")]")
        if match[0] == " " and depth <= level:
            cuts.append(match.start())
    parts = (text[start + 1 : end] for start, end in zip(cuts, [*cuts[1:], len(text)]))
    return [piece for part in parts for piece in _pieces(part, room, level + 1)]


def _packed(words: list[str], lead: str, hanging: str, width: int) -> Iterator[str]:
    line = lead + words[0]
    for word in words[1:]:
        if len(line) + 1 + len(word) > width:
            yield line
            line = hanging + word
        else:
            line += f" {word}"
    yield line
