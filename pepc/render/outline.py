"""What a proof says, in which order and in which words. All formats but JSON print this one outline."""

import re
import textwrap
from collections.abc import Iterator

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.numbers import ball_precision
from pepc.proofs.argument import Argument
from pepc.render.cases import CaseWriter
from pepc.render.document import (
    Document,
    Inline,
    Listing,
    Paragraph,
    Part,
)
from pepc.render.wording import SEVERAL, joined, paragraph

_MOST_STEP_LINES = 14
_NOT_A_STEP = re.compile(
    r"^(?:param|blocks|function|operator|assume|maximize|minimize)\b(?![ \t]*[=,\[]).*\n(?:[ \t)\]].*\n)*", re.MULTILINE
)


def outline(argument: Argument, brief: bool = False, typeset: bool = False) -> Document:
    """A `brief` one fits a screen or two, and says what it leaves out. A `typeset` one explains its symbols."""
    writer = _Outliner(argument, brief)
    with ball_precision():
        statement, proof = tuple(writer.statement()), tuple(writer.proof())
    proof += tuple(writer.legend(typeset))
    return Document(argument.theorem.name, argument.verified, statement, tuple(writer.remarks()), proof)


def claim(argument: Argument) -> Formula:
    """The bound on the objective of the worst case."""
    objective = argument.cases[argument.worst].model.objective_formula
    return _Outliner(argument, brief=True).bound(objective, argument.theorem.bound).formulas[0]


class _Outliner(CaseWriter):
    def statement(self) -> Iterator[Part]:
        theorem, cases = self.theorem, self.argument.cases
        members = self.first(theorem.members, SEVERAL)
        opening = joined((member.name, " be in ", self.code(member.membership)) for member in members)
        opening += [f" (and {len(theorem.members) - len(members)} more)"] * (len(members) < len(theorem.members))
        space = "any dimension" if theorem.blocks == 1 else f"{theorem.blocks} orthogonal blocks of any dimensions"
        opening = ["Let ", *opening, f", on a space of {space}."] if opening else [f"Take a space of {space}."]
        settings = joined((self.code(f"{name} = {value}"),) for name, value in theorem.params.items())
        yield paragraph(*opening)
        settings = (
            [" with ", *settings, "" if self.brief else " (these values replace its defaults)"] if settings else []
        )
        yield paragraph("Run ", self.code(theorem.name), *settings, ":")
        yield Listing(self._steps() if self.brief else theorem.spec.strip("\n"))
        if theorem.assumptions:
            yield paragraph("If")
            yield self.display(theorem.assumptions)
        then = "then" if theorem.assumptions else "Then"
        if theorem.branches > 1:
            then += f", in each of the {theorem.branches} branches of choose whose own assumptions hold,"
        yield paragraph(then)
        objectives = list(dict.fromkeys(case.model.objective_formula for case in cases if case.bound is not None))
        if len(objectives) > 1:
            yield self.bound(fm.name("objective"), theorem.bound)
            yield paragraph("where the objective depends on the branch, and is one of")
            yield self.display(objectives)
        else:
            yield self.bound(objectives[0] if objectives else theorem.objective, theorem.bound)

    def _steps(self) -> str:
        """The spec without the lines that the statement repeats."""
        code = [line for line in self.theorem.spec.split("\n") if line.strip() and not line.lstrip().startswith("#")]
        lines = _NOT_A_STEP.sub("", textwrap.dedent("\n".join(code)) + "\n").splitlines()
        kept = [self.code(line.rstrip()).text for line in self.first(lines, _MOST_STEP_LINES)]
        return "\n".join(kept + ["..."] * (len(kept) < len(lines)))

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
        theorem = self.theorem
        known = [*theorem.params.values(), *(member.membership for member in theorem.members)]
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
        if self.rounder.has_rounded or any(re.search(r"\d\.\d", text) for text in known):
            exact = "; the check is exact" if self.argument.verified else ""
            sentences.append(f"Long fractions and other long numbers are shown as rounded decimals{exact}.")
        meanings = {
            "version": "A count with # tells apart the values of a name that is bound more than once.",
            "outcome": "Braces after a name hold the draws of sample that lead to it.",
            "primed": "A prime marks a further subgradient at the same point.",
        }
        sentences += [meaning for mark, meaning in meanings.items() if mark in self.marks]
        sentences += ["This is abridged: --full, or render(full=True) in Python, gives all of it."] * self.is_abridged
        yield from map(paragraph, sentences)
