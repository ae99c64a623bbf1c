"""What a proof says, in which order and in which words. All formats but JSON print this one outline."""

from collections.abc import Iterable, Iterator

from pepc.checker.passages import Passage
from pepc.ir.formula import Formula
from pepc.ir.numbers import ball_precision
from pepc.output.document import Code, Display, Document, Inline, Listing, Paragraph, Part
from pepc.output.outlines.cases import CaseWriter
from pepc.output.outlines.slacks import SlackWriter
from pepc.output.outlines.wording import joined, paragraph
from pepc.output.typesetting.prose import Prose
from pepc.proofs.finite.argument import Argument


def outline(argument: Argument, brief: bool = False, typeset: bool = False) -> Document:
    """A `brief` one fits a screen or two, and says what it leaves out. A `typeset` one reads as a paper does."""
    writer, theorem = (_PaperOutliner if typeset else _Outliner)(argument, brief), argument.theorem
    with ball_precision():
        statement, proof = tuple(writer.statement()), tuple(writer.proof())
    proof += (*writer.legend(), *writer.source())
    origin = theorem.members, tuple(theorem.settings), theorem.spec
    return Document(theorem.name, argument.verified, statement, tuple(writer.remarks()), proof, *origin)


def parts_of(passages: Iterable[Passage]) -> Iterator[Part]:
    for passage in passages:
        yield Paragraph(tuple(map(_inline, passage.lead)), passage.is_item)
        if passage.lines:
            yield Display(passage.lines, passage.remark)


def _inline(part: str | Formula) -> Inline:
    return Code(part.datum) if isinstance(part, Formula) and part.operation == "literal" else part


class _Outliner(CaseWriter):
    def statement(self) -> Iterator[Part]:
        passages = self.theorem.passages(full=not self.brief)
        return parts_of(passage._replace(lines=tuple(map(self.marked, passage.lines))) for passage in passages)

    def source(self) -> Iterator[Part]:
        settings = joined((self.code(setting),) for setting in self.theorem.settings)
        origin = ["This comes from the spec ", self.code(self.theorem.name), *[" with "] * bool(settings), *settings]
        if self.brief:
            yield paragraph(*origin, ".")
        else:
            yield paragraph(*origin, " (these values replace its defaults):" if settings else ":")
            yield Listing(self.theorem.spec.strip("\n"))

    def remarks(self) -> Iterator[Paragraph]:
        argument, names = self.argument, self.theorem.only_necessary
        estimate = f"{argument.estimate:.7g}" + ("" if argument.status == "optimal" else f", {argument.status}")
        if argument.verified:
            yield paragraph(
                f"The proof was checked in exact arithmetic. The solver's numerical estimate is {estimate}."
            )
        else:
            yield paragraph(
                f"This is a numerical estimate (solver status: {argument.status}). No exact check stands behind it."
            )
        yield from map(paragraph, argument.notes)
        if names:
            listed = joined(((self.code(name),) for name in names), " and ")
            yield paragraph("The conditions of ", *listed, " are only necessary, so the bound may not be tight.")

    def legend(self) -> Iterator[Part]:
        sentences = []
        if self.rounder.has_rounded:
            exact = "; the check is exact" if self.argument.verified else ""
            sentences.append(f"The proof shows long numbers as rounded decimals{exact}.")
        sentences += self._notation()
        sentences += ["This is abridged: --full, or render(full=True) in Python, gives all of it."] * self.is_abridged
        yield from map(paragraph, sentences)

    def _notation(self) -> Iterator[str]:
        meanings = {
            "version": "A count with # tells apart the values of a name that is bound more than once.",
            "outcome": "Braces after a name hold the draws of sample that lead to it.",
            "primed": "A prime marks a further subgradient at the same point.",
        }
        yield from (meaning for mark, meaning in meanings.items() if mark in self.marks)
        if any(member.is_set_valued for member in self.theorem.members):
            yield "In the proof, the subgradient or image at a point is the one that was chosen there."


class _PaperOutliner(SlackWriter, _Outliner):
    """It says nothing of the spec. Polishing explains the notation."""

    def statement(self) -> Iterator[Part]:
        return parts_of(self.theorem.worded(Prose(not self.brief, self.theorem.members)))

    def remarks(self) -> Iterator[Paragraph]:
        argument = self.argument
        if argument.verified:
            yield paragraph("The proof below was checked by computer, in exact arithmetic.")
        else:
            yield paragraph(
                f"This is a numerical estimate (solver status: {argument.status}). No exact check stands behind it."
            )
        yield from map(paragraph, argument.notes)
        if self.theorem.only_necessary:
            yield paragraph("It uses conditions that are only necessary, so the bound may not be tight.")

    def source(self) -> Iterator[Part]:
        yield from ()

    def _notation(self) -> Iterator[str]:
        yield from ()
