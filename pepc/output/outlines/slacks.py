"""An identity as a paper has it. It names the slack of each kind of inequality once, and then gives one equation."""

from collections.abc import Iterator

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, Model
from pepc.output.document import Display, Inline, Part
from pepc.output.outlines.arrangement import by_family, has_pattern, row_formula
from pepc.output.outlines.identity_writer import IdentityWriter, are_stated, conclusion, matrix_remark, numbered
from pepc.output.outlines.means_words import by_reason
from pepc.output.outlines.wording import SEVERAL, Wording, paragraph, relation
from pepc.output.outlines.written_identity import WrittenIdentity, slack, slack_definition
from pepc.output.typesetting.display_formulas import call, scaled
from pepc.proofs.finite.argument import Inequality

_LARGEST_IN_ONE = 120


class SlackWriter(IdentityWriter):
    def __init__(self, wording: Wording, *, shares_names: bool) -> None:
        """With `shares_names`, the name of a slack keeps its meaning in the identities that follow."""
        super().__init__(wording)
        self._shares_names = shares_names
        self._patterns: dict[tuple[Formula, Formula], Formula] = {}
        """The name of each inequality of a class, by its function and its formula."""
        self._singles = 0

    def reasoning(self, identity: WrittenIdentity, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        definitions, terms = self._named_slacks(identity)
        for source, lines in definitions.items():
            shown = [self.abbreviated(line, short_names) for line in lines]
            kept = self.wording.first(shown, SEVERAL)
            yield paragraph(*source)
            yield Display(tuple(kept), f"and {len(shown) - len(kept)} more" if len(kept) < len(shown) else "")
        premises = [scaled(premise.weight, slack(premise.formula)) for premise in identity.premises]
        yield from self._sum(identity, premises, terms)
        if identity.error and not self.wording.verified:
            yield paragraph(f"The error of this identity is {identity.error:.1e}.")
        yield conclusion(identity)

    def _named_slacks(self, identity: WrittenIdentity) -> tuple[dict[tuple[Inline, ...], list[Formula]], list[Formula]]:
        """The definitions of the new names, by the words that introduce them; and each slack times its weight."""
        if not self._shares_names:
            self._patterns, self._singles = {}, 0
        model, groups = identity.model, by_family(identity.inequalities)
        patterned = [family for family in groups if has_pattern(model, family)]
        singles = sum(len(group) for family, group in groups.items() if family not in patterned)
        definitions: dict[tuple[Inline, ...], list[Formula]] = {}
        terms = []
        for family, group in groups.items():
            for reason, rows in by_reason(model, group).items():
                if family in patterned:
                    lines, slacks = self._instances(model, family, rows, len(patterned))
                else:
                    lines, slacks = self._single_rows(model, rows, singles)
                source = (f"By {reason},",) if reason else _source(model, family, rows, family in patterned)
                if lines:
                    definitions.setdefault(source, []).extend(lines)
                terms += [fm.node("times", name, datum=used.weight) for name, used in zip(slacks, rows)]
        return definitions, terms

    def _instances(
        self, model: Model, index: int, group: list[Inequality], count: int
    ) -> tuple[list[Formula], list[Formula]]:
        """The definition of the pattern, unless it has one already; and the pattern at the points of each row."""
        family, lines = model.families[index], []
        key = model.oracles[family.oracles[0]].name, self.wording.rounder(family.formula)
        if key not in self._patterns:
            self._patterns[key] = self._name("QPRG", len(self._patterns) + 1, count)
            slots = (fm.node("slot", datum=slot) for slot in range(len(group[0].row.at)))
            lines.append(slack_definition(call(self._patterns[key], *slots), family.formula))
        points = ([sample.name for sample in model.samples(used.row)] for used in group)
        return lines, [call(self._patterns[key], *names) for names in points]

    def _single_rows(self, model: Model, group: list[Inequality], count: int) -> tuple[list[Formula], list[Formula]]:
        names = [self._name("AHBE", self._singles + number, count) for number in range(1, len(group) + 1)]
        self._singles += len(group)
        return [slack_definition(name, row_formula(model, used)) for name, used in zip(names, group)], names

    def _name(self, letters: str, number: int, count: int) -> Formula:
        return numbered(self.wording.new_name(letters), number, self._shares_names or count > 1)

    def _sum(self, identity: WrittenIdentity, premises: list[Formula], terms: list[Formula]) -> Iterator[Part]:
        """A long right side is given in two named parts. The premises stay in it, and are never rounded."""
        shown = self.wording.shown
        squares = [self.square(square, whole=False) for block in identity.squares for square in block]
        constant = [fm.number(identity.constant)] if identity.constant else []
        sums = [(name, addends) for name, addends in zip(self.sum_names(), (terms, squares)) if addends]
        are_rounded = bool(squares) and not identity.exact_squares
        is_short = fm.total([*terms, *squares]).size <= _LARGEST_IN_ONE and not are_rounded
        addends = [*terms, *squares] if is_short else [name for name, _ in sums]
        right = shown(fm.total([*addends, *constant]))
        mean = ", in the mean," if identity.is_in_the_mean else ""
        yield paragraph(f"With the definitions and equations above, one checks by expanding that{mean}")
        yield Display((relation(identity.gap, "==", fm.total([*premises, right]) if premises else right),))
        if not is_short:
            yield paragraph("where, with a rounded factorization of the remainder," if are_rounded else "where")
            yield Display(tuple(relation(name, "==", shown(fm.total(addends))) for name, addends in sums))


def _source(model: Model, family: int, group: list[Inequality], is_pattern: bool) -> tuple[Inline, ...]:
    remark = matrix_remark(model, group)
    if family == FIXED:
        origin = "The hypotheses" if are_stated(model, group) else "The hypotheses and definitions"
        return (f"{origin}{remark} give",)
    oracle = model.oracles[model.families[family].oracles[0]]
    where = ", at the points where it is used below," if is_pattern else ""
    return "The class of ", oracle.name, f"{remark} gives{where}"
