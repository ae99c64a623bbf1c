"""An identity with symbols, as running text: the claim, one equation, and why its signs are as they are.

Nothing is rounded. One that is too long to read is told only by the inequalities that it uses.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from pepc.ir import formula as fm
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, Model
from pepc.ir.numbers import Number
from pepc.output.document import Display, Inline, Part
from pepc.output.outlines import combinations as vectors
from pepc.output.outlines.arrangement import has_pattern
from pepc.output.outlines.combinations import Combination
from pepc.output.outlines.identity_writer import numbered
from pepc.output.outlines.means_words import reason
from pepc.output.outlines.potential import may_have_pole
from pepc.output.outlines.signs import Signs, sentence_of
from pepc.output.outlines.slacks import SlackWriter
from pepc.output.outlines.wording import Wording, counted, joined, paragraph, relation
from pepc.output.outlines.written_identity import MatrixForm, WrittenIdentity, slack
from pepc.output.typesetting.display_formulas import listed, series
from pepc.proofs.finite.argument import Inequality
from pepc.proofs.identities.short_squares import text_cost

_MOST_CITED, _LARGEST_IN_PLACE, _LONGEST_MINORS, _TERM = 24, 24, 120, 6


class RunningWriter(SlackWriter):
    def __init__(self, wording: Wording, longest: float) -> None:
        """An identity of more characters than `longest` is left to the certificate."""
        super().__init__(wording)
        self._longest = longest
        self.has_left_out = self.has_identities = self.has_unexplained_signs = self.has_poles = False

    def told(self, identity: WrittenIdentity, signs: Signs) -> Iterator[Part]:
        if _length(identity) > self._longest:
            self.has_left_out = True
            yield from self._summary(identity)
            return
        yield from self._definitions(identity)
        short_names = self.short_names(identity.model)
        definitions, terms = self._named_slacks(identity)
        yield from self._introduced(definitions, short_names)
        yield from self._equation(identity, [self.abbreviated(term, short_names) for term in terms], signs)
        numbers = _factors(identity)
        if sentence := sentence_of(signs.reasons(numbers)):
            yield paragraph(*sentence)
        entries = (c for block in identity.squares for own in block for c in vectors.terms_of(own.vector).values())
        self.has_identities = True
        self.has_unexplained_signs |= signs.has_unexplained
        self.has_poles |= any(map(may_have_pole, (*numbers, *entries)))

    def _numbers_rows(self, count: int) -> bool:
        return True

    def _in_place(self, model: Model, used: Inequality) -> Formula | None:
        source = model.source(used.row)
        is_plain = used.row.family == FIXED and not used.equality and source.matrix is None
        is_stated = is_plain and model.constraints[used.row.at[0]].stated
        return slack(used.formula) if is_stated and used.formula.size <= _LARGEST_IN_PLACE else None

    def _equation(self, identity: WrittenIdentity, slacks: list[Formula], signs: Signs) -> Iterator[Part]:
        shortener = vectors.Shortener(identity.model)
        squares = self.short_squares(identity, shortener)
        spans = [[shortener.combination(vector) for vector in form.vectors] for form in identity.forms]
        every = [*(vector for _, vector in squares), *(vector for span in spans for vector in span)]
        names = vectors.short_names(every, self.wording.free_letters())
        letter = self.wording.new_name("S")
        forms = [numbered(letter, number, len(spans) > 1) for number in range(1, len(spans) + 1)]
        right = [
            *slacks,
            *(fm.times(factor, fm.node("square", vectors.renamed(vector, names))) for factor, vector in squares),
            *(fm.times(form.factor, name) for form, name in zip(identity.forms, forms)),
            *([fm.number(identity.constant)] if identity.constant else []),
        ]
        yield paragraph(*identity.conclusion, ", since, in the mean," if identity.is_in_the_mean else ", since")
        total = fm.node("sum", *right) if len(right) > 1 else fm.total(right)
        yield Display((self.wording.shown(relation(identity.gap, "==", total)),))
        if names:
            equations = [(self.wording.shown(relation(name, "=", vector)),) for vector, name in names.items()]
            yield paragraph("where ", *listed(equations, " and "), ".")
        for name, form, span in zip(forms, identity.forms, spans):
            yield from self._matrix(name, form, span, names, signs)

    def _matrix(
        self, name: Formula, form: MatrixForm, span: list[Combination], names: dict[Formula, Formula], signs: Signs
    ) -> Iterator[Part]:
        block = span[0].block if len({own.block for own in span}) == 1 else None
        turns = [-1 if vectors.has_minus(next(iter(own.terms.values()))) else 1 for own in span]
        span = [Combination(vectors.unsigned(own.terms), None if block else own.block) for own in span]
        shown = listed([(self.wording.shown(vectors.renamed(own, names)),) for own in span], " and ")
        where = f"block {block} of " if block else ""
        yield paragraph("Here ", name, f" is the quadratic form in {where}", *shown, " with")
        entries = ([entry * own * turn for entry, own in zip(row, turns)] for row, turn in zip(form.entries, turns))
        rows = (fm.node("list", *map(fm.number, row)) for row in entries)
        yield Display((self.wording.shown(fm.node("psd", fm.node("list", *rows))),))
        yield paragraph(*_why_semidefinite(form.minors, signs), ".")

    def _summary(self, identity: WrittenIdentity) -> Iterator[Part]:
        model, cited, others = identity.model, [], Counter[str]()
        for used in identity.inequalities:
            if has_pattern(model, used.row.family):
                cited.append((self.wording.shown(self.citations.cited(model, used)),))
            else:
                others[_origin(model, used)] += 1
        items: list[tuple[Inline, ...]] = [*cited[:_MOST_CITED]]
        items += [(f"{len(cited) - _MOST_CITED} more of these kinds",)] * (len(cited) > _MOST_CITED)
        items += [(f"{counted(count, 'relation')} from {origin}",) for origin, count in others.items()]
        means = ("by ", *listed(items, " and ")) if items else ("by completing squares",)
        yield paragraph(*joined([identity.conclusion, means]), ".")


def _origin(model: Model, used: Inequality) -> str:
    if used.row.family != FIXED:
        return "the classes"
    return reason(model, used) or ("the assumptions" if model.constraints[used.row.at[0]].stated else "the definitions")


def _factors(identity: WrittenIdentity) -> list[Number]:
    """All that must not be negative."""
    weights = [used.weight for used in identity.inequalities if not used.equality]
    squares = [square.coefficient for block in identity.squares for square in block]
    return [*identity.factors, *weights, *squares, *(form.factor for form in identity.forms), identity.constant]  # type: ignore[list-item]


def _length(identity: WrittenIdentity) -> int:
    numbers = [*_factors(identity), *(used.weight for used in identity.inequalities if used.equality)]
    numbers += [c for block in identity.squares for own in block for c in vectors.terms_of(own.vector).values()]
    numbers += [entry for form in identity.forms for row in form.entries for entry in row]
    singles = (
        exact(used.formula) for used in identity.inequalities if not has_pattern(identity.model, used.row.family)
    )
    texts = [*map(str, numbers), *singles]
    return sum(_TERM + text_cost(text) for text in texts) + 3 * _TERM * len(identity.inequalities)


def _why_semidefinite(minors: Sequence[Number] | None, signs: Signs) -> tuple[Inline, ...]:
    if minors and not any(isinstance(minor, Symbolic) for minor in minors):
        values = series(*map(fm.number, minors))
        if text_cost(exact(values)) <= _LONGEST_MINORS:
            return "as its leading minors are ", values
        return ("as its leading minors are positive",)
    if minors and (words := signs.why_positive(minors)):
        return "as its leading minors ", *words
    return ("as exact elimination shows",)
