"""Which earlier vectors a draw is stated to be independent of. Any choice is sound.

A long run keeps only what is near in time, so that its rows grow like the horizon. Certificates name rows by their
order, so the choice is part of their format.
"""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.elimination import Elimination
from pepc.ir.model import START
from pepc.ir.numbers import Number, ball, midpoint
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.ledger import Ledger, Template
from pepc.lowering.means.draws import Draw
from pepc.lowering.means.timed_space import TimedSpace
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.translation_invariance import free_translation, moved_by

_MOST_PAIRS = 1000
"""Of a draw and an earlier unknown, in a run that is not long."""
_NEAR_POINTS = 2
_COMPARED_COORDINATES = 12
_ROUNDING, _NEGLIGIBLE = 2**100, Fraction(1, 2**50)


class Earlier(NamedTuple):
    time: float
    term: VectorTerm
    block: int


class Past:
    def __init__(self, ledger: Ledger, space: TimedSpace, draws: Sequence[Draw]) -> None:
        self.ledger, self.space = ledger, space
        scalars = [row.slack for row in ledger.statements.values()]
        scalars += [ledger.objective[1].scalar] if ledger.objective else []
        translation = free_translation(ledger, scalars) if draws else None
        self._motion = translation[1] if translation else {}
        bases = [(u, block) for u in range(len(space.vectors)) for block in space.blocks_of(u)]
        self._unknowns = [self._unknown(basis) for basis in bases if basis not in space.solved]
        self.is_long = sum(own.time < draw.time for draw in draws for own in self._unknowns) > _MOST_PAIRS
        self._named = list(self._named_vectors()) if self.is_long else []

    def _unknown(self, basis: Basis) -> Earlier:
        name = self.space.axis_name(self.space.vectors[basis[0]].name, basis)
        return Earlier(self.space.vector_times[basis[0]], VectorTerm(Vector({basis: 1}), name), basis[1])

    def _named_vectors(self) -> Iterator[tuple[str, Earlier]]:
        for binding in self.ledger.names.ordered:
            if isinstance(binding.value, Vector) and not binding.local:
                vector, formula = self.space.current(binding.value), fm.node("bound", datum=binding)
                for block in range(self.space.blocks):
                    part = vector.block(block)
                    name = formula if part == vector else self.space.part_formula(formula, block)
                    yield binding.label.name, Earlier(self.space.time(part), VectorTerm(part, name), block)

    def before(self, draw: Draw) -> Iterator[tuple[VectorTerm, int]]:
        """Each lies in one block. Points are taken from one of them, so that a translation still changes no row."""
        vectors = [own for own in self._unknowns if own.time < draw.time]
        vectors = self._near(draw, vectors) if self.is_long else vectors
        shares = [moved_by(own.term.vector, self._motion).get(own.block, 0) for own in vectors]
        solutions = [self.space.current(own.vector) for own in self.ledger.solutions]
        origins: dict[int, VectorTerm] = {}
        for (_, term, block), share in zip(vectors, shares):
            is_kept = block in origins and any(own.block(block) == origins[block].vector for own in solutions)
            origins |= {block: term} if share == 1 and not is_kept else {}
        for (_, term, block), share in zip(vectors, shares):
            if not share or (origin := origins.get(block)) is None:
                yield term, block
            elif term is not origin:
                formula = fm.total([term.formula, fm.times(-share, origin.formula)])
                yield VectorTerm(term.vector - origin.vector * share, formula), block

    def _near(self, draw: Draw, unknowns: Sequence[Earlier]) -> list[Earlier]:
        """The unknowns since the last draw, those of the solutions, and the last values of each name."""
        fixed = {basis for own in self.ledger.solutions for basis in self._at_solution(own.vector)}
        near = [own for own in unknowns if own.time == draw.time - 1 or max(own.term.vector.terms) in fixed]
        by_name: dict[tuple[str, int], list[Earlier]] = {}
        for name, own in self._named:
            by_name.setdefault((name, own.block), []).extend([own] if own.time < draw.time else [])
        latest = [own for values in by_name.values() for own in values[-_NEAR_POINTS:]]
        taken = {max(own.term.vector.terms) for own in near}
        return near + list(self._independent(sorted(latest, key=lambda own: -own.time), taken))

    def _at_solution(self, point: Vector) -> Iterator[Basis]:
        current = self.space.current
        yield from current(point).terms
        for oracle in self.ledger.oracles:
            evaluation = oracle.evaluated_at(VectorTerm(point, fm.number(0)))
            yield from current(evaluation.gradient).terms if evaluation else ()

    def _independent(self, vectors: Sequence[Earlier], taken: set[Basis]) -> Iterator[Earlier]:
        """Dependent equations slow a solver down. Rounded coefficients of the first and the latest unknowns tell."""
        bases = sorted({basis for own in vectors for basis in own.term.vector.terms} - taken)
        starts = [basis for basis in bases if self.space.vectors[basis[0]].group == START]
        compared = {*starts[:_COMPARED_COORDINATES], *bases[-_COMPARED_COORDINATES * self.space.blocks :]}
        elimination = Elimination[Basis](lambda value: abs(value) < _NEGLIGIBLE)
        for own in vectors:
            terms = own.term.vector.terms
            rounded = {basis: _rounded(terms[basis]) for basis in compared & terms.keys()}
            if row := elimination.reduced(rounded):
                elimination.solve(row, max(row, key=lambda basis: (abs(row[basis]), basis)))
                yield own

    def near_rows(self, template: Template) -> Template:
        """A family of a class, for points that are near in the order of their times, or first, or last."""
        is_for_pairs = len(template.oracles) == 2 and len(set(template.oracles)) == 1 and template.tuples is None
        if not is_for_pairs or template.equality:
            return template
        times = [self.space.time(own.point) for own in template.oracles[0].evaluations]
        ranks = {time: rank for rank, time in enumerate(sorted(set(times)))}
        places = [ranks[time] for time in times]

        def is_near(i: int, j: int) -> bool:
            return abs(places[i] - places[j]) <= _NEAR_POINTS or bool({0, len(ranks) - 1} & {places[i], places[j]})

        pairs = itertools.permutations(range(len(times)), 2)
        return template._replace(tuples=tuple(pair for pair in pairs if is_near(*pair)))


def _rounded(value: Number) -> Fraction:
    return Fraction(round(midpoint(ball(value)) * _ROUNDING), _ROUNDING)
