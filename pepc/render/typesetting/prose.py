"""The premises of a theorem as sentences. They hold every clause, as the passages of `Wording` do."""

import itertools
from collections.abc import Iterator, Sequence

from pepc.certificates.passages import Alternative, Passage, Wording
from pepc.ir import formula as fm
from pepc.ir import statement as kinds
from pepc.ir.formula import Formula
from pepc.ir.statement import Clause, Declaration, Evaluated, Member
from pepc.render.typesetting.classes import SET, Words, described
from pepc.render.typesetting.layout import DOTS, SPACE, as_set, block_space, call, prefixed, related, series, word


def sets_among(members: Sequence[Member]) -> set[Formula]:
    """The indicator functions, whose names then stand for their sets."""
    return {member.name for member in members} - {member.name for member in members if member.bundled != SET}


class Prose(Wording):
    """Without `full` it leaves out cases, but never a line: a recursion makes many lines few."""

    def __init__(self, full: bool, members: Sequence[Member]) -> None:
        super().__init__(full)
        self._sets = sets_among(members)

    def premises(self, blocks: int, common: Sequence[Clause], cases: Sequence[Alternative]) -> Iterator[Passage]:
        space: Words = [" be a Euclidean space of any dimension."]
        if blocks > 1:
            parts = [block_space(fm.number(block + 1)) for block in range(blocks)]
            listed = series(*parts) if blocks <= 3 else series(parts[0], DOTS, parts[-1])
            space = [" be the orthogonal sum of Euclidean spaces ", listed, " of any dimensions, its blocks."]
        yield Passage(("Let ", SPACE, *space))
        yield from self._sentences(common)
        if len(cases) > 1:
            yield from self._cases(cases)

    def then(self, cases: int) -> str:
        return f"{super().then(cases).rstrip(',')}, in each case," if cases > 1 else "Then"

    def conventions(
        self, members: Sequence[Member], clauses: Sequence[Clause], goals: Sequence[Formula]
    ) -> Iterator[Passage]:
        """Subgradients have a notation of their own, which the glossary explains."""
        return super().conventions((), clauses, goals)

    def shortened(self, formula: Formula) -> Formula:
        return formula

    def _case(self, case: Alternative, with_objective: bool) -> Iterator[Passage]:
        yield Passage(("Case ", fm.literal(", ".join(case.picks)), "."), is_item=True)
        yield from self._sentences(case.clauses)
        if with_objective:
            yield Passage(("Take as the objective",), (case.objective,))
        elif not case.clauses:
            yield Passage(("Nothing more is supposed.",))

    def _sentences(self, clauses: Sequence[Clause]) -> Iterator[Passage]:
        def of(kind: int) -> list[Formula]:
            return [clause.formula for clause in clauses if clause.kind == kind]

        if declarations := list(map(Declaration.of, of(kinds.FUNCTION))):
            yield Passage(("Suppose that ", *_listed(list(self._memberships(declarations)), ", and that "), "."))
        unknowns: list[Words] = [
            [f"any {noun}{'s' * (len(names) > 1)} ", related(_ordered(names), "in", space)]
            for noun, names, space in (("point", of(kinds.POINT), SPACE), ("number", of(kinds.SCALAR), fm.name("ℝ")))
            if names
        ]
        taken = ("Take ", *_listed(unknowns, " and ")) if unknowns else ()
        if definitions := of(kinds.DEFINITION):
            yield Passage((*taken, ", and let") if taken else ("Let",), tuple(definitions))
        elif taken:
            yield Passage((*taken, "."))
        evaluated = list(map(Evaluated.of, of(kinds.EVALUATION)))
        assumed = [formula for formula in of(kinds.ASSUMPTION) if not self._repeats(formula, evaluated)]
        domains = _listed(list(map(self._domain, evaluated)), ", and that ")
        if lines := (*assumed, *of(kinds.LAW)):
            yield Passage(("Suppose that",), lines)
        if domains:
            yield Passage(("and that " if lines else "Suppose that ", *domains, "."))

    def _memberships(self, declarations: Sequence[Declaration]) -> Iterator[Words]:
        def class_of(declaration: Declaration) -> tuple[Declaration, bool]:
            return declaration._replace(name=SPACE), declaration.name in self._sets

        for (declaration, is_set), alike in itertools.groupby(declarations, class_of):
            names = [as_set(each.name) if is_set else each.name for each in alike]
            noun = "set" if is_set else "operator" if declaration.is_operator else "function"
            subject = f"each of the {noun}s " if len(names) > 1 else f"the {noun} "
            yield [subject, series(*names), " is ", *described(declaration, is_set)]

    def _domain(self, evaluated: Evaluated) -> Words:
        name, points = evaluated.name, _ordered(evaluated.points)
        if evaluated.claim == "evaluated":
            return [name, " is evaluated at ", points]
        if evaluated.claim == "gradient":
            return [name, " is differentiable at ", points]
        mapping = prefixed("∂", name) if evaluated.claim == "subgradient" else name
        return [related(points, "in", as_set(name) if name in self._sets else fm.phrase(word("dom"), mapping))]

    def _repeats(self, assumption: Formula, evaluated: Sequence[Evaluated]) -> bool:
        """That an indicator is 0 at a point says that the point is in the set."""
        values = (call(each.name, point) for each in evaluated if each.name in self._sets for point in each.points)
        return any(assumption == related(value, "==", fm.number(0)) for value in values)


def _ordered(points: Sequence[Formula]) -> Formula:
    """The entries of a sequence stand together, so that dots can take the place of most."""
    groups: dict[object, list[Formula]] = {}
    for point in points:
        groups.setdefault(point.datum.name if point.operation == "name" else point, []).append(point)
    return series(*(point for group in groups.values() for point in group))


def _listed(items: Sequence[Words], last: str) -> Words:
    between = last.replace("and ", "")
    separators = ["", *[between] * (len(items) - 2), last]
    return [part for separator, item in zip(separators, items) for part in (separator, *item) if part != ""]
