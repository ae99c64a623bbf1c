"""Statements become hypotheses, for all outcomes of `sample` in lockstep."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction

from pepc.errors import PepcError
from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Hypothesis, Remark, Source
from pepc.output.lean.stating.binding import extended
from pepc.output.lean.stating.lean_arithmetic import items_of
from pepc.output.lean.stating.lean_expressions import Destinations, Expressions, is_range
from pepc.output.lean.stating.lean_values import (
    Builtin,
    Choices,
    Claims,
    Destination,
    Function,
    Mixture,
    Routine,
    Scope,
    Stale,
    StartAgain,
    Table,
    Value,
)
from pepc.output.lean.terms import CLAIM, NUMBER, SCALAR, VECTOR, WHOLE, NotCovered, Term
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class Returned(Exception):
    def __init__(self, value: Value) -> None:
        self.value = value


def bound_names(statements: Sequence[st.Statement]) -> Iterator[str]:
    """The names without an index that the statements may bind."""
    for item in st.walk(tuple(statements)):
        if isinstance(item, st.Loop | st.Sample | st.Choose) or (isinstance(item, st.Target) and not item.indices):
            yield item.name


class Statements(Expressions):
    def __init__(self, choices: Choices, limits: Limits, vectors: Collection[str], edition: int) -> None:
        super().__init__(choices, limits, vectors, edition)
        self.overrides: Mapping[str, ex.Step] = {}
        self.script: Sequence[int] = ()
        """The option to take at each `choose`; the first where the script has ended."""
        self.picks: list[tuple[int, int]] = []
        """For each `choose` that ran: the option taken, and the number of options."""

    def run(self, statements: Sequence[st.Statement], scopes: list[Scope]) -> list[Scope]:
        for statement in statements:
            try:
                if scopes[0].frame is None:
                    self.present, self.means = scopes, {}
                scopes = getattr(self, f"run_{type(statement).__name__}")(statement, scopes) or scopes
            except PepcError as error:
                error.span = error.span or statement.span
                raise
        return scopes

    def outside_loops(self, what: str) -> None:
        if self.rolled:
            self.unroll(f"{what} inside a loop")

    def run_Param(self, statement: st.Param, scopes: list[Scope]) -> None:
        value = self.evaluate(self.overrides.get(statement.name, statement.default), scopes[0])
        self.assign(statement.name, (), value, scopes[0])

    def run_Blocks(self, statement: st.Blocks, scopes: list[Scope]) -> None:
        count = self.whole(self.evaluate(statement.number, scopes[0]))
        self.statement.blocks = int(self.known(count, "a number of blocks"))
        self.taken.remove("block")
        projections = tm.name(self.variable("block", WHOLE, VECTOR, VECTOR), VECTOR)
        self.statement.blocks_hypothesis = name = self.reserve("blocks")
        self.statement.given.append(Hypothesis(name, (), tm.name("Blocks", CLAIM, count, projections)))

    def run_Unknowns(self, statement: st.Unknowns, scopes: list[Scope]) -> None:
        sort = VECTOR if statement.kind == "point" else SCALAR
        for scope in scopes:
            for target in statement.targets:
                term = self._destination(target, scope).take(sort)
                self.store(target.name, self.indices(target.indices, scope), term, scope)

    def _destination(self, target: st.Target, scope: Scope) -> Destination:
        """That of the caller, if the step returns this name."""
        frame = scope.frame
        for name, outer in zip(frame.results, frame.destinations) if frame and not target.indices else ():
            if name == target.name and outer and outer.made is None:
                return outer
        return Destination(
            target.span, lambda sort: self.place(target.name, self.indices(target.indices, scope), sort, scope)
        )

    def run_Assign(self, statement: st.Assign, scopes: list[Scope]) -> None:
        results = []
        for scope in scopes:
            destinations = [self._destination(target, scope) for target in statement.targets]
            offered: Destinations = tuple(None if d.site in self.choices.indirect else d for d in destinations)
            value = self.evaluate(statement.value, scope, offered)
            results.append((scope, destinations, items_of(value) if len(destinations) > 1 else (value,)))
        for scope, destinations, values in results:
            for target, destination, value in zip(statement.targets, destinations, values):
                self._deliver(target, destination, value, scope)

    def _deliver(self, target: st.Target, destination: Destination, value: Value, scope: Scope) -> None:
        indices, is_callers = self.indices(target.indices, scope), destination.site != target.span
        if destination.made is None and is_callers and isinstance(value, Term) and value.sort == VECTOR:
            self.state_definition(destination.take(VECTOR), value)
            value = destination.made
        if destination.made is None:
            return self.assign(target.name, indices, value, scope)
        if destination.made != value:
            self.choices.indirect.add(destination.site)
            raise StartAgain
        return self.store(target.name, indices, value, scope)

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        for scope in scopes:
            frame, node = scope.frame, statement.name
            label = "inequality" if frame else "assumption"
            if node is not None:
                label = (node.parts[0] if isinstance(node, ex.Index) else node).tag
            indices = () if node is None else self.indices(node.parts[1:], scope)
            source = Source(frame.site if frame else statement.span, label, indices)
            wish = f"{frame.prefix}_{label}" if frame else label
            if statement.semidefinite:
                self._suppose_semidefinite(wish, self.evaluate(statement.claim, scope), source)
                continue
            for relation in self._relations(statement.claim, scope):
                if isinstance(relation, Mixture):
                    self._suppose_mixture(wish, relation, source)
                else:
                    self.suppose(wish, relation, source)

    def _relations(self, node: ex.Step, scope: Scope) -> list[Term | Mixture]:
        if isinstance(node, ex.Chain) and node.tag.startswith("and"):
            return [relation for part in node.parts for relation in self._relations(part, scope)]
        if call := self._gradient_call(node, scope):
            function, point = call[0], self.evaluate(call[1], scope)
            other = self.evaluate(node.parts[1], scope)
            if self.equate_gradient(function, point, other):
                return []
            return [tm.relation("=", self.gradient(function, point), other)]
        claim = self.evaluate(node, scope)
        if isinstance(claim, Claims):
            return list(claim.relations)
        return [] if claim else [tm.relation("≥", tm.real(tm.numeral(0)), tm.ONE)]

    def _gradient_call(self, node: ex.Step, scope: Scope) -> tuple[Function, ex.Step] | None:
        """The function and the point of `grad(f, x) == e`, where e evaluates nothing."""
        if not isinstance(node, ex.Chain) or node.tag != "==" or not isinstance(node.parts[0], ex.Call):
            return None
        head, *arguments = node.parts[0].parts
        if not isinstance(head, ex.Name) or len(arguments) != 2 or node.parts[1].has(ex.Call):
            return None
        return (
            (self.evaluate(arguments[0], scope), arguments[1])
            if self.evaluate(head, scope) == Builtin("grad")
            else None
        )

    def _suppose_semidefinite(self, wish: str, matrix: Value, source: Source) -> None:
        if isinstance(matrix, Term):
            *outer, first, second = inside = self.binders
            if any(binder.conditions for binder in (first, second)):
                raise NotCovered(
                    "a matrix over points in an inner loop, or of a function that is not total and differentiable"
                )
            self.binders = outer
            self.suppose(
                wish, Term("semidefinite", CLAIM, (*first.variables, *second.variables, tm.real(matrix))), source
            )
            self.binders = inside
            return
        rows = [items_of(row) for row in items_of(matrix)]
        shares = [self.bound(f"c{position + 1}", NUMBER) for position in range(len(rows))]
        addends = [
            tm.combined("*", tm.combined("*", a, b), entry)
            for a, row in zip(shares, rows)
            for b, entry in zip(shares, row)
        ]
        with self.within(self.events, Binder(tuple(shares))):
            self.suppose(wish, tm.relation("≤", tm.numeral(0), tm.total(addends)), source)

    def _suppose_mixture(self, wish: str, mixture: Mixture, source: Source) -> None:
        share, (a, b, c) = self.bound("t", NUMBER), mixture.parts
        rest = tm.combined("-", tm.ONE, share)
        mean = tm.combined("+", tm.combined("*", share, a), tm.combined("*", rest, b))
        bounds = tm.relation("≤", tm.numeral(0), share), tm.relation("≤", share, tm.ONE)
        with self.within(self.events, Binder((share,), bounds)):
            self.suppose(wish, tm.relation("≥", mean, tm.combined("*", tm.combined("*", share, rest), c)), source)

    def run_Objective(self, statement: st.Objective, scopes: list[Scope]) -> None:
        self.outside_loops("an objective")
        self.statement.maximize = statement.maximize
        self.statement.objective = tm.real(self.evaluate(statement.value, scopes[0]))

    def run_Return(self, statement: st.Return, scopes: list[Scope]) -> None:
        frame = scopes[0].frame
        assert frame
        unused = tuple(d if d and d.made is None else None for d in frame.destinations)
        raise Returned(self.evaluate(statement.value, scopes[0], unused))

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        leaves = any(isinstance(item, st.Return) for item in st.walk(statement.body))
        rolls = is_range(statement.items) and statement.span not in self.choices.unrolled and not leaves
        groups: dict[tuple[Value, ...], list[Scope]] = {}
        for scope in scopes:
            items = (
                self.indices(statement.items.parts, scope) if rolls else items_of(self.evaluate(statement.items, scope))
            )
            groups.setdefault(items, []).append(scope)
        run = self._run_rolled if rolls else self._run_unrolled
        return [scope for items, group in groups.items() for scope in run(statement, items, group)]

    def _run_unrolled(self, statement: st.Loop, items: tuple[Value, ...], scopes: list[Scope]) -> list[Scope]:
        self.repeats += 1
        try:
            for value in items:
                for scope in scopes:
                    scope.plain[statement.name] = value
                scopes = self.run(statement.body, scopes)
        finally:
            self.repeats -= 1
        return scopes

    def _run_rolled(self, statement: st.Loop, ends: tuple[Term, ...], scopes: list[Scope]) -> list[Scope]:
        site, (low, high), names = statement.span, ends, set(bound_names([statement]))
        if (length := self.value(tm.combined("-", high, low))) is not None and length < 0:
            return scopes
        carried = sorted(name for name in names if (site, name) in self.choices.carried)
        if carried and self.rolled and length is None:
            self.unroll_at(site, "a loop of varying length that passes a name on")
        sequences = {(scope, name): self.carry(name, low, scope) for scope in scopes for name in carried}
        for sequence in sequences.values():
            self._state_idle(sequence, low, high)
        with self.loop(site, statement.name, low, high) as index:
            for scope in scopes:
                scope.plain |= {name: Stale(site, scope.plain.get(name)) for name in names} | {statement.name: index}
            self._run_one_pass(statement, index, sequences, scopes)
        for scope in scopes:
            scope.plain |= dict.fromkeys(names, Stale(site))
        for (scope, name), sequence in sequences.items():
            scope.plain[name] = self.carried_entry(sequence, successor(high))
        return scopes

    def _run_one_pass(
        self, statement: st.Loop, index: Term, sequences: dict[tuple[Scope, str], Term], scopes: list[Scope]
    ) -> None:
        """A name that the loop passes on enters as its sequence at `index`, and defines the next entry as it leaves."""
        following = {key: extended(sequence, successor(index)) for key, sequence in sequences.items()}
        for (scope, name), sequence in sequences.items():
            scope.plain[name] = extended(sequence, index)
            if _is_bound_once(name, statement):
                self.coming[scope, name] = following[scope, name]
        self.run(statement.body, scopes)
        for (scope, name), entry in following.items():
            self.coming.pop((scope, name), None)
            if not isinstance(last := self.read(name, scope), Term) or tm.real(last).sort != entry.sort:
                self.unroll(f"{name}, which changes its kind")
            if last != entry:
                self.state_definition(entry, last)

    def _state_idle(self, sequence: Term, low: Term, high: Term) -> None:
        """At a horizon at which the loop ends long before it starts, the name keeps its first value."""
        end = successor(high)
        gaps = (self.value(self.expanded(tm.combined("-", end, low)).replaced(probe)) for probe in self.probes)
        if any(gap is not None and gap < 0 for gap in gaps):
            is_kept = tm.relation("=", extended(sequence, end), extended(sequence, low))
            with self.within(self.events, Binder((), (tm.relation("<", end, low),))):
                self.suppose(f"{sequence.datum}_idle", is_kept)

    def run_Conditional(self, statement: st.Conditional, scopes: list[Scope]) -> list[Scope]:
        groups: dict[int, list[Scope]] = {}
        for scope in scopes:
            holds = (case for case, (condition, _) in enumerate(statement.cases) if self.evaluate(condition, scope))
            groups.setdefault(next(holds, -1), []).append(scope)
        bodies = [body for _, body in statement.cases] + [statement.otherwise]
        return [scope for case, group in groups.items() for scope in self.run(bodies[case], group)]

    def run_Sample(self, statement: st.Sample, scopes: list[Scope]) -> list[Scope]:
        self.outside_loops("sample")
        forks = []
        for scope in scopes:
            options = items_of(self.evaluate(statement.options, scope))
            given = items_of(self.evaluate(statement.weights, scope)) if statement.weights else [tm.ONE] * len(options)
            weights = [self.known(weight, "a weight of sample") for weight in given]
            for position, (option, weight) in enumerate(zip(options, weights), 1):
                if weight:
                    chance, outcome = scope.probability * weight / sum(weights, Fraction()), (*scope.outcome, position)
                    tables = {name: Table(t.sequence, t.others.copy()) for name, t in scope.tables.items()}
                    forks.append(Scope(None, None, scope.plain | {statement.name: option}, tables, chance, outcome))
        return forks

    def run_Choose(self, statement: st.Choose, scopes: list[Scope]) -> None:
        self.outside_loops("choose")
        for scope in scopes:
            options = items_of(self.evaluate(statement.options, scope))
            taken = self.script[len(self.picks)] if len(self.picks) < len(self.script) else 0
            self.picks.append((taken, len(options)))
            self.statement.given.append(Remark(f"choose {statement.name}: option {taken + 1} of {len(options)}"))
            scope.plain[statement.name] = options[taken]

    def run_StepDefinition(self, statement: st.StepDefinition | st.ClassDefinition, scopes: list[Scope]) -> None:
        routine = Routine(statement, bundled=False)
        for scope in scopes:
            scope.plain[statement.name] = routine

    run_ClassDefinition = run_StepDefinition

    def run_Require(self, statement: st.Statement, scopes: list[Scope]) -> None:
        """It adds no hypothesis."""

    run_Sufficient = run_Total = run_Require


def successor(index: Term) -> Term:
    return index.parts[0] if index.operation == "-" and index.parts[1] == tm.ONE else tm.combined("+", index, tm.ONE)


def _is_bound_once(name: str, loop: st.Loop) -> bool:
    """In each pass, and in no inner loop."""
    direct = [statement for statement in loop.body if isinstance(statement, st.Assign)]
    return list(bound_names([loop])).count(name) == 1 and name in bound_names(direct)
