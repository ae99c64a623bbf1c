"""Steps are stated where they are called, and the inequalities of a class where its function is declared."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from pepc.errors import PepcError, Span
from pepc.frontend import expressions as ex
from pepc.frontend import statements as st
from pepc.lean import terms as tm
from pepc.lean.statement import Binder, Hypothesis, Oracle, Remark, Tuples
from pepc.lean.stating.expressions import Destinations
from pepc.lean.stating.oracles import membership, on_block, only_gradient
from pepc.lean.stating.statements import Returned, Statements, bound_names
from pepc.lean.stating.values import Choices, Frame, Function, Membership, Points, Routine, Scope, Value
from pepc.lean.terms import CLAIM, SCALAR, VECTOR, NotCovered, Term
from pepc.limits import Limits


class Translator(Statements):
    def __init__(self, choices: Choices, limits: Limits, vectors: Collection[str], edition: int) -> None:
        super().__init__(choices, limits, vectors, edition)
        self._results: dict[Hashable, Value] = {}
        self._rest_of_class = ExitStack()
        self._is_bundled, self._firsts = True, 0
        self._is_optional = False

    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope, into: Destinations
    ) -> Value:
        definition = routine.definition
        site, subject = (scope.frame.site, scope.frame.subject) if scope.frame else (at, None)
        prefix = scope.frame.prefix if scope.frame and subject else definition.name
        frame = Frame(prefix, site, subject, len(self.rolled), into, _results(definition, len(into)))
        inner = scope.chain()[-1].inner(frame, {}, sees=not routine.bundled)
        passed = dict(zip((parameter.name for parameter in definition.parameters), given)) | named
        for name, kind, default in definition.parameters:
            value = self.evaluate(default, inner) if default is not None and name not in passed else passed[name]
            inner.plain[name] = tm.vector(value) if kind == "vector" and value is not None else value
        if isinstance(definition, st.ClassDefinition):
            return Membership(routine, tuple(inner.plain.items()))
        key, result = (definition.span, tuple(inner.plain.values())), None
        if definition.unique and key in self._results:
            return self._results[key]
        try:
            with _blamed_on(at, routine.bundled):
                self.run(definition.body, [inner])
        except Returned as returned:
            result = returned.value
        if definition.unique and not self.binders:
            self._results[key] = result
        return result

    def run_Declare(self, statement: st.Declare, scopes: list[Scope]) -> None:
        self.outside_loops(f"a new {statement.kind}")
        found: Membership = self.evaluate(statement.membership, scopes[0])
        for target in statement.targets:
            indices = self.indices(target.indices, scopes[0])
            wish = target.name + "".join(f"_{self.known(index, 'an index')}".replace("-", "m") for index in indices)
            self.statement.given.append(Remark(f"{statement.kind} {wish}: {statement.membership.span.text}"))
            blocks = range(1, (self.statement.blocks or 1) + 1) if found.separable and self.statement.blocks else [None]
            with _blamed_on(statement.membership.span, found.routine.bundled):
                oracles = [
                    self._declare(f"{wish}_{b}" if b else wish, found, b, target.span, scopes[0]) for b in blocks
                ]
            function = Function(tuple((oracle, tm.ONE) for oracle in oracles), statement.kind == "operator")
            for scope in scopes:
                self.store(target.name, indices, function, scope)

    def _declare(self, wish: str, found: Membership, block: int | None, site: Span, outer: Scope) -> Oracle:
        definition = found.routine.definition
        assert isinstance(definition, st.ClassDefinition)
        if definition.trait == "linear":
            raise NotCovered("linear operators")
        oracle, is_operator = Oracle(None, None, None, block), definition.kind == "operator"
        arguments = {name: _seen_by(oracle, value) for name, value in found.arguments}
        scope = outer.inner(Frame(wish, site, oracle, 0), arguments, sees=not found.routine.bundled)
        scope.plain[definition.subject] = Function(((oracle, tm.ONE),), is_operator)
        says_total = self._says_total(definition.body, scope)
        oracle.is_total = says_total or bool(definition.trait and not found.routine.bundled)
        if not is_operator:
            oracle.value = self.variable(wish, VECTOR, SCALAR)
        if definition.trait:
            oracle.gradient = self.variable(wish if is_operator else f"grad_{wish}", VECTOR, VECTOR)
            oracle.domain = None if says_total and block is None else self.variable(f"domain_{wish}", VECTOR, CLAIM)
        else:
            oracle.domain = self.variable(wish if is_operator else f"subgrad_{wish}", VECTOR, VECTOR, CLAIM)
        if says_total and block is None and oracle.domain:
            point = self.bound("x", VECTOR)
            with self.within([], Binder((point,))):
                oracle.totality = self.suppose(f"{wish}_total", self.has_gradient(oracle, point))
        self.statement.oracles.append(oracle)
        self._is_bundled, self._firsts = found.routine.bundled, 0
        with self.within(oracle.inequalities), self._rest_of_class:
            self.run(definition.body, [scope])
        self.formal.clear()
        return oracle

    def _says_total(self, body: Sequence[st.Statement], scope: Scope) -> bool:
        for statement in body:
            if isinstance(statement, st.Conditional) and any(isinstance(s, st.Total) for s in st.walk(statement)):
                holding = (inner for condition, inner in statement.cases if self.evaluate(condition, scope))
                if self._says_total(next(holding, statement.otherwise), scope):
                    return True
        return any(isinstance(statement, st.Total) for statement in body)

    def run_Conditional(self, statement: st.Conditional, scopes: list[Scope]) -> list[Scope]:
        bodies = [*(body for _, body in statement.cases), statement.otherwise]
        if all(isinstance(inner, st.Sufficient | st.Require) for body in bodies for inner in body):
            return scopes
        return super().run_Conditional(statement, scopes)

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        frame = scopes[0].frame
        if frame is None or not (frame.subject or "known_value" in statement.claim.names()):
            return super().run_Assume(statement, scopes)
        with self._optional(frame.site):
            return super().run_Assume(statement, scopes)

    @contextmanager
    def _optional(self, site: Span) -> Iterator[None]:
        """The proof may not need what cannot be translated."""
        given, events = len(self.statement.given), len(self.events)
        was_optional, self._is_optional = self._is_optional, True
        try:
            yield
        except NotCovered as refusal:
            del self.statement.given[given:], self.events[events:]
            self.statement.omitted.append((site, refusal.what))
        self._is_optional = was_optional

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        scope, node = scopes[0], statement.items
        is_call = isinstance(node, ex.Call) and node.parts[0].tag in ("points", "stationary", "lowest")
        if not (scope.frame and scope.frame.subject and is_call):
            return super().run_Loop(statement, scopes)
        self.run_Forall(st.Forall(statement.span, ((statement.name, node),), None, statement.body), scopes)
        for name in set(bound_names([statement])):
            scope.plain[name] = NotCovered(f"reading {name} after a loop over the points of a function")
        return scopes

    def Name(self, node: ex.Step, scope: Scope) -> Value:
        if isinstance(value := super().Name(node, scope), NotCovered):
            raise value
        return value

    def run_Forall(self, statement: st.Forall, scopes: list[Scope]) -> None:
        scope, frame = scopes[0], scopes[0].frame
        assert frame and frame.subject
        with self._optional(frame.site):
            own, selections = Points(frame.subject, "points"), []
            for _, node in statement.binders:
                domain = own if node is None else self.evaluate(node, scope)
                if not isinstance(domain, Points) or domain.oracle is not frame.subject:
                    raise NotCovered("a class that ranges over the points of another function")
                selections.append(domain.selection)
            along = None if statement.along is None else self.evaluate(statement.along, scope)
            names, before = [name for name, _ in statement.binders], len(self.statement.given)
            with self._tuples(frame.subject, names, selections, along) as points:
                self.run(statement.body, [scope.inner(frame, dict(zip(names, points)))])
            if not self._is_bundled and len(points) > 1:
                self.statement.on_diagonal += [
                    (item, points)
                    for item in self.statement.given[before:]
                    if isinstance(item, Hypothesis) and item.source
                ]

    def first_point(self, points: Points) -> Term:
        self.outside_loops("the first point of a function")
        tuples = self._tuples(points.oracle, ["z"], [points.selection], None, only_first=True)
        if len(self.binders) > self._firsts or self._is_optional:
            raise NotCovered("the first point of a function, named inside a forall or an assume")
        self._firsts += 1
        return self._rest_of_class.enter_context(tuples)[0]

    @contextmanager
    def _tuples(
        self,
        oracle: Oracle,
        names: Sequence[str],
        selections: Sequence[str],
        along: Term | None,
        only_first: bool = False,
    ) -> Iterator[list[Term]]:
        binders: list[Binder] = []
        for name, selection in zip(names, selections):
            with self.within(self.events, *binders):
                binders.append(self._point_binder(oracle, name, selection))
        points = [binder.variables[0] for binder in binders]
        if along is not None and self.statement.blocks:
            gap = tm.combined("-", *points)
            binders.append(Binder((), (tm.relation("=", self.part(along, gap), gap),)))
        tuples = Tuples(tuple(binders), oracle, tuple(selections), only_first, [])
        self.events.append(tuples)
        with self.within(tuples.body, *binders):
            yield points

    def _point_binder(self, oracle: Oracle, wish: str, selection: str) -> Binder:
        if selection == "lowest":
            raise NotCovered("the lowest points of a function")
        point = self.bound(wish, VECTOR)
        gradient = only_gradient(oracle, point) if oracle.gradient else self.bound(f"g_{point.datum}", VECTOR)
        self.formal[oracle, point] = gradient
        conditions = membership(oracle, point, gradient)
        conditions += (tm.relation("=", gradient, tm.ZERO),) if selection == "stationary" else ()
        return Binder((point,) if oracle.gradient else (point, gradient), conditions)


def _seen_by(oracle: Oracle, value: Value) -> Value:
    if isinstance(value, Term):
        return on_block(oracle, value) if value.sort == VECTOR else value
    return tuple(_seen_by(oracle, item) for item in value) if type(value) is tuple else value


def _results(definition: st.StepDefinition | st.ClassDefinition, count: int) -> tuple[str | None, ...]:
    """The names in the last `return`."""
    returns = [item.value for item in st.walk(definition.body) if isinstance(item, st.Return)]
    parts = (
        () if not returns else returns[-1].parts if count > 1 and isinstance(returns[-1], ex.Items) else returns[-1:]
    )
    return tuple(part.tag if isinstance(part, ex.Name) else None for part in parts) if len(parts) == count else ()


@contextmanager
def _blamed_on(site: Span, bundled: bool) -> Iterator[None]:
    try:
        yield
    except PepcError as error:
        error.span = site if bundled else error.span
        raise
