"""Calls of steps, which run where they are called, and of classes, which only take their arguments."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from pepc.errors import PepcError, Span, suggestion
from pepc.ir.formula import Label
from pepc.lowering.budget import Budget
from pepc.lowering.convexity import is_convex
from pepc.lowering.domain import NumberDomain
from pepc.lowering.draws import Picker
from pepc.lowering.inquiries import NotEvaluated
from pepc.lowering.interpreter import Override, Returned
from pepc.lowering.oracles import Membership
from pepc.lowering.scope import Frame, Scope
from pepc.lowering.values import CONVERSIONS, Function, Routine, Value
from pepc.spec import library
from pepc.spec import statements as st
from pepc.spec.on_error import comma_advice


class Caller(Picker):
    def __init__(
        self,
        budget: Budget,
        overrides: Mapping[str, Override],
        script: Sequence[int],
        edition: int,
        domain: NumberDomain,
    ) -> None:
        super().__init__(budget, overrides, script, domain)
        self.edition = edition
        self._results: dict[Hashable, Value] = {}
        self._postponed: list[tuple[st.Assume, Scope]] = []
        self._running: list[Routine] = []

    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope
    ) -> Value:
        definition = (
            library.definition(routine.definition.name, self.edition) if routine.bundled else routine.definition
        )
        self.budget.spend(10)
        site, subject = (scope.frame.site, scope.frame.subject) if scope.frame else (at, None)
        prefix = scope.frame.prefix if scope.frame and subject else definition.name
        inner = Scope(None if routine.bundled else scope.chain()[-1], Frame(prefix, site, subject))
        self._pass_arguments(definition, given, named, inner, at)
        if isinstance(definition, st.ClassDefinition):
            return Membership(definition, routine.bundled, tuple(inner.plain.items()))
        if routine.bundled and definition.name in library.MINIMIZING_STEPS:
            for value in inner.plain.values():
                if isinstance(value, Function) and not value.is_operator:
                    self.builtins.note_minimized(definition.name, value)
        key = definition.span, tuple(inner.plain.values())
        if definition.unique and key in self._results:
            return self._results[key]
        result = None
        self._running.append(routine)
        try:
            with blamed_on(at, routine.bundled):
                self.run(definition.body, [inner])
        except Returned as returned:
            result = returned.value
        finally:
            self._running.pop()
        if definition.unique and not self.in_template:
            self._results[key] = result
        return result

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        generation = self.ledger.space.generation
        try:
            super().run_Assume(statement, scopes)
        except NotEvaluated:
            scope = scopes[0]  # A step runs in one outcome at a time.
            if scope.frame is None or scope.frame.subject:
                raise
            self.budget.spend(scope.size // 8)
            outer = scope.parent and self.snapshot(scope.parent)
            self._postponed.append((statement, replace(scope.forked(1, ""), parent=outer, outcome=scope.outcome)))
        is_solvable = any(step.bundled and step.definition.name in library.SOLVABLE_STEPS for step in self._running)
        self.builtins.has_equations |= self.ledger.space.generation != generation and not is_solvable

    def snapshot(self, scope: Scope) -> Scope:
        """The spec's names with the values that they have now, for statements that run only at the end."""
        self.budget.spend(scope.size // 16)
        return scope.forked(1, "")

    def run_postponed(self) -> None:
        """What a step says of a value holds wherever the spec has evaluated the function by its end."""
        for statement, scope in self._postponed:
            with suppress(NotEvaluated):
                super().run_Assume(statement, [scope])

    def note_relaxed_steps(self) -> None:
        """This needs the inequalities of the classes, so it comes last."""
        for step, oracle, direction in self.builtins.minimized:
            oracle.minimized.append((step, direction))
            if step == "minimizer" and not oracle.sufficient:
                continue  # Its class carries the remark already.
            self.budget.spend(0 if oracle.membership.bundled else len(self.ledger.templates) * len(oracle.blocks) ** 2)
            if oracle.evaluations and (direction < 0 or not is_convex(oracle, self.ledger.templates)):
                self.ledger.relaxed[f"{step} on {oracle.membership.definition.name}"] = None

    def _pass_arguments(
        self,
        definition: st.StepDefinition | st.ClassDefinition,
        given: list[Value],
        named: dict[str, Value],
        scope: Scope,
        at: Span,
    ) -> None:
        names = [parameter.name for parameter in definition.parameters]
        usage = f"{definition.name}({', '.join(names)})"
        if len(given) > len(names):
            raise PepcError(f"too many arguments: write {usage}{comma_advice(at)}")
        for name in named.keys() - names[len(given) :]:
            cause = "is given twice" if name in names else f"is no parameter of {usage}{suggestion(name, names)}"
            raise PepcError(f"{name} {cause}")
        passed = dict(zip(names, given)) | named
        for name, wanted, default in definition.parameters:
            if name in passed:
                value = passed[name]
            elif default is None:
                is_argmin = definition.name == "argmin" and definition is library.definition("argmin", self.edition)
                advice = ", which minimizes over one block; a minimizer of f is minimizer(f)" if is_argmin else ""
                raise PepcError(f"{name} is missing: write {usage}{advice}")
            else:
                value = self.evaluate(default, scope)
            if wanted and (value is not None or default is None or default.tag != "none"):
                value = CONVERSIONS[wanted](value, f"{name} of {definition.name}")
            scope.plain[name] = self.kept_short(Label(name), (), value, scope)


@contextmanager
def blamed_on(site: Span, bundled: bool) -> Iterator[None]:
    """An error inside a bundled step or class is the fault of its call."""
    try:
        yield
    except PepcError as error:
        if bundled:
            error.span = site
        raise
