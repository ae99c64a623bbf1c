"""A machine that leaves a full trace in its ledger."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from pepc.errors import Span
from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.lowering.arithmetic import Arithmetic
from pepc.lowering.budget import Budget
from pepc.lowering.class_machine import Machine
from pepc.lowering.domain import NumberDomain
from pepc.lowering.inquiries import Inquiries
from pepc.lowering.interpreter import Override
from pepc.lowering.ledger import Ledger
from pepc.lowering.oracles import OpenOracle, VectorTerm
from pepc.lowering.scope import Scope
from pepc.lowering.trace import Assumed, Bound, Call, Declared, Event, Law, Place, Result
from pepc.lowering.values import Function, Routine, ScalarTerm, Value, as_vector
from pepc.spec import library
from pepc.spec import statements as st


@contextmanager
def _tracing(ledger: Ledger, events: list[Event]) -> Iterator[list[Event]]:
    outer, ledger.trace = ledger.trace, events
    try:
        yield events
    finally:
        ledger.trace = outer


class _RecordingBuiltins(Inquiries):
    def __init__(self, arithmetic: Arithmetic, ledger: Ledger, parameters: Mapping[str, Value]) -> None:
        super().__init__(arithmetic, ledger, parameters)
        self._spec_trace = ledger.trace

    def _place(self, place: Place) -> Formula:
        for evaluation in place.evaluations:
            if evaluation.index < 0:
                return place.shown
        self.ledger.trace.append(place)
        return place.formula

    def applied(self, function: Function, x: Value) -> Value:
        value = super().applied(function, x)
        if function.is_operator:
            return value
        point, (callee, shown) = as_vector(x, "a point"), value.formula.parts
        is_known = shown.operation == "sample" and len(function.terms) == 1
        found = (shown.datum,) if is_known else tuple(oracle.evaluate(point, False) for oracle, _ in function.terms)
        place = self._place(Place(shown, point.formula, found, False))
        return value.written(fm.node("call", callee, place))

    def _placed(self, name: Formula, point: VectorTerm, function: Function) -> Formula:
        # A linear operator gives the point's own formula for an image that needs no evaluation.
        if name.operation == "sample" and (name is not point.formula or name.datum.oracle in dict(function.terms)):
            return self._place(Place(name, point.formula, (name.datum,), True))
        return name

    def _solution(self, span: Span, word: str, function: Function, slope: int) -> VectorTerm:
        """That it exists is a hypothesis, also where a bundled class asks for it."""
        known = len(self.ledger.solutions)
        with _tracing(self.ledger, []) as events:
            point = super()._solution(span, word, function, slope)
        if len(self.ledger.solutions) > known:
            self._spec_trace += [Bound(point.formula, None), *events, Assumed(self.ledger.equations[-1][0])]
        return point


class Recorder(Machine):
    def __init__(self, budget: Budget, overrides: Mapping[str, Override], script: Sequence[int], edition: int) -> None:
        super().__init__(budget, overrides, script, edition, NumberDomain(builtins=_RecordingBuiltins))
        self.arithmetic.atoms.keep_origins = True
        self._spec_trace = self.ledger.trace
        self.ledger.parameters = self.parameters
        self._waiting: list[list[Event]] = []
        self._returned: dict[int, tuple[Value, Value]] = {}

    def run_Declare(self, statement: st.Declare, scopes: list[Scope]) -> None:
        known = len(self.ledger.oracles)
        super().run_Declare(statement, scopes)
        groups: dict[Label, list[OpenOracle]] = {}
        for oracle in (oracle for oracle in self.ledger.oracles[known:] if oracle in self._declared_in):
            label = oracle.name.datum
            label = label if oracle.block is None else label._replace(indices=label.indices[:-1])
            groups.setdefault(label, []).append(oracle)
        self.ledger.trace += [Declared(label, tuple(oracles)) for label, oracles in groups.items()]

    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope
    ) -> Value:
        definition = routine.definition
        if not routine.bundled or isinstance(definition, st.ClassDefinition) or self.in_template:
            return super().call_routine(routine, given, named, at, scope)
        with _tracing(self.ledger, []) as events:
            value = super().call_routine(routine, given, named, at, scope)
        if id(value) in self._returned:
            return self._returned[id(value)][1]
        terms = value if type(value) is tuple else (value,)
        if not events or not terms or not all(isinstance(term, VectorTerm | ScalarTerm) for term in terms):
            self.ledger.trace += events
            return value
        only_passes_on = len(events) == 1 and isinstance(events[0], Call) and events[0].is_unique
        is_superseded = library.definition(definition.name, self.edition) is not library.definition(definition.name)
        call = Call(definition.name, given, named, events, definition.unique or only_passes_on, is_superseded)
        call.results += [Result(t.formula, t.vector if isinstance(t, VectorTerm) else None) for t in terms]
        self.ledger.trace.append(call)
        marked = tuple(term.written(result.formula) for term, result in zip(terms, call.results))
        # A unique step returns the very same object again, which is kept so that its id stays its own.
        self._returned[id(value)] = value, marked if type(value) is tuple else marked[0]
        return self._returned[id(value)][1]

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        super().run_Assume(statement, scopes)
        self._waiting += [self.ledger.trace] * (len(self._postponed) - len(self._waiting))

    def run_postponed(self) -> None:
        """Each belongs to the step that it stands in."""
        for assumption, events in zip(list(self._postponed), self._waiting):
            self._postponed = [assumption]
            with _tracing(self.ledger, events):
                super().run_postponed()

    def close_classes(self) -> None:
        """What follows from membership in a bundled class is no further hypothesis."""
        with _tracing(self.ledger, []):
            super().close_classes()
        self.arithmetic.atoms.keep_origins = False

    def _run_class(self, oracle: OpenOracle, statements: Sequence[st.Statement], site: Span) -> None:
        if oracle.membership.bundled:
            return super()._run_class(oracle, statements, site)
        known = len(self.ledger.templates)
        with _tracing(self.ledger, self._spec_trace) as events:
            super()._run_class(oracle, statements, site)
            events += [Law(row.formula, row.oracles, row.tuples) for row in self.ledger.templates[known:]]
        return None
