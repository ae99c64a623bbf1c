"""Reading expressions off a state, without assuming anything that the run has not shown.

For a function that is not total or not differentiable, an invariant that mentions it at a point says that *there is* a
subgradient there. Who uses the invariant gets a new unknown for it. Who proves the invariant must have one at hand.
"""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Interval, lies_in
from pepc.ir.numbers import may_vanish, reciprocal
from pepc.ir.vectors import Vector
from pepc.lowering.builtins import Site
from pepc.lowering.induction.foresight import asks_for_domains, extends
from pepc.lowering.induction.symbolic_builtins import SymbolicBuiltins
from pepc.lowering.oracles import Evaluation, OpenOracle, VectorTerm
from pepc.lowering.values import Function, PerMember, Value, as_vector
from pepc.spec.statements import Program

EXTENDED, OWED = "extended", "owed"
_HARMLESS = ("grad", "found_grad", "block", "dot", "norm", "dualnorm", "adjoint", "conjugate")
_OF_NUMBERS = ("sqrt", "exp", "log", "sin", "cos")


class Taken(NamedTuple):
    """An evaluation that an invariant means."""

    evaluation: Evaluation
    credit: str | None = None
    """Why it exists, if the run has not made it: see `foresight`."""


class NotFirst(PepcError):
    def __init__(self, oracle: OpenOracle, point: VectorTerm) -> None:
        super().__init__(
            "found_grad is covered only at the point of a bundled step, or for a subgradient before the loop"
        )
        self.oracle, self.point = oracle, point


class Reader(SymbolicBuiltins):
    mode: str | None = None
    """`using` or `proving` an invariant; `adapted`, where nothing may depend on later draws; or None."""
    has_later_first = False
    """Whether `found_grad` has meant a subgradient from after a gap."""

    def start(self, program: Program) -> None:
        self.program = program
        self.taken: list[Taken] = []
        """By the expressions that were read off a state, in their order."""
        self.visits: list[tuple[OpenOracle, VectorTerm]] = []
        """Where the spec itself has surely evaluated a function."""
        self.firsts: dict[tuple[OpenOracle, Vector], Evaluation] = {}
        """The evaluations that are the first at their point, as it is written, in the whole run too."""
        self._granted: dict[tuple[OpenOracle, Vector], Evaluation] = {}
        self._original: dict[tuple[OpenOracle, Vector], Evaluation] = {}
        self._meant: list[Evaluation] = []
        self._taken_early: set[Evaluation] | None = None

    def note_gap(self) -> None:
        """From here on, the whole run may have taken subgradients that this one has not seen."""
        if self._taken_early is None:
            self._taken_early = {e for oracle in self.ledger.oracles for e in oracle.evaluations if e.handed_out}

    def note_made(self, point: VectorTerm) -> None:
        """A bundled step has just made this point, so nothing was evaluated there before."""
        for oracle in self.ledger.oracles:
            if point.vector in oracle.spellings() and (evaluation := oracle.evaluated_at(point)):
                self.firsts[oracle, point.vector] = evaluation

    def _note_visit(self, function: Function, x: Value, block: int | None = None) -> None:
        for oracle, weight in function.terms if not self.is_reading else ():
            if not may_vanish(weight) and (block is None or block - 1 in oracle.blocks):
                self.visits.append((oracle, as_vector(x, "the argument of a function")))

    def is_at(self, evaluation: Evaluation, oracle: OpenOracle, point: Vector) -> bool:
        if oracle is not evaluation.oracle:
            return False
        gap = self.space.current(evaluation.point - point)
        return not (gap if oracle.block is None else gap.block(oracle.block))

    def is_visited(self, evaluation: Evaluation) -> bool:
        return any(self.is_at(evaluation, oracle, x.vector) for oracle, x in self.visits)

    def note_origin(self, oracles: Iterable[OpenOracle]) -> None:
        """Every run has the evaluations from before the loop, so at their points an invariant means those."""
        for oracle in oracles:
            self._original |= {(oracle, group[0].point): group[0] for group in oracle.coinciding()}

    def shared_subgradients(self) -> tuple[int, ...]:
        """For each subgradient that any state was asked for: which from before the loop it is, or which new one."""
        known = [*self._original.values(), *self._meant]
        return tuple(map(known.index, self._meant))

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
        is_mean = name == "sum" and [type(argument) for argument in arguments] == [PerMember]
        if self.is_reading and name not in (*_HARMLESS, *_OF_NUMBERS) and not is_mean:
            raise PepcError(f"an invariant cannot use {name}")
        return super().call(name, site, arguments)

    def applied(self, function: Function, x: Value) -> Value:
        if not self.is_reading or function.is_operator:
            value = super().applied(function, x)
            self._note_visit(function, x)
            return value
        plain = super().applied
        return self.arithmetic.sum([plain(term, point) for term, point in self._pinned(function, x)])

    def gradient(self, function: Function, x: Value, block: int | None = None, found: bool = False) -> VectorTerm:
        if self.mode == "adapted" and not all(oracle.trait for oracle, _ in function.terms):
            raise PepcError("a subgradient that is taken after the draws may depend on later ones; name it in the loop")
        if not self.is_reading:
            gradient = super().gradient(function, x, block, found)
            self._note_visit(function, x, block)
            return gradient
        plain = super().gradient
        parts = []
        for term, point in self._pinned(function, x):
            if self.mode == "using" and point.at and not point.at.oracle.trait:
                self._meant.append(point.at)
            if found and point.at and not point.at.oracle.trait:
                self._pin_first(point.at, replace(point, at=None))
            parts.append(plain(term, point, block))
        return as_vector(self.arithmetic.sum(parts), "a gradient")

    def _pin_first(self, evaluation: Evaluation, point: VectorTerm) -> None:
        """With `found_grad`, an invariant says that its subgradient is the first one at this point."""
        if self.mode == "using":
            self.firsts[evaluation.oracle, point.vector] = evaluation
        self.require_same_first(evaluation.oracle, point)
        if evaluation.oracle.evaluated_at(point) is not evaluation:
            raise NotFirst(evaluation.oracle, point)

    def require_same_first(self, oracle: OpenOracle, point: VectorTerm) -> None:
        """After a gap, the run may have taken a subgradient at any point that it has not just made."""
        super().require_same_first(oracle, point)
        if self._taken_early is None:
            return
        first = oracle.evaluated_at(point) if point.vector in oracle.spellings() else None
        if first is None or (first not in self._taken_early and first is not self.firsts.get((oracle, point.vector))):
            raise NotFirst(oracle, point)
        self.has_later_first |= first not in self._taken_early

    def require_same_listing(self, name: str, site: Site, oracle: OpenOracle) -> None:
        raise PepcError("this class lists its points, so its meaning may depend on the whole run; state it with forall")

    def _pinned(self, function: Function, x: Value) -> Iterator[tuple[Function, VectorTerm]]:
        """Each term of the function, with the point tied to the one evaluation that the invariant means."""
        point = replace(as_vector(x, "the argument"), at=None)
        for oracle, weight in function.terms:
            term = Function(((oracle, weight),), oracle.is_operator, oracle.name)
            if oracle.trait and oracle.is_total:
                yield term, point
                continue
            at_hand = self._evaluation(oracle, point)
            self.taken.append(Taken(at_hand) if at_hand else self._on_credit(oracle, point))
            yield term, replace(point, at=self.taken[-1].evaluation)

    def _on_credit(self, oracle: OpenOracle, point: VectorTerm) -> Taken:
        if asks_for_domains(self.program):
            raise PepcError("nothing shows that the function has a subgradient at this point")
        return Taken(oracle.evaluate(point, True), EXTENDED if extends(oracle, self.program) else OWED)

    def _evaluation(self, oracle: OpenOracle, point: VectorTerm) -> Evaluation | None:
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
        return oracle.evaluate(point, True) if oracle.is_total or self._is_between(oracle, place) else None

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
