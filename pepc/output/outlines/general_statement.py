"""The statement of a theorem for all horizons or for ranges of parameters. Its loops are rolled."""

from collections.abc import Iterator

from pepc.checker.general.general_format import Ranges
from pepc.checker.general.general_theorem import Claim, GeneralTheorem
from pepc.checker.general.listed_method import PREMISE
from pepc.ir import formula as fm
from pepc.lowering.induction.symbolic_machine import Range
from pepc.output.document import Display, Inline, Listing, Paragraph, Part
from pepc.output.outlines.general_notation import SpecNotation, is_whole_line
from pepc.output.outlines.wording import paragraph, parts_of, relation
from pepc.output.scaling.scaled_spec import POSITIVE
from pepc.output.typesetting.display_formulas import listed, series
from pepc.output.typesetting.method_prose import premises_of
from pepc.output.typesetting.rolled_method import Method


def general_statement(notation: SpecNotation) -> Iterator[Part]:
    return _in_prose(notation, notation.method) if notation.method else _with_listing(notation)


def stated_claims(theorem: GeneralTheorem) -> tuple[Claim, ...]:
    """Bounds that cross are stated as their minimum."""
    ranges = theorem.pieces[0].ranges
    if len(theorem.pieces) == 1 or theorem.bound is None or any(piece.ranges != ranges for piece in theorem.pieces):
        return theorem.pieces
    return (Claim(ranges, str(theorem.bound), theorem.sharp),)


def quantified(notation: SpecNotation, piece: Claim) -> list[Inline]:
    """What follows "for all"."""
    return listed([*_horizon(notation), *notation.conditions(piece.ranges), *_free_list(notation)], " and ")


def _with_listing(notation: SpecNotation) -> Iterator[Part]:
    theorem = notation.theorem
    yield paragraph(PREMISE)
    yield Listing(theorem.method)
    yield from map(paragraph, theorem.randomness)
    for number, piece in enumerate(stated_claims(theorem)):
        names = quantified(notation, piece)
        lead = ("and for all " if number else "Then, for all ", *names, ",") if names else ("Then",)
        yield paragraph(*lead)
        yield from _claims(notation, piece)
    yield from map(paragraph, theorem.conventions())


def _in_prose(notation: SpecNotation, method: Method) -> Iterator[Part]:
    """The ranges of a single piece come first. Several pieces each have theirs beside their bound."""
    first, *others = pieces = stated_claims(notation.theorem)
    shared = {
        n: span for n, span in first.ranges.items() if span == POSITIVE and all(p.ranges[n] == span for p in others)
    }
    yield from _parameters(notation, method, shared if others else first.ranges)
    yield from parts_of(premises_of(method))
    for number, piece in enumerate(pieces):
        if others:
            conditions = listed(
                notation.conditions({n: own for n, own in piece.ranges.items() if n not in shared}), " and "
            )
            yield paragraph("and" if number else "Then,", *((" for ", *conditions, ",") if conditions else ()))
        else:
            yield paragraph("Then")
        yield from _claims(notation, piece)


def _claims(notation: SpecNotation, piece: Claim) -> Iterator[Part]:
    claim = notation.claim(piece.sharp or piece.bound)
    yield Display(
        (relation(claim, claim.datum, notation.math(piece.bound)) if piece.sharp else claim,), notation.remark
    )


def _free_list(notation: SpecNotation) -> list[tuple[Inline, ...]]:
    free = notation.free_list
    return (
        [("lists ", fm.name(free.name), " of ", notation.math(free.length.span.text), " positive numbers")]
        if free
        else []
    )


def _parameters(notation: SpecNotation, method: Method, ranges: Ranges) -> Iterator[Paragraph]:
    whole = notation.theorem.whole
    limited = {name: span for name, span in ranges.items() if not is_whole_line(span) and name not in whole}
    names = [fm.name(name) for name in notation.theorem.pieces[0].ranges if name not in limited and name not in whole]
    integer = [(*least, " be an integer") for least in _horizon(notation)]
    integer += [_count(notation, name, ranges.get(name)) for name in whole]
    real = [(series(*names), " be real")] if names else []
    clauses = [*integer, *real, *notation.conditions(limited), *((constant,) for constant in method.constants)]
    if clauses:
        yield paragraph("Let ", *listed(clauses, " and "), ".")


def _count(notation: SpecNotation, name: str, span: Range | None) -> tuple[Inline, ...]:
    count = fm.name(name)
    if span is not None and span.high is not None:
        return count, " be any whole number with ", notation.interval(count, span)
    return notation.interval(count, span) if span else count, " be any whole number"


def _horizon(notation: SpecNotation) -> list[tuple[Inline, ...]]:
    horizon = notation.theorem.horizon
    return [(relation(fm.name(horizon.name), ">=", fm.number(horizon.least)),)] if horizon else []
