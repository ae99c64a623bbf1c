"""The stage to which each unknown, evaluation and single row of a run belongs.

An iteration comes right after the latest one whose results it uses. So a later loop that only measures the iterates
falls in step with the loop that made them.
"""

from collections import Counter
from collections.abc import Iterable

from pepc.ir.model import Form, Model, expanded
from pepc.lowering.chain.chain_spec import ChainSpec

_MOST_ROWS_OF_ONE_STAGE = 8


class Timing:
    """Stages count from 1."""

    def __init__(self, spec: ChainSpec) -> None:
        self.spec, self.model = spec, spec.model
        self.in_loop = {unknown: iteration for iteration in spec.iterations for unknown in iteration}
        self.unknowns = self._of_unknowns()
        self.samples = [self._of_samples(gradients) for gradients in spec.gradients]
        self.equations = [self.unknowns[unknown] for unknown, _ in spec.defined]
        self.constraints = self._of_constraints()

    def _of_unknowns(self) -> list[int]:
        spec, evaluated = self.spec, {unknown for gradients in self.spec.gradients for unknown in gradients}
        sources: list[set[int]] = [set() for _ in range(spec.unknowns)]
        for (unknown, _), equation in zip(spec.defined, spec.equations):
            sources[unknown] = {other for other, _ in equation.terms if other < unknown}
        for oracle, gradients in zip(self.model.oracles, spec.gradients):
            for sample, unknown in zip(oracle.samples, gradients):
                sources[unknown] = {other for other, _ in self.model.vectors[sample.vectors[0]].terms}
        stages = [0] * spec.unknowns
        for unknown in range(spec.unknowns):
            group = self.in_loop.get(unknown, range(unknown, unknown + 1))
            earlier = [source for member in group for source in sources[member] if source < unknown]
            if unknown == group.start and (earlier or not evaluated.isdisjoint(group)):
                is_step = unknown in self.in_loop or unknown in evaluated
                stages[group.start : group.stop] = [max([0, *map(stages.__getitem__, earlier)]) + is_step] * len(group)
        # What depends on nothing, such as an error that is declared in advance, waits for its first use.
        first_use: dict[int, int] = {}
        for unknown in reversed(range(spec.unknowns)):
            stages[unknown] = stages[unknown] or first_use.get(unknown, 1)
            for source in sources[unknown]:
                first_use[source] = min(stages[unknown], first_use.get(source, stages[unknown]))
        return stages

    def _of_samples(self, gradients: list[int]) -> list[int]:
        """A function that only one iteration uses has all its evaluations there."""
        earliest = min((self.unknowns[unknown] for unknown in gradients if unknown in self.in_loop), default=1)
        for unknown in gradients:
            self.unknowns[unknown] = max(self.unknowns[unknown], earliest)
        return [self.unknowns[unknown] for unknown in gradients]

    def _of_constraints(self) -> list[int]:
        """A row stands at its latest unknown, apart from those that many rows share."""
        model = self.model
        values = {s.value: at for own, ats in zip(model.oracles, self.samples) for s, at in zip(own.samples, ats)}
        vectors = [unknowns_in(model, row.form) for row in model.constraints]
        scalars = [{ref.item for ref, _ in row.form.values} for row in model.constraints]
        shared_vectors, shared_scalars = _shared(vectors), _shared(scalars)
        stages = [
            max(
                [
                    0,
                    *(self.unknowns[u] for u in own - shared_vectors),
                    *(values.get(i, 0) for i in its - shared_scalars),
                ]
            )
            for own, its in zip(vectors, scalars)
        ]
        # A row between running sums or minima has no stage of its own, and follows their other rows.
        followed: dict[int, int] = {}
        for stage, own in zip(stages, scalars):
            followed |= {index: max(stage, followed.get(index, 1)) for index in own}
        return [
            stage or max((followed[index] for index in own - shared_scalars), default=1)
            for stage, own in zip(stages, scalars)
        ]


def unknowns_in(model: Model, form: Form) -> set[int]:
    """Of a form without slots."""
    indices = {ref.item for _, left, right, _ in expanded(form) for ref in (left, right)}
    return {unknown for index in indices for unknown, _ in model.vectors[index].terms}


def _shared(rows: Iterable[set[int]]) -> set[int]:
    counts = Counter(item for row in rows for item in row)
    return {item for item, count in counts.items() if count > _MOST_ROWS_OF_ONE_STAGE}
