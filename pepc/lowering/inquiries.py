"""Built-in functions with which a step or a class asks what the spec has said of a function."""

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.numbers import may_vanish, sign
from pepc.lowering.builtins import Builtins, Site
from pepc.lowering.ledger import Statement
from pepc.lowering.oracles import OpenOracle, VectorTerm
from pepc.lowering.values import Function, Value, as_function, as_vector

INQUIRIES = frozenset(("total_part", "known_value", "lowest", "unconstrained"))


class NotEvaluated(PepcError):
    """The spec has not said, so far, that a point lies in the domain of a function."""


class Inquiries(Builtins):
    has_equations = False
    """The spec has assumed an equation between vectors that some functions may have no solution to."""

    def _total_part(self, site: Site, f: Value) -> Function:
        function = as_function(f, "the argument of total_part")
        terms = tuple((oracle, weight) for oracle, weight in function.terms if _may_evaluate(oracle))
        if len(terms) == len(function.terms):
            return function
        return Function(terms, function.is_operator, fm.total([fm.times(w, oracle.name) for oracle, w in terms]))

    def _known_value(self, site: Site, f: Value, x: Value) -> Value:
        function, point = as_function(f, "the first argument of known_value"), as_vector(x, "the point of a value")
        if function.is_operator:
            raise PepcError("an operator has no values to compare; this needs a function")
        if not all(_may_evaluate(oracle) or oracle.evaluated_at(point) for oracle, _ in function.terms):
            raise NotEvaluated("the spec has not evaluated the function here; only an assume in a step waits for that")
        return self.applied(function, point)

    def _lowest(self, site: Site, f: Value) -> tuple[VectorTerm, ...]:
        oracle = self._own_oracle(site, f)
        at_most: dict[int, list[int]] = {}
        for row in self.ledger.statements.values():
            for lower, upper in _ordered_values(row):
                at_most.setdefault(upper, []).append(lower)
        pending = [i for e in oracle.evaluations if not self.space.current(e.gradient) for i in e.value.values]
        low = set(pending)
        while pending:
            below = at_most.pop(pending.pop(), [])
            low.update(below)
            pending += below
        return tuple(e.term for e in oracle.evaluations if low & e.value.values.keys())

    def _unconstrained(self, site: Site, f: Value) -> bool:
        """Then the run on any member, from any start, meets the assumptions once both are scaled down."""
        oracle = self._own_oracle(site, f)
        alone = all(other is oracle or not other.evaluations for other in self.ledger.oracles)
        self.space.budget.spend(len(self.ledger.statements) + len(self.ledger.oracles))
        return alone and not self.has_equations and all(map(self._leaves_room, self.ledger.statements.values()))

    def _leaves_room(self, row: Statement) -> bool:
        defines_extremum = not row.stated and row.name in ("min", "max")
        constant = row.slack.constant
        return defines_extremum or (not row.equality and not may_vanish(constant) and sign(constant) > 0)


def _may_evaluate(oracle: OpenOracle) -> bool:
    """A spec's own `differentiable` says that each point has a gradient. Theorems state it unless it is total."""
    return oracle.is_total or (oracle.trait is not None and not oracle.membership.bundled)


def _ordered_values(row: Statement) -> list[tuple[int, int]]:
    """If the row only compares two unknown scalars: each pair of them in which the first is at most the second."""
    slack = row.slack
    if row.entry or slack.products or slack.constant != 0 or len(slack.values) != 2:
        return []
    (first, a), (second, b) = slack.values.items()
    if a + b != 0 or may_vanish(a):
        return []
    lower, upper = (second, first) if sign(a) > 0 else (first, second)
    return [(lower, upper), (upper, lower)] if row.equality else [(lower, upper)]
