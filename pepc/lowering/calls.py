"""Calls of steps, which run where they are called, and of classes, which only take their arguments."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from pepc import library
from pepc.errors import PepcError, Span, suggestion
from pepc.frontend import statements as st
from pepc.frontend.hints import comma_advice
from pepc.ir.formula import Label
from pepc.ir.numbers import sign
from pepc.lowering.budget import Budget
from pepc.lowering.interpreter import Override, Returned
from pepc.lowering.oracles import Membership
from pepc.lowering.picks import Picker
from pepc.lowering.scope import Frame, Scope
from pepc.lowering.values import CONVERSIONS, Function, Routine, Value


class Caller(Picker):
    def __init__(self, budget: Budget, overrides: Mapping[str, Override], script: Sequence[int], edition: int) -> None:
        super().__init__(budget, overrides, script)
        self.edition = edition
        self._results: dict[Hashable, Value] = {}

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
            self.ledger.relaxed |= {f"{definition.name} on {name}": None for name in _not_convex(inner.plain.values())}
        key = definition.span, tuple(inner.plain.values())
        if definition.unique and key in self._results:
            return self._results[key]
        result = None
        try:
            with blamed_on(at, routine.bundled):
                self.run(definition.body, [inner])
        except Returned as returned:
            result = returned.value
        if definition.unique and not self.in_template:
            self._results[key] = result
        return result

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
                raise PepcError(f"{name} is missing: write {usage}")
            else:
                value = self.evaluate(default, scope)
            if wanted and (value is not None or default is None or default.tag != "none"):
                value = CONVERSIONS[wanted](value, f"{name} of {definition.name}")
            scope.plain[name] = self.kept_short(Label(name), (), value, scope)


def _not_convex(arguments: Iterable[Value]) -> Iterator[str]:
    """The bundled classes among the functions that may keep them from being convex."""
    for function in (value for value in arguments if isinstance(value, Function) and not value.is_operator):
        for oracle, weight in function.terms:
            membership = oracle.membership
            name, mu = membership.definition.name, dict(membership.arguments).get("mu", 0)
            if sign(weight) < 0 or (membership.bundled and (name in library.NOT_CONVEX or sign(mu) < 0)):
                yield name


@contextmanager
def blamed_on(site: Span, bundled: bool) -> Iterator[None]:
    """An error inside a bundled step or class is the fault of its call."""
    try:
        yield
    except PepcError as error:
        if bundled:
            error.span = site
        raise
