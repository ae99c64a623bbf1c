"""The names that a spec gave to its vectors and scalars, and the one that proofs print for each.

While a spec runs, a formula points to a `Binding` or an `Evaluation`. Only at the end is it known whether a name was
bound twice, and which names mean the same vector.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.numbers import Number, accumulate
from pepc.ir.vectors import Scalar, Vector
from pepc.lowering.oracles import Evaluation, OpenOracle
from pepc.lowering.space import Space

_LARGEST_POINT_FORMULA = 12
_SHARED_FORMULA = 100


@dataclass(eq=False, slots=True)
class Binding:
    label: Label
    value: Vector | Scalar
    local: bool
    """It is a name inside a step or a class, and yields to any name that the spec itself has for the value."""
    prints: bool
    places: set[tuple[int, tuple[str, ...]]] = field(default_factory=set)
    """Each version and outcome in which the name took this value."""

    def is_own(self, outcome: tuple[str, ...]) -> bool:
        """Whether its label, without the draws, stands for this value in that outcome."""
        return any(outcome[: len(draws)] == draws for version, draws in self.places if version == self.label.version)


class Draw(NamedTuple):
    """An outcome of `sample`, with the formula that the argument of an `expect` has there."""

    outcome: tuple[str, ...]
    probability: Number
    formula: Formula


class Names:
    def __init__(self) -> None:
        self.bindings: dict[tuple[str, tuple[int, ...]], dict[Vector | Scalar, Binding]] = {}
        self.ordered: list[Binding] = []

    def bind(self, label: Label, value: Vector | Scalar, local: bool, prints: bool = True) -> Formula:
        """`label.version` counts the bindings of that name in this outcome."""
        same_name = self.bindings.setdefault((label.name, label.indices), {})
        binding = same_name.get(value)
        if binding is None:
            if local:
                label = Label(label.name, label.indices, len(same_name) + 1)
            binding = same_name[value] = Binding(label, value, local, prints)
            self.ordered.append(binding)
        binding.places.add((label.version, label.outcome))
        return fm.node("bound", datum=binding)

    def final_labels(self) -> dict[Binding, Label]:
        """Versions and outcomes stay only where they tell values apart."""
        labels: dict[Binding, Label] = {}
        for (name, indices), same_name in self.bindings.items():
            if len(same_name) == 1:
                labels |= dict.fromkeys(same_name.values(), Label(name, indices))
                continue
            versions = Counter(binding.label.version for binding in same_name.values())
            for binding in same_name.values():
                label = binding.label
                outcome = label.outcome if versions[label.version] > 1 else ()
                labels[binding] = Label(name, indices, label.version if len(versions) > 1 else 0, outcome)
        return labels


class Naming:
    """Turns the formulas of a finished run into ones that hold only labels."""

    def __init__(self, names: Names, space: Space, oracles: Sequence[OpenOracle]) -> None:
        self.space = space
        self.labels = names.final_labels()
        self._bindings = {label: binding for binding, label in self.labels.items() if label.outcome}
        self._large: dict[int, tuple[Formula, Formula, int]] = {}
        self._current: dict[Binding, Vector] = {}
        self._by_vector: dict[Vector, Formula] = {}
        for binding in names.ordered:
            if binding.prints and not binding.local and isinstance(binding.value, Vector):
                self._by_vector.setdefault(space.current(binding.value), fm.name(self.labels[binding]))
        self._samples: dict[Evaluation, Formula] = {}
        self._unnamed = 0
        # In order of creation, so that a point's formula mentions only points that have their name.
        evaluations = sorted((e for oracle in oracles for e in oracle.evaluations), key=lambda e: max(e.gradient.terms))
        uses: dict[tuple[OpenOracle, Formula], int] = {}
        for evaluation in evaluations:
            name = self._point_name(evaluation)
            primes = uses[evaluation.oracle, name] = uses.get((evaluation.oracle, name), -1) + 1
            self._samples[evaluation] = fm.node("primed", name, datum=primes) if primes else name
        for evaluation in evaluations:
            if gradient := space.current(evaluation.gradient):
                self._by_vector.setdefault(gradient, evaluation.oracle.gradient_formula(self._samples[evaluation]))

    def __call__(self, formula: Formula) -> Formula:
        return self._shared(formula, 0)[0]

    def as_written(self, formula: Formula) -> Formula:
        """For an equation that the spec assumes. It makes its sides equal, so their common name would say nothing."""

        def own(part: Formula) -> Formula | None:
            is_own = part.operation == "bound" and not part.datum.local
            return fm.name(self.labels[part.datum]) if is_own else part if part.operation == "expect" else None

        self(formula)  # Refuses one that is too deep.
        return self(formula.rewritten(own))

    def _shared(self, formula: Formula, level: int) -> tuple[Formula, int]:
        """With the depth of its large parts. A long min stands in the row of each operand, but is resolved once."""
        while formula.operation == "aside":
            formula = formula.datum.shown
        if formula.size <= _SHARED_FORMULA or formula.operation in ("expect", "drawn"):
            return formula.rewritten(self._resolved), 0
        known = self._large.get(id(formula))
        depth = level + (known[2] if known else 0)
        self.space.budget.limits.enforce("nesting", depth, "a formula nests too deeply (give its parts names)")
        if known is None:
            parts, depths = zip(*(self._shared(part, level + 1) for part in formula.parts))
            known = formula, fm.node(formula.operation, *parts, datum=formula.datum), 1 + max(depths)
            self._large[id(formula)] = known
        return known[1:]

    def _expectation(self, draws: Sequence[Draw]) -> Formula:
        """expect(e) if one formula e is true in every outcome; otherwise the weighted sum over the outcomes."""
        self.space.budget.spend(sum(draw.formula.size for draw in draws))
        formulas = [self(draw.formula) for draw in draws]
        general = {formula.rewritten(_without_outcome) for formula in formulas}
        if len(general) == 1 and all(self._is_own(f, draw.outcome) for f, draw in zip(formulas, draws)):
            return fm.node("expect", *general)
        weights: dict[Formula, Number] = {}
        for formula, draw in zip(formulas, draws):
            accumulate(weights, formula, draw.probability)
        return fm.total([fm.times(weight, formula) for formula, weight in weights.items()])

    def _is_own(self, formula: Formula, outcome: tuple[str, ...]) -> bool:
        """Whether each name stands for the value that it has in this outcome, rather than in another."""
        if formula.operation == "name" and formula.datum.outcome:
            return self._bindings[formula.datum].is_own(outcome)
        return all(self._is_own(part, outcome) for part in formula.parts)

    def _point_name(self, evaluation: Evaluation) -> Formula:
        point = self.space.current(evaluation.point)
        if point not in self._by_vector:
            name = self(evaluation.written)
            if name.size > _LARGEST_POINT_FORMULA:
                self._unnamed += 1
                name = fm.name(Label("point", version=self._unnamed))
            if evaluation.oracle.block is not None:
                return name
            self._by_vector[point] = name
        return self._by_vector[point]

    def _resolved(self, formula: Formula) -> Formula | None:
        if formula.operation == "sample":
            return self._samples[formula.datum]
        if formula.operation == "aside":
            return self(formula.datum.shown)
        if formula.operation == "expect":
            return self._expectation(formula.datum)
        if formula.operation == "drawn":
            return fm.for_index(self(formula.parts[0]), *formula.datum)
        if formula.operation != "bound":
            return None
        own, binding = fm.name(self.labels[formula.datum]), formula.datum
        if not isinstance(binding.value, Vector):
            return own
        if binding not in self._current:
            self._current[binding] = self.space.current(binding.value)
        vector = self._current[binding]
        return self._by_vector.get(vector, own) if vector else fm.number(0)


def _without_outcome(formula: Formula) -> Formula | None:
    return fm.name(formula.datum._replace(outcome=())) if formula.operation == "name" else None
