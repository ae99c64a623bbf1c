"""An identity for the terminal: its inequalities in tables with their weights, and then its squares."""

from collections.abc import Iterator, Sequence

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, Model
from pepc.output.document import Display, Entry, Inline, Paragraph, Part, Table
from pepc.output.outlines.arrangement import block_name, by_family, has_pattern, row_formula
from pepc.output.outlines.citations import source_words
from pepc.output.outlines.identity_writer import IdentityWriter, are_stated, conclusion, magnitude, matrix_remark
from pepc.output.outlines.means_words import by_reason, reason
from pepc.output.outlines.wording import FEW, counted, paragraph, relation
from pepc.output.outlines.written_identity import WrittenIdentity
from pepc.proofs.finite.argument import Inequality, Square

# What a brief outline keeps.
_MOST_ROWS, _MOST_WRITTEN_OUT, _MOST_FAMILIES = 40, 14, 5
_FEWEST_OF_A_FAMILY, _MOST_OF_A_PATTERN = 4, 9
_MOST_SQUARE_TERMS = 80


class TableWriter(IdentityWriter):
    def reasoning(self, identity: WrittenIdentity, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        yield _count(identity)
        yield from self._rows(identity, short_names)
        yield from self._sum(identity)
        yield conclusion(identity)
        if identity.error is not None:
            error = f"{identity.error:.1e}" if identity.error else "0"
            yield paragraph(f"The error of the identity, rebuilt from the weights and squares, is {error}.")

    def _rows(self, identity: WrittenIdentity, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        model, total = identity.model, len(identity.inequalities)
        families = by_family(identity.inequalities).items()
        groups = [(family, rows) for family, group in families for rows in by_reason(model, group).values()]
        groups = _by_textbook(groups)
        groups.sort(key=lambda group: reason(model, group[1][0]) is not None)
        kept = groups if total <= _MOST_ROWS else self.wording.first(groups, _MOST_FAMILIES)
        is_crowded = self.wording.brief and total > _MOST_WRITTEN_OUT
        for family, group in kept:
            pattern = self._pattern(model, family) if is_crowded and not group[0].textbook else None
            heaviest = sorted(group, key=lambda used: -magnitude(used.weight))
            rows = {used.row for used in self.wording.first(heaviest, _room(total, pattern is not None))}
            share = f" (the {len(rows)} heaviest of {len(group)})" if len(rows) < len(group) else ""
            yield paragraph(*self._source(model, family, group), matrix_remark(model, group), f"{share}:")
            yield Table(tuple(self._entry(model, used, short_names) for used in group if used.row in rows), pattern)
        if rest := groups[len(kept) :]:
            count = sum(len(group) for _, group in rest)
            yield paragraph(f"Not shown: {count} more, from {counted(len(rest), 'other family', 'other families')}.")

    def _pattern(self, model: Model, index: int) -> tuple[str, Formula] | None:
        if not has_pattern(model, index):
            return None
        family = model.families[index]
        return f"{family.name}({', '.join('xyz'[: len(family.oracles)])})", self.wording.shown(family.formula)

    def _source(self, model: Model, family: int, group: list[Inequality]) -> tuple[Inline, ...]:
        if words := reason(model, group[0]):
            return (f"From {words}",)
        if family == FIXED:
            words = "From the assumptions" if are_stated(model, group) else "From the spec and its steps"
            return (f"{words}, and from further points" if model.slopes else words,)
        oracle = model.oracles[model.families[family].oracles[0]]
        if words := group[0].textbook:
            return source_words("From", words, oracle.name)
        return "From the class of ", oracle.name, ", ", self.wording.code(model.source(group[0].row).name)

    def _entry(self, model: Model, used: Inequality, short_names: dict[Formula, Formula]) -> Entry:
        weight = Formula("number", (), self.wording.rounder.number(used.weight))
        return Entry(weight, used.name, self.abbreviated(row_formula(model, used), short_names))

    def _sum(self, identity: WrittenIdentity) -> Iterator[Part]:
        slacks, remainder = self.sum_names()
        blocks = [(block, squares) for block, squares in enumerate(identity.squares) if squares]
        then, right = "Then, in the mean," if identity.is_in_the_mean else "Then", []
        if identity.inequalities:
            meaning = "larger side minus smaller side"
            if any(used.equality for used in identity.inequalities):
                meaning += "; for an equality, left minus right"
            yield paragraph("Let ", slacks, f" be the weighted sum of their slacks ({meaning}). {then}")
            right.append(slacks)
        elif identity.is_in_the_mean:
            yield paragraph("in the mean,")
        if blocks:
            right.append(remainder)
        yield Display((relation(identity.gap, "==", fm.total(right)),))
        if few := self.few_squares(identity):
            yield paragraph("where ", remainder, " is the sum of these squares." if few[1:] else " is this square.")
            yield Display(tuple(map(self.wording.shown, few)))
        elif blocks:
            rounded = "" if identity.exact_squares else " (a rounded factorization of the remainder)"
            yield paragraph("where ", remainder, f" is the sum of these squares{rounded}.")
            yield from self._squares(identity.model, blocks)

    def _squares(self, model: Model, blocks: list[tuple[int, Sequence[Square]]]) -> Iterator[Part]:
        terms = sum(len(square.vector.parts) or 1 for _, squares in blocks for square in squares)
        fits = terms <= _MOST_SQUARE_TERMS
        kept = blocks if fits else self.wording.first(blocks, FEW)
        for block, squares in kept:
            shown = squares if fits else self.wording.first(squares, 2)
            share = f"the first {len(shown)} of " if len(shown) < len(squares) else ""
            if share or len(model.bases) > 1:
                yield paragraph(f"In {block_name(model, block)}, {share}{counted(len(squares), 'square')}:")
            yield Display(tuple(self.wording.shown(self.square(square, fits)) for square in shown))
        if rest := blocks[len(kept) :]:
            count = sum(len(squares) for _, squares in rest)
            yield paragraph(f"Not shown: {counted(count, 'square')} in {counted(len(rest), 'other block')}.")


def _by_textbook(groups: list[tuple[int, list[Inequality]]]) -> list[tuple[int, list[Inequality]]]:
    """The rows of a family, apart by the inequalities that they are weakened to."""
    return [
        (family, [used for used in rows if used.textbook == name])
        for family, rows in groups
        for name in dict.fromkeys(used.textbook for used in rows)
    ]


def _count(identity: WrittenIdentity) -> Paragraph:
    equalities = sum(used.equality for used in identity.inequalities)
    inequalities = len(identity.inequalities) - equalities
    kinds = (inequalities, "inequality", "inequalities"), (equalities, "equality", "equalities")
    counts = " and ".join(counted(count, one, many) for count, one, many in kinds if count)
    each = "with its weight" if len(identity.inequalities) == 1 else "each with its weight"
    return paragraph(f"Take {counts}, {each}." if counts else "No inequality is needed:")


def _room(total: int, has_pattern: bool) -> int:
    """How many rows of one family a brief outline shows, if the identity has `total` rows in all."""
    if not has_pattern:
        return max(_FEWEST_OF_A_FAMILY, 2 * _MOST_WRITTEN_OUT - total)
    return total if total <= _MOST_ROWS else _MOST_OF_A_PATTERN
