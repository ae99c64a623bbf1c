"""A loop over the horizon that draws. Each of its variables is also a function of the draws made before it is bound.

In a pass, PAST stands for the draws of the earlier passes; after the loop, for all; and in a later loop over the
horizon, for those of a run that would end with that index.
"""

import dataclasses
import math
from collections.abc import Collection, Hashable, Sequence

from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.affine import difference, tidied
from pepc.output.lean.lean_statement import ANY_PAST, Branch, Draws, Hypothesis, Remark, Source, Variable
from pepc.output.lean.stating.binding import extended
from pepc.output.lean.stating.hypotheses import successor
from pepc.output.lean.stating.index_cases import IndexCases
from pepc.output.lean.stating.lean_arithmetic import is_number, items_of
from pepc.output.lean.stating.lean_values import Choices, Key, Lag, Scope, StartAgain, Table, Value
from pepc.output.lean.terms import DRAWS, NO_DRAWS, NUMBER, PAST, SCALAR, NotCovered, Term
from pepc.spec import expressions as ex
from pepc.spec import statements as st

_NUMBERING = "the options that have a chance count from 1"
_COMBINING = "the combinations of the draws in a pass count from 1, and the last draw varies fastest"
_PAST = "ω lists those taken before, the latest first"


class RandomLoop(IndexCases):
    def __init__(self, choices: Choices, limits: Limits, vectors: Collection[str], edition: int) -> None:
        super().__init__(choices, limits, vectors, edition)
        self.partial_sums: set[str] = set()
        self._reading: tuple[int, ...] = ()
        """The outcome whose expression is being read."""
        self._option, self._in_random_statement = 0, False
        self._draws_made, self._chances = 0, dict[int, Term]()
        self._numbers_named: dict[Hashable, Value] = {}
        self._numbers_defined: dict[tuple[Term, ...], Term] = {}

    @property
    def _is_inside(self) -> bool:
        return bool(self.rolled) and self.rolled[0].site == self.choices.random_loop

    @property
    def is_after_draws(self) -> bool:
        return self.statement.draws is not None and not self._is_inside

    def with_past(self, term: Term, past: Term) -> Term:
        """Known numbers are the same after any draws."""
        if term.sort == NUMBER:
            return term
        given = self.statement.given
        position, own = next((i, v) for i, v in enumerate(given) if isinstance(v, Variable) and v.name == term.datum)
        if DRAWS not in own.sorts:
            given[position] = own._replace(sorts=(*own.sorts[:-1], DRAWS, own.sorts[-1]))
        return extended(term, past)

    def _now(self, outcome: tuple[int, ...]) -> tuple[Term, Term]:
        """The draws so far, and their number."""
        if self._is_inside:
            passes = tm.combined("-", self.rolled[0].counter, self.rolled[0].loop.low)
            return (tm.drawn(outcome[0], PAST), successor(passes)) if outcome else (PAST, passes)
        if self.statement.draws is None:
            return NO_DRAWS, tm.numeral(0)
        count = self.all_draws
        for later in (loop for loop in self.rolled if loop.site in self.open_loops):
            count = tm.combined("-", count, tm.combined("-", later.loop.high, later.counter))
        return PAST, count

    @property
    def all_draws(self) -> Term:
        assert self.statement.draws
        loop = self.statement.draws.loop
        return tidied(self.expanded(tm.combined("-", successor(loop.high), loop.low)))

    def _dated(self, name: str, term: Term, outcome: tuple[int, ...]) -> Term:
        if (lag := self.choices.lags.get(name)) is None:
            return term
        past, count = self._now(outcome)
        if lag.position >= len(term.parts):
            raise NotCovered(f"{name}, whose entries have different numbers of indices")
        needed = self.expanded(tm.combined("+", term.parts[lag.position], tm.numeral(lag.offset)))
        if (known := tm.value(needed)) is not None and known <= 0:
            return self.with_past(term, NO_DRAWS)
        if (age := difference(self.expanded(count), needed)) is None or age < 0:
            raise NotCovered(f"an entry of {name} that is bound no fixed number of draws earlier")
        return self.with_past(term, tm.earlier(past, age))

    def entry(self, name: str, table: Table, indices: tuple[Term, ...]) -> Value:
        value = super().entry(name, table, indices)
        is_own = table.sequence and value == tm.name(table.sequence.name, table.sequence.sort, *indices)
        return self._dated(name, value, self._reading) if is_own else value

    def evaluate(self, node: ex.Step, scope: Scope, into: tuple[Value, ...] = ()) -> Value:
        self._reading = scope.outcome
        return super().evaluate(node, scope, into)

    def place(self, name: str, indices: tuple[Term, ...], sort: str, scope: Scope) -> Term:
        if self.choices.random_loop is None or not indices or scope.frame:
            return super().place(name, indices, sort, scope)
        if self._is_inside and sort != NUMBER:
            self._note_lag(name, indices, scope.outcome)
        # All outcomes share one sequence.
        self._option = scope.outcome[0] if scope.outcome else 1
        term = super().place(name, indices, sort, dataclasses.replace(scope, outcome=()))
        self._option = 0
        return self._dated(name, term, scope.outcome)

    def _keys(self, indices: tuple[Term, ...]) -> list[Key]:
        return [(-self._option, *key) if self._option > 1 else key for key in super()._keys(indices)]

    def _note_lag(self, name: str, indices: tuple[Term, ...], outcome: tuple[int, ...]) -> None:
        count = self.expanded(self._now(outcome)[1])
        offsets = (difference(count, self.expanded(index)) for index in indices)
        lag = next((Lag(position, offset) for position, offset in enumerate(offsets) if offset is not None), None)
        if lag is None or self.choices.lags.get(name, lag) != lag:
            raise NotCovered(f"{name}, whose index does not keep step with the draws, in a theorem for all horizons")
        if name not in self.choices.lags:
            self.choices.lags[name] = lag
            raise StartAgain

    def store(self, name: str, indices: tuple[Term, ...], value: Value, scope: Scope) -> None:
        own = scope.tables[name].sequence if name in scope.tables and name in self.choices.lags else None
        if own and isinstance(value, Term) and value.datum == own.name and value.parts[:-1] == indices:
            value = value._replace(parts=indices)
        super().store(name, indices, value, scope)

    def unknown(self, wish: str, sort: str) -> Term:
        """Each outcome has its own."""
        term = super().unknown(wish, sort)
        return self.with_past(term, PAST) if self._is_inside else term

    def assign(self, name: str, indices: tuple[Term, ...], value: Value, scope: Scope) -> None:
        """Outcomes share the name of a number that they agree on."""
        if not self._is_inside or indices or scope.frame or not is_number(value):
            return super().assign(name, indices, value, scope)
        if (key := (name, value, *self.binders)) not in self._numbers_named:
            super().assign(name, indices, value, scope)
            self._numbers_named[key] = scope.plain[name]
        scope.plain[name] = self._numbers_named[key]
        return None

    def state_definition(self, term: Term, value: Term) -> None:
        if self._is_inside and is_number(term):
            conditions = (condition for binder in self.binders for condition in binder.conditions)
            if self._numbers_defined.setdefault((term, *conditions), value) != value:
                raise NotCovered("a sequence of numbers that depends on the draws")
        super().state_definition(term, value)

    def suppose(self, wish: str, claim: Term, source: Source | None = None) -> Hypothesis:
        with self.within(self.events, *([ANY_PAST] if tm.is_random(claim) else [])):
            return super().suppose(wish, claim, source)

    def _deserves_name(self, value: Term, scope: Scope) -> bool:
        return not (self.is_after_draws and PAST.datum in value.names()) and super()._deserves_name(value, scope)

    def carried_entry(self, sequence: Term, index: Term) -> Term:
        if not self._in_random_statement or self.rolled:
            return extended(sequence, index)
        return self.with_past(extended(sequence, index), PAST if self.statement.draws else NO_DRAWS)

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        if statement.span != self.choices.random_loop:
            return super().run_Loop(statement, scopes)
        self._in_random_statement = True
        scopes = super().run_Loop(statement, scopes)
        self._in_random_statement = False
        return scopes

    def _state_idle(self, sequence: Term, low: Term, high: Term) -> None:
        count = len(self.statement.given)
        super()._state_idle(sequence, low, high)
        if self._in_random_statement and len(self.statement.given) > count:
            raise NotCovered("a loop that draws, and may end long before it starts")

    def _run_one_pass(
        self, statement: st.Loop, index: Term, sequences: dict[tuple[Scope, str], Term], scopes: list[Scope]
    ) -> None:
        if statement.span != self.choices.random_loop:
            return super()._run_one_pass(statement, index, sequences, scopes)
        for (scope, name), sequence in sequences.items():
            scope.plain[name] = self.with_past(extended(sequence, index), PAST)
        outcomes = self.run(statement.body, scopes)
        assert self.statement.draws
        self.statement.draws = self.statement.draws._replace(order=tuple(own.outcome[0] for own in outcomes))
        self.events.append(branch := Branch(ANY_PAST, []))
        with self.within(branch.body):
            for outcome in outcomes:
                for (_, name), sequence in sequences.items():
                    if not isinstance(last := self.read(name, outcome), Term) or tm.real(last).sort != sequence.sort:
                        self.unroll(f"{name}, which changes its kind")
                    entry = self.with_past(extended(sequence, successor(index)), self._now(outcome.outcome)[0])
                    self.state_definition(entry, last)
        return None

    def run(self, statements: Sequence[st.Statement], scopes: list[Scope]) -> list[Scope]:
        if scopes[0].frame or not (self._is_inside or self.statement.draws):
            return super().run(statements, scopes)
        for statement in statements:
            if isinstance(statement, st.Conditional) or (isinstance(statement, st.Loop) and self._is_inside):
                scopes = super().run([statement], scopes)
                continue
            start, branch = len(self.statement.given), Branch(ANY_PAST, [])
            self.events.append(branch)
            with self.within(branch.body):
                scopes = super().run([statement], scopes)
            if self.is_after_draws:
                self._require_certain(self.statement.given[start:], statement)
        return scopes

    def _require_certain(self, added: Sequence[Variable | Hypothesis | Remark], statement: st.Statement) -> None:
        """One unknown for all outcomes would say that they agree."""
        is_new = any(isinstance(item, Variable) and item.name not in self.partial_sums for item in added)
        if is_new and any(isinstance(item, Hypothesis) and PAST.datum in item.claim.names() for item in added):
            what = "a step, a subgradient, a min or a max after a loop that draws, in a theorem for all horizons"
            raise NotCovered(what, statement.span)
        if tm.is_random(self.statement.objective):
            raise NotCovered("an objective that reads the draws outside expect", statement.span)

    def run_Sample(self, statement: st.Sample, scopes: list[Scope]) -> list[Scope]:
        if not any(loop.site in self.open_loops for loop in self.rolled) and not self.statement.draws:
            return super().run_Sample(statement, scopes)
        if self.is_after_draws or scopes[0].frame or len(scopes) < len(self._chances):
            raise NotCovered(
                "a draw after the loop, in a step or in one case of another, in a theorem for all horizons"
            )
        if len(self.rolled) > 1:
            self.unroll("a draw in an inner loop")
        if not self._is_inside:
            self.choices.random_loop = self.rolled[0].site
            raise StartAgain
        offers, counts = [self._offer(statement, scope) for scope in scopes], self.choices.option_counts
        if len({tuple(chance for _, chance in offer) for offer in offers}) > 1:
            raise NotCovered("weights of sample that depend on another draw, in a theorem for all horizons")
        if len(counts) == self._draws_made:
            counts.append(len(offers[0]))
            raise StartAgain
        if not self._draws_made:
            (scope,), options = scopes, range(1, math.prod(counts) + 1)
            scopes = [Scope(None, None, scope.plain.copy(), scope.tables, outcome=(option,)) for option in options]
            offers, self._chances = offers * len(scopes), dict.fromkeys(options, tm.ONE)
            self.statement.given.append(Remark(f"sample: {_NUMBERING if len(counts) == 1 else _COMBINING}; {_PAST}"))
        self._draws_made += 1
        for scope, offer in zip(scopes, offers):
            (option,) = scope.outcome
            value, chance = offer[(option - 1) // math.prod(counts[self._draws_made :]) % len(offer)]
            scope.plain[statement.name], self._chances[option] = value, tm.weighted(self._chances[option], chance)
        self.statement.draws = Draws(self.rolled[0].loop, Term("list", NUMBER, tuple(self._chances.values())))
        return scopes

    def _offer(self, statement: st.Sample, scope: Scope) -> list[tuple[Value, Term]]:
        """The options that have a chance, each with it."""
        options = items_of(self.evaluate(statement.options, scope))
        weights = items_of(self.evaluate(statement.weights, scope)) if statement.weights else [tm.ONE] * len(options)
        if any(self.rolled[0].counter.datum in weight.names() for weight in weights):
            raise NotCovered("weights of sample that change from pass to pass")
        kept = [(option, own) for option, own in zip(options, weights) if self.holds(">", own, tm.numeral(0))]
        return [(option, self._chance(weight, [own for _, own in kept])) for option, weight in kept]

    def _chance(self, weight: Term, weights: Sequence[Term]) -> Term:
        total = tm.total(weights)
        total = total if total.names() else tm.numeral(self.known(total, "a weight of sample"))
        return tm.real(weight) if self.holds("=", total, tm.ONE) else tm.combined("/", weight, total)

    def _expectation(self, node: ex.Step, scope: Scope) -> Value:
        if self.statement.draws is None:
            return super()._expectation(node, scope)
        if any(loop.site in self.open_loops for loop in self.rolled):
            raise NotCovered("expect within a loop, a sum, a min or a max over the horizon")
        if not isinstance(value := self.evaluate(node, scope), Term) or not tm.is_random(value):
            return value
        if value.sort != SCALAR or tm.has_mean(value):
            raise NotCovered("the mean of a vector or of a mean, in a theorem for all horizons")
        return self.mean(value, self.all_draws)

    def mean(self, value: Term, count: Term) -> Term:
        assert self.statement.draws
        return Term("mean", SCALAR, (self.statement.draws.chances, count, value))
