"""The rows within a window, stage by stage."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.backends.chain.entries import ALONG, Entries, Entry
from pepc.backends.chain.flat_directions import flat_directions
from pepc.backends.chain.pruning import without_lone_scalars, without_repeated_equations, without_unbounded_vectors
from pepc.backends.chain.timing import Timing, unknowns_in
from pepc.ir.model import FIXED, GRADIENT, Family, Row
from pepc.ir.numbers import Irrational
from pepc.lowering.budget import Budget
from pepc.lowering.chain.chain_spec import ChainSpec, LongLimits
from pepc.lowering.chain.shifting import ShiftedVectors

_MOST_ANCHORS = 4
"""Of one function. More points than these are measured by a sum or a min, which its stages carry along."""
_MIXTURES = (0, Fraction(1, 2), 1)
_LISTING = "listing the inequalities of the window"


class Window:
    def __init__(self, spec: ChainSpec, width: int, left_out: frozenset[Row], keeps_unbounded: bool) -> None:
        """An unbounded subgradient serves only if it cancels between rows, as that at an average of iterates does."""
        self.spec, self.model, self.width = spec, spec.model, width
        self.budget, self.timing, maker = Budget(LongLimits(*spec.limits)), Timing(spec), Entries(spec.model)
        self.objective, rows = maker.of_objective(), []
        for stage, row in self._rows():
            self.budget.spend(20, _LISTING)
            rows += [] if row in left_out else [maker.of_row(stage, row)]
        if not keeps_unbounded:
            rows = without_unbounded_vectors(rows, self.objective, maker, spec.equations)
        self._arrange(without_lone_scalars(rows, self.objective))
        with_objective = [[self.objective, *self.stages[0]], *self.stages[1:]]
        zeros = [[spec.equations[number] for number in numbers] for numbers in self.equations]
        self.shifts = flat_directions(self.model.vectors, with_objective, zeros)
        self.vectors = ShiftedVectors(self.model.vectors, self.shifts)
        rows = [entry for entries in self.stages for entry in entries]
        if self.shifts:
            self.objective = maker.shifted(self.objective, self.vectors)
            rows = [*(maker.shifted(entry, self.vectors) for entry in rows), *self._equations_along_pivots()]
            rows = without_lone_scalars(sorted(rows, key=lambda entry: entry.stage), self.objective)
        self._arrange(without_repeated_equations(rows, self.budget))

    def _arrange(self, rows: list[Entry]) -> None:
        """Stages with nothing in them are left out."""
        needed = self._needed_equations([self.objective, *rows])
        times = sorted({*(entry.stage for entry in rows), *(self.timing.equations[n] for n in needed)}) or [1]
        place = {time: stage for stage, time in enumerate(times)}
        self.stages: list[list[Entry]] = [[] for _ in times]
        self.equations: list[list[int]] = [[] for _ in times]
        for entry in rows:
            self.stages[place[entry.stage]].append(entry)
        for number in needed:
            self.equations[place[self.timing.equations[number]]].append(number)

    def _equations_along_pivots(self) -> Iterator[Entry]:
        """Those with irrational coefficients could get no exact weight."""
        for number in itertools.chain(*self.equations):
            zero = self.spec.equations[number]
            for shift in range(len(self.shifts)) if Irrational not in map(type, zero.terms.values()) else ():
                if scalars := dict(self.vectors.times_pivot(zero, shift)):
                    yield Entry(
                        self.timing.equations[number], Row(ALONG, (shift, number)), True, (), (), set(), scalars
                    )

    def _rows(self) -> Iterator[tuple[int, Row]]:
        for index, stage in enumerate(self.timing.constraints):
            yield stage, Row(FIXED, (index,))
        for index, family in enumerate(self.model.families):
            for stage, at in self._tuples(family):
                if not family.symmetric or at[-2] < at[-1]:
                    yield from ((stage, Row(index, at, t)) for t in (_MIXTURES if len(family.forms) > 1 else [None]))

    def _tuples(self, family: Family) -> Iterator[tuple[int, tuple[int, ...]]]:
        stages = [self.timing.samples[oracle] for oracle in family.oracles]
        anchors = [self._anchors[oracle] for oracle in family.oracles]

        def ends(at: tuple[int, ...]) -> tuple[int, int]:
            own = [stages[slot][i] for slot, i in enumerate(at) if i not in anchors[slot]]
            own = own or [max(stages[slot][i] for slot, i in enumerate(at))]
            return min(own), max(own)

        if family.tuples is not None:
            yield from ((last, at) for at in family.tuples for first, last in [ends(at)] if last - first <= self.width)
            return
        by_stage: list[dict[int, list[int]]] = [defaultdict(list) for _ in stages]
        for slot, own in enumerate(stages):
            for index, stage in enumerate(own):
                by_stage[slot][stage].append(index)
        for stage in sorted(set().union(*by_stage)):
            near = range(max(1, stage - self.width), stage + 1)
            pools = [own.union(*(table.get(t, ()) for t in near)) for own, table in zip(anchors, by_stage)]
            for at in itertools.product(*map(sorted, pools)):
                self.budget.spend(1, _LISTING)
                if ends(at)[1] == stage and len(set(zip(family.oracles, at))) == len(at):
                    yield stage, at

    @functools.cached_property
    def _anchors(self) -> list[set[int]]:
        """The evaluations that pair with all others: solutions, and those that the objective or assumptions measure."""
        model = self.model
        forms = [model.objective, *(row.form for row in model.constraints if row.stated)]
        values = {ref.item for form in forms for ref, _ in form.values}
        unknowns = set().union(*(unknowns_in(model, form) for form in forms))
        anchors = []
        for oracle, gradients in zip(model.oracles, self.spec.gradients):
            samples = list(enumerate(oracle.samples))
            solutions = {i for i, sample in samples if sample.is_solution}
            outside = {i for i, unknown in enumerate(gradients) if unknown not in self.timing.in_loop}
            measured = {
                i
                for i, sample in samples
                if sample.value in values
                or any(u in unknowns for u, _ in model.vectors[sample.vectors[GRADIENT]].terms)
            }
            anchors.append(solutions.union(*(own for own in (outside, measured) if len(own) <= _MOST_ANCHORS)))
        return anchors

    def _needed_equations(self, entries: Sequence[Entry]) -> list[int]:
        """A sequence that no row reads would only widen each stage."""
        indices = set().union(*(entry.vectors for entry in entries))
        needed, numbers = {basis for index in indices for basis in self.model.vectors[index].terms}, []
        for number in reversed(range(len(self.spec.equations))):
            terms = self.spec.equations[number].terms
            if self.spec.defined[number] in needed or self.spec.defined[number] not in terms:
                needed.update(terms)
                numbers.append(number)
        return numbers[::-1]
