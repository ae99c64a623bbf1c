"""The body of a proof: for each case its inequalities, its identity and its squares."""

import itertools
import re
from collections.abc import Iterator

from pepc.checker.passages import ELLIPSIS, shown_bound
from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import FIXED, POINT, Model
from pepc.ir.model_text import vector_formula
from pepc.ir.notation import text
from pepc.output.document import Display, Entry, Heading, Inline, Listing, Part, Table
from pepc.output.outlines.arrangement import block_name, by_family, has_pattern, row_formula
from pepc.output.outlines.wording import FEW, SEVERAL, Writer, counted, paragraph, relation
from pepc.proofs.finite.argument import Case, Inequality, Square

# What a brief outline keeps.
_MOST_ROWS, _MOST_WRITTEN_OUT, _MOST_SQUARE_TERMS = 40, 14, 80
_LARGEST_EXTREMUM = 12
_BLENDS = (
    "The refined inequalities evaluate the function at further points. If two affine functions lie below it, so does "
    "their mean with the weights t and 1 - t, raised by t (1 - t) times the squared difference of their slopes on one "
    "block, over twice the constant of that block. From the tangents, that gives affine functions with these slopes:"
)


class CaseWriter(Writer):
    def proof(self) -> Iterator[Part]:
        cases, worst = self.argument.cases, self.argument.cases[self.argument.worst]
        if len(cases) == 1:
            yield from self._case(worst)
            return
        yield from self._summaries()
        for case in self.first([worst, *(case for case in cases if case is not worst)], 1):
            yield Heading(("Case ", self.code(", ".join(case.model.picks))))
            yield from self._case(case)

    def _summaries(self) -> Iterator[Part]:
        cases, worst = self.argument.cases, self.argument.cases[self.argument.worst]
        infeasible = sum(case.bound is None for case in cases)
        counts = f"{len(cases)} cases" + (f", {infeasible} of them infeasible" if infeasible else "")
        yield paragraph(
            f"There are {counts}, with these bounds. The worst is ", self.code(", ".join(worst.model.picks)), "."
        )
        listed = [self._summary(case) for case in self.first(cases, SEVERAL)]
        yield Listing("\n".join(listed + ["..."] * (len(listed) < len(cases))))

    def _summary(self, case: Case) -> str:
        bound = "infeasible" if case.bound is None else text(shown_bound(case.bound, self.theorem.maximize))
        return f"{self.code(', '.join(case.model.picks)).text}:  {bound}"

    def _case(self, case: Case) -> Iterator[Part]:
        model = case.model
        yield from self._definitions(model)
        if slopes := model.slopes_in(used.formula for used in case.inequalities):
            yield paragraph(_BLENDS)
            yield self.display(slopes, 2 * FEW)
        short_names = self._short_names(model)
        if short_names:
            yield paragraph("For short, write")
            yield self.display([relation(name, "==", formula) for formula, name in short_names.items()], FEW)
        yield from self._reasoning(case, short_names)

    def _reasoning(self, case: Case, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        yield from self._rows(case, short_names)
        yield from self._identity(case, short_names)

    def _definitions(self, model: Model) -> Iterator[Part]:
        samples = {sample.name: sample for oracle in model.oracles for sample in oracle.samples}
        equations = [formula for formula in dict.fromkeys(model.equations) if formula not in model.stated_equations]
        unnamed = [
            relation(name, "==", vector_formula(model, model.vectors[sample.vectors[POINT]]))
            for name, sample in samples.items()
            if name.operation == "name" and name.datum.name == "point" and name.datum.version
        ]
        if equations:
            yield paragraph("The steps and the classes give these equations, which are used by substitution:")
            yield self.display(equations, 2 * FEW)
        if unnamed:
            origin = (", with the origin at ", self.shown(model.origin)) if model.origin else ()
            yield paragraph("The points that have no name so far are", *origin)
            yield self.display(unnamed, FEW)

    def _short_names(self, model: Model) -> dict[Formula, Formula]:
        """A long min or max would otherwise stand once more in the row of each of its operands."""
        formulas = [model.scalars[index].name for index, _, _ in model.extrema]
        long = [formula for formula in formulas if formula.size > _LARGEST_EXTREMUM]
        letter = self._new_name("m")
        return {formula: fm.name(Label(letter, (i + 1,) * (len(long) > 1))) for i, formula in enumerate(long)}

    def _new_name(self, letter: str) -> str:
        taken = set(re.findall(r"\w+", re.sub("#.*", "", self.theorem.spec)))
        clauses = (*self.theorem.common, *(clause for case in self.theorem.cases for clause in case.clauses))
        taken |= {name.datum.name for clause in clauses for name in clause.introduces if name.operation == "name"}
        return next(name for count in itertools.count(1) if (name := letter * count) not in taken)

    def _abbreviated(self, formula: Formula, short_names: dict[Formula, Formula]) -> Formula:
        if short_names:
            formula = formula.rewritten(lambda part: short_names.get(part) if part.operation == "call" else None)
        return self.shown(formula)

    def _rows(self, case: Case, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        groups, total = list(by_family(case).items()), len(case.inequalities)
        if not total:
            yield paragraph("No inequality is needed:")
            return
        equalities = sum(used.equality for used in case.inequalities)
        counts = [counted(total - equalities, "inequality", "inequalities")] * (equalities < total)
        counts += [counted(equalities, "equality", "equalities")] * (equalities > 0)
        yield paragraph(f"Take {' and '.join(counts)}, each with its weight.")
        kept = groups if total <= _MOST_ROWS else self.first(groups, 5)
        for family, group in kept:
            pattern = self._pattern(case.model, family) if self.brief and total > _MOST_WRITTEN_OUT else None
            room = (
                len(group)
                if pattern and total <= _MOST_ROWS
                else 9
                if pattern
                else max(4, 2 * _MOST_WRITTEN_OUT - total)
            )
            rows = {used.row for used in self.first(sorted(group, key=lambda used: -abs(used.weight)), room)}
            share = f" (the {len(rows)} heaviest of {len(group)})" if len(rows) < len(group) else ""
            yield from self._introduction(case.model, family, group, share)
            entries = (self._entry(case.model, used, short_names) for used in group if used.row in rows)
            yield Table(tuple(entries), pattern)
        if rest := groups[len(kept) :]:
            count = sum(len(group) for _, group in rest)
            yield paragraph(f"Not shown: {count} more, from {counted(len(rest), 'other family', 'other families')}.")

    def _pattern(self, model: Model, index: int) -> tuple[str, Formula] | None:
        if not has_pattern(model, index):
            return None
        family = model.families[index]
        return f"{family.name}({', '.join('xyz'[: len(family.oracles)])})", self.shown(family.formula)

    def _introduction(self, model: Model, family: int, group: list[Inequality], share: str) -> Iterator[Part]:
        sources = [model.source(used.row) for used in group]
        if family == FIXED:
            are_stated = all(model.constraints[used.row.at[0]].stated for used in group)
            words: list[Inline] = ["From the assumptions" if are_stated else "From the spec and its steps"]
            words += [", and from further points"] * bool(model.slopes)
        else:
            oracle = model.oracles[model.families[family].oracles[0]]
            words = ["From the class of ", oracle.name, ", ", self.code(sources[0].name)]
        if any(source.matrix is not None for source in sources):
            words.append(" (a semidefinite matrix holds the inner products of some vectors, here named after it)")
        yield paragraph(*words, f"{share}:")

    def _entry(self, model: Model, used: Inequality, short_names: dict[Formula, Formula]) -> Entry:
        weight = Formula("number", (), self.rounder.number(used.weight))
        return Entry(weight, used.name, self._abbreviated(row_formula(model, used), short_names))

    def _gap(self, case: Case, short_names: dict[Formula, Formula]) -> Formula:
        """What the identity shows not to be negative."""
        if case.bound is None:
            return fm.number(-1)
        objective = self._abbreviated(case.model.objective_formula, short_names)
        sides = [shown_bound(case.bound, self.theorem.maximize), objective]
        self.rounder.has_rounded |= sides[0].datum != case.bound
        larger, smaller = sides if self.theorem.maximize else sides[::-1]
        is_number = smaller.operation == "number"
        return fm.total([larger, fm.number(-smaller.datum) if is_number else fm.node("times", smaller, datum=-1)])

    def _conclusion(self, case: Case) -> str:
        outcome = "so this case cannot occur" if case.bound is None else "which gives the bound"
        return f"No term on the right is negative, {outcome}."

    def _identity(self, case: Case, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        gap = self._gap(case, short_names)
        blocks = [(block, squares) for block, squares in enumerate(case.squares) if squares]
        slacks, remainder = fm.name(self._new_name("W")), fm.name(self._new_name("S"))
        slack = "larger side minus smaller side"
        slack += "; for an equality, left minus right" if any(used.equality for used in case.inequalities) else ""
        if case.inequalities:
            yield paragraph("Let ", slacks, f" be the weighted sum of their slacks ({slack}). Then")
        right = [slacks] * bool(case.inequalities) + [remainder] * bool(blocks)
        yield Display((relation(gap, "==", fm.total(right)),))
        if blocks:
            rounded = "" if case.exact_squares else " (a rounded factorization of the remainder)"
            yield paragraph("where ", remainder, f" is the sum of these squares{rounded}.")
            yield from self._squares(case.model, blocks)
        error = f"{case.identity_error:.1e}" if case.identity_error else "0"
        yield paragraph(self._conclusion(case))
        yield paragraph(f"The error of the identity, rebuilt from the weights and squares, is {error}.")

    def _squares(self, model: Model, blocks: list[tuple[int, tuple[Square, ...]]]) -> Iterator[Part]:
        terms = sum(len(square.vector.parts) or 1 for _, squares in blocks for square in squares)
        fits = terms <= _MOST_SQUARE_TERMS
        kept = blocks if fits else self.first(blocks, FEW)
        for block, squares in kept:
            shown = squares if fits else self.first(squares, 2)
            if len(model.bases) > 1 or len(shown) < len(squares):
                share = f"the first {len(shown)} of " * (len(shown) < len(squares))
                yield paragraph(f"In {block_name(model, block)}, {share}{counted(len(squares), 'square')}:")
            yield Display(tuple(self.shown(self._square(square, fits)) for square in shown))
        if rest := blocks[len(kept) :]:
            count = sum(len(squares) for _, squares in rest)
            yield paragraph(f"Not shown: {counted(count, 'square')} in {counted(len(rest), 'other block')}.")

    def _square(self, square: Square, whole: bool) -> Formula:
        vector = square.vector
        if vector.operation == "sum":
            terms = list(vector.parts)
            if self.brief and not whole:
                terms = list(
                    self.first(sorted(terms, key=lambda t: -abs(t.datum) if t.operation == "times" else -1), 5)
                )
            # A term with the coefficient 1 reads best in front.
            terms.insert(0, terms.pop(next((i for i, term in enumerate(terms) if term.operation != "times"), 0)))
            vector = fm.node("sum", *terms, *[ELLIPSIS] * (len(terms) < len(vector.parts)))
        return fm.node("times", fm.node("square", vector), datum=square.coefficient)
