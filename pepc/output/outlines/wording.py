"""What all parts of an outline share: rounding, new names, and leaving things out of a brief one."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence

from pepc.checker.passages import BY_MEANS, ELLIPSIS, Passage
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.statement import Member
from pepc.output.document import Code, Display, Inline, Paragraph, Part
from pepc.output.outlines.shown_numbers import Rounder

_MOST_CHARACTERS = 100
FEW, SEVERAL = 3, 8
_MEANINGS = {
    "version": "A count with # tells apart the values of a name that is bound more than once.",
    "outcome": "Braces after a name hold the draws of sample that lead to it.",
    "primed": "A prime marks a further subgradient at the same point.",
}


def paragraph(*parts: Inline) -> Paragraph:
    return Paragraph(parts)


def joined(items: Iterable[Sequence[Inline]], separator: str = ", ") -> list[Inline]:
    return [part for item in items for part in (separator, *item)][1:]


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def relation(left: Formula, symbol: str, right: Formula) -> Formula:
    return fm.node("relation", left, right, datum=symbol)


def parts_of(passages: Iterable[Passage]) -> Iterator[Part]:
    for passage in passages:
        yield Paragraph(tuple(map(_inline, passage.lead)), passage.is_item)
        if passage.lines:
            yield Display(passage.lines, passage.remark)


def _inline(part: str | Formula) -> Inline:
    return Code(part.datum) if isinstance(part, Formula) and part.operation == "literal" else part


class Wording:
    """The state of one outline. It remembers what it has rounded and left out, so that the legend can say so."""

    def __init__(
        self, taken: Collection[str], *, brief: bool, typeset: bool, verified: bool, is_exact: bool = False
    ) -> None:
        """A `brief` outline fits a screen or two. A `typeset` one reads as a paper does, and says nothing of the spec.

        `taken` are the names that have a meaning already. If it `is_exact`, no formula is rounded or cut short.
        """
        self.brief, self.typeset, self.verified = brief, typeset, verified
        self.rounder = Rounder(None if is_exact else 5 if brief else 8)
        self._cuts_formulas = brief and not is_exact
        self.is_abridged = False
        self._taken = taken
        self._marks: set[str] = set()
        """The kinds of decoration that names have carried so far."""

    def take(self, names: Collection[str]) -> None:
        self._taken = {*self._taken, *names}

    def new_name(self, letters: str, but: Collection[str] = ()) -> str:
        """The first of the letters that is free. If none is, they are doubled, and so on."""
        candidates = (letter * count for count in itertools.count(1) for letter in letters)
        return next(name for name in candidates if name not in self._taken and name not in but)

    def free_letters(self) -> list[str]:
        """For vectors, within one identity."""
        return [letter for letter in "abcdguvwqrs" if letter not in self._taken]

    def shown(self, formula: Formula) -> Formula:
        return self.marked(self.rounder(formula.rewritten(self._shortened) if self._cuts_formulas else formula))

    def marked(self, formula: Formula) -> Formula:
        for part in fm.nodes(formula):
            if part.operation == "name":
                self._marks |= {mark for mark in ("version", "outcome") if getattr(part.datum, mark)}
            elif part.operation == "primed":
                self._marks.add(part.operation)
        return formula

    def _shortened(self, formula: Formula) -> Formula | None:
        if formula.operation not in ("sum", "call", "list") or len(formula.parts) <= 2 * SEVERAL:
            return None
        kept = (part.rewritten(self._shortened) for part in self.first(formula.parts, FEW))
        return fm.node(formula.operation, *kept, ELLIPSIS)

    def first(self, items: Sequence, count: int) -> Sequence:
        """All of the items; or, in a brief outline, at most `count`."""
        self.is_abridged |= self.brief and len(items) > count
        return items[:count] if self.brief else items

    def code(self, text: str) -> Code:
        kept = str(self.first(text, _MOST_CHARACTERS))
        return Code(kept if kept == text else f"{kept}...")

    def display(self, formulas: Sequence[Formula], most: int = SEVERAL) -> Display:
        kept = self.first(formulas, most)
        left = len(formulas) - len(kept)
        return Display(tuple(map(self.shown, kept)), f"and {left} more" if left else "")

    def only_necessary(self, names: Sequence[str]) -> Iterator[Paragraph]:
        if names and self.typeset:
            yield paragraph("It uses conditions that are only necessary, so the bound may not be tight.")
        elif names:
            listed = joined(((self.code(name),) for name in names), " and ")
            yield paragraph("The conditions of ", *listed, " are only necessary, so the bound may not be tight.")

    def by_means(self, moments: bool, is_loose: bool) -> Iterator[Paragraph]:
        """If it `is_loose`, the sentence before has said that it may not be tight."""
        if moments and self.typeset:
            end = "which may lose more" if is_loose else "so the bound may not be tight"
            yield paragraph(f"It knows values and inner products only by their means, {end}.")
        elif moments:
            yield paragraph(BY_MEANS)

    def legend(self, members: Sequence[Member]) -> Iterator[Paragraph]:
        """It comes after the proof. In the typeset formats, polishing explains the notation."""
        if self.rounder.has_rounded:
            exact = "; the check is exact" if self.verified else ""
            yield paragraph(f"The proof shows long numbers as rounded decimals{exact}.")
        yield from self.notation(members)
        yield from self.abridgement()

    def notation(self, members: Sequence[Member]) -> Iterator[Paragraph]:
        if not self.typeset:
            yield from (paragraph(meaning) for mark, meaning in _MEANINGS.items() if mark in self._marks)
            if any(member.is_set_valued for member in members):
                yield paragraph("In the proof, the subgradient or image at a point is the one that was chosen there.")

    def abridgement(self) -> Iterator[Paragraph]:
        if self.is_abridged:
            yield paragraph("This is abridged: --full, or render(full=True) in Python, gives all of it.")
