"""A step is stated where it is called."""

from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager

from pepc.errors import PepcError, Span
from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.stating.hypotheses import Returned, Statements
from pepc.output.lean.stating.lean_expressions import Destinations
from pepc.output.lean.stating.lean_values import Choices, Frame, Membership, Routine, Scope, Value
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class Caller(Statements):
    def __init__(self, choices: Choices, limits: Limits, vectors: Collection[str], edition: int) -> None:
        super().__init__(choices, limits, vectors, edition)
        self._results: dict[Hashable, Value] = {}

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
            with blamed_on(at, routine.bundled):
                self.run(definition.body, [inner])
        except Returned as returned:
            result = returned.value
        if definition.unique and not self.binders:
            self._results[key] = result
        return result


def _results(definition: st.StepDefinition | st.ClassDefinition, count: int) -> tuple[str | None, ...]:
    """The names in the last `return`."""
    returns = [item.value for item in st.walk(definition.body) if isinstance(item, st.Return)]
    parts = (
        () if not returns else returns[-1].parts if count > 1 and isinstance(returns[-1], ex.Items) else returns[-1:]
    )
    return tuple(part.tag if isinstance(part, ex.Name) else None for part in parts) if len(parts) == count else ()


@contextmanager
def blamed_on(site: Span, bundled: bool) -> Iterator[None]:
    try:
        yield
    except PepcError as error:
        error.span = site if bundled else error.span
        raise
