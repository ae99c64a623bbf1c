"""The inequalities of a class are stated where its function is declared."""

import functools
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from pepc.errors import Span
from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Hypothesis, Oracle, Remark, Source, Tuples
from pepc.output.lean.stating.evaluations import membership, on_block, only_gradient
from pepc.output.lean.stating.lean_values import Choices, Frame, Function, Membership, Points, Scope, Value
from pepc.output.lean.stating.routines import Caller, blamed_on
from pepc.output.lean.stating.textbook import Member, curvatures
from pepc.output.lean.terms import CLAIM, NUMBER, SCALAR, VECTOR, NotCovered, Term, Undecided
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class Translator(Caller):
    def __init__(self, choices: Choices, limits: Limits, vectors: Collection[str], edition: int) -> None:
        super().__init__(choices, limits, vectors, edition)
        self._rest_of_class = ExitStack()
        self._is_bundled, self._firsts = True, 0
        self._is_optional = False
        self._member: Member | None = None

    def suppose(self, wish: str, claim: Term, source: Source | None = None) -> Hypothesis:
        if not (source and self._member and (bounds := curvatures(self, self._member, source))):
            return super().suppose(wish, claim, source)
        self.events.append(hypothesis := Hypothesis(wish, tuple(self.binders), claim, source, bounds))
        return hypothesis

    def run_Declare(self, statement: st.Declare, scopes: list[Scope]) -> None:
        self.outside_loops(f"a new {statement.kind}")
        found: Membership = self.evaluate(statement.membership, scopes[0])
        for target in statement.targets:
            indices = self.indices(target.indices, scopes[0])
            wish = target.name + "".join(f"_{self.known(index, 'an index')}".replace("-", "m") for index in indices)
            self.statement.given.append(Remark(f"{statement.kind} {wish}: {statement.membership.span.text}"))
            blocks = range(1, (self.statement.blocks or 1) + 1) if found.separable and self.statement.blocks else [None]
            with blamed_on(statement.membership.span, found.routine.bundled):
                oracles = [
                    self._declare(f"{wish}_{b}" if b else wish, found, b, target.span, scopes[0]) for b in blocks
                ]
            function = Function(tuple((oracle, tm.ONE) for oracle in oracles), statement.kind == "operator")
            for scope in scopes:
                self.store(target.name, indices, function, scope)

    def _declare(self, wish: str, found: Membership, block: int | None, site: Span, outer: Scope) -> Oracle:
        definition = found.routine.definition
        assert isinstance(definition, st.ClassDefinition)
        if definition.trait == "linear" and block is not None:
            raise NotCovered("separable linear operators")
        oracle, is_operator = Oracle(None, None, None, block), definition.kind == "operator"
        arguments = {name: _seen_by(oracle, value) for name, value in found.arguments}
        scope = outer.inner(Frame(wish, site, oracle, 0), arguments, sees=not found.routine.bundled)
        scope.plain[definition.subject] = Function(((oracle, tm.ONE),), is_operator)
        says_total = definition.trait == "linear" or self._says_total(definition.body, scope)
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
        if definition.trait == "linear":
            adjoint = Oracle(
                None, self.variable(f"adjoint_{wish}", VECTOR, VECTOR), None, is_total=True, adjoint=oracle
            )
            oracle.adjoint = adjoint
            oracle.linearity, adjoint.linearity = self._linearity(oracle), self._linearity(adjoint)
        self.statement.oracles.append(oracle)
        self._is_bundled, self._firsts = found.routine.bundled, 0
        self._member = Member(definition.name, oracle, arguments) if found.routine.bundled else None
        with self.within(oracle.inequalities), self._rest_of_class:
            self.run(definition.body, [scope])
        self._member = None
        self.formal.clear()
        return oracle

    def _linearity(self, oracle: Oracle) -> tuple[Hypothesis, Hypothesis]:
        x, y, c = self.bound("x", VECTOR), self.bound("y", VECTOR), self.bound("c", NUMBER)
        image = functools.partial(only_gradient, oracle)
        with self.within([], Binder((x, y))):
            claim = tm.relation("=", image(tm.combined("+", x, y)), tm.combined("+", image(x), image(y)))
            additive = self.suppose(f"{oracle.gradient}_add", claim)
        with self.within([], Binder((c,)), Binder((x,))):
            claim = tm.relation("=", image(tm.combined("*", c, x)), tm.combined("*", c, image(x)))
            return additive, self.suppose(f"{oracle.gradient}_scale", claim)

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
            if isinstance(refusal, Undecided):
                raise
            del self.statement.given[given:], self.events[events:]
            self.statement.omitted.append((site, refusal.what))
        self._is_optional = was_optional

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        scope, node = scopes[0], statement.items
        is_call = isinstance(node, ex.Call) and node.parts[0].tag in ("points", "stationary", "lowest")
        if not (scope.frame and scope.frame.subject and is_call):
            return super().run_Loop(statement, scopes)
        for name in (part.name for part in st.walk((statement,)) if isinstance(part, st.Target | st.Loop | st.Choose)):
            scope.plain[name] = NotCovered(f"a loop over the points of a function that passes {name} on")
            scope.tables.pop(name, None)
        self.run_Forall(st.Forall(statement.span, ((statement.name, node),), None, statement.body), scopes)
        return scopes

    def run_Forall(self, statement: st.Forall, scopes: list[Scope]) -> None:
        scope, frame = scopes[0], scopes[0].frame
        assert frame and frame.subject
        with self._optional(frame.site):
            own = Points(frame.subject, "points")
            domains = [own if node is None else _domain(self.evaluate(node, scope)) for _, node in statement.binders]
            along = None if statement.along is None else self.evaluate(statement.along, scope)
            names, before = [name for name, _ in statement.binders], len(self.statement.given)
            with self._tuples(names, domains, along) as points:
                self.run(statement.body, [scope.inner(frame, dict(zip(names, points)))])
            if not self._is_bundled and len({domain.oracle for domain in domains}) < len(domains):
                self.statement.on_diagonal += [
                    (item, points)
                    for item in self.statement.given[before:]
                    if isinstance(item, Hypothesis) and item.source and item.claim.operation != "semidefinite"
                ]

    def first_point(self, points: Points) -> Term:
        self.outside_loops("the first point of a function")
        tuples = self._tuples(["z"], [points], None, only_first=True)
        if len(self.binders) > self._firsts or self._is_optional:
            raise NotCovered("the first point of a function, named inside a forall or an assume")
        self._firsts += 1
        return self._rest_of_class.enter_context(tuples)[0]

    @contextmanager
    def _tuples(
        self,
        names: Sequence[str],
        domains: Sequence[Points],
        along: Term | None,
        only_first: bool = False,
    ) -> Iterator[list[Term]]:
        binders: list[Binder] = []
        for name, domain in zip(names, domains):
            with self.within(self.events, *binders):
                binders.append(self._point_binder(domain.oracle, name, domain.selection))
        points = [binder.variables[0] for binder in binders]
        if along is not None and self.statement.blocks:
            gap = tm.combined("-", *points)
            binders.append(Binder((), (tm.relation("=", self.part(along, gap), gap),)))
        tuples = Tuples(
            tuple(binders), tuple(d.oracle for d in domains), tuple(d.selection for d in domains), only_first, []
        )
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


def _domain(value: Value) -> Points:
    if isinstance(value, Function):
        return Points(value.terms[0][0], "points")
    if not isinstance(value, Points):
        raise NotCovered("a forall over a list of points that the class builds")
    return value


def _seen_by(oracle: Oracle, value: Value) -> Value:
    if isinstance(value, Term):
        return on_block(oracle, value) if value.sort == VECTOR else value
    return tuple(_seen_by(oracle, item) for item in value) if type(value) is tuple else value
