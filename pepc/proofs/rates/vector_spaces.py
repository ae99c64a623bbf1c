"""Which vectors lie in one space. A linear map may lead to another, and no proof needs a product across the two."""

from collections.abc import Hashable, Iterable

from pepc.ir.notation import text
from pepc.ir.vectors import Vector
from pepc.lowering.induction.obligations import Obligation
from pepc.lowering.oracles import OpenOracle, VectorTerm
from pepc.lowering.values import Value


def is_rectangular(oracle: OpenOracle) -> bool:
    return oracle.membership.bundled and oracle.membership.definition.name == "Linear"


def domain(oracle: OpenOracle) -> Hashable:
    return "domain", text(oracle.name)


def _codomain(oracle: OpenOracle) -> Hashable:
    if not is_rectangular(oracle):
        return domain(oracle)
    return domain(oracle.adjoint) if oracle.adjoint else ("domain", f"adjoint({text(oracle.name)})")


class Spaces:
    """Joins what the runs add or multiply. The slots and the terms of a scheme go by their texts."""

    def __init__(self, runs: Iterable[Obligation]) -> None:
        self._parents: dict[Hashable, Hashable] = {}
        runs = list(runs)
        oracles = [oracle for run in runs for oracle in run.ledger.oracles]
        # A class of the spec's own may multiply anything.
        self._is_split = any(map(is_rectangular, oracles)) and all(own.membership.bundled for own in oracles)
        for run in runs if self._is_split else ():
            self._read(run)

    def _read(self, run: Obligation) -> None:
        for oracle in run.ledger.oracles:
            for evaluation in oracle.evaluations:
                self._join(run, [evaluation.point], domain(oracle))
                self._join(run, [evaluation.gradient], _codomain(oracle))
        scalars = [row.slack for row in run.ledger.statements.values()]
        scalars += [run.objective()[1]] if run.ledger.objective else []
        for boundary in (*getattr(run, "afters", ()), *([run.before] if hasattr(run, "before") else ())):
            labels = [*(slot.name for slot in run.scheme.state), *run.scheme.terms]
            for label, value in zip(labels, (*boundary.values, *boundary.terms)):
                self.name(run, label, value)
                scalars += [value.scalar] if hasattr(value, "scalar") else []
        for pair in (pair for scalar in scalars for pair in scalar.products):
            self._join(run, pair, object())

    def name(self, run: Obligation, label: str, value: Value) -> None:
        if isinstance(value, VectorTerm):
            self._join(run, [value.vector], label)

    def _join(self, run: Obligation, vectors: Iterable[Vector], label: Hashable) -> None:
        for vector in vectors:
            for unknown, _ in run.ledger.space.current(vector).terms:
                self._parents[self._root((run, unknown))] = self._root(label)

    def _root(self, label: Hashable) -> Hashable:
        while self._parents.get(label, label) != label:
            label = self._parents[label]
        return label

    def are_one(self, first: Hashable, second: Hashable) -> bool:
        return not self._is_split or self._root(first) == self._root(second)
