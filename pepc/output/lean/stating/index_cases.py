"""An `if` on the index of a loop over the horizon: each case is stated under its condition."""

from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Branch
from pepc.output.lean.stating.class_hypotheses import Translator
from pepc.output.lean.stating.hypotheses import bound_names
from pepc.output.lean.stating.lean_arithmetic import SYMBOLS, is_number
from pepc.output.lean.stating.lean_values import Scope
from pepc.output.lean.terms import WHOLE, NotCovered, Term
from pepc.spec import expressions as ex
from pepc.spec import statements as st

_OPPOSITES = {"≤": ">", "<": "≥", "=": "≠", ">": "≤", "≥": "<", "≠": "="}


class IndexCases(Translator):
    def run_Conditional(self, statement: st.Conditional, scopes: list[Scope]) -> list[Scope]:
        (node, body), *others = statement.cases
        conditions = {self._on_indices(node, scope) for scope in scopes}
        if (condition := conditions.pop()) is None or conditions:
            return super().run_Conditional(statement, scopes)
        parts = list(st.walk((statement,)))
        if any(bound_names([statement])) or any(isinstance(part, st.Return | st.Sample) for part in parts):
            raise NotCovered("an if on the index of the loop that binds a name without an index, returns or draws")
        rest = (statement._replace(cases=tuple(others)),) if others else statement.otherwise
        opposite = condition._replace(operation=_OPPOSITES[condition.operation])
        spare, start = self.spare, len(self.placed)
        for guard, statements in ((condition, body), (opposite, rest)):
            self.spare = spare | set(self.placed[start:])
            self.events.append(branch := Branch(Binder((), (guard,)), []))
            with self.within(branch.body, branch.binder):
                self.run(statements, scopes)
        self.spare = spare - set(self.placed[start:])
        return scopes

    def _on_indices(self, node: ex.Step, scope: Scope) -> Term | None:
        """A comparison of whole numbers that holds the index of a loop over the horizon."""
        counters = {loop.counter.datum for loop in self.rolled if loop.site in self.open_loops}
        if not counters or not isinstance(node, ex.Chain) or node.tag not in SYMBOLS:
            return None
        left, right = (self.evaluate(part, scope) for part in node.parts)
        if not (is_number(left) and is_number(right)) or counters.isdisjoint(left.names() | right.names()):
            return None
        if any(
            own.sort != WHOLE and own.parts for side in (left, right) for own in side.nodes() if own.operation == "name"
        ):
            raise NotCovered("a condition on a sequence of numbers, in a theorem for all horizons")
        return tm.relation(SYMBOLS[node.tag], self.whole(left), self.whole(right))
