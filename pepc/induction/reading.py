"""Reading expressions off a state, without assuming anything that the run has not shown.

For a function that is not total or not differentiable, an invariant that mentions it at a point says that *there is* a
subgradient there. Who uses the invariant gets a new unknown for it. Who proves the invariant must have one at hand.
"""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from pepc.algebra.symbolic import Interval, lies_in
from pepc.errors import PepcError
from pepc.induction.machine import SymbolicBuiltins
from pepc.ir.linear import Vector
from pepc.ir.model import START
from pepc.ir.numbers import may_vanish, reciprocal
from pepc.lowering.builtins import Site
from pepc.lowering.oracles import Evaluation, OpenOracle, VectorTerm
from pepc.lowering.values import Function, Value, as_vector

_HARMLESS = ("grad", "block", "dot", "norm", "dualnorm", "adjoint", "sqrt", "exp", "log", "sin", "cos")


class Reader(SymbolicBuiltins):
    mode: str | None = None
    """`using` or `proving` an invariant; `adapted`, where nothing may depend on later draws; or None."""
    older = 0
    """How many unknown vectors there were once the state was made."""

    def start(self) -> None:
        self._granted: dict[tuple[OpenOracle, Vector], Evaluation] = {}
        self._original: dict[tuple[OpenOracle, Vector], Evaluation] = {}

    def note_origin(self, oracles: Iterable[OpenOracle]) -> None:
        """Every run has the evaluations from before the loop, so at their points an invariant means those."""
        for oracle in oracles:
            self._original |= {(oracle, group[0].point): group[0] for group in oracle.coinciding()}

    @contextmanager
    def in_mode(self, mode: str | None) -> Iterator[None]:
        self.mode = mode
        try:
            yield
        finally:
            self.mode = None

    @property
    def is_reading(self) -> bool:
        return self.mode in ("using", "proving")

    def call(self, name: str, site: Site, arguments: list[Value]) -> Value:
        if self.is_reading and name not in _HARMLESS:
            raise PepcError(f"an invariant cannot use {name}")
        return super().call(name, site, arguments)

    def applied(self, function: Function, x: Value) -> Value:
        if not self.is_reading or function.is_operator:
            return super().applied(function, x)
        plain = super().applied
        return self.arithmetic.sum([plain(term, point) for term, point in self._pinned(function, x)])

    def gradient(self, function: Function, x: Value, block: int | None = None, found: bool = False) -> VectorTerm:
        if found:
            self._require_made_here(function, as_vector(x, "a point").vector)
        if self.mode == "adapted" and not all(oracle.trait for oracle, _ in function.terms):
            raise PepcError("a subgradient that is taken after the draws may depend on later ones; name it in the loop")
        if not self.is_reading:
            return super().gradient(function, x, block, found)
        plain = super().gradient
        parts = [plain(term, point, block) for term, point in self._pinned(function, x)]
        return as_vector(self.arithmetic.sum(parts), "a gradient")

    def _require_made_here(self, function: Function, point: Vector) -> None:
        """At an older point, the first subgradient in the window need not be the one that a step found."""
        made = (self.space.vectors[unknown] for unknown, _ in self.space.current(point).terms if unknown >= self.older)
        is_new = any(unknown.name.operation == "name" and unknown.group != START for unknown in made)
        if self.older and not is_new and not all(oracle.trait for oracle, _ in function.terms):
            raise PepcError("found_grad asks for a subgradient of an earlier pass; give it a name in that pass")

    def _pinned(self, function: Function, x: Value) -> Iterator[tuple[Function, VectorTerm]]:
        """Each term of the function, with the point tied to the one evaluation that the invariant means."""
        point = replace(as_vector(x, "the argument"), at=None)
        for oracle, weight in function.terms:
            term = Function(((oracle, weight),), oracle.is_operator, oracle.name)
            is_plain = oracle.trait and oracle.is_total
            yield term, point if is_plain else replace(point, at=self._evaluation(oracle, point))

    def _evaluation(self, oracle: OpenOracle, point: VectorTerm) -> Evaluation:
        current = self.space.current
        place = current(point.vector) if oracle.block is None else current(point.vector).block(oracle.block)
        original = [e for (owner, at), e in self._original.items() if owner is oracle and current(at) == place]
        if len(original) > 1:
            raise PepcError("two points from before the loop are equal here, so the subgradient is ambiguous")
        if original:
            original[0].handed_out = True
            return original[0]
        if self.mode == "using":
            if (oracle, place) not in self._granted:
                self._granted[oracle, place] = oracle.evaluate(point, True)
            return self._granted[oracle, place]
        granted = (evaluation for (owner, _), evaluation in self._granted.items() if owner is oracle)
        for evaluation in itertools.chain(granted, oracle.evaluations):
            if current(evaluation.point) == place:
                evaluation.handed_out = True
                return evaluation
        if oracle.is_total or self._is_between(oracle, place):
            return oracle.evaluate(point, True)
        raise PepcError("nothing shows that the function has a subgradient at this point")

    def _is_between(self, oracle: OpenOracle, place: Vector) -> bool:
        """An indicator has a subgradient on each segment between two points of its set."""
        if not oracle.membership.bundled or oracle.membership.definition.name != "Indicator":
            return False
        for start, end in itertools.combinations([self.space.current(e.point) for e in oracle.evaluations], 2):
            self.space.budget.spend(4)
            along, offset = end - start, place - start
            pivot = next((basis for basis, c in along.terms.items() if not may_vanish(c)), None)
            share = offset.terms.get(pivot, 0) * reciprocal(along.terms[pivot]) if pivot else 0
            if offset == along * share and lies_in(share, Interval(0, 1)):
                return True
        return False
