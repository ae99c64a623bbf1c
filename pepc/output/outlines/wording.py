"""What all parts of an outline share: rounding, and leaving things out of a brief one."""

from collections.abc import Iterable, Sequence

from pepc.checker.passages import ELLIPSIS
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.output.document import Code, Display, Inline, Paragraph
from pepc.output.outlines.shown_numbers import Rounder
from pepc.proofs.finite.argument import Argument

_MOST_CHARACTERS = 100
FEW, SEVERAL = 3, 8


def paragraph(*parts: Inline) -> Paragraph:
    return Paragraph(parts)


def joined(items: Iterable[Sequence[Inline]], separator: str = ", ") -> list[Inline]:
    return [part for item in items for part in (separator, *item)][1:]


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def relation(left: Formula, symbol: str, right: Formula) -> Formula:
    return fm.node("relation", left, right, datum=symbol)


class Writer:
    def __init__(self, argument: Argument, brief: bool) -> None:
        self.argument, self.theorem, self.brief = argument, argument.theorem, brief
        self.rounder = Rounder(5 if brief else 8)
        self.is_abridged = False
        self.marks: set[str] = set()
        """The kinds of decoration that names have carried so far."""

    def shown(self, formula: Formula) -> Formula:
        return self.marked(self.rounder(formula.rewritten(self._shortened) if self.brief else formula))

    def marked(self, formula: Formula) -> Formula:
        for part in fm.nodes(formula):
            if part.operation == "name":
                self.marks |= {mark for mark in ("version", "outcome") if getattr(part.datum, mark)}
            elif part.operation == "primed":
                self.marks.add(part.operation)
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
