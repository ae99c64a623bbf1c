"""What the checker found for the obligations of a general proof, written as identities."""

from collections.abc import Iterator, Sequence

from pepc.checker.general.general_check import Identity
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import Sample
from pepc.ir.model_text import row_name
from pepc.ir.numbers import Number, tidy
from pepc.output.document import Code, Display, Entry, Part
from pepc.output.outlines.general_notation import SpecNotation
from pepc.output.outlines.identity_writer import IdentityWriter
from pepc.output.outlines.wording import paragraph
from pepc.output.outlines.written_identity import WrittenIdentity, slack
from pepc.proofs.finite.argument import Inequality, Square
from pepc.proofs.identities.telling import told_identity

MOST_PROOFS = 2
"""Of one kind, in a brief outline."""


class ObligationWriter:
    def __init__(self, notation: SpecNotation, writer: IdentityWriter) -> None:
        self.notation, self.wording, self._writer = notation, writer.wording, writer

    def direct(self, bound: str, identities: Sequence[Identity]) -> Iterator[Part]:
        for identity in self.wording.first(identities, MOST_PROOFS):
            yield from branch(identity)
            yield from self.derived(identity, self.notation.claim(bound))

    def derived(
        self, identity: Identity, claim: Formula, premises: Sequence[Entry] = (), scale: Number = 1
    ) -> Iterator[Part]:
        """The proof of `claim`. Both sides are multiplied by `scale`; the weights of the `premises` already are."""
        for part in self._writer.written(_written(identity, claim, premises, scale)):
            if isinstance(part, Display):
                part = part._replace(formulas=tuple(self.notation.as_stated(identity.run, f) for f in part.formulas))
            yield part


def branch(identity: Identity) -> Iterator[Part]:
    if identity.model.picks:
        yield paragraph("Take the case ", Code(", ".join(identity.model.picks)), ".")


def _written(identity: Identity, claim: Formula, premises: Sequence[Entry], scale: Number) -> WrittenIdentity:
    model = identity.model
    telling = told_identity(identity)
    inequalities = [
        Inequality(row, row_name(model, row), tidy(weight * scale), model.formula(row), model.source(row).equality)
        for row, weight in identity.weights.items()
    ]
    for position, used in enumerate(inequalities):
        if weakening := telling.textbook.get(used.row):
            inequalities[position] = used._replace(formula=weakening.formula, textbook=weakening.name)
    squares = [
        [
            Square(tidy(factor * scale), fm.total([fm.times(entry, basis[i].name) for i, entry in vector.items()]))
            for factor, vector in block
        ]
        for basis, block in zip(model.bases, (rest.squares for rest in telling.remainders))
    ]
    samples = (sample for row in identity.weights for sample in model.samples(row))
    return WrittenIdentity(
        model,
        fm.times(tidy(scale), slack(claim)),
        ("so ", claim),
        inequalities,
        squares,
        list(filter(_is_unnamed, samples)),
        premises,
        constant=tidy(-identity.constant * scale),
        is_in_the_mean=getattr(identity.run, "is_random", False) or model.averaging is not None,
        has_symbols=True,
    )


def _is_unnamed(sample: Sample) -> bool:
    """A rolled statement does not show the points inside a step, whose names have a dot."""
    name = sample.name
    return name.operation == "name" and (name.datum.name == "point" or "." in name.datum.name)
