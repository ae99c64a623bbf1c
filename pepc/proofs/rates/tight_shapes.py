"""The shape of a tight proof whose coefficients depend on both the index and the horizon.

In a tight proof each remainder vanishes on the worst case (complementary slackness). Exact chains at a few horizons
give those null vectors, and the coefficients that they leave no choice in. Both are rebuilt as rational functions. The
denominators of the coefficients are those of the potential, and the null vectors fix most of its numerators.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from pepc.backends.conic.exact_points import exact_points, pinned_values
from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rational_interpolation import exact_ratio
from pepc.ir.algebra.symbolic import Symbolic, inverse
from pepc.ir.model import FIXED
from pepc.ir.numbers import Number, may_vanish, tidy
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Boundary
from pepc.proofs.identities.instants import Instant
from pepc.proofs.identities.reduced_system import Nulls, ReducedSystem, images
from pepc.proofs.identities.system import Addend, matrices_of
from pepc.proofs.identities.tasks import Task, products
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.chain import Chain
from pepc.proofs.rates.coefficients import Coefficients, time_degree
from pepc.proofs.rates.combinations import relations
from pepc.proofs.rates.induction_layout import Layout, obligation_of

Place = tuple[int, ...]
"""The horizon; in a step, also the boundary."""

_STEPS_FOR_THE_SUPPORT = 5
_STEPS_OF_THE_SAMPLES = range(1, 9)
_STEPS_FOR_THE_POLES = range(3, 13)
_GROWTHS = (0, 1)


def tight_ansatzes(layout: Layout, claim: str) -> Iterator[tuple[Ansatz, ReducedSystem]]:
    """Nothing if the chains do not reach the claim, or their null vectors are no rational functions."""
    if layout.scheme.stride > 1 or (support := _least_support(layout, claim)) is None:
        return
    samples = Samples(layout)
    for steps in _STEPS_OF_THE_SAMPLES:
        chain = _chain(layout, claim, steps, support)
        if not (face := reduced(chain.program)) or not samples.add(chain, face):
            return
    if (nulls := samples.nulls()) is None:
        return
    for steps in _STEPS_FOR_THE_POLES:
        samples.add_pinned(_chain(layout, claim, steps, support), nulls)
    poles = samples.poles()
    for growth in _GROWTHS:
        system = ReducedSystem(layout.context.effort, nulls)
        ansatz = Ansatz(layout, _OverPoles(layout, poles, growth), support=support, system=system)
        sense = "" if layout.exits[0].run.objective()[0] else "-"
        ansatz.require([(ONE, "1")], [], [(ONE, f"{sense}({claim})")])
        if system.solve_equations():
            _lower_rank(system, _chain(layout, claim, _STEPS_FOR_THE_SUPPORT, support))
            yield ansatz, system


def _lower_rank(system: ReducedSystem, chain: Chain) -> None:
    """Each unknown that the remainder of a step can do without, in a chain too, leaves far less to find."""
    program = chain.program
    for task in chain.layout.steps:
        tables = [table for instant, table in chain.system.tables.items() if chain.places[instant][0] is task]
        squares = {key for table in tables for key in table if len(key) == 3 and key[1] == key[2]}
        for square in sorted(squares, reverse=True):
            if square[:2] in system.nulls.get(task, {}):
                continue
            without = program.copied()
            for table in tables:
                without.equate(table.get(square, {}))
            if (face := reduced(without)) and system.do_without(task, *square[:2]):
                program = face.program


def _chain(layout: Layout, claim: str, steps: int, support: set[Hashable] | None = None) -> Chain:
    chain = Chain(layout, layout.scheme.first + layout.scheme.last + steps, support)
    chain.program.equate({chain.bound: 1, ONE: -chain.level(claim)})
    return chain


def _least_support(layout: Layout, claim: str) -> set[Hashable] | None:
    """Greedily: without whole evaluations, the latest first; then without single inequalities and terms."""
    chain = _chain(layout, claim, _STEPS_FOR_THE_SUPPORT)
    if (face := reduced(chain.program)) is None:
        return None
    groups = chain.groups()
    for labels in _removable(layout):
        variables = {variable for label in labels for variable in groups[label]}
        if not face.program.zeros >= variables:
            program = face.program.copied()
            program.zeros |= variables
            face = reduced(program) or face
    used = {label for label, variables in groups.items() if not face.program.zeros.issuperset(variables)}
    directs = {task.label(row.row) for task in layout.directs for row in task.rows}
    return used | directs


def _removable(layout: Layout) -> Iterator[list[Hashable]]:
    """Steps come first, so that the ends do not decide which step an inequality belongs to.

    The ends keep all inequalities between their evaluations: with few, their weights would need poles of their own.
    """

    def by_evaluation(task: Task) -> list[list[Hashable]]:
        labels: dict[tuple[int, int], list[Hashable]] = {}
        for row in (own.row for own in task.rows if own.row.family != FIXED):
            for sample in zip(task.model.families[row.family].oracles, row.at):
                labels.setdefault(sample, []).append(task.label(row))
        return [labels[sample] for sample in sorted(labels, reverse=True)]

    for task in layout.steps:
        yield from by_evaluation(task)
        yield from ([task.label(own.row)] for own in task.rows)
    for task in (*layout.entries, *layout.exits):
        yield from by_evaluation(task)
    for term in reversed(range(len(layout.scheme.terms))):
        yield [monomial for monomial in layout.monomials if term in monomial.terms]


class Samples:
    """What exact chains say of each obligation."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._nulls: dict[Task, dict[Place, Nulls]] = {}
        self._pinned: dict[int, dict[Place, Fraction]] = {}
        """For each term of the potential, its coefficient where the equations leave no choice."""

    def add(self, chain: Chain, face: Face) -> bool:
        """False if no exact point is found. One inside the face has just the null vectors that all points have."""
        if (point := next(exact_points(face), None)) is None:
            return False
        for instant, table in chain.system.tables.items():
            task, place = chain.places[instant]
            self._nulls.setdefault(task, {})[place] = _null_vectors(table, point)
        return True

    def add_pinned(self, chain: Chain, nulls: dict[Task, Nulls]) -> None:
        """With the null vectors known, that is linear algebra, also at horizons whose faces floats cannot read."""
        for instant, table in chain.system.tables.items():
            assert isinstance(instant, Instant)
            with suppress(ZeroDivisionError):
                own: Nulls = {
                    pivot: {i: instant.value(c) for i, c in null.items()}
                    for pivot, null in nulls.get(instant.task, {}).items()
                }
                for linear in images(table, own):
                    chain.program.equate(linear)
        pinned = pinned_values(chain.program)
        for (term, boundary), variable in chain.potential.items():
            if variable in pinned and chain.boundaries[0] < boundary < chain.boundaries[-1]:
                self._pinned.setdefault(term, {})[chain.horizon, boundary] = pinned[variable]

    def nulls(self) -> dict[Task, Nulls] | None:
        """Short runs and the ends of a chain may have other null vectors, so the most common pattern counts."""
        found: dict[Task, Nulls] = {}
        for task, by_place in self._nulls.items():
            ((pattern, _),) = Counter(frozenset(own) for own in by_place.values()).most_common(1)
            usual = {place: own for place, own in by_place.items() if own.keys() == pattern}
            for pivot in pattern:
                for unknown in {unknown for own in usual.values() for unknown in own[pivot]}:
                    values = {place: own[pivot].get(unknown, 0) for place, own in usual.items()}
                    if (entry := _rebuilt(task, values)) is None:
                        return None
                    found.setdefault(task, {}).setdefault(pivot, {})[unknown] = entry
        return found

    def poles(self) -> list[Symbolic]:
        """The irreducible denominators of the coefficients, in the symbols of a step. None of them vanishes there."""
        task = self.layout.steps[0]
        ratios = (_rebuilt(task, values) for values in self._pinned.values())
        factors = task.domain.denominator(ratio for ratio in ratios if ratio is not None).factor()[1]
        numbers = (task.run.field.number(factor) for factor, _ in factors)
        return [number for number in numbers if isinstance(number, Symbolic) and not may_vanish(number)]


def _null_vectors(table: dict[tuple[int, ...], dict[int, Number]], point: Sequence[Number]) -> Nulls:
    nulls: Nulls = {}
    for block, entries in matrices_of(table).items():
        unknowns = sorted({unknown for pair in entries for unknown in pair})
        columns: dict[int, dict[int, Number]] = {unknown: {} for unknown in unknowns}
        for (i, j), linear in entries.items():
            value = sum(coefficient * point[variable] for variable, coefficient in linear.items())
            columns[i][j] = columns[j][i] = 2 * value if i == j else value
        for index, shares in relations([columns[unknown] for unknown in unknowns]):
            nulls[block, unknowns[index]] = {unknowns[index]: 1} | {unknowns[i]: -c for i, c in shares.items()}
    return nulls


def _rebuilt(task: Task, values: dict[Place, Number] | dict[Place, Fraction]) -> Number | None:
    """In the symbols of the task. It may have poles there."""
    if (ratio := exact_ratio(values)) is None:  # type: ignore[arg-type]
        return None
    run = obligation_of(task)
    symbols = (run.horizon, run.index) if task.obligation == STEP else (run.horizon,)
    top, bottom = (
        sum(math.prod((s for s, e in zip(symbols, powers) for _ in range(e)), start=c) for powers, c in part.items())
        for part in ratio
    )
    return tidy(top * inverse(bottom))


class _OverPoles(Coefficients):
    """Polynomials in the index and the horizon, over the squares of the poles that move, and over the others."""

    def __init__(self, layout: Layout, poles: Sequence[Symbolic], growth: int) -> None:
        self.layout, self.growth, self._step = layout, growth, obligation_of(layout.steps[0])
        self.moving = [pole for pole in poles if self._step.index.position in pole.positions]
        self.fixed = [pole for pole in poles if pole not in self.moving]

    def _product(self, poles: Sequence[Symbolic], task: Task, boundary: Number) -> Number:
        run = obligation_of(task)
        images = {self._step.horizon.position: run.horizon, self._step.index.position: boundary}
        return math.prod(pole.substituted(images, run.field) for pole in poles)

    def _ratios(self, task: Task, symbols: Sequence[Number], pole: Number, growth: int) -> list[Number]:
        numerators = products([(symbol, 1) for symbol in symbols], time_degree(pole, task) + growth)
        return [numerator * inverse(pole) for numerator in numerators]

    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        run = obligation_of(task)
        now = run.number(self.layout.scheme.counter, boundary.scope)
        pole = self._product([*self.moving, *self.moving, *self.fixed], task, now)
        degree = self.growth + sum(
            time_degree(own, self.layout.steps[0]) for own in (*self.moving, *self.moving, *self.fixed)
        )
        return [numerator * inverse(pole) for numerator in products([(run.horizon, 1), (now, 1)], degree)]

    def weights(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        """Each has the poles of all boundaries that its obligation passes. Their signs are required on their own."""
        if task.obligation not in (ENTRY, STEP, EXIT):
            return [1]
        run, scheme = obligation_of(task), self.layout.scheme
        start, passes = (
            (0, scheme.first)
            if task.obligation == ENTRY
            else (run.index, 1 if task.obligation == STEP else scheme.last)
        )
        moving = (self._product(self.moving, task, start + offset) for offset in range(passes + 1))
        pole = math.prod([self._product(self.fixed, task, start), *filter(None, moving)])
        if task.obligation == STEP:
            return self._ratios(task, [run.horizon, run.index], pole, self.growth)
        limit = run.field.number(task.domain.denominator(factor for variable, factor, _ in goal if variable == ONE))
        return self._ratios(task, [run.horizon], pole * limit, self.growth)
