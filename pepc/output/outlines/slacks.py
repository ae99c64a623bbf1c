"""An identity as a paper has it. It names the slack of each kind of inequality once, and then gives one equation."""

from collections.abc import Iterator

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, Model
from pepc.output.document import Display, Inline, Part
from pepc.output.outlines.arrangement import by_family, has_pattern, row_formula
from pepc.output.outlines.citations import Citations
from pepc.output.outlines.identity_writer import IdentityWriter, are_stated, conclusion, matrix_remark, numbered
from pepc.output.outlines.means_words import by_reason
from pepc.output.outlines.wording import SEVERAL, Wording, paragraph, relation
from pepc.output.outlines.written_identity import WrittenIdentity, slack_definition
from pepc.proofs.finite.argument import Inequality

_LARGEST_IN_ONE = 120
Definitions = dict[tuple[Inline, ...], list[Formula]]
"""By the words that introduce them."""


class SlackWriter(IdentityWriter):
    def __init__(self, wording: Wording) -> None:
        super().__init__(wording)
        self.citations = Citations(wording)
        self._singles = 0

    def reasoning(self, identity: WrittenIdentity, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        self.citations, self._singles = Citations(self.wording), 0
        definitions, terms = self._named_slacks(identity)
        yield from self._introduced(definitions, short_names)
        yield from self.citations.definitions()
        yield from self._sum(identity, terms)
        if identity.error and not self.wording.verified:
            yield paragraph(f"The error of this identity is {identity.error:.1e}.")
        yield conclusion(identity)

    def _introduced(self, definitions: Definitions, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        for source, lines in definitions.items():
            shown = [self.abbreviated(line, short_names) for line in lines]
            kept = self.wording.first(shown, SEVERAL)
            yield paragraph(*source)
            yield Display(tuple(kept), f"and {len(shown) - len(kept)} more" if len(kept) < len(shown) else "")

    def _named_slacks(self, identity: WrittenIdentity) -> tuple[Definitions, list[Formula]]:
        """The definitions of the single rows; and each slack times its weight."""
        model, groups = identity.model, by_family(identity.inequalities)
        singles = sum(len(group) for family, group in groups.items() if not has_pattern(model, family))
        definitions: Definitions = {}
        terms = []
        for family, group in groups.items():
            is_cited = has_pattern(model, family)
            for reason, rows in by_reason(model, group).items():
                source = (f"By {reason},",) if reason else _source(model, family, rows)
                for used in rows:
                    name = self.citations.cited(model, used) if is_cited else self._in_place(model, used)
                    if name is None:
                        self._singles += 1
                        name = numbered(self.wording.new_name("AHE"), self._singles, self._numbers_rows(singles))
                        definitions.setdefault(source, []).append(slack_definition(name, row_formula(model, used)))
                    terms.append(fm.node("times", name, datum=used.weight))
        return definitions, terms

    def _numbers_rows(self, count: int) -> bool:
        return count > 1

    def _in_place(self, model: Model, used: Inequality) -> Formula | None:
        """The slack of a single row, if it needs no name."""
        return None

    def _sum(self, identity: WrittenIdentity, terms: list[Formula]) -> Iterator[Part]:
        """A long right side is given in two named parts."""
        shown = self.wording.shown
        squares = self.few_squares(identity) or [
            self.square(square, whole=False) for block in identity.squares for square in block
        ]
        sums = [(name, addends) for name, addends in zip(self.sum_names(), (terms, squares)) if addends]
        are_rounded = bool(squares) and not identity.exact_squares
        is_short = fm.total([*terms, *squares]).size <= _LARGEST_IN_ONE and not are_rounded
        addends = [*terms, *squares] if is_short else [name for name, _ in sums]
        right = shown(fm.total(addends))
        mean = ", in the mean," if identity.is_in_the_mean else ""
        yield paragraph(f"With the definitions and equations above, one checks by expanding that{mean}")
        yield Display((relation(identity.gap, "==", right),))
        if not is_short:
            yield paragraph("where, with a rounded factorization of the remainder," if are_rounded else "where")
            yield Display(tuple(relation(name, "==", shown(fm.total(addends))) for name, addends in sums))


def _source(model: Model, family: int, group: list[Inequality]) -> tuple[Inline, ...]:
    remark = matrix_remark(model, group)
    if family == FIXED:
        origin = "The hypotheses" if are_stated(model, group) else "The hypotheses and definitions"
        return (f"{origin}{remark} give",)
    oracle = model.oracles[model.families[family].oracles[0]]
    return "The class of ", oracle.name, f"{remark} gives"
