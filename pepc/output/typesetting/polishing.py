"""A document in the words of a spec becomes one in the notation of a paper. Every typeset format starts here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.output.document import Display, Document, Heading, Inline, Paragraph, Part, Table
from pepc.output.typesetting.display_formulas import labels, spelled_out, walk
from pepc.output.typesetting.glossary import explained
from pepc.output.typesetting.mathematics import Mathematics
from pepc.output.typesetting.paper_names import Names
from pepc.output.typesetting.random_runs import defined_outcome, with_draws
from pepc.output.typesetting.recursion import Folder

Change = Callable[[Formula], Formula]
_LARGEST_ROW, _LONGEST_ROW = 26, 3
_CHOICES = {"subgradient": "chosen subgradient", "image": "chosen image"}


def polished(document: Document) -> Document:
    statement, remarks, proof = (
        changed(parts, spelled_out) for parts in (document.statement, document.remarks, document.proof)
    )
    names = Names(formulas_in([*statement, *remarks, *proof]))
    mathematics = Mathematics(document.members, fm.name(names.new("uvwz")))

    statement, has_draws = _randomized(statement, mathematics, names)
    statement = changed(statement, mathematics, mathematics.premise)
    draws = {"outcome": "value at draws"} if has_draws else {}
    stated = {draws.get(key, key) for key in mathematics.used | _other_notation(statement)}
    statement = changed(statement, names)
    stated |= _versions(statement)
    folder = Folder(names, list(formulas_in(statement)))
    statement = [
        part._replace(formulas=_in_rows(folder.lines(part.formulas)))
        if isinstance(part, Display)
        else changed([part], folder.within)[0]
        for part in statement
    ]

    mathematics.used = set()
    remarks, proof = (changed(parts, mathematics) for parts in (remarks, proof))
    proved = {(_CHOICES | draws).get(key, key) for key in mathematics.used | _other_notation(proof)} - stated
    remarks, proof = (changed(parts, names) for parts in (remarks, proof))
    proved |= _versions(proof) - stated
    return document._replace(
        statement=_flowing([*statement, *_explanation("Here ", stated)]),
        remarks=_flowing(remarks),
        proof=_flowing([*_explanation("Below, ", proved), *proof]),
    )


def renamed(parts: Sequence[str | Formula]) -> list[Any]:
    """For a few lines that are no document: only the names change."""
    parts = [part if isinstance(part, str) else spelled_out(part) for part in parts]
    names = Names(part for part in parts if isinstance(part, Formula))
    return [part if isinstance(part, str) else names(part) for part in parts]


def _randomized(statement: list[Part], mathematics: Mathematics, names: Names) -> tuple[list[Part], bool]:
    """With whether the outcomes have become random variables."""
    found = [part for part in statement if isinstance(part, Display) and any(map(defined_outcome, part.formulas))]
    if len(found) != 1 or any(map(mathematics.has_choices, formulas_in(found))):
        return statement, False
    if not (rewritten := with_draws(found[0].formulas, names.new)):
        return statement, False
    (draws, lines), at = rewritten, statement.index(found[0])
    return [*statement[:at], Paragraph((*draws, ", and let")), Display(tuple(lines)), *statement[at + 1 :]], True


def changed(parts: Iterable[Part], change: Change, change_line: Change | None = None) -> list[Part]:
    def one(part: Part) -> Part:
        if isinstance(part, Heading | Paragraph):
            return part._replace(parts=tuple(change(p) if isinstance(p, Formula) else p for p in part.parts))
        if isinstance(part, Display):
            return part._replace(formulas=tuple(map(change_line or change, part.formulas)))
        if isinstance(part, Table):
            return Table(tuple(e._replace(weight=change(e.weight), formula=change(e.formula)) for e in part.entries))
        return part

    return list(map(one, parts))


def formulas_in(parts: Iterable[Part]) -> Iterator[Formula]:
    for part in parts:
        if isinstance(part, Heading | Paragraph):
            yield from (piece for piece in part.parts if isinstance(piece, Formula))
        elif isinstance(part, Display):
            yield from part.formulas
        elif isinstance(part, Table):
            yield from (formula for entry in part.entries for formula in (entry.weight, entry.formula))


def _other_notation(parts: Sequence[Part]) -> set[str]:
    words = (piece for part in parts if isinstance(part, Paragraph) for piece in part.parts if isinstance(piece, str))
    bases = (part.parts[0] for formula in formulas_in(parts) for part in walk(formula) if part.operation == "scripted")
    found = {"block-smooth": any("block-smooth" in piece for piece in words), "indicator": fm.name("ι") in bases}
    return {key for key, is_used in found.items() if is_used}


def _versions(parts: Sequence[Part]) -> set[str]:
    return {"version" for formula in formulas_in(parts) for label in labels(formula) if label.version}


def _explanation(opening: str, keys: set[str]) -> list[Part]:
    meanings = explained(keys)
    separators = [opening, *["; "] * (len(meanings) - 2), "; and " if len(meanings) > 2 else ", and "]
    parts = [part for separator, words in zip(separators, meanings) for part in (separator, *words)]
    return [Paragraph((*parts, "."))] if parts else []


def _in_rows(lines: Sequence[Formula]) -> tuple[Formula, ...]:
    """A few short formulas share a line."""

    def fit(row: Sequence[Formula], room: int) -> bool:
        return (
            len(row) <= _LONGEST_ROW and sum(f.size for f in row) <= room and {f.operation for f in row} == {"relation"}
        )

    rows = [list(lines)] if fit(lines, _LARGEST_ROW) else []
    for line in () if rows else lines:
        if rows and fit(row := [*rows[-1], line], _LARGEST_ROW // 2) and {f.datum for f in row} == {"="}:
            rows[-1] = row
        else:
            rows.append([line])
    return tuple(fm.node("row", *row) if len(row) > 1 else row[0] for row in rows)


def _flowing(parts: Sequence[Part]) -> tuple[Part, ...]:
    """Sentences run on in one paragraph, and a display ends with the punctuation of its sentence."""
    flowing: list[Part] = []
    for part, following in zip(parts, [*parts[1:], None]):
        if isinstance(part, Paragraph) and not part.is_item and flowing and isinstance(flowing[-1], Paragraph):
            flowing[-1] = flowing[-1]._replace(parts=(*flowing[-1].parts, " ", *part.parts))
        elif isinstance(part, Display):
            opening: Inline = following.parts[0] if isinstance(following, Paragraph) else ""
            goes_on = isinstance(following, Display) or (isinstance(opening, str) and opening[:1].islower())
            remark = "" if part.remark.startswith("(about ") else part.remark
            flowing.append(Display(part.formulas, remark, "," if goes_on else "."))
        else:
            flowing.append(part)
    return tuple(flowing)
