"""Some iterations of a spec's loop, with what the text before and after it says about them.

Whatever runs here also runs in the whole spec, on the same values, so each row that it states holds there. A statement
after the loop that cannot run on what is known is left out. That only weakens the hypotheses, once its names are
forgotten and its draws are noted.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pepc.errors import LimitError, PepcError, Span
from pepc.ir.algebra.symbolic import Symbolic, is_nonnegative, is_positive
from pepc.ir.notation import text
from pepc.ir.numbers import may_vanish
from pepc.ir.vectors import Vector
from pepc.lowering.budget import Budget
from pepc.lowering.builtins import Site
from pepc.lowering.domain import NumberDomain
from pepc.lowering.induction import syntax
from pepc.lowering.induction.hoisting import may_pass
from pepc.lowering.induction.invariant_reader import Reader
from pepc.lowering.induction.partial_names import Displaced, may_coincide
from pepc.lowering.induction.recurrences import RecurrenceMachine
from pepc.lowering.induction.symbolic_arithmetic import SymbolicArithmetic
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.lowering.oracles import OpenOracle, VectorTerm
from pepc.lowering.scope import Scope
from pepc.lowering.values import Function, Routine, Value, as_truth, as_vector, is_known
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.randomness import draws

_CHOICE_IN_THE_MEAN = "a loop that samples is proven in the mean, which does not go with choose"


def fold_name(fold: int) -> str:
    """Where a scope keeps the part so far. No spec can write this name."""
    return f"fold {fold}"


class Window(RecurrenceMachine):
    builtins: Reader
    horizon: Symbolic

    def __init__(
        self, setting: Setting, budget: Budget, script: Sequence[int], arithmetic: type[SymbolicArithmetic]
    ) -> None:
        self.reached: tuple[Value, Value] | None = None
        """After the loop: the boundaries between which it ran."""
        self.has_unseen_draws = False
        """Whether an outcome here may stand for several of the whole run."""
        self.changing: set[str] = set()
        """The names that may have other values in parts of the run that this one does not see."""
        self._is_optional = self._in_loop = self._has_partial_mean = False
        self._read_by_unique: set[str] = set()
        self._segments: dict[int, tuple[Value, ...]] = {}
        self._folded: dict[int, int] = {}
        self._chosen: dict[int, Value] = {}
        self.lists, self.recurrences = {}, {}
        super().__init__(setting, budget, script, NumberDomain(arithmetic, Reader))
        self.may_withhold = True  # No smaller region would keep the points apart.
        self._made: set[Vector] = set()
        self.builtins.start(setting.program)

    def run_until_loop(self) -> Scope:
        """The first loop whose length depends on the horizon, and that fills no table, is the one of the induction."""
        program, scope = self.setting.program, Scope()
        pending = list(program.body)
        while pending:
            if self.keeps_as_recurrence(pending[0], scope):
                pending.pop(0)
                continue
            if self._has_open_range(pending[0], scope):
                break
            statement = pending.pop(0)
            if isinstance(statement, st.Conditional):
                holding = (
                    body for case, body in statement.cases if self.evaluate_as(case, scope, as_truth, "a condition")
                )
                pending[:0] = next(holding, statement.otherwise)
            elif self.keeps_as_formula(statement, scope):
                continue
            elif not syntax.has([statement], st.Sample):
                self.run([statement], [scope])
            else:
                raise PepcError("a draw before the loop is not covered; move it into the loop", statement.span)
        if not pending or not isinstance(loop := pending[0], st.Loop):
            raise PepcError(f"the spec has no loop whose length grows with {self.horizon}")
        self.require_final_tables(scope, pending)
        self.loop, self.is_random = loop, draws([loop], program)
        for part in st.walk(program.body):
            if isinstance(part, st.Choose) and self.is_random:
                raise PepcError(_CHOICE_IN_THE_MEAN, part.span)
        self.start, self.end = self._growing(loop.items, scope)
        self._hoist(pending[1:], scope)
        self.has_unseen_draws = self.is_random
        self.folds = syntax.folds(self.after, program)
        return scope

    def _hoist(self, statements: Sequence[st.Statement], scope: Scope) -> None:
        """Runs those that may pass the loop, and notes which names each of the others must not read for that reason."""
        self.early: list[st.Statement] = []
        self.after: list[st.Statement] = []
        self._displaced_for: dict[Span, frozenset[str]] = {self.loop.span: frozenset()}
        changing, self._read_by_unique = syntax.written_outside_definitions([self.loop]), set()
        for statement in statements:
            passed, names = [self.loop, *self.after], syntax.written_outside_definitions([statement])
            theirs = syntax.written_outside_definitions(passed)
            if names & theirs or not may_pass(statement, passed, self.setting.program, scope):
                self.after.append(statement)
                self._displaced_for[statement.span] = frozenset()
                changing |= names
                continue
            changing |= names & scope.names()
            self.builtins.note_gap()
            with self._displacing(frozenset(theirs)):
                self.run([statement], [scope])
            self.early.append(statement)
            self._displaced_for = {span: others | names for span, others in self._displaced_for.items()}
        self.changing = changing
        # The loop may repeat the result of a call that was moved before it, and then no read would show the move.
        for name in sorted(self._read_by_unique & self._displaced_for[self.loop.span]):
            raise Displaced(name)

    @contextmanager
    def _displacing(self, names: frozenset[str]) -> Iterator[None]:
        self.displaced = names
        try:
            yield
        finally:
            self.displaced = frozenset()

    def note_unique_read(self, name: str) -> None:
        self._read_by_unique.add(name)
        if name in self.changing:
            raise PepcError(f"a unique step reads {name}, which changes; pass it as an argument")

    def require_other_arguments(self, step: str, changed: str, given: list[Value], earlier: list[Value]) -> None:
        if self.changing:  # From the loop on, an argument may be an earlier one under another name.
            raise PepcError(f"the unique step {step} reads {changed}, which changes; pass it as an argument")
        super().require_other_arguments(step, changed, given, earlier)

    def require_distinct(self, oracle: OpenOracle, consequence: str) -> None:
        raise PepcError(f"two points of {text(oracle.name)} may be one at some pass, and {consequence}")

    def _has_open_range(self, statement: st.Statement, scope: Scope) -> bool:
        if (
            not isinstance(statement, st.Loop)
            or not isinstance(statement.items, ex.Chain)
            or statement.items.tag != ".."
        ):
            return False
        start, end = self.ends(statement.items, scope)
        return isinstance(end - start, Symbolic)

    def _growing(self, span: ex.Step, scope: Scope) -> tuple[int, Symbolic]:
        start, end = self.ends(span, scope)
        slope = self.cut(end, 1) - self.cut(end, 0) if isinstance(end, Symbolic) else 0
        if type(start) is not int or type(slope) is not int or slope < 1 or type(self.cut(end, 0)) is not int:
            cause = (
                f"this range must run from a fixed number to a whole multiple of {self.horizon}, plus a fixed number"
            )
            raise PepcError(cause, span.span)
        return start, end

    def cut(self, end: Symbolic, boundary: Value) -> Value:
        """The end of a range, if the horizon were this boundary."""
        return end.substituted({self.horizon.position: boundary}, self.field)

    def choose_early(self, text: str | None, origin: Scope) -> Value:
        """The subgradient or image that a call after the loop takes, at a point from before it. It is any one."""
        call = next((own for own in syntax.sure_calls(self.after) if own.span.text == text), None)
        is_random = draws(self.setting.program.body, self.setting.program)
        if call is None or id(call) in self._chosen or call.names() & self.changing or is_random:
            raise PepcError(f"{text} is no call after the loop that means the same before it")
        head = call.parts[0]
        is_gradient = isinstance(head, ex.Name) and head.tag == "grad" and "grad" not in origin.names()
        if not is_gradient and not isinstance(self.evaluate(head, origin), Function):
            raise PepcError(f"{text} takes no subgradient and no image")
        self.builtins.note_gap()
        self._chosen[id(call)] = as_vector(self.evaluate(call, origin), call.span.text)
        return self._chosen[id(call)]

    def passes_until(self, boundary: Value) -> Value:
        return self.cut(self.end, boundary) + 1 - self.start

    def iterate(self, scopes: list[Scope], since: Value, until: Value) -> list[Scope]:
        """The iterations up to a boundary, from another or (for None) from the start."""
        self._in_loop = True
        with self._displacing(self._displaced_for[self.loop.span]):
            for k in self._between(self.start, self.end, since, until):
                for scope in scopes:
                    scope.bind(self.loop.name, (), k)
                scopes = self.run(self.loop.body, scopes)
        self._in_loop = False
        self.builtins.note_gap()
        return scopes

    def _between(self, start: int, end: Symbolic, since: Value, until: Value) -> tuple[Value, ...]:
        first, last = start if since is None else self.cut(end, since) + 1, self.cut(end, until)
        if last - first < -1:
            raise PepcError(f"the first boundary lies before the start of the range {start}..{end}")
        return self.span(first, last)

    def settled(self, scopes: Sequence[Scope], boundary: Value) -> list[Scope]:
        """Copies that hold only what no later iteration changes."""
        copies, growing = [copied(scope) for scope in scopes], syntax.written_once(self.loop)
        self.forget(syntax.bindings([self.loop]), copies)
        for scope, copy in zip(scopes, copies):
            coming = Scope(copy, None, {self.loop.name: self.cut(self.end, boundary) + 1})
            for name, (position, index) in growing.items():
                frontier = self.evaluate_as(index, coming, self.as_index, "an index")
                entries = scope.indexed.get(name, {}).items()
                kept = {key: v for key, v in entries if len(key) > position and is_positive(frontier - key[position])}
                copy.indexed |= {name: kept} if kept else {}
        return copies

    def extend_fold(self, fold: int, scopes: Sequence[Scope], since: Value, until: Value) -> None:
        """Add the items between two boundaries to the part so far."""
        if not 0 <= fold < len(self.folds):
            raise PepcError(f"the spec has no fold {fold}")
        call, clause, statement = self.folds[fold]
        earlier = itertools.takewhile(lambda other: other is not statement, self.after)
        mode = "adapted" if draws([self.loop, *earlier, statement], self.setting.program) else None
        self._folded[id(call)] = fold
        views, names = self.settled(scopes, until), (set(self.partial), set(self.tabled))
        self.forget(syntax.bindings(self.after), views)
        self.present, self.means = views, {}
        site = Site(call.span, call.parts[1:], False)
        for scope, view in zip(scopes, views):
            with self._displacing(self._displaced_for[statement.span]), self.builtins.in_mode(mode):
                segment = self._between(*self._growing(clause.parts[0], view), since, until)
                self._segments = {id(clause.parts[0]): segment}
                items = self.evaluate(call.parts[1], view)
            self._segments = {}
            so_far = () if since is None else (scope.plain[fold_name(fold)],)
            scope.plain[fold_name(fold)] = self.builtins.call(
                call.parts[0].tag, site, [self.arithmetic.sum([so_far, items])]
            )
        self.partial, self.tabled = names

    def run_after(self, scopes: list[Scope], since: Value, until: Value, is_end: bool) -> None:
        """At the end, all that follows the loop. Before it, what can be said already."""
        self.reached, names = (since, until), (set(self.partial), set(self.tabled))
        scopes = [copied(scope) for scope in scopes] if is_end else self.settled(scopes, until)
        for scope in [] if is_end else scopes:
            scope.plain = {name: value for name, value in scope.plain.items() if not name.startswith("fold ")}
        for statement in self.after:
            with self._displacing(self._displaced_for[statement.span]):
                if is_end and not isinstance(statement, st.Assume):
                    scopes = self.run([statement], scopes)
                else:
                    self._attempt(statement, scopes)
        # A snapshot remembers which names are known only in part.
        self.reached, self.final_scopes = None, list(map(self.snapshot, scopes)) if is_end else []
        self.partial, self.tabled = names

    def _attempt(self, statement: st.Statement, scopes: list[Scope]) -> None:
        was_optional, self._is_optional = self._is_optional, True
        try:
            self.run([statement], scopes)
        except PepcError as error:
            if not self._may_pass_over(error):
                raise
            self._lose(statement, scopes)
            self.has_unseen_draws |= draws([statement], self.setting.program)
        self._is_optional = was_optional

    def _may_pass_over(self, error: PepcError) -> bool:
        return not isinstance(error, LimitError | Displaced)

    def _lose(self, statement: st.Statement, scopes: Sequence[Scope]) -> None:
        """Forget all that the statement may have bound."""
        if isinstance(statement, st.Assign) and len(statement.targets) == 1 and statement.targets[0].indices:
            name, indices = statement.targets[0][1:]
            with suppress(PepcError):
                for scope in scopes:
                    key, table = self.indices(indices, scope), scope.indexed.get(name, {})
                    scope.indexed[name] = {other: v for other, v in table.items() if not may_coincide(key, other)}
                self.partial.add(name)
                self.tabled.add(name)
                return
        self.forget(syntax.bindings([statement]), scopes)

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        """A later loop over the horizon holds for each of its values, so those near the window run on their own."""
        if self.reached is None or scopes[0].frame or not self._has_open_range(statement, scopes[0]):
            return super().run_Loop(statement, scopes)
        if syntax.has([statement], st.Objective):
            raise PepcError("the objective stands in a loop over the horizon", statement.span)
        (start, end), *others = {self._growing(statement.items, scope) for scope in scopes}
        since, until = self.reached
        if draws([statement], self.setting.program):
            scopes = self.pass_over_draws(scopes)
        near = self.span(start if since is None else self.cut(end, since) - 1, self.cut(end, until))
        for value in [] if others else dict.fromkeys([start, *near]):
            if is_nonnegative(value - start) and is_nonnegative(end - value):
                self.forget(syntax.bindings([statement]), scopes)
                for scope in scopes:
                    scope.bind(statement.name, (), value)
                for inner in statement.body:
                    self._attempt(inner, scopes)
        self.forget(syntax.bindings([statement]), scopes)
        return scopes

    def pass_over_draws(self, scopes: list[Scope]) -> list[Scope]:
        """Those of a later loop. What follows is then known only in the mean over them."""
        self.has_unseen_draws = True
        return scopes

    def _require_certain(self) -> None:
        if self._is_optional:
            raise PepcError("this runs only at the end")

    def run_Sample(self, statement: st.Sample, scopes: list[Scope]) -> list[Scope]:
        self._require_certain()
        return super().run_Sample(statement, scopes)

    def run_Choose(self, statement: st.Choose, scopes: list[Scope]) -> None:
        self._require_certain()
        if self.has_unseen_draws:
            raise PepcError(_CHOICE_IN_THE_MEAN)
        super().run_Choose(statement, scopes)

    def run_Objective(self, statement: st.Objective, scopes: list[Scope]) -> None:
        self._require_certain()
        if self.reached is None:
            raise PepcError("the objective must stand after the loop")
        super().run_Objective(statement, scopes)

    def Chain(self, node: ex.Step, scope: Scope) -> Value:
        return self._segments[id(node)] if id(node) in self._segments else super().Chain(node, scope)

    def Call(self, node: ex.Step, scope: Scope) -> Value:
        if id(node) in self._chosen:
            return self._chosen[id(node)]
        name = fold_name(self._folded[id(node)]) if id(node) in self._folded else ""
        own = scope.chain()[-1].plain
        return own[name] if name in own else super().Call(node, scope)

    def call_routine(self, routine: Routine, given: list[Value], named: Any, at: Span, scope: Scope) -> Value:
        if self.builtins.mode:
            raise PepcError("a step cannot run here: what it finds is not known at this pass")
        definition, arguments = routine.definition, (*given, *named.values())
        is_exact = all(is_known(argument) or isinstance(argument, VectorTerm | Function) for argument in arguments)
        if isinstance(definition, st.StepDefinition) and definition.unique and self._has_partial_mean and not is_exact:
            raise PepcError(f"the unique step {definition.name} cannot tell a mean from an outcome here; drop unique")
        known = len(self.ledger.space.vectors)
        result = super().call_routine(routine, given, named, at, scope)
        if routine.bundled and isinstance(result, VectorTerm) and result.vector not in self._made:
            self._made.add(result.vector)  # A step that only hands on the point of another has not made it.
            if any(unknown >= known and not may_vanish(c) for (unknown, _), c in result.vector.terms.items()):
                self.builtins.note_made(result)
        return result

    def expectation(self, node: ex.Step, scope: Scope) -> Value:
        """The mean here is over the window's draws alone. Rows are linear in scalars, so their total mean is right."""
        if self.builtins.is_reading or (self._in_loop and self.is_random):
            raise PepcError("a mean over the whole run is not known inside the loop; move expect after it")
        mean = super().expectation(node, scope)
        if isinstance(mean, VectorTerm) and self.has_unseen_draws:
            raise PepcError("the mean of a vector is not covered; take expect of the whole objective")
        self._has_partial_mean |= self.has_unseen_draws
        return mean


def copied(scope: Scope) -> Scope:
    copy = scope.forked(1, "")
    copy.outcome = scope.outcome
    return copy
