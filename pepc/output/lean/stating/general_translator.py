"""A spec in which the horizon and some parameters stay variables, and the expressions of its certificate."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from pepc.errors import Source, Span
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval, Symbolic, is_nonnegative, is_nonnegative_where, is_positive
from pepc.ir.numbers import Number, Undecidable
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Evaluation, Event, Hypothesis, Loop, Oracle
from pepc.output.lean.stating.binding import extended
from pepc.output.lean.stating.evaluations import on_block, only_gradient
from pepc.output.lean.stating.lean_expressions import Destinations
from pepc.output.lean.stating.lean_values import Builtin, Choices, Destination, Function, Scope, Value
from pepc.output.lean.stating.random_loop import RandomLoop
from pepc.output.lean.stating.translating import Text
from pepc.output.lean.terms import NUMBER, PAST, SCALAR, VECTOR, WHOLE, NotCovered, Term, Undecided
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.parser import parse_expression

_PROBED_HORIZONS = 30


class Range(Protocol):
    """Its ends are expressions, or None for no end."""

    @property
    def low(self) -> str | None: ...
    @property
    def high(self) -> str | None: ...
    @property
    def has_low(self) -> bool: ...
    @property
    def has_high(self) -> bool: ...


class Effect(NamedTuple):
    """What a statement after the loop of the induction has added. It guides the proof only."""

    events: range
    oracles: range
    """Positions in the lists of the statement."""
    placed: list[Term]
    bound: Scope


class Ranging(NamedTuple):
    term: Term
    low: Hypothesis | None
    high: Hypothesis | None


class Fold(NamedTuple):
    """A sum, min or max over all passes."""

    loop: Loop
    so_far: Term
    """For a sum the sequence of its partial sums, without an index. Else the number that bounds all operands."""
    is_sum: bool


class Granted(NamedTuple):
    """An evaluation that an invariant says there is."""

    oracle: Oracle
    point: Term
    gradient: Term
    unknown: Term | None
    """The subgradient, where there may be several."""


class GeneralTranslator(RandomLoop):
    def __init__(
        self,
        choices: Choices,
        text: Text,
        horizon: tuple[str, int] | None,
        ranges: Mapping[str, Range],
        where: str | None = None,
    ) -> None:
        super().__init__(choices, text.limits, text.vectors, text.edition)
        self.least, self.ranges = horizon, ranges
        self.horizon: Term | None = None
        self.ranging: dict[str, Ranging] = {}
        self.symbols: dict[str, Value] = {}
        """The horizon and the parameters that range, by their names in the spec."""
        self.induction: Loop | None = None
        self.folds: dict[Span, Fold] = {}
        """By their calls."""
        self.starts: list[Term] = []
        """What is named before the loop of the induction."""
        self.effects: dict[Span, Effect] = {}
        self._placed: list[Term] = []
        self.objective_events: list[Event] = []
        self.before_loop, self.after_loop, self.at_end = Scope(), Scope(), Scope()
        self.where = where
        self._in_extremum = False
        self._boundary: dict[str, Term] = {}
        self._field, self._numbers = Field(), dict[Term, Number]()
        self._granted: dict[tuple[Oracle, Term], Granted] | None = None

    def read_text(self, text: str, names: Mapping[str, Value] | None = None, scope: Scope | None = None) -> Term:
        node = parse_expression(Source("<expression>", text), self.limits)
        return self.evaluate(node, Scope(scope, None, self.symbols | dict(names or {})))

    def run_Param(self, statement: st.Param, scopes: list[Scope]) -> None:
        name = statement.name
        if self.least and name == self.least[0]:
            self.horizon = term = tm.name(self.variable(name, WHOLE), WHOLE)
            self._state(f"{name}_least", "≤", tm.numeral(self.least[1]), term)
            horizons = range(self.least[1], max(self.least[1], 0) + _PROBED_HORIZONS)
            self.probes = [{term.datum: tm.numeral(count)} for count in horizons]
        elif name in self.ranges and self.ranges[name].low == self.ranges[name].high is not None:
            term = self.define(name, self.end(str(self.ranges[name].low)))
        elif name in self.ranges:
            term = self._ranging(name, self.ranges[name])
        else:
            return super().run_Param(statement, scopes)
        self.symbols[name] = scopes[0].plain[name] = term
        if self.where and not self.statement.case and self.ranges.keys() <= self.symbols.keys():
            self.statement.case = self._state("case", "≤", tm.numeral(0), tm.real(self.read_text(self.where)))
        return None

    def computed(self, function: str, *arguments: Term) -> Term:
        free = {term.datum for term in self.symbols.values() if self.value(term) is None}
        names = {name for argument in arguments for name in self.expanded(argument).names()}
        if function == "sqrt" and names:
            return self.root(arguments[0])
        if function in ("log", "exp", "power") and (names & free or self._granted is not None) and names:
            what = "a fractional power" if function == "power" else function
            raise NotCovered(f"{what} of the horizon or of a parameter, which an ordered field need not have")
        return super().computed(function, *arguments)

    def end(self, text: str) -> Term:
        node = parse_expression(Source("<expression>", text), self.limits)
        if node.names() & self.ranges.keys():
            raise NotCovered("a range whose ends depend on other parameters")
        return tm.real(self.evaluate(node, Scope()))

    def _ranging(self, name: str, span: Range) -> Term:
        term = tm.name(self.variable(name, NUMBER), NUMBER)
        low, high = (None if text is None else self.end(text) for text in (span.low, span.high))
        above = low and self._state(f"{name}_low", "≤" if span.has_low else "<", low, term)
        below = high and self._state(f"{name}_high", "≤" if span.has_high else "<", term, high)
        self.ranging[name] = Ranging(term, above or None, below or None)
        least, most = (None if end is None else tm.number(end, {}) for end in (low, high))
        interval = Interval(least, most, span.has_low, span.has_high)
        if low or high:  # Signs are decided in the distance to an end.
            self._numbers[term] = self._field.symbol(fm.name(name), interval)
        return term

    def _state(self, wish: str, symbol: str, left: Term, right: Term) -> Hypothesis:
        self.statement.given.append(hypothesis := Hypothesis(self.reserve(wish), (), tm.relation(symbol, left, right)))
        return hypothesis

    def holds(self, symbol: str, left: Term, right: Term) -> bool:
        gap = self.expanded(tm.real(tm.combined("-", left, right)))
        if gap.names() & {own.term.datum for own in self.ranging.values() if own.term not in self._numbers}:
            raise Undecided("a condition on a parameter that may be any real number")
        if not gap.names() or gap.names() - {term.datum for term in self._numbers}:
            return super().holds(symbol, left, right)
        number = tm.number(gap, self._numbers)
        if not isinstance(number, Symbolic):
            return tm.ORDERS[symbol](number, 0)
        try:
            if (
                self.statement.case
                and (signs := self._signs_in_case(number))
                and symbol in ("≤", "≥")
                and self._in_extremum
            ):
                return tm.ORDERS[symbol](signs[0], 0)
            weak = [sign for sign in (1, -1) if is_nonnegative(number * sign)]
            signs = [sign for sign in weak if is_positive(number * sign)] or ([*weak, 0] if weak else [1, 0, -1])
        except Undecidable:
            signs = [1, 0, -1]
        if len(answers := {tm.ORDERS[symbol](sign, 0) for sign in signs}) > 1:
            raise Undecided("a condition that does not have one answer on the whole range")
        return answers.pop()

    def _signs_in_case(self, number: Symbolic) -> list[int]:
        assert self.statement.case
        condition = tm.number(self.expanded(self.statement.case.claim.parts[1]), self._numbers)
        assert isinstance(condition, Symbolic)
        return [sign for sign in (1, -1) if is_nonnegative_where(number * sign, condition)]

    def _extremum(self, word: str, given: list[Value], site: Span) -> Term:
        """Where two numbers are equal either is the answer, so a weak order decides."""
        self._in_extremum = True
        try:
            return super()._extremum(word, given, site)
        finally:
            self._in_extremum = False

    def place(self, name: str, indices: tuple[Term, ...], sort: str, scope: Scope) -> Term:
        term = super().place(name, indices, sort, scope)
        (self.starts if self.induction is None else self._placed).extend([] if self.binders else [term])
        return term

    def run(self, statements: Sequence[st.Statement], scopes: list[Scope]) -> list[Scope]:
        for statement in statements:
            is_outermost = not (scopes[0].frame or self.binders or self.repeats)
            if self.induction and is_outermost and not isinstance(statement, st.Conditional):
                scopes = self._run_after_loop(statement, scopes)
            else:
                scopes = super().run([statement], scopes)
        return scopes

    def _run_after_loop(self, statement: st.Statement, scopes: list[Scope]) -> list[Scope]:
        events, oracles, self._placed = len(self.events), len(self.statement.oracles), []
        plain, tables = scopes[0].plain.copy(), scopes[0].tables.copy()
        scopes = super().run([statement], scopes)
        bound = Scope(
            plain={name: value for name, value in scopes[0].plain.items() if value is not plain.get(name)},
            tables={name: table for name, table in scopes[0].tables.items() if table is not tables.get(name)},
        )
        self.effects[statement.span] = Effect(
            range(events, len(self.events)), range(oracles, len(self.statement.oracles)), self._placed, bound
        )
        return scopes

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        before = Scope(None, None, scopes[0].plain.copy(), scopes[0].tables.copy())
        scopes = super().run_Loop(statement, scopes)
        if self.induction is None and statement.span in self.open_loops and not self.binders and not scopes[0].frame:
            loop, self.before_loop = self.events[-1], before
            assert isinstance(loop, Loop)
            self.induction, self.after_loop = loop, Scope(None, None, scopes[0].plain.copy(), scopes[0].tables.copy())
        return scopes

    def _call(self, node: ex.Step, scope: Scope, into: Destinations) -> Value:
        head, *arguments = node.parts
        if self.binders or not isinstance(head, ex.Name) or not self._is_rolled(arguments):
            return super()._call(node, scope, into)
        element, clause = arguments[0].parts
        low, high = self.indices(clause.parts[0].parts, scope)
        callee, is_open = self.evaluate(head, scope), self.value(tm.combined("-", high, low)) is None
        if not is_open or callee not in (Builtin("sum"), Builtin("min"), Builtin("max")):
            return super()._call(node, scope, into)
        if callee != Builtin("sum"):
            bound = super()._call(node, scope, into)
            self._note_fold(node.span, bound, is_sum=False)
            return bound
        with self.loop(clause.span, clause.tag, low, high) as index:
            addend = self.evaluate(element, scope.inner(scope.frame, {clause.tag: index}))
            if not isinstance(addend, Term) or addend.sort not in (VECTOR, SCALAR):
                raise NotCovered("a sum of known numbers or of functions over all passes")
            sums = tm.name(self.variable("sum", WHOLE, addend.sort), addend.sort)
            self.partial_sums.add(sums.datum)
            before = self.sum_until(sums, tm.combined("-", index, tm.ONE), tm.earlier(PAST))
            self.state_definition(self.sum_until(sums, index), tm.combined("+", before, addend))
        self._note_fold(node.span, sums, is_sum=True)
        self.state_definition(self.sum_until(sums, tm.combined("-", low, tm.ONE)), tm.numeral(0))
        return self.sum_until(sums, high)

    def sum_until(self, sums: Term, index: Term, past: Term = PAST) -> Term:
        return self.with_past(extended(sums, index), past) if self.is_after_draws else extended(sums, index)

    def _note_fold(self, call: Span, so_far: Term, is_sum: bool) -> None:
        loop = self.events[-1]
        assert isinstance(loop, Loop)
        self.folds[call] = Fold(loop, so_far, is_sum)

    def cut(self, loop: Loop, boundary: Term) -> Term:
        """The last index of a loop, if the horizon were this boundary."""
        assert self.horizon
        return self.expanded(loop.high).replaced({self.horizon.datum: boundary})

    def run_Objective(self, statement: st.Objective, scopes: list[Scope]) -> None:
        start = len(self.events)
        super().run_Objective(statement, scopes)
        self.objective_events, self.at_end = self.events[start:], scopes[0]

    def _now(self, outcome: tuple[int, ...]) -> tuple[Term, Term]:
        past, count = super()._now(outcome)
        return past, count.replaced(self._boundary)

    def at_boundary(
        self, texts: list[str], names: Mapping[str, Term], boundary: Term, folds: Mapping[str, Fold]
    ) -> tuple[list[Term], list[Granted]]:
        """The expressions of an invariant, where a run with this horizon would leave the loop."""
        assert self.horizon
        scope, self._boundary = self.after_loop.inner(None, {}), {self.horizon.datum: boundary}
        for name, value in self.after_loop.plain.items():
            if isinstance(value, Term) and (
                value.sort in (VECTOR, SCALAR) or (value.operation == "name" and value.parts)
            ):
                scope.plain[name] = self.expanded(value).replaced(self._boundary)
        for name, (loop, so_far, is_sum) in folds.items():
            scope.plain[name] = self.sum_until(so_far, self.cut(loop, boundary)) if is_sum else so_far
        granted: dict[tuple[Oracle, Term], Granted] = {}
        self._granted = granted
        try:
            return [self.read_text(text, names, scope) for text in texts], list(granted.values())
        finally:
            self._granted, self._boundary = None, {}

    def found_gradient(self, function: Function, point: Term, position: Term | None) -> Term:
        if self._granted is None:
            return super().found_gradient(function, point, position)
        return self.gradient(function, point, position)

    def _value(self, oracle: Oracle, point: Term) -> Term:
        if self._granted is None:
            return super()._value(oracle, point)
        self._gradient(oracle, point, None)
        return tm.name(str(oracle.value), SCALAR, on_block(oracle, point))

    def _gradient(self, oracle: Oracle, point: Term, into: Destination | None) -> Term:
        if self._granted is None:
            return super()._gradient(oracle, point, into)
        point, events = on_block(oracle, point), self.statement.events
        for event in events[: next(i for i, event in enumerate(events) if event is self.induction)]:
            if isinstance(event, Evaluation) and event[:2] == (oracle, point) and event.gradient is not None:
                return event.gradient
        if (oracle, point) not in self._granted:
            unknown = None if oracle.gradient else tm.name(f"g'{len(self._granted)}", VECTOR)
            gradient = on_block(oracle, unknown) if unknown else only_gradient(oracle, point)
            self._granted[oracle, point] = Granted(oracle, point, gradient, unknown)
        return self._granted[oracle, point].gradient
