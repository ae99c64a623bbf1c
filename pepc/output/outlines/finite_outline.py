"""The outline of a theorem at one horizon: its statement, and one identity for each case."""

import functools
import re
from collections.abc import Iterator

from pepc.checker.finite_theorem import Theorem
from pepc.checker.passages import shown_bound
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import Sample
from pepc.ir.notation import text
from pepc.output.document import Document, Heading, Inline, Listing, Paragraph, Part, Picture
from pepc.output.outlines.hidden_vectors import in_visible_names
from pepc.output.outlines.means_words import explained
from pepc.output.outlines.slacks import SlackWriter
from pepc.output.outlines.weight_tables import TableWriter
from pepc.output.outlines.wording import SEVERAL, Wording, joined, paragraph, parts_of
from pepc.output.outlines.written_identity import WrittenIdentity
from pepc.output.typesetting.polishing import changed
from pepc.output.typesetting.prose import Prose
from pepc.proofs.finite.argument import Argument, Case


class FiniteOutliner:
    def __init__(self, argument: Argument, *, brief: bool, typeset: bool) -> None:
        self.argument, self.theorem = argument, argument.theorem
        self.wording = Wording(_names(self.theorem), brief=brief, typeset=typeset, verified=argument.verified)
        self.writer = SlackWriter(self.wording) if typeset else TableWriter(self.wording)

    def document(self) -> Document:
        from pepc.output.outlines.general_statement import general_statement
        from pepc.output.outlines.rolled_statement import RolledStatement

        theorem = self.theorem
        rolled = RolledStatement(self.argument)
        self.wording.take(rolled.symbols)
        notation = rolled.notation() if self.wording.typeset else None
        members = notation.members if notation else theorem.members
        statement = tuple(general_statement(notation) if notation else self._statement())
        remarks = (*(() if notation else rolled.corollary(self.wording.typeset)), *self._remarks())
        proof: tuple[Part, ...] = *self._proof(), *self.wording.legend(theorem.members), *self._source()
        proof = tuple(changed(proof, functools.partial(notation.as_stated, None))) if notation else proof
        if theorem.listing and (averaging := self.argument.cases[0].model.averaging):
            proof = explained(proof, theorem.listing.program, averaging, notation.typeset_means() if notation else None)
        proof = (rolled.scaled.reduction(), *proof) if notation and rolled.scaled else proof
        origin = members, tuple(theorem.settings), theorem.spec
        return Document(theorem.name, self.argument.verified, statement, remarks, proof, *origin)

    def _statement(self) -> Iterator[Part]:
        full = not self.wording.brief
        if self.wording.typeset:
            return parts_of(self.theorem.worded(Prose(full, self.theorem.members)))
        passages = self.theorem.passages(full=full)
        return parts_of(passage._replace(lines=tuple(map(self.wording.marked, passage.lines))) for passage in passages)

    def _remarks(self) -> Iterator[Paragraph]:
        argument = self.argument
        if not argument.verified:
            yield paragraph(
                f"This is a numerical estimate (solver status: {argument.status}). No exact check stands behind it."
            )
        elif self.wording.typeset:
            yield paragraph("The proof below was checked by computer, in exact arithmetic.")
        else:
            estimate = f"{argument.estimate:.7g}" + ("" if argument.status == "optimal" else f", {argument.status}")
            yield paragraph(
                f"The proof was checked in exact arithmetic. The solver's numerical estimate is {estimate}."
            )
        yield from map(paragraph, argument.notes)
        yield from self.wording.only_necessary(self.theorem.only_necessary)
        yield from self.wording.by_means(self.theorem.moments, bool(self.theorem.only_necessary))

    def _source(self) -> Iterator[Part]:
        if self.wording.typeset:
            return
        code = self.wording.code
        settings = joined((code(setting),) for setting in self.theorem.settings)
        origin: list[Inline] = ["This comes from the spec ", code(self.theorem.name)]
        if settings:
            origin += [" with ", *settings]
        if self.wording.brief:
            yield paragraph(*origin, ".")
        else:
            yield paragraph(*origin, " (these values replace its defaults):" if settings else ":")
            yield Listing(self.theorem.spec.strip("\n"))

    def _proof(self) -> Iterator[Part]:
        cases, worst = self.argument.cases, self.argument.cases[self.argument.worst]
        if len(cases) > 1:
            yield from self._summaries(worst)
        for case in self.wording.first([worst, *(case for case in cases if case is not worst)], 1):
            if len(cases) > 1:
                yield Heading(("Case ", self.wording.code(", ".join(case.model.picks))))
            yield from self.writer.written(self._identity(case))
            yield Picture(case)

    def _summaries(self, worst: Case) -> Iterator[Part]:
        cases = self.argument.cases
        if self.wording.typeset:
            yield paragraph(f"Each of the {len(cases)} cases has its own proof. The worst comes first.")
            return
        infeasible = sum(case.bound is None for case in cases)
        counts = f"{len(cases)} cases" + (f", {infeasible} of them infeasible" if infeasible else "")
        picks = self.wording.code(", ".join(worst.model.picks))
        yield paragraph(f"There are {counts}, with these bounds. The worst is ", picks, ".")
        listed = [self._summary(case) for case in self.wording.first(cases, SEVERAL)]
        yield Listing("\n".join(listed if len(listed) == len(cases) else [*listed, "..."]))

    def _summary(self, case: Case) -> str:
        bound = "infeasible" if case.bound is None else text(shown_bound(case.bound, self.theorem.maximize))
        return f"{self.wording.code(', '.join(case.model.picks)).text}:  {bound}"

    def _identity(self, case: Case) -> WrittenIdentity:
        samples = (sample for oracle in case.model.oracles for sample in oracle.samples)
        return WrittenIdentity(
            case.model,
            self._gap(case),
            ("so this case cannot occur" if case.bound is None else "which gives the bound",),
            case.inequalities,
            in_visible_names(case.model, case.squares),
            list(filter(_is_unnamed, samples)),
            is_in_the_mean=self.theorem.moments,
            exact_squares=case.exact_squares,
            error=case.identity_error,
        )

    def _gap(self, case: Case) -> Formula:
        if case.bound is None:
            return fm.number(-1)
        objective = self.writer.abbreviated(case.model.objective_formula, self.writer.short_names(case.model))
        bound = shown_bound(case.bound, self.theorem.maximize)
        self.wording.rounder.has_rounded |= bound.datum != case.bound
        larger, smaller = (bound, objective) if self.theorem.maximize else (objective, bound)
        is_number = smaller.operation == "number"
        return fm.total([larger, fm.number(-smaller.datum) if is_number else fm.node("times", smaller, datum=-1)])


def _names(theorem: Theorem) -> set[str]:
    written = set(re.findall(r"\w+", re.sub("#.*", "", theorem.spec)))
    clauses = (*theorem.common, *(clause for case in theorem.cases for clause in case.clauses))
    return written | {name.datum.name for clause in clauses for name in clause.introduces if name.operation == "name"}


def _is_unnamed(sample: Sample) -> bool:
    name = sample.name
    return name.operation == "name" and name.datum.name == "point" and bool(name.datum.version)
