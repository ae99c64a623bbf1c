"""The body of a typeset proof. As in a paper, it names each kind of inequality once, and then gives one identity."""

from collections.abc import Iterator

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import FIXED, Model
from pepc.output.document import Display, Inline, Part, Picture
from pepc.output.outlines.arrangement import by_family, has_pattern, row_formula
from pepc.output.outlines.cases import CaseWriter
from pepc.output.outlines.wording import SEVERAL, paragraph, relation
from pepc.output.typesetting.display_formulas import call, difference
from pepc.proofs.finite.argument import Case, Inequality

_LARGEST_IN_ONE = 120


class SlackWriter(CaseWriter):
    def _summaries(self) -> Iterator[Part]:
        yield paragraph(f"Each of the {len(self.argument.cases)} cases has its own proof. The worst comes first.")

    def _reasoning(self, case: Case, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        model, groups = case.model, by_family(case)
        patterned = [family for family in groups if has_pattern(model, family)]
        singles = [used for family, group in groups.items() if family not in patterned for used in group]
        names = dict(zip(patterned, self._numbered("QPRG", len(patterned))))
        slacks = dict(zip((used.row for used in singles), self._numbered("AHBE", len(singles))))
        sources: dict[tuple[Inline, ...], list[Formula]] = {}
        for family, group in groups.items():
            if family in names:
                slots = [fm.node("slot", datum=slot) for slot in range(len(group[0].row.at))]
                lines = [slack(call(names[family], *slots), model.families[family].formula)]
                slacks |= {u.row: call(names[family], *(s.name for s in model.samples(u.row))) for u in group}
            else:
                lines = [slack(slacks[used.row], row_formula(model, used)) for used in group]
            shown = (self._abbreviated(line, short_names) for line in lines)
            sources.setdefault(self._source(model, family, group, family in names), []).extend(shown)
        for source, lines in sources.items():
            kept = self.first(lines, SEVERAL)
            yield paragraph(*source)
            yield Display(tuple(kept), f"and {len(lines) - len(kept)} more" * (len(kept) < len(lines)))
        terms = [fm.node("times", slacks[u.row], datum=u.weight) for group in groups.values() for u in group]
        yield from self._sum(case, terms, short_names)
        yield Picture(case)

    def _numbered(self, letters: str, count: int) -> list[Formula]:
        letter = min(map(self._new_name, letters), key=len)
        return [fm.name(Label(letter, (position + 1,) * (count > 1))) for position in range(count)]

    def _source(self, model: Model, family: int, group: list[Inequality], is_general: bool) -> tuple[Inline, ...]:
        matrix = " (a semidefinite matrix holds the inner products of some vectors, here named after it)"
        remark = matrix * any(model.source(used.row).matrix is not None for used in group)
        if family == FIXED:
            are_stated = all(model.constraints[used.row.at[0]].stated for used in group)
            return (f"The hypotheses{'' if are_stated else ' and definitions'}{remark} give",)
        oracle = model.oracles[model.families[family].oracles[0]]
        return "The class of ", oracle.name, f"{remark} gives{', at the points where it is used below,' * is_general}"

    def _sum(self, case: Case, terms: list[Formula], short_names: dict[Formula, Formula]) -> Iterator[Part]:
        weighted, remainder = fm.name(self._new_name("W")), fm.name(self._new_name("S"))
        squares = [self._square(square, not self.brief) for block in case.squares for square in block]
        sums = [(name, addends) for name, addends in ((weighted, terms), (remainder, squares)) if addends]
        whole = fm.total([*terms, *squares])
        is_short = whole.size <= _LARGEST_IN_ONE and (case.exact_squares or not squares)
        right = self.shown(whole) if is_short else fm.total([name for name, _ in sums])
        yield paragraph("With the definitions and equations above, one checks by expanding that")
        yield Display((relation(self._gap(case, short_names), "==", right),))
        if not is_short:
            rounded = "" if case.exact_squares or not squares else ", with a rounded factorization of the remainder,"
            yield paragraph(f"where{rounded}")
            yield Display(tuple(relation(name, "==", self.shown(fm.total(addends))) for name, addends in sums))
        if case.identity_error and not self.argument.verified:
            yield paragraph(f"The error of this identity is {case.identity_error:.1e}.")
        yield paragraph(self._conclusion(case))


def slack(name: Formula | None, row: Formula) -> Formula:
    """The larger side minus the smaller one; for an equality, left minus right."""
    larger, smaller = row.parts[::-1] if row.datum == "<=" else row.parts
    claim = relation(difference(larger, smaller), "==" if row.datum == "==" else ">=", fm.number(0))
    return relation(name, ":=", claim) if name else claim
