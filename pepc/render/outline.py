"""What a proof says, in which order and in which words. All formats but JSON print this one outline."""

from collections.abc import Iterator

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.numbers import ball_precision
from pepc.proofs.argument import Argument
from pepc.render.cases import CaseWriter
from pepc.render.document import (
    Code,
    Display,
    Document,
    Inline,
    Listing,
    Paragraph,
    Part,
)
from pepc.render.wording import joined, paragraph


def outline(argument: Argument, brief: bool = False, typeset: bool = False) -> Document:
    """A `brief` one fits a screen or two, and says what it leaves out. A `typeset` one explains its symbols."""
    writer = _Outliner(argument, brief)
    with ball_precision():
        statement, proof = tuple(writer.statement()), tuple(writer.proof())
    proof += (*writer.legend(typeset), *writer.source())
    return Document(argument.theorem.name, argument.verified, statement, tuple(writer.remarks()), proof)


def _inline(part: str | Formula) -> Inline:
    return Code(part.datum) if isinstance(part, Formula) and part.operation == "literal" else part


class _Outliner(CaseWriter):
    def statement(self) -> Iterator[Part]:
        for passage in self.theorem.passages(full=not self.brief):
            yield paragraph(*(_inline(part) for part in passage.lead))
            if passage.lines:
                yield Display(tuple(map(self.marked, passage.lines)), passage.remark)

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

    def legend(self, typeset: bool) -> Iterator[Part]:
        sentences = []
        v, weights = fm.name("v"), fm.name("L")
        symbols: dict[str, list[Inline]] = {
            "grad": [fm.node("grad", fm.name("f"), fm.name("x"), datum=1), " is the gradient with only block 1 kept"],
            "block": [fm.node("block", v, datum=1), " is ", v, " with only block 1 kept"],
            "square": [
                fm.node("square", v, datum=(weights, False)), " weights each block by its entry of ", weights, ", and ",
                fm.node("square", v, datum=(weights, True)), " by the reciprocal",
            ],
        }  # fmt: skip
        if used := [words for mark, words in symbols.items() if typeset and mark in self.marks]:
            yield paragraph("Notation: ", *joined(used, "; "), ".")
        if self.rounder.has_rounded:
            exact = "; the check is exact" if self.argument.verified else ""
            sentences.append(f"The proof shows long numbers as rounded decimals{exact}.")
        meanings = {
            "version": "A count with # tells apart the values of a name that is bound more than once.",
            "outcome": "Braces after a name hold the draws of sample that lead to it.",
            "primed": "A prime marks a further subgradient at the same point.",
        }
        sentences += [meaning for mark, meaning in meanings.items() if mark in self.marks]
        if any(member.is_set_valued for member in self.theorem.members):
            sentences.append("In the proof, the subgradient or image at a point is the one that was chosen there.")
        sentences += ["This is abridged: --full, or render(full=True) in Python, gives all of it."] * self.is_abridged
        yield from map(paragraph, sentences)
