"""What the checker found for the obligations of a general proof, written as identities."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from pepc.checker.general.general_check import Identity
from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Symbolic, is_positive
from pepc.ir.formula import Formula
from pepc.ir.model import Axis, Sample
from pepc.ir.model_text import row_name
from pepc.ir.numbers import Number, Undecidable, inverse, tidy
from pepc.lowering.induction.symbolic_machine import SymbolicMachine
from pepc.output.document import Code, Inline, Part
from pepc.output.outlines.general_notation import SpecNotation
from pepc.output.outlines.running_identity import RunningWriter
from pepc.output.outlines.sequences import NextEntries
from pepc.output.outlines.shown_numbers import at_line_height, folded, in_all_digits
from pepc.output.outlines.signs import Signs
from pepc.output.outlines.wording import paragraph
from pepc.output.outlines.written_identity import MatrixForm, WrittenIdentity, slack
from pepc.output.typesetting.polishing import changed
from pepc.proofs.finite.argument import Inequality, Square
from pepc.proofs.identities.short_squares import common_denominator, text_cost
from pepc.proofs.identities.telling import Telling, told_identity

MOST_PROOFS = 2
"""Of one kind, in a brief outline."""
Gap = Sequence[tuple[Number, Formula | None]]
"""The left side of an identity: multiples of formulas, and numbers that stand alone."""


class ObligationWriter:
    def __init__(self, notation: SpecNotation, writer: RunningWriter, tellings: dict[int, Telling]) -> None:
        """`tellings` keeps those of the identities by their `id`, since an outline may be written twice."""
        self.notation, self.wording, self._writer, self._tellings = notation, writer.wording, writer, tellings

    def claim(self, bound: str) -> Formula:
        claim = self.notation.claim(bound)
        return fm.node("relation", claim.parts[0], folded(claim.parts[1]), datum=claim.datum)

    def direct(self, bound: str, identities: Sequence[Identity]) -> Iterator[Part]:
        for identity in self.wording.first(identities, MOST_PROOFS):
            yield from branch(identity)
            claim = self.claim(bound)
            yield from self.derived(identity, ("We have ", claim), [(1, slack(claim))])

    def derived(
        self, identity: Identity, claim: tuple[Inline, ...], gap: Gap, scale: Number = 1, keeps_constant: bool = True
    ) -> Iterator[Part]:
        """`gap` is what the checker's identity gives a sum for; both sides are then multiplied by `scale`.

        Unless it `keeps_constant`, the gap is already less the constant that is left.
        """
        if id(identity) not in self._tellings:
            self._tellings[id(identity)] = told_identity(identity)
        telling = self._tellings[id(identity)]
        constant = -identity.constant if keeps_constant else 0
        scales = _scales(scale, list(identity.weights.values()))
        written = min((_written(identity, telling, claim, gap, constant, own) for own in scales), key=_cost)
        return self.in_names_of(
            identity.run, self._writer.told(written, Signs(identity.run.field, identity.run.condition))
        )

    def note_signs(self, signs: Signs) -> None:
        self._writer.has_unexplained_signs |= signs.has_unexplained

    def in_names_of(self, run: SymbolicMachine, parts: Iterable[Part]) -> Iterator[Part]:
        entries = NextEntries(run)

        def stated(formula: Formula) -> Formula:
            formula = self.notation.as_stated(run, in_all_digits(entries.named(formula)))
            return at_line_height(formula) if self.wording.typeset else formula

        return iter(changed(parts, stated))


def branch(identity: Identity) -> Iterator[Part]:
    if identity.model.picks:
        yield paragraph("Take the case ", Code(", ".join(identity.model.picks)), ".")


def _scales(scale: Number, weights: Sequence[Number]) -> Iterator[Number]:
    """Weights may read better with their common denominator on the claim's side."""
    yield scale
    with suppress(PepcError, Undecidable):
        common = common_denominator([weight * scale for weight in weights])
        if isinstance(common, Symbolic) and is_positive(common):
            monic = common * inverse(abs(common.field.number(common.field.one * common.top.leading_coefficient())))  # type: ignore[arg-type]
            yield from (tidy(scale * monic * common_denominator([monic])), tidy(scale * common))


def _cost(identity: WrittenIdentity) -> int:
    numbers = [*(used.weight for used in identity.inequalities), *identity.factors, identity.constant]
    numbers += [*(own.coefficient for block in identity.squares for own in block), *(f.factor for f in identity.forms)]
    return sum(text_cost(str(number)) for number in numbers)


def _written(
    identity: Identity, telling: Telling, claim: tuple[Inline, ...], gap: Gap, constant: Number, scale: Number
) -> WrittenIdentity:
    model = identity.model
    inequalities = [
        Inequality(row, row_name(model, row), tidy(weight * scale), model.formula(row), model.source(row).equality)
        for row, weight in identity.weights.items()
    ]
    for position, used in enumerate(inequalities):
        if weakening := telling.textbook.get(used.row):
            inequalities[position] = used._replace(formula=weakening.formula, textbook=weakening.name)
    squares, forms = [], []
    for basis, (own, form) in zip(model.bases, telling.remainders):
        squares.append([Square(tidy(factor * scale), _vector(basis, vector)) for factor, vector in own if not form])
        if form:
            vectors = [_vector(basis, vector) for vector in form.vectors]
            forms.append(MatrixForm(tidy(form.factor * scale), vectors, form.entries, form.minors))
    samples = (sample for row in identity.weights for sample in model.samples(row))
    scaled = [(tidy(factor * scale), part, factor == -1) for factor, part in gap if factor]
    addends = [_addend(*own) for own in scaled]
    return WrittenIdentity(
        model,
        fm.total(addends),
        claim,
        inequalities,
        squares,
        list(filter(_is_unnamed, samples)),
        forms,
        [factor for factor, part, _ in scaled if part],
        tidy(constant * scale),
        is_in_the_mean=getattr(identity.run, "is_random", False) or model.averaging is not None,
    )


def _addend(factor: Number, part: Formula | None, is_subtracted: bool) -> Formula:
    if part is None:
        return fm.number(factor)
    if is_subtracted and isinstance(factor, Symbolic):  # Its minus would otherwise go into one of its factors.
        return fm.node("times", fm.times(-factor, part), datum=-1)
    return fm.times(factor, part)


def _vector(basis: Sequence[Axis], entries: dict[int, Number]) -> Formula:
    return fm.total([fm.times(entry, basis[i].name) for i, entry in entries.items()])


def _is_unnamed(sample: Sample) -> bool:
    """A rolled statement does not show the points inside a step, whose names have a dot."""
    name = sample.name
    return name.operation == "name" and (name.datum.name == "point" or "." in name.datum.name)
