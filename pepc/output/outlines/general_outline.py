"""The outline of a theorem for all horizons or for ranges of parameters."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import Piece
from pepc.errors import PepcError
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.numbers import Undecidable
from pepc.ir.statement import Member
from pepc.lowering.induction.obligations import EXIT
from pepc.lowering.induction.symbolic_machine import SymbolicMachine
from pepc.output.document import Code, Display, Document, Heading, Paragraph, Part
from pepc.output.outlines.general_notation import PaperNotation, SpecNotation
from pepc.output.outlines.general_statement import general_statement
from pepc.output.outlines.induction import InductionWriter
from pepc.output.outlines.means_words import explained
from pepc.output.outlines.nearness_remark import nearness_remark
from pepc.output.outlines.obligation_writer import MOST_PROOFS, ObligationWriter
from pepc.output.outlines.running_identity import RunningWriter
from pepc.output.outlines.scaled_statement import scaled_theorem
from pepc.output.outlines.sequences import facts_of_sequences
from pepc.output.outlines.shown_numbers import folded
from pepc.output.outlines.wording import Wording, joined, paragraph, relation
from pepc.output.typesetting.display_formulas import listed
from pepc.output.typesetting.polishing import formulas_in
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.proofs.identities.short_squares import text_cost
from pepc.proofs.identities.telling import Telling
from pepc.proofs.rates.retelling import Retelling, retold

_LONGEST_PROOF, _LONGEST_IDENTITIES = 4200, (2500, 1000, 400)
"""In characters. About 40 lines are left for a proof, if it is to have 60 with its theorem."""
_REST_OF_A_LINE = 90


class _Told(NamedTuple):
    piece: Piece
    identities: Sequence[Identity]
    """Those of the certificate."""
    retelling: Retelling


class GeneralOutliner:
    def __init__(self, outcome: GeneralOutcome, *, brief: bool, typeset: bool, full: bool = True) -> None:
        """Unless `full`, a long proof leaves its longest identities to the certificate."""
        assert outcome.theorem
        self.outcome, self.theorem = outcome, outcome.theorem
        setting = outcome.identities[0][0][0].run.setting
        self.notation = (PaperNotation if typeset else SpecNotation)(self.theorem, setting, self._members())
        self.scaled = scaled_theorem(self.theorem, setting)
        self.wording = Wording(self._names(), brief=brief, typeset=typeset, verified=True, is_exact=True)
        self._is_full = full and not brief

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
        return names | {*(self.scaled.spec.values if self.scaled else ())}

    def document(self) -> Document:
        theorem, members = self.theorem, self.notation.members
        statement, proof = tuple(general_statement(self._stated())), tuple(self.proof())
        first = self.outcome.identities[0][0][0]
        if theorem.moments and (averaging := first.model.averaging):
            proof = explained(proof, first.run.setting.program, averaging, self.notation.typeset_means())
        proof = (self.scaled.reduction(), *proof) if self.scaled else proof
        settings = tuple(f"{name} = {value}" for name, value in theorem.params.items())
        remarks = tuple(self._remarks())
        return Document(theorem.name, True, statement, remarks, proof, members, settings, theorem.spec, runs_on=True)

    def _stated(self) -> SpecNotation:
        if not (scaled := self.scaled):
            return self.notation
        return type(self.notation)(scaled.theorem, scaled.setting, self._members(), scaled.spec.free_list)

    def _remarks(self) -> Iterator[Paragraph]:
        notes = self.outcome.notes
        if self.wording.typeset:
            # The ranges of the statement already show where the spec has no meaning.
            notes = tuple(note for note in notes if "the spec refuses" not in note)
        if self.wording.typeset or not (notes or self.outcome.nearness):  # A short text has it in its title.
            yield paragraph("The proof was checked by computer, in exact arithmetic.")
        if self.scaled and notes:
            notes = self.scaled.in_its_units(notes)
        yield from map(paragraph, notes)
        if self.outcome.stopped:
            yield paragraph(f"The search was stopped ({self.outcome.stopped}), so a better bound may be in its reach.")
        # After two remarks on how far it is from tight, a brief text has no room to say that it may not be.
        if self.wording.typeset or not (self.wording.brief and notes and self.outcome.nearness):
            yield from self.wording.only_necessary(self.theorem.only_necessary)
        yield from self.wording.by_means(self.theorem.moments, bool(self.theorem.only_necessary))
        yield from nearness_remark(self.outcome)

    def proof(self) -> list[Part]:
        certificate = self.outcome.certificate
        pieces = zip(certificate.pieces, self.outcome.identities)
        parts = [(piece, *both) for piece, checked in pieces for both in zip(piece.parts, checked)]
        shown = parts[:MOST_PROOFS] if self.wording.brief else parts
        self.wording.is_abridged = len(shown) < len(parts)
        body: list[Part] = []
        writers = []
        for piece, part, identities in shown:
            told = _Told(piece, identities, retold(certificate, piece, part, identities))
            running, written = self._short_enough(told)
            body += [*(self._heading(told) if len(parts) > 1 else ()), *written]
            writers.append(running)
        start = next((place for place, part in enumerate(body) if isinstance(part, Heading)), 0)
        proof = [*body[:start], *self._how_to_read(writers), *body[start:], *self._closing(writers)]
        if self.wording.typeset or isinstance(proof[-1], Paragraph):
            proof.append(paragraph("This completes the proof."))
        return proof

    def _short_enough(self, told: _Told) -> tuple[RunningWriter, list[Part]]:
        """Each part states its own inequalities, since their constants may be those of its case."""
        tellings: dict[int, Telling] = {}
        for longest in (math.inf,) if self._is_full else _LONGEST_IDENTITIES:
            running = RunningWriter(self.wording, longest)
            writer = ObligationWriter(self.notation, running, tellings)
            body = list(self._part(writer, told))
            written = [*writer.in_names_of(told.identities[0].run, running.citations.definitions()), *body]
            if _length(written) <= _LONGEST_PROOF:
                break
        return running, written

    def _how_to_read(self, writers: Sequence[RunningWriter]) -> Iterator[Part]:
        if any(own.has_identities for own in writers):
            yield paragraph(
                "Each claim rests on an identity, checked by expanding, with no negative term on its right."
            )
        if any(own.has_unexplained_signs for own in writers):
            yield paragraph("Where no reason is given for a sign, the computer has decided it exactly.")
        if any(own.has_poles for own in writers):
            yield paragraph("Where a denominator vanishes, the claim follows by continuity.")
        yield from self.wording.notation(self.notation.members)

    def _closing(self, writers: Sequence[RunningWriter]) -> Iterator[Part]:
        if any(own.has_left_out for own in writers):
            # Each note of a search for a short proof calls it so.
            was_simple = any("short proof" in note for note in self.outcome.notes)
            words = "The weights and squares that are left out are too long to read. The certificate holds them, and "
            advice = () if was_simple else ("; ", Code("--simple"), " looks for a shorter proof")
            yield Paragraph((words, Code("--full"), " prints them", *advice, "."), is_item=True)
        yield from self.wording.abridgement()

    def _heading(self, told: _Told) -> Iterator[Heading]:
        piece, (part, _, sharper) = told.piece, told.retelling
        if not part.ranges:
            yield Heading(("The bound ", self.notation.math(sharper or piece.sharp or piece.bound)))
            return
        conditions = self.notation.conditions(part.ranges)
        if part.where is not None:
            conditions.append((self.notation.condition(part.where),))
        yield Heading(("For ", *joined(conditions, " and ")))

    def _part(self, writer: ObligationWriter, told: _Told) -> Iterator[Part]:
        piece, (part, identities, sharper) = told.piece, told.retelling
        bound = sharper or piece.sharp or piece.bound
        if part.induction:
            yield from InductionWriter(writer, part.induction, identities).proof(bound, bool(sharper or piece.sharp))
        else:
            yield from writer.direct(bound, identities)
        if part.where is not None:
            yield paragraph("By continuity, the same holds on the closure of this case.")
        yield from self._from_sharp_bound(writer, told)

    def _from_sharp_bound(self, writer: ObligationWriter, told: _Told) -> Iterator[Part]:
        """The checker has compared the bounds in the exit of the certificate, by the ranges of its sequences there."""
        piece, sharper = told.piece, told.retelling.sharp
        texts = [own for own in (sharper, piece.sharp, piece.bound) if own]
        if len(texts) < 2:
            return
        exits = [own.run for own in told.identities if own.derivation.obligation == EXIT]
        sign = "<=" if self.theorem.maximize else ">="
        chain = folded(self.notation.math(texts[0]))
        for earlier, later in itertools.pairwise(texts):
            is_same = bool(exits) and all(_are_equal(run, earlier, later) for run in exits)
            chain = relation(chain, "==" if is_same else sign, folded(self.notation.math(later)))
        facts = [(fact,) for fact in facts_of_sequences(exits[0], bool(sharper))] if len(exits) == 1 else []
        if facts and exits:
            grounds = writer.in_names_of(exits[0], [paragraph(*listed(facts, " and "))])
            yield paragraph("Finally, ", chain, ", as ", *next(grounds).parts, ".")  # type: ignore[union-attr]
        else:
            yield paragraph("Finally, the bounds on the sequence give ", chain, ".")


def _are_equal(run: SymbolicMachine, first: str, second: str) -> bool:
    with suppress(PepcError, Undecidable):
        return run.final_number(first) == run.final_number(second)
    return False


def _length(proof: Sequence[Part]) -> int:
    """About its characters in a terminal, with a penalty for long numerals."""
    words = (own for part in proof if isinstance(part, Paragraph) for own in part.parts if isinstance(own, str))
    displayed = sum(len(part.formulas) for part in proof if isinstance(part, Display))
    return (
        sum(map(len, words))
        + _REST_OF_A_LINE * displayed
        + sum(text_cost(exact(formula)) for formula in formulas_in(proof))
    )
