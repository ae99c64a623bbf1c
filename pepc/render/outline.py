"""What a proof says, in which order and in which words. All formats but JSON print this one outline."""

import itertools
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import FIXED, POINT, Model
from pepc.ir.notation import decimal
from pepc.ir.numbers import ball_precision
from pepc.ir.printing import vector_formula
from pepc.proofs.argument import Argument, Case, Inequality, Square
from pepc.render.document import (
    Code,
    Display,
    Document,
    Entry,
    Heading,
    Inline,
    Listing,
    Paragraph,
    Part,
    Picture,
    Table,
)
from pepc.render.rounding import Rounder, plain, shown_bound
from pepc.render.rows import block_name, by_family, nodes, row_formula

# What a brief outline keeps.
_MOST_ROWS, _MOST_WRITTEN_OUT, _MOST_SQUARE_TERMS, _MOST_STEP_LINES, _MOST_CHARACTERS = 40, 14, 80, 14, 100
_FEW, _SEVERAL = 3, 8
_LARGEST_EXTREMUM = 12
_ELLIPSIS = fm.name("...")
_NOT_A_STEP = re.compile(
    r"^(?:param|blocks|function|operator|assume|maximize|minimize)\b(?![ \t]*[=,\[]).*\n(?:[ \t)\]].*\n)*", re.MULTILINE
)


def outline(argument: Argument, brief: bool = False, typeset: bool = False) -> Document:
    """A `brief` one fits a screen or two, and says what it leaves out. A `typeset` one explains its symbols."""
    writer = _Outliner(argument, brief)
    with ball_precision():
        statement, proof = tuple(writer.statement()), tuple(writer.proof())
    proof += tuple(writer.legend(typeset))
    return Document(argument.theorem.name, argument.verified, statement, tuple(writer.remarks()), proof)


def claim(argument: Argument) -> Formula:
    """The bound on the objective of the worst case."""
    objective = argument.cases[argument.worst].model.objective_formula
    return _Outliner(argument, brief=True).bound(objective, argument.theorem.bound).formulas[0]


def _paragraph(*parts: Inline) -> Paragraph:
    return Paragraph(parts)


def _joined(items: Iterable[Sequence[Inline]], separator: str = ", ") -> list[Inline]:
    return [part for item in items for part in (separator, *item)][1:]


def _counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def _relation(left: Formula, symbol: str, right: Formula) -> Formula:
    return fm.node("relation", left, right, datum=symbol)


def _assumptions(model: Model) -> list[Formula]:
    return list(dict.fromkeys((*model.stated_equations, *(row.formula for row in model.constraints if row.stated))))


class _Outliner:
    def __init__(self, argument: Argument, brief: bool) -> None:
        self.argument, self.theorem, self.brief = argument, argument.theorem, brief
        self.rounder = Rounder(5 if brief else 8)
        self.sign = "<=" if self.theorem.maximize else ">="
        self.is_abridged = False
        self.marks: set[str] = set()
        """The kinds of decoration that names have carried so far."""

    def shown(self, formula: Formula) -> Formula:
        formula = self.rounder(formula.rewritten(self._shortened) if self.brief else formula)
        for part in nodes(formula):
            if part.operation == "name":
                self.marks |= {mark for mark in ("version", "outcome") if getattr(part.datum, mark)}
            elif part.operation == "primed" or (part.operation in ("grad", "block", "square") and part.datum):
                self.marks.add(part.operation)
        return formula

    def _shortened(self, formula: Formula) -> Formula | None:
        if formula.operation not in ("sum", "call", "list") or len(formula.parts) <= 2 * _SEVERAL:
            return None
        kept = (part.rewritten(self._shortened) for part in self.first(formula.parts, _FEW))
        return fm.node(formula.operation, *kept, _ELLIPSIS)

    def first(self, items: Sequence, count: int) -> Sequence:
        """All of the items; or, in a brief outline, at most `count`."""
        self.is_abridged |= self.brief and len(items) > count
        return items[:count] if self.brief else items

    def code(self, text: str) -> Code:
        kept = str(self.first(text, _MOST_CHARACTERS))
        return Code(kept if kept == text else f"{kept}...")

    def display(self, formulas: Sequence[Formula], most: int = _SEVERAL) -> Display:
        kept = self.first(formulas, most)
        left = len(formulas) - len(kept)
        return Display(tuple(map(self.shown, kept)), f"and {left} more" if left else "")

    def statement(self) -> Iterator[Part]:
        theorem, cases = self.theorem, self.argument.cases
        members = self.first(theorem.members, _SEVERAL)
        opening = _joined((member.name, " be in ", self.code(member.membership)) for member in members)
        opening += [f" (and {len(theorem.members) - len(members)} more)"] * (len(members) < len(theorem.members))
        space = "any dimension" if theorem.blocks == 1 else f"{theorem.blocks} orthogonal blocks of any dimensions"
        opening = ["Let ", *opening, f", on a space of {space}."] if opening else [f"Take a space of {space}."]
        settings = _joined((self.code(f"{name} = {value}"),) for name, value in theorem.params.items())
        yield _paragraph(*opening)
        settings = (
            [" with ", *settings, "" if self.brief else " (these values replace its defaults)"] if settings else []
        )
        yield _paragraph("Run ", self.code(theorem.name), *settings, ":")
        yield Listing(self._steps() if self.brief else theorem.spec.strip("\n"))
        if theorem.assumptions:
            yield _paragraph("If")
            yield self.display(theorem.assumptions)
        then = "then" if theorem.assumptions else "Then"
        if theorem.branches > 1:
            then += f", in each of the {theorem.branches} branches of choose whose own assumptions hold,"
        yield _paragraph(then)
        objectives = list(dict.fromkeys(case.model.objective_formula for case in cases if case.bound is not None))
        if len(objectives) > 1:
            yield self.bound(fm.name("objective"), theorem.bound)
            yield _paragraph("where the objective depends on the branch, and is one of")
            yield self.display(objectives)
        else:
            yield self.bound(objectives[0] if objectives else theorem.objective, theorem.bound)

    def _steps(self) -> str:
        """The spec without the lines that the statement repeats."""
        code = [line for line in self.theorem.spec.split("\n") if line.strip() and not line.lstrip().startswith("#")]
        lines = _NOT_A_STEP.sub("", textwrap.dedent("\n".join(code)) + "\n").splitlines()
        kept = [self.code(line.rstrip()).text for line in self.first(lines, _MOST_STEP_LINES)]
        return "\n".join(kept + ["..."] * (len(kept) < len(lines)))

    def bound(self, objective: Formula, bound: Fraction | float) -> Display:
        value = shown_bound(bound, self.theorem.maximize)
        remark = ""
        if isinstance(value.datum, Fraction) and value.datum.denominator > 1:
            remark = f"(about {decimal(bound)})"
        elif isinstance(bound, Fraction) and value.datum != bound:
            remark = f"(rounded {'up' if self.theorem.maximize else 'down'})"
        return Display((_relation(self.shown(objective), self.sign, value),), remark)

    def remarks(self) -> Iterator[Paragraph]:
        argument, names = self.argument, self.theorem.only_necessary
        estimate = f"{argument.estimate:.7g}" + ("" if argument.status == "optimal" else f", {argument.status}")
        if argument.verified:
            yield _paragraph(
                f"The proof was checked in exact arithmetic. The solver's numerical estimate is {estimate}."
            )
        else:
            yield _paragraph(
                f"This is a numerical estimate (solver status: {argument.status}). No exact check stands behind it."
            )
        yield from map(_paragraph, argument.notes)
        if names:
            listed = _joined(((self.code(name),) for name in names), " and ")
            yield _paragraph("The conditions of ", *listed, " are only necessary, so the bound may not be tight.")

    def proof(self) -> Iterator[Part]:
        cases, worst = self.argument.cases, self.argument.cases[self.argument.worst]
        if len(cases) == 1:
            yield from self._case(worst)
            return
        infeasible = sum(case.bound is None for case in cases)
        counts = f"{len(cases)} cases" + (f", {infeasible} of them infeasible" if infeasible else "")
        yield _paragraph(
            f"There are {counts}, with these bounds. The worst is ", self.code(", ".join(worst.model.picks)), "."
        )
        listed = [self._summary(case) for case in self.first(cases, _SEVERAL)]
        yield Listing("\n".join(listed + ["..."] * (len(listed) < len(cases))))
        for case in self.first([worst, *(case for case in cases if case is not worst)], 1):
            yield Heading(("Case ", self.code(", ".join(case.model.picks))))
            if own := [formula for formula in _assumptions(case.model) if formula not in self.theorem.assumptions]:
                yield _paragraph("This case assumes")
                yield self.display(own)
            yield from self._case(case)

    def _summary(self, case: Case) -> str:
        bound = "infeasible" if case.bound is None else plain(shown_bound(case.bound, self.theorem.maximize))
        return f"{self.code(', '.join(case.model.picks)).text}:  {bound}"

    def _case(self, case: Case) -> Iterator[Part]:
        model = case.model
        yield from self._definitions(model)
        short_names = self._short_names(model)
        if short_names:
            yield _paragraph("For short, write")
            yield self.display([_relation(name, "==", formula) for formula, name in short_names.items()], _FEW)
        yield from self._rows(case, short_names)
        yield Picture(case)
        yield from self._identity(case, short_names)

    def _definitions(self, model: Model) -> Iterator[Part]:
        samples = {sample.name: sample for oracle in model.oracles for sample in oracle.samples}
        equations = [formula for formula in dict.fromkeys(model.equations) if formula not in model.stated_equations]
        unnamed = [
            _relation(name, "==", vector_formula(model, model.vectors[sample.vectors[POINT]]))
            for name, sample in samples.items()
            if name.operation == "name" and name.datum.name == "point" and name.datum.version
        ]
        if equations:
            yield _paragraph("The steps and the classes give these equations, which are used by substitution:")
            yield self.display(equations, 2 * _FEW)
        if unnamed:
            origin = (", with the origin at ", self.shown(model.origin)) if model.origin else ()
            yield _paragraph("The points that have no name in the spec are", *origin)
            yield self.display(unnamed, _FEW)

    def _short_names(self, model: Model) -> dict[Formula, Formula]:
        """A long min or max would otherwise stand once more in the row of each of its operands."""
        formulas = [model.scalars[index].name for index, _, _ in model.extrema]
        long = [formula for formula in formulas if formula.size > _LARGEST_EXTREMUM]
        letter = self._new_name("m")
        return {formula: fm.name(Label(letter, (i + 1,) * (len(long) > 1))) for i, formula in enumerate(long)}

    def _new_name(self, letter: str) -> str:
        taken = set(re.findall(r"\w+", re.sub("#.*", "", self.theorem.spec)))
        return next(name for count in itertools.count(1) if (name := letter * count) not in taken)

    def _abbreviated(self, formula: Formula, short_names: dict[Formula, Formula]) -> Formula:
        if short_names:
            formula = formula.rewritten(lambda part: short_names.get(part) if part.operation == "call" else None)
        return self.shown(formula)

    def _rows(self, case: Case, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        groups, total = list(by_family(case).items()), len(case.inequalities)
        if not total:
            yield _paragraph("No inequality is needed:")
            return
        equalities = sum(used.equality for used in case.inequalities)
        counts = [_counted(total - equalities, "inequality", "inequalities")] * (equalities < total)
        counts += [_counted(equalities, "equality", "equalities")] * (equalities > 0)
        yield _paragraph(f"Take {' and '.join(counts)}, each with its weight.")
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
            yield _paragraph(f"Not shown: {count} more, from {_counted(len(rest), 'other family', 'other families')}.")

    def _pattern(self, model: Model, index: int) -> tuple[str, Formula] | None:
        if index == FIXED:
            return None
        family = model.families[index]
        slots = "xyz"[: len(family.oracles)]
        clashes = any(part.operation == "name" and str(part.datum) in tuple(slots) for part in nodes(family.formula))
        if clashes or family.matrix is not None or len(family.forms) > 1:
            return None
        return f"{family.name}({', '.join(slots)})", self.shown(family.formula)

    def _introduction(self, model: Model, family: int, group: list[Inequality], share: str) -> Iterator[Part]:
        sources = [model.source(used.row) for used in group]
        if family == FIXED:
            are_stated = all(model.constraints[used.row.at[0]].stated for used in group)
            words: list[Inline] = ["From the assumptions" if are_stated else "From the spec and its steps"]
        else:
            oracle = model.oracles[model.families[family].oracles[0]]
            words = ["From the class of ", oracle.name, ", ", self.code(sources[0].name)]
        if any(source.matrix is not None for source in sources):
            words.append(" (a semidefinite matrix holds the inner products of some vectors, here named after it)")
        yield _paragraph(*words, f"{share}:")

    def _entry(self, model: Model, used: Inequality, short_names: dict[Formula, Formula]) -> Entry:
        weight = Formula("number", (), self.rounder.number(used.weight))
        return Entry(weight, used.name, self._abbreviated(row_formula(model, used), short_names))

    def _identity(self, case: Case, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        gap = fm.number(-1)
        if case.bound is not None:
            objective = self._abbreviated(case.model.objective_formula, short_names)
            sides = [shown_bound(case.bound, self.theorem.maximize), objective]
            self.rounder.has_rounded |= sides[0].datum != case.bound
            larger, smaller = sides if self.theorem.maximize else sides[::-1]
            is_number = smaller.operation == "number"
            subtracted = fm.number(-smaller.datum) if is_number else fm.node("times", smaller, datum=-1)
            gap = fm.total([larger, subtracted])
        blocks = [(block, squares) for block, squares in enumerate(case.squares) if squares]
        slacks, remainder = fm.name(self._new_name("W")), fm.name(self._new_name("S"))
        slack = "larger side minus smaller side"
        slack += "; for an equality, left minus right" if any(used.equality for used in case.inequalities) else ""
        if case.inequalities:
            yield _paragraph("Let ", slacks, f" be the weighted sum of their slacks ({slack}). Then")
        right = [slacks] * bool(case.inequalities) + [remainder] * bool(blocks)
        yield Display((_relation(gap, "==", fm.total(right)),))
        if blocks:
            rounded = "" if case.exact_squares else " (a rounded factorization of the remainder)"
            yield _paragraph("where ", remainder, f" is the sum of these squares{rounded}.")
            yield from self._squares(case.model, blocks)
        if case.bound is None:
            conclusion = "No term on the right is negative, so this case cannot occur."
        else:
            conclusion = "No term on the right is negative, which gives the bound."
        error = f"{case.identity_error:.1e}" if case.identity_error else "0"
        yield _paragraph(conclusion)
        yield _paragraph(f"The error of the identity, rebuilt from the weights and squares, is {error}.")

    def _squares(self, model: Model, blocks: list[tuple[int, tuple[Square, ...]]]) -> Iterator[Part]:
        terms = sum(len(square.vector.parts) or 1 for _, squares in blocks for square in squares)
        fits = terms <= _MOST_SQUARE_TERMS
        kept = blocks if fits else self.first(blocks, _FEW)
        for block, squares in kept:
            shown = squares if fits else self.first(squares, 2)
            if len(model.bases) > 1 or len(shown) < len(squares):
                share = f"the first {len(shown)} of " * (len(shown) < len(squares))
                yield _paragraph(f"In {block_name(model, block)}, {share}{_counted(len(squares), 'square')}:")
            yield Display(tuple(self.shown(self._square(square, fits)) for square in shown))
        if rest := blocks[len(kept) :]:
            count = sum(len(squares) for _, squares in rest)
            yield _paragraph(f"Not shown: {_counted(count, 'square')} in {_counted(len(rest), 'other block')}.")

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
            vector = fm.node("sum", *terms, *[_ELLIPSIS] * (len(terms) < len(vector.parts)))
        return fm.node("times", fm.node("square", vector), datum=square.coefficient)

    def legend(self, typeset: bool) -> Iterator[Part]:
        theorem = self.theorem
        known = [*theorem.params.values(), *(member.membership for member in theorem.members)]
        sentences = []
        v, weights = fm.name("v"), fm.name("L")
        symbols: dict[str, list[Inline]] = {
            "grad": [fm.node("grad", fm.name("f"), fm.name("x"), datum=1), " is the gradient with only block 1 kept"],
            "block": [fm.node("block", v, datum=1), " is ", v, " with only block 1 kept"],
            "square": [
                fm.node("square", v, datum=(weights, False)), " weights each block by its entry of ", weights, ", and ",
                fm.node("square", v, datum=(weights, True)), " by the reciprocal",
            ],
        }  # fmt: skip
        if used := [words for mark, words in symbols.items() if typeset and mark in self.marks]:
            yield _paragraph("Notation: ", *_joined(used, "; "), ".")
        if self.rounder.has_rounded or any(re.search(r"\d\.\d", text) for text in known):
            exact = "; the check is exact" if self.argument.verified else ""
            sentences.append(f"Long fractions and other long numbers are shown as rounded decimals{exact}.")
        meanings = {
            "version": "A count with # tells apart the values of a name that is bound more than once.",
            "outcome": "Braces after a name hold the draws of sample that lead to it.",
            "primed": "A prime marks a further subgradient at the same point.",
        }
        sentences += [meaning for mark, meaning in meanings.items() if mark in self.marks]
        sentences += ["This is abridged: --full, or render(full=True) in Python, gives all of it."] * self.is_abridged
        yield from map(_paragraph, sentences)
