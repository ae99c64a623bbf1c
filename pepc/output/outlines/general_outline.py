"""The outline of a theorem for all horizons or for ranges of parameters."""

import functools
import re
from collections.abc import Iterator

from pepc.ir.statement import Member
from pepc.output.document import Document, Heading, Paragraph, Part
from pepc.output.outlines.general_notation import PaperNotation, SpecNotation
from pepc.output.outlines.general_statement import general_statement
from pepc.output.outlines.induction import InductionWriter
from pepc.output.outlines.means_words import explained
from pepc.output.outlines.obligation_writer import MOST_PROOFS, ObligationWriter
from pepc.output.outlines.slacks import SlackWriter
from pepc.output.outlines.weight_tables import TableWriter
from pepc.output.outlines.wording import Wording, joined, paragraph, relation
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.proofs.rates.retelling import retold


class GeneralOutliner:
    def __init__(self, outcome: GeneralOutcome, *, brief: bool, typeset: bool) -> None:
        assert outcome.theorem
        self.outcome, self.theorem = outcome, outcome.theorem
        setting = outcome.identities[0][0][0].run.setting
        self.notation = (PaperNotation if typeset else SpecNotation)(self.theorem, setting, self._members())
        self.wording = Wording(self._names(), brief=brief, typeset=typeset, verified=True)
        writer = SlackWriter(self.wording, shares_names=True) if typeset else TableWriter(self.wording)
        self.writer = ObligationWriter(self.notation, writer)

    def _members(self) -> tuple[Member, ...]:
        oracles = (oracle for identity in self.outcome.identities[0][0] for oracle in identity.run.ledger.oracles)
        return tuple(
            dict.fromkeys(Member(o.name, o.is_operator, o.membership.definition.name, not o.trait) for o in oracles)
        )

    def _names(self) -> set[str]:
        """Those of the statement, and those that the inductions bring."""
        theorem, pieces = self.theorem, self.outcome.certificate.pieces
        names = {*re.findall(r"\w+", f"{theorem.method} {theorem.objective}"), *theorem.pieces[0].ranges}
        for scheme in (part.induction.scheme for piece in pieces for part in piece.parts if part.induction):
            names |= {scheme.horizon, scheme.counter, *(slot.name for slot in scheme.state)}
        return names

    def document(self) -> Document:
        theorem, members = self.theorem, self.notation.members
        statement, proof = tuple(general_statement(self.notation)), tuple(self.proof())
        first = self.outcome.identities[0][0][0]
        if theorem.moments and (averaging := first.model.averaging):
            proof = explained(proof, first.run.setting.program, averaging, self.notation.typeset_means())
        settings = tuple(f"{name} = {value}" for name, value in theorem.params.items())
        return Document(theorem.name, True, statement, tuple(self._remarks()), proof, members, settings, theorem.spec)

    def _remarks(self) -> Iterator[Paragraph]:
        notes = self.outcome.notes
        if self.wording.typeset:
            # The ranges of the statement already show where the spec has no meaning.
            notes = tuple(note for note in notes if "the spec refuses" not in note)
        yield paragraph("The proof was checked by computer, in exact arithmetic.")
        yield from map(paragraph, notes)
        if self.outcome.stopped:
            yield paragraph(f"The search was stopped ({self.outcome.stopped}), so a better bound may be in its reach.")
        yield from self.wording.only_necessary(self.theorem.only_necessary)
        yield from self.wording.by_means(self.theorem.moments, bool(self.theorem.only_necessary))

    def proof(self) -> Iterator[Part]:
        pieces = zip(self.outcome.certificate.pieces, self.outcome.identities)
        parts = [(piece, *both) for piece, checked in pieces for both in zip(piece.parts, checked)]
        for piece, part, identities in self.wording.first(parts, MOST_PROOFS):
            part, identities, sharper = retold(self.outcome.certificate, piece, part, identities)
            bound = sharper or piece.sharp or piece.bound
            if len(parts) > 1 and not part.ranges:
                yield Heading(("The bound ", self.notation.math(bound)))
            elif len(parts) > 1:
                conditions = self.notation.conditions(part.ranges)
                if part.where is not None:
                    conditions.append((self.notation.condition(part.where),))
                yield Heading(("For ", *joined(conditions, " and ")))
            if part.induction:
                yield from InductionWriter(self.writer, part.induction, identities).proof(bound)
            else:
                yield from self.writer.direct(bound, identities)
            if part.where is not None:
                yield paragraph("By continuity, the same holds on the closure of this case.")
            if len(sides := [self.notation.math(own) for own in (sharper, piece.sharp, piece.bound) if own]) > 1:
                order = functools.reduce(lambda a, b: relation(a, "<=" if self.theorem.maximize else ">=", b), sides)
                yield paragraph("Finally, the bounds on the sequence give ", order, ".")
        yield from self.wording.legend(self.notation.members)
