"""Random and adversarial picks: `sample`, `expect` and `choose`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.numbers import sign
from pepc.lowering.bindings import Draw
from pepc.lowering.budget import Budget
from pepc.lowering.domain import NumberDomain
from pepc.lowering.interpreter import Interpreter, Override
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.scope import Scope
from pepc.lowering.values import ScalarTerm, Value, as_list, as_number, brief, is_known, is_number
from pepc.spec import expressions as ex
from pepc.spec import statements as st

_LONGEST_OPTION = 30


class Picker(Interpreter):
    def __init__(
        self, budget: Budget, overrides: Mapping[str, Override], script: Sequence[int], domain: NumberDomain
    ) -> None:
        super().__init__(budget, overrides, domain)
        self.script = script
        """The option to take at each `choose`; the first where the script has ended."""
        self.picks: list[tuple[int, int, str]] = []
        """For each `choose` that ran: the option taken, the number of options, and a description."""

    def _options(self, node: ex.Step, scope: Scope) -> tuple[Value, ...]:
        options = self.evaluate_as(node, scope, as_list, "what follows 'in'")
        if not options:
            raise PepcError("there is nothing to pick from: the list or range is empty", node.span)
        return options

    def run_Sample(self, statement: st.Sample, scopes: list[Scope]) -> list[Scope]:
        forks = []
        for scope in scopes:
            options = self._options(statement.options, scope)
            chances = self._chances(statement, scope, len(options))
            self.outcomes += len(chances) - 1
            self.budget.limits.enforce("branches", self.outcomes, f"sample gives {self.outcomes} outcomes or more")
            self.budget.spend(len(chances) * (1 + (scope.size + len(scope.outcome)) // 8))
            names = {position: _described(options, position) for position in chances}
            are_distinct = len(set(map(unspaced, names.values()))) == len(names)
            for position, chance in chances.items():
                forks.append(scope.forked(chance, names[position] if are_distinct else f"#{position + 1}"))
                forks[-1].bind(statement.name, (), options[position])
        return forks

    def _chances(self, statement: st.Sample, scope: Scope, count: int) -> dict[int, Value]:
        if (given := self._weights(statement, scope, count)) is None:
            return dict.fromkeys(range(count), Fraction(1, count))
        weights, span = [as_number(weight, "each weight") for weight in given], (statement.weights or statement).span
        if len(weights) != count:
            raise PepcError(f"there are {len(weights)} weights for {count} options", span)
        if min(map(sign, weights)) < 0 or not any(weights):
            raise PepcError("weights are not negative, and not all zero", span)
        total = self.arithmetic.sum(weights)
        return {position: self.arithmetic.divide(weight, total) for position, weight in enumerate(weights) if weight}

    def _weights(self, statement: st.Sample, scope: Scope, count: int) -> Sequence[Value] | None:
        return None if statement.weights is None else as_list(self.evaluate(statement.weights, scope), "weights")

    def expectation(self, node: ex.Step, scope: Scope) -> Value:
        if scope.frame:
            raise PepcError("expect cannot stand inside a step or a class")
        if len(self.present) < self.outcomes:
            raise PepcError("expect needs all outcomes, but only some reach it; move it out of the if or the loop")
        *inner, own = scope.chain()
        local = {name: value for level in reversed(inner) for name, value in level.plain.items()}
        key = id(node), tuple(local.items())
        if key not in self.means:
            if own is not self.present[0]:
                raise PepcError("expect stands in a generator that differs between outcomes; move it outside")
            terms = [self.evaluate(node, Scope(other, None, local.copy())) for other in self.present]
            mean = self.arithmetic.sum([self.arithmetic.scaled(t, s.probability) for t, s in zip(terms, self.present)])
            if isinstance(mean, VectorTerm | ScalarTerm) and len(terms) > 1:
                formulas = [fm.number(term) if is_number(term) else term.formula for term in terms]
                draws = [Draw(s.outcome, s.probability, formula) for s, formula in zip(self.present, formulas)]
                mean = replace(mean, formula=fm.node("expect", max(formulas, key=lambda f: f.size), datum=draws))
            self.means[key] = mean
        return self.means[key]

    def run_Choose(self, statement: st.Choose, scopes: list[Scope]) -> None:
        if scopes[0].frame and scopes[0].frame.subject:
            raise PepcError("choose cannot stand inside a class")
        self.last_choice = statement.span
        for scope in scopes:
            options = self._options(statement.options, scope)
            taken = self.script[len(self.picks)] if len(self.picks) < len(self.script) else 0
            where = f"{{{','.join(scope.outcome)}}}" if scope.outcome else ""
            self.budget.spend(4 + len(where) // 8)
            self.picks.append((taken, len(options), f"{statement.name}{where}={_described(options, taken)}"))
            scope.bind(statement.name, (), options[taken])


def _described(options: tuple[Value, ...], position: int) -> str:
    written = _compact(options[position]) if len(unspaced(brief(options[position]))) <= _LONGEST_OPTION else ""
    return written if written and is_known(options[position]) else f"#{position + 1}"


def _compact(value: Value) -> str:
    return f"[{','.join(map(_compact, value))}]" if type(value) is tuple else brief(value)


def unspaced(pick: str) -> str:
    """As version 1 of certificates spells it: with no spaces, even inside a string."""
    return pick.replace(" ", "")
