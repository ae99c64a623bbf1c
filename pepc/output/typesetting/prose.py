"""The premises of a theorem as sentences. They hold every clause, as the passages of `Wording` do."""

import itertools
from collections.abc import Iterator, Sequence

from pepc.checker.passages import Alternative, Passage, Wording
from pepc.ir import formula as fm
from pepc.ir import statement as kinds
from pepc.ir.formula import Formula
from pepc.ir.statement import Clause, Declaration, Evaluated, Member
from pepc.output.typesetting.class_words import SET, Words, described
from pepc.output.typesetting.display_formulas import (
    DOTS,
    SPACE,
    as_set,
    block_space,
    call,
    listed,
    prefixed,
    related,
    series,
    word,
)


def sets_among(members: Sequence[Member]) -> set[Formula]:
    """The indicator functions, whose names then stand for their sets."""
    return {member.name for member in members} - {member.name for member in members if member.bundled != SET}


class Prose(Wording):
    """Without `full` it leaves out cases, but never a line: a recursion makes many lines few."""

    def __init__(self, full: bool, members: Sequence[Member]) -> None:
        super().__init__(full)
        self._sets = sets_among(members)

    def premises(self, blocks: int, common: Sequence[Clause], cases: Sequence[Alternative]) -> Iterator[Passage]:
        yield self.space(fm.number(blocks))
        yield from self._sentences(common)
        if len(cases) > 1:
            yield from self._cases(cases)

    def space(self, blocks: Formula) -> Passage:
        if blocks == fm.number(1):
            return Passage(("Let ", SPACE, " be a Euclidean space of any dimension."))
        is_few = blocks.operation == "number" and blocks.datum <= 3
        numbers = list(map(fm.number, range(1, blocks.datum + 1))) if is_few else [fm.number(1), DOTS, blocks]
        parts = series(*(DOTS if number == DOTS else block_space(number) for number in numbers))
        return Passage(
            ("Let ", SPACE, " be the orthogonal sum of Euclidean spaces ", parts, " of any dimensions, its blocks.")
        )

    def declared(self, declarations: Sequence[tuple[Declaration, Formula | None]]) -> Iterator[Passage]:
        """Each comes with the range of its indices, if it has any that range."""
        if declarations:
            yield Passage(("Suppose that ", *listed(list(self._memberships(declarations)), ", and that "), "."))

    def taken(
        self, points: Sequence[Formula], scalars: Sequence[Formula], definitions: Sequence[Formula]
    ) -> Iterator[Passage]:
        unknowns: list[Words] = [
            [f"any {noun}s " if len(names) > 1 else f"any {noun} ", related(_ordered(names), "in", space)]
            for noun, names, space in (("point", points, SPACE), ("number", scalars, fm.name("ℝ")))
            if names
        ]
        taken = ("Take ", *listed(unknowns, " and ")) if unknowns else ()
        if definitions:
            yield Passage((*taken, ", and let") if taken else ("Let",), tuple(definitions))
        elif taken:
            yield Passage((*taken, "."))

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

        yield from self.declared([(Declaration.of(formula), None) for formula in of(kinds.FUNCTION)])
        yield from self.taken(of(kinds.POINT), of(kinds.SCALAR), of(kinds.DEFINITION))
        evaluated = list(map(Evaluated.of, of(kinds.EVALUATION)))
        assumed = [formula for formula in of(kinds.ASSUMPTION) if not self._repeats(formula, evaluated)]
        domains = listed(list(map(self._domain, evaluated)), ", and that ")
        if lines := (*assumed, *of(kinds.LAW)):
            yield Passage(("Suppose that",), lines)
        if domains:
            yield Passage(("and that " if lines else "Suppose that ", *domains, "."))

    def _memberships(self, declarations: Sequence[tuple[Declaration, Formula | None]]) -> Iterator[Words]:
        def class_of(pair: tuple[Declaration, Formula | None]) -> tuple[Declaration, bool, Formula | None]:
            return pair[0]._replace(name=SPACE), pair[0].name in self._sets, pair[1]

        for (declaration, is_set, ranges), alike in itertools.groupby(declarations, class_of):
            names = [as_set(each.name) if is_set else each.name for each, _ in alike]
            noun = "set" if is_set else "operator" if declaration.is_operator else "function"
            subject = f"each of the {noun}s " if len(names) > 1 else f"the {noun} "
            where: Words = [", for ", ranges, ","] if ranges else []
            yield [subject, series(*names), *where, " is ", *described(declaration, is_set)]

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
