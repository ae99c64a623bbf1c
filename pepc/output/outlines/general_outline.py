"""The outline of a theorem for all horizons or for ranges of parameters."""

import itertools
import re
from collections.abc import Iterator, Sequence

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import DIRECT, Induction, Ranges
from pepc.checker.general.general_format import Part as ProofPart
from pepc.checker.general.general_theorem import PREMISE
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import inverse
from pepc.ir.formula import Formula, Label
from pepc.ir.model import POINT, Row
from pepc.ir.model_text import row_name, vector_formula
from pepc.ir.numbers import Number, ball_precision, tidy
from pepc.ir.statement import Member
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Obligation
from pepc.lowering.induction.symbolic_machine import Range
from pepc.output.document import Code, Display, Document, Entry, Heading, Inline, Listing, Paragraph, Part, Table
from pepc.output.outlines.arrangement import row_formula
from pepc.output.outlines.shown_numbers import Rounder
from pepc.output.outlines.wording import counted, joined, paragraph, relation
from pepc.output.typesetting.expression_formulas import formula_of_text
from pepc.proofs.finite.argument import Inequality
from pepc.proofs.identities.general_outcome import GeneralOutcome

# What a brief outline keeps.
_MOST_ROWS, _MOST_SQUARES_SIZE, _MOST_PROOFS = 16, 400, 2


def general_outline(outcome: GeneralOutcome, brief: bool = False) -> Document:
    with ball_precision():
        return GeneralOutliner(outcome, brief).document()


def is_whole_line(span: Range) -> bool:
    return span.low is None and span.high is None


class GeneralOutliner:
    def __init__(self, outcome: GeneralOutcome, brief: bool) -> None:
        assert outcome.theorem
        self.outcome, self.theorem, self.brief = outcome, outcome.theorem, brief
        self.limits = outcome.identities[0][0][0].run.setting.limits
        self.rounder, self.is_abridged = Rounder(5 if brief else 8), False
        self.letter = self.new_name("V")

    def new_name(self, letters: str) -> str:
        taken = set(re.findall(r"\w+", self.theorem.method))
        return next(name for count in itertools.count(1) for letter in letters if (name := letter * count) not in taken)

    def document(self) -> Document:
        theorem, statement, proof = self.theorem, tuple(self.statement()), tuple(self.proof())
        settings = tuple(f"{name} = {value}" for name, value in theorem.params.items())
        return Document(
            theorem.name, True, statement, tuple(self.remarks()), proof, self.members(), settings, theorem.spec
        )

    def members(self) -> tuple[Member, ...]:
        oracles = (oracle for identity in self.outcome.identities[0][0] for oracle in identity.run.ledger.oracles)
        return tuple(
            dict.fromkeys(Member(o.name, o.is_operator, o.membership.definition.name, not o.trait) for o in oracles)
        )

    def math(self, text: str) -> Formula:
        return formula_of_text(text, self.limits)

    def quoted(self, text: str) -> Inline:
        return Code(" ".join(text.split()))

    def claim(self, bound: str) -> Formula:
        return relation(self.math(self.theorem.objective), "<=" if self.theorem.maximize else ">=", self.math(bound))

    def interval(self, name: Formula, span: Range) -> Formula:
        if span.is_point:
            return relation(name, "=", self.math(str(span.low)))
        if span.high is None:
            return relation(name, ">=" if span.has_low else ">", self.math(str(span.low)))
        start = name if span.low is None else relation(self.math(span.low), "<=" if span.has_low else "<", name)
        return relation(start, "<=" if span.has_high else "<", self.math(span.high))

    def conditions(self, ranges: Ranges) -> list[tuple[Inline, ...]]:
        return [
            ("real ", fm.name(name)) if is_whole_line(span) else (self.interval(fm.name(name), span),)
            for name, span in ranges.items()
        ]

    def statement(self) -> Iterator[Part]:
        yield paragraph(PREMISE)
        yield Listing(self.theorem.method)
        horizon = self.theorem.horizon
        counts = [(relation(fm.name(horizon.name), ">=", fm.number(horizon.least)),)] if horizon else []
        for number, piece in enumerate(self.theorem.pieces):
            quantified = joined([*counts, *self.conditions(piece.ranges)], " and ")
            yield paragraph("and for all " if number else "Then, for all ", *quantified, ",")
            yield Display((self.claim(piece.bound),))
        yield from map(paragraph, self.theorem.conventions())

    def notes(self) -> Iterator[Paragraph]:
        yield paragraph("The proof was checked by computer, in exact arithmetic.")
        yield from map(paragraph, self.outcome.notes)
        if self.outcome.stopped:
            yield paragraph(f"The search was stopped ({self.outcome.stopped}), so a better bound may be in its reach.")

    def remarks(self) -> Iterator[Paragraph]:
        yield from self.notes()
        if names := self.theorem.only_necessary:
            listed = joined(((Code(name),) for name in names), " and ")
            yield paragraph("The conditions of ", *listed, " are only necessary, so the bound may not be tight.")

    def proof(self) -> Iterator[Part]:
        pieces = zip(self.outcome.certificate.pieces, self.outcome.identities)
        parts = [(piece.bound, *both) for piece, checked in pieces for both in zip(piece.parts, checked)]
        for bound, part, identities in self._first(parts, _MOST_PROOFS):
            if len(parts) > 1:
                yield Heading(("For ", *joined(self.conditions(part.ranges), " and ")))
            yield from self._induction(bound, part, identities) if part.induction else self._direct(bound, identities)
        if self.rounder.has_rounded:
            yield paragraph("The proof shows long numbers as rounded decimals; the check is exact.")
        if self.is_abridged:
            yield paragraph("This is abridged: --full, or render(full=True) in Python, gives all of it.")

    def _first(self, items: Sequence, count: int) -> Sequence:
        self.is_abridged |= self.brief and len(items) > count
        return items[:count] if self.brief else items

    def _direct(self, bound: str, identities: Sequence[Identity]) -> Iterator[Part]:
        for identity in self._first(identities, _MOST_PROOFS):
            yield from self._branch(identity)
            yield from self._derived(identity, self.claim(bound))

    def _branch(self, identity: Identity) -> Iterator[Part]:
        if identity.model.picks:
            yield paragraph("Take the case ", Code(", ".join(identity.model.picks)), ".")

    def _potential(self, boundary: Number) -> Formula:
        return fm.name(Label(self.letter, (boundary,)))  # type: ignore[arg-type]

    def _limit(self, induction: Induction, boundary: Number | str) -> Formula:
        if induction.rho == "1" or boundary == 0:
            return self.math(induction.constant)
        power = induction.rho if boundary == 1 else f"({induction.rho})^({boundary})"
        return self.math(power if induction.constant == "1" else f"({induction.constant}) * {power}")

    def _induction(self, bound: str, part: ProofPart, identities: Sequence[Identity]) -> Iterator[Part]:
        assert part.induction
        induction, scheme = part.induction, part.induction.scheme
        of = {
            kind: [own for own in identities if own.derivation.obligation == kind]
            for kind in (ENTRY, STEP, EXIT, DIRECT)
        }
        step = of[STEP][0].run
        assert isinstance(step, Obligation)
        now, later = self._potential(step.index), self._potential(step.index + scheme.stride)
        mean = (lambda formula: fm.node("expect", formula)) if step.is_random else (lambda formula: formula)
        boundaries = fm.node("series", *(fm.number(scheme.first + i * scheme.stride) for i in range(3)), fm.name("..."))
        counter = fm.name(scheme.counter)
        yield paragraph("For ", relation(counter, "=", boundaries), ", define the potential")
        yield Display((relation(now, "=", self.math(induction.potential)),))
        yield from self._state(induction, step)
        yield paragraph(
            "We show by induction that ", relation(mean(now), "<=", self._limit(induction, scheme.counter)), "."
        )
        yield Heading(("The start",))
        for identity in self._first(of[ENTRY], 1):
            yield from self._branch(identity)
            start = relation(mean(self._potential(scheme.first)), "<=", self._limit(induction, scheme.first))
            yield from self._derived(identity, start)
        yield Heading(("One step",))
        factor = induction.rho if scheme.stride == 1 else f"({induction.rho})^{scheme.stride}"
        shrunk = now if induction.rho == "1" else fm.node("product", self.math(factor), now)
        for identity in self._first(of[STEP], _MOST_PROOFS):
            yield from self._branch(identity)
            if identity.derivation.multiplier == "1":
                yield from self._derived(identity, relation(mean(later), "<=", shrunk))
                continue
            share, limit = (
                fm.number(identity.run.number(identity.derivation.multiplier, identity.run.before.scope)),
                self.math(induction.constant),
            )
            old, new = (fm.node("sum", side, fm.node("times", limit, datum=-1)) for side in (now, mean(later)))
            yield from self._derived(identity, relation(new, "<=", fm.node("product", share, old)))
        if step.is_random:
            yield paragraph("That mean is over the draws of this step; all these inequalities keep their total mean.")
        yield paragraph(
            "These steps telescope to ", relation(mean(now), "<=", self._limit(induction, scheme.counter)), "."
        )
        yield Heading(("The end",))
        for identity in self._first(of[EXIT], _MOST_PROOFS):
            yield from self._exit(bound, induction, identity)
        for identity in self._first(of[DIRECT], _MOST_PROOFS):
            yield Heading(("The case ", relation(fm.name(scheme.horizon), "=", fm.number(identity.derivation.at))))
            yield from self._direct(bound, [identity])

    def _state(self, induction: Induction, step: Obligation) -> Iterator[Part]:
        scheme = induction.scheme
        for slot in scheme.state:
            name = self.math(slot.name)
            if slot.fold is not None:
                call, horizon = self.quoted(step.folds[slot.fold][0].span.text), fm.name(scheme.horizon)
                yield paragraph(
                    "Here ",
                    name,
                    " is ",
                    call,
                    ", with its range cut as for ",
                    relation(horizon, "=", fm.name(scheme.counter)),
                    ".",
                )
            if slot.value is not None:
                yield paragraph("By induction, ", relation(name, "=", self.math(slot.value)), ".")
            elif (span := slot.growth or slot.range) and not is_whole_line(span):
                yield paragraph("By induction, ", self.interval(name, span), ".")
        if scheme.zeros:
            yield paragraph("Each pass restores")
            yield Display(tuple(relation(self.math(zero), "==", fm.number(0)) for zero in scheme.zeros))

    def _exit(self, bound: str, induction: Induction, identity: Identity) -> Iterator[Part]:
        run, scheme = identity.run, induction.scheme
        assert isinstance(run, Obligation)
        yield from self._branch(identity)
        if scheme.stride > 1:
            boundary = relation(fm.name(scheme.counter), "=", fm.number(run.index))
            yield paragraph("Let the last boundary be ", boundary, ".")
        invariant = relation(self._potential(run.index), "<=", self._limit(induction, str(run.index)))
        multiplier = run.number(identity.derivation.multiplier, run.before.scope)
        # Weights read better with their common denominator on the claim's side.
        scale = inverse(multiplier) if multiplier and induction.rho == "1" else 1
        first = [Entry(fm.number(tidy(multiplier * scale)), "the invariant", invariant)] if multiplier else []
        yield from self._derived(identity, self.claim(bound), first, scale)

    def _derived(
        self, identity: Identity, claim: Formula, first: Sequence[Entry] = (), scale: Number = 1
    ) -> Iterator[Part]:
        yield from self._definitions(identity)
        entries = [*first, *(self._entry(identity, row, weight * scale) for row, weight in identity.weights.items())]
        squares = self._squares(identity, scale)
        if entries:
            kept = self._first(entries, _MOST_ROWS)
            rest = f", of which {len(kept)} are shown" * (len(kept) < len(entries))
            yield paragraph(f"Take {counted(len(entries), 'relation')}, each with its weight{rest}:")
            yield Table(tuple(kept))
        times = () if scale == 1 else (", after a division by ", fm.number(scale), ",")
        yield paragraph(*(("The sum gives", *times) if entries else ("By the definitions,",)))
        yield Display((claim,))
        if (
            self.brief
            and sum(square.size for square in squares) + sum(len(str(s.datum)) for s in squares) > _MOST_SQUARES_SIZE
        ):
            self.is_abridged = True
            yield paragraph(
                f"with a sum of {len(squares)} terms to spare, each a square or a number that is not negative."
            )
        elif squares:
            yield paragraph("with this to spare, where no factor is negative:")
            yield Display((self.rounder(fm.total(squares)),))

    def _squares(self, identity: Identity, scale: Number) -> list[Formula]:
        squares = [
            fm.times(
                tidy(factor * scale),
                fm.node("square", fm.total([fm.times(c, basis[i].name) for i, c in vector.items()])),
            )
            for basis, own in zip(identity.model.bases, identity.squares)
            for factor, vector in own
        ]
        return squares + [fm.number(tidy(-identity.constant * scale))] * bool(identity.constant)

    def _entry(self, identity: Identity, row: Row, weight: Number) -> Entry:
        model, name = identity.model, row_name(identity.model, row)
        formula = row_formula(model, Inequality(row, name, 0, model.formula(row), model.source(row).equality))
        return Entry(self.rounder(fm.number(tidy(weight))), name, self.rounder(formula))

    def _definitions(self, identity: Identity) -> Iterator[Part]:
        model = identity.model
        samples = {sample.name: sample for row in identity.weights for sample in model.samples(row)}
        unnamed = [
            relation(name, "==", vector_formula(model, model.vectors[sample.vectors[POINT]]))
            for name, sample in samples.items()
            if name.operation == "name" and (name.datum.name == "point" or "." in name.datum.name)
        ]
        if unnamed:
            yield paragraph("Write")
            yield Display(tuple(map(self.rounder, unnamed)))
