"""Evaluations of functions and operators, and what each one assumes."""

from pepc.errors import Span
from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Evaluation, Hypothesis, Oracle
from pepc.output.lean.stating.lean_arithmetic import Arithmetic
from pepc.output.lean.stating.lean_values import Choices, Destination, Function
from pepc.output.lean.terms import CLAIM, SCALAR, VECTOR, NotCovered, Term


def on_block(oracle: Oracle, vector: Term) -> Term:
    return tm.vector(vector) if oracle.block is None else tm.block(tm.numeral(oracle.block), vector)


def membership(oracle: Oracle, point: Term, gradient: Term) -> tuple[Term, ...]:
    """What makes the pair an evaluation."""
    if oracle.domain is None:
        return ()
    return (tm.name(oracle.domain, CLAIM, point, *([] if oracle.gradient else [gradient])),)


def only_gradient(oracle: Oracle, point: Term) -> Term:
    assert oracle.gradient
    return on_block(oracle, tm.name(oracle.gradient, VECTOR, point))


class Oracles(Arithmetic):
    def __init__(self, choices: Choices, limits: Limits) -> None:
        super().__init__(choices, limits)
        self.formal: dict[tuple[Oracle, Term], Term] = {}
        """The subgradient of each point that a class ranges over."""
        self._evaluated: set[tuple[Oracle, Term]] = set()
        self._found: dict[tuple[Oracle, Term, tuple[Binder, ...]], Term] = {}
        self._last_loop: dict[Oracle, Span] = {}

    def part(self, position: Term, vector: Term) -> Term:
        return tm.vector(vector) if self.statement.blocks is None else tm.block(self.whole(position), vector)

    def applied(self, function: Function, point: Term) -> Term:
        if function.is_operator:
            return self.gradient(function, point)
        return tm.total([tm.weighted(weight, self._value(oracle, point)) for oracle, weight in function.terms])

    def _value(self, oracle: Oracle, point: Term) -> Term:
        assert oracle.value
        if (oracle, point) not in self.formal:
            point = on_block(oracle, point)
            self._evaluate(oracle, point, None)
        return tm.name(oracle.value, SCALAR, point)

    def gradient(
        self, function: Function, point: Term, position: Term | None = None, into: Destination | None = None
    ) -> Term:
        terms = function.terms
        if position is not None and any(oracle.block for oracle, _ in terms):
            wanted = self.known(position, "a block of a separable function")
            terms = tuple(term for term in terms if term[0].block in (None, wanted))
        into = into if position is None and is_single(function) else None
        whole = tm.vector(tm.total([tm.weighted(w, self._gradient(oracle, point, into)) for oracle, w in terms]))
        return whole if position is None else self.part(position, whole)

    def _gradient(self, oracle: Oracle, point: Term, into: Destination | None) -> Term:
        if (oracle, point) in self.formal:
            return self.formal[oracle, point]
        point = on_block(oracle, point)
        if oracle.gradient:
            gradient = only_gradient(oracle, point)
        else:
            gradient = into.take(VECTOR) if into else on_block(oracle, self.unknown(f"g_{_title(oracle)}", VECTOR))
        self._evaluate(oracle, point, gradient)
        return gradient

    def equate_gradient(self, function: Function, point: Term, gradient: Term) -> bool:
        """Says that a vector is a subgradient, with no new unknown. False where the function does not allow it."""
        if not is_single(function) or (function.terms[0][0], point) in self.formal:
            return False
        self._evaluate(function.terms[0][0], tm.vector(point), tm.vector(gradient))
        return True

    def found_gradient(self, function: Function, point: Term, position: Term | None) -> Term:
        addends = [tm.weighted(weight, self._first_gradient(oracle, point)) for oracle, weight in function.terms]
        return tm.total(addends) if position is None else self.part(position, tm.total(addends))

    def _first_gradient(self, oracle: Oracle, point: Term) -> Term:
        if oracle.gradient or (oracle, point) in self.formal:
            return self._gradient(oracle, point, None)
        for loop in self.rolled:
            if loop.counter.datum not in point.names():
                self.unroll_at(loop.site, "found_grad at a point from before the pass")
        if found := self._found.get((oracle, self.settled(on_block(oracle, point)), tuple(self.binders))):
            return found
        if oracle not in self._last_loop:
            raise NotCovered("found_grad at a point that is not named as in its step")
        self.unroll_at(self._last_loop[oracle], "found_grad outside the pass of its step")

    def _evaluate(self, oracle: Oracle, point: Term, gradient: Term | None) -> None:
        reason: Hypothesis | None = None
        is_new = (oracle, point) not in self._evaluated
        if oracle.domain and gradient is not None and not oracle.gradient:
            reason = self.suppose(f"{_title(oracle)}_at", membership(oracle, point, gradient)[0])
        elif oracle.domain and is_new and not oracle.totality:
            reason = self.suppose(f"{_title(oracle)}_at", self.has_gradient(oracle, point))
        if gradient is not None:
            self._found.setdefault((oracle, self.settled(point), tuple(self.binders)), gradient)
        if self.rolled:
            self._last_loop[oracle] = self.rolled[-1].site
        if not self.binders:
            self._evaluated.add((oracle, point))
        self.events.append(Evaluation(oracle, point, gradient, reason))

    def has_gradient(self, oracle: Oracle, point: Term) -> Term:
        some = self.bound("g", VECTOR)
        (claim,) = membership(oracle, point, on_block(oracle, some))
        return claim if oracle.gradient else Term("∃", CLAIM, (claim,), some.datum)


def is_single(function: Function) -> bool:
    """Whether it is one function, as it was declared, and may have several subgradients at a point."""
    if len(function.terms) != 1:
        return False
    oracle, weight = function.terms[0]
    return weight == tm.ONE and not oracle.gradient and oracle.block is None


def _title(oracle: Oracle) -> str:
    return oracle.value or oracle.gradient or str(oracle.domain)
