"""The spec's own classes and unique steps, in a run with symbols.

Both can tell whether two points are one: a class speaks of distinct evaluations, and a unique step repeats its result.
"""

from collections.abc import Sequence
from dataclasses import replace

from pepc.errors import LimitError, PepcError, Span
from pepc.ir.numbers import Number, Undecidable
from pepc.ir.vectors import ZERO
from pepc.lowering.budget import Budget
from pepc.lowering.class_machine import Machine
from pepc.lowering.domain import NumberDomain
from pepc.lowering.induction.degeneracy import require_nonzero
from pepc.lowering.induction.diagonals import holds_by_itself, mergers, named_slots
from pepc.lowering.induction.symbolic_builtins import SymbolicBuiltins
from pepc.lowering.interpreter import Override
from pepc.lowering.oracles import Evaluation, NeedsEnumeration, OpenOracle, VectorTerm
from pepc.lowering.scope import MISSING, Scope
from pepc.lowering.values import Relation, Routine, Value, is_number, is_same
from pepc.spec import expressions as ex
from pepc.spec import statements as st

Reads = dict[str, Value]
"""Names of the spec, each with all that it was bound to when it was read."""


class WatchingMachine(Machine):
    """Sees each read of one of the spec's own names, whichever step or class makes it and however that was reached."""

    builtins: SymbolicBuiltins

    def __init__(
        self, budget: Budget, overrides: dict[str, Override], script: Sequence[int], domain: NumberDomain
    ) -> None:
        super().__init__(budget, overrides, script, domain=domain)
        self._unique_reads: list[Reads] = []
        """One for each unique step that is running."""
        self._unique_calls: dict[Span, list[tuple[list[Value], Reads]]] = {}
        self._probed: list[Relation] | None = None
        self.may_withhold = False
        """Whether a `forall` that could tell merged points apart loses its rows. Else it ends the run."""
        self.withheld: Exception | None = None
        """Why one did."""

    def Name(self, node: ex.Step, scope: Scope) -> Value:
        self._note_lookup(node.tag, scope)
        return super().Name(node, scope)

    def Index(self, node: ex.Step, scope: Scope) -> Value:
        if isinstance(node.parts[0], ex.Name):
            self._note_lookup(node.parts[0].tag, scope)
        return super().Index(node, scope)

    def _note_lookup(self, name: str, scope: Scope) -> None:
        if own := scope.reached_by(name):
            self.note_read(name, own)

    def note_read(self, name: str, own: Scope) -> None:
        """`own` is the scope of the spec, or a snapshot of it. The name need not be bound there."""
        for reads in self._unique_reads:
            self.note_unique_read(name)
            reads[name] = own.plain.get(name, MISSING), tuple(own.indexed.get(name, {}).items())

    def note_unique_read(self, name: str) -> None:
        """A run that sees all calls can compare them afterwards."""

    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope
    ) -> Value:
        definition = routine.definition
        if routine.bundled or not isinstance(definition, st.StepDefinition) or not definition.unique:
            return super().call_routine(routine, given, named, at, scope)
        reads: Reads = {}
        self._unique_reads.append(reads)
        try:
            result = super().call_routine(routine, given, named, at, scope)
        finally:
            self._unique_reads.pop()
        calls = self._unique_calls.setdefault(definition.span, [])
        self.budget.spend(len(calls))
        for earlier, its_reads in calls:
            for name in reads.keys() & its_reads.keys():
                if not is_same(reads[name], its_reads[name]):
                    self.require_other_arguments(definition.name, name, given, earlier)
        calls.append((given, reads))
        return result

    def require_other_arguments(self, step: str, changed: str, given: list[Value], earlier: list[Value]) -> None:
        """With the same arguments a plain run would repeat the earlier result, although a name has changed since."""
        gaps: list[Number] = []
        for new, old in zip(given, earlier):
            if isinstance(new, VectorTerm) and isinstance(old, VectorTerm):
                gaps += (new.vector - old.vector).terms.values()
            elif is_number(new) and is_number(old) and new != old:
                gaps.append(new - old)
        if not gaps and self.builtins.has_symbols:
            raise PepcError(f"the unique step {step} reads {changed}, which changes; pass it as an argument")
        require_nonzero(gaps, f"the unique step {step} repeats a result from before {changed} changed")

    def _run_class(self, oracle: OpenOracle, statements: Sequence[st.Statement], site: Span) -> None:
        self.builtins.own_class = None if oracle.membership.bundled else oracle.membership.definition
        try:
            super()._run_class(oracle, statements, site)
        finally:
            self.builtins.own_class = None

    def run_Forall(self, statement: st.Forall, scopes: list[Scope]) -> None:
        templates, before = self.ledger.templates, len(self.ledger.templates)
        super().run_Forall(statement, scopes)
        if not self.builtins.own_class or not self.builtins.has_symbols:
            return
        for oracle in self._slots:
            if not oracle.is_total:  # This class may bound its domain, so its data need not extend to a further point.
                self.builtins.evaluations.require_certain(oracle)
        for merger in mergers(self._slots):
            merged = next(self._slots[slot] for slot, first in enumerate(merger) if first != slot)
            if len(merged.evaluations) < 2 or self._is_harmless(statement, scopes[0], merger):
                continue
            try:
                self.require_distinct(merged, "this forall says more of one point than its class does")
            except (PepcError, Undecidable) as error:
                # A body that ran for each tuple of points has left no template, and cannot be taken back.
                families = templates[before:]
                is_revocable = families and not any(family.semidefinite for family in families)
                if isinstance(error, LimitError) or not self.may_withhold or not is_revocable:
                    raise
                templates[before:] = [family._replace(tuples=()) for family in families]
                self.withheld = error
                return

    def require_distinct(self, oracle: OpenOracle, consequence: str) -> None:
        self.builtins.evaluations.require_certain(oracle)
        self.builtins.evaluations.require_distinct(oracle, consequence)

    def surely_distinct(self, oracle: OpenOracle) -> int:
        return self.builtins.evaluations.surely_distinct(oracle)

    def _is_harmless(self, statement: st.Forall, scope: Scope, merger: tuple[int, ...]) -> bool:
        formal = [oracle.formal(slot) for slot, oracle in enumerate(self._slots)]
        stationary = {merger[slot] for slot in range(len(merger)) if self._is_stationary(slot)}
        shared = [replace(own, gradient=ZERO) if slot in stationary else own for slot, own in enumerate(formal)]
        apart = self._relations(statement, scope, formal)
        if apart is None:
            return self._is_harmless_at_each_point(statement, scope, merger)
        together = self._relations(statement, scope, [shared[first] for first in merger])
        if together is None or len(apart) != len(together):
            return False
        return all(
            holds_by_itself(merged, self.ledger) or self._ignores(general, merger)
            for general, merged in zip(apart, together)
        )

    def _is_harmless_at_each_point(self, statement: st.Forall, scope: Scope, merger: tuple[int, ...]) -> bool:
        """For a body that evaluates another function. A plain run does so too, if it has enough points to run it."""
        if self._tuples is not None or not self._has_enough_points():
            return False
        firsts = sorted(set(merger))
        for at in self._enumerated([(self._slots[first], None) for first in firsts], None):
            relations = self._relations(statement, scope, [at[firsts.index(first)] for first in merger])
            if relations is None or not all(holds_by_itself(relation, self.ledger) for relation in relations):
                return False
        return True

    def _has_enough_points(self) -> bool:
        return all(self.surely_distinct(oracle) >= self._slots.count(oracle) for oracle in set(self._slots))

    def _is_stationary(self, slot: int) -> bool:
        """Whether this name of the last `forall` ranges over stationary points alone."""
        evaluations = self._slots[slot].evaluations
        gradients = (evaluations[at[slot]].gradient for at in self._tuples or ())
        return self._tuples is not None and not any(map(self.ledger.space.current, gradients))

    def _ignores(self, relation: Relation, merger: tuple[int, ...]) -> bool:
        """Whether the inequality leaves out a name that merges, and a plain run has another point for that name."""
        named = named_slots(relation)
        if self._tuples is not None or len({merger[slot] for slot in named}) < len(named):
            return False
        return self._has_enough_points()

    def _relations(self, statement: st.Forall, scope: Scope, at: Sequence[Evaluation]) -> list[Relation] | None:
        """What the body says of these points, without stating it. None if it does more than to compare."""

        def size() -> tuple[int, ...]:
            return len(self.ledger.space.vectors), len(self.ledger.space.scalars)

        before, events = size(), len(self.ledger.trace)
        relations: list[Relation] = []
        self._probed, self.in_template, self._in_forall = relations, True, True
        try:
            self._run_body(statement, scope, at)
        except NeedsEnumeration:
            return None
        finally:
            self._probed, self.in_template, self._in_forall = None, False, False
            del self.ledger.trace[events:]
        return relations if size() == before else None

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        if self._probed is None:
            super().run_Assume(statement, scopes)
        elif not statement.semidefinite:
            self._probed += self.relations(statement.claim, scopes[0])
        elif type(self.evaluate(statement.claim, scopes[0])) is tuple:
            raise NeedsEnumeration  # A matrix over all points has its diagonal already; a written one has not.
