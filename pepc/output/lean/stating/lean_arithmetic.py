"""Operators on values of every kind. Lowering has accepted the spec, so the kinds fit."""

from collections.abc import Sequence
from contextlib import suppress

from pepc.ir.numbers import Atoms, Irrational, Number, reciprocal, sign, tidy
from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Oracle
from pepc.output.lean.stating.growing_statement import Recorder
from pepc.output.lean.stating.lean_values import Choices, Claims, Function, Listed, Mixture, Norm, StartAgain, Value
from pepc.output.lean.stating.number_functions import rational_value
from pepc.output.lean.terms import CLAIM, NUMBER, WHOLE, NotCovered, Term

SYMBOLS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "<": "<", ">": ">"}
_LARGEST_EXPONENT = 64


def is_number(value: Value) -> bool:
    return isinstance(value, Term) and value.sort in (WHOLE, NUMBER)


def is_list(value: Value) -> bool:
    return type(value) is tuple or isinstance(value, Listed)


def items_of(value: Value) -> tuple[Value, ...]:
    if isinstance(value, Listed):
        return tuple(tm.name(value.name, value.sort, tm.numeral(i + 1)) for i in range(value.length))
    if type(value) is not tuple:
        raise NotCovered("this use of the points of a function")
    return value


class Arithmetic(Recorder):
    def __init__(self, choices: Choices, limits: Limits) -> None:
        super().__init__(choices)
        self.limits, self._atoms = limits, Atoms()
        self._inexact: dict[Term, Number] = {}
        self._sqrt = self._declare_root() if choices.has_roots else ""

    def _declare_root(self) -> str:
        sqrt, square, zero = self.variable("sqrt", NUMBER, NUMBER), self.bound("a", NUMBER), tm.numeral(0)
        root = tm.name(sqrt, NUMBER, square)
        meaning = tm.relation("≤", zero, root), tm.relation("=", Term("^", NUMBER, (root,), 2), square)
        with self.within([], Binder((square,), (tm.relation("≤", zero, square),))):
            self.statement.root_hypothesis = self.suppose("sqrt_def", Term("∧", CLAIM, meaning)).name
        return sqrt

    def computed(self, function: str, *arguments: Term) -> Term:
        """Of a function that an ordered field lacks, a rational value stands in its place."""
        if function == "sqrt" and self.choices.has_roots and self.value(arguments[0]) is None:
            return self.root(arguments[0])
        known = [self._exact(argument, f"a {function}") for argument in arguments]
        result = self._atoms.sqrt(known[0]) if function == "sqrt" else rational_value(function, known, self.limits)
        if result is not None and not isinstance(result, Irrational):
            return tm.numeral(result)
        if function != "sqrt":
            raise NotCovered(f"irrational numbers such as this {function}")
        return self.root(arguments[0])

    def root(self, radicand: Term) -> Term:
        if not self.choices.has_roots:
            self.choices.has_roots, self.choices.unrolled = True, set()
            raise StartAgain
        return tm.name(self._sqrt, NUMBER, tm.real(radicand))

    def _exact(self, term: Term, what: str) -> Number:
        if not self.is_inexact(term):
            return tidy(self.known(term, what))
        term, atoms = self.settled(term), self._inexact.copy()
        for node in reversed([node for node in term.nodes() if node.operation == "name" and node not in atoms]):
            if node.datum != self._sqrt:
                self.unroll(f"{what} that depends on a number without a known value")
            atoms[node] = self._atoms.sqrt(tidy(tm.number(node.parts[0], atoms, reciprocal)))
        return tidy(tm.number(term, atoms, reciprocal))

    def note_inexact(self, variable: Term, value: Term) -> None:
        """Conditions may ask for its value."""
        if not self.binders:
            with suppress(NotCovered):
                self._inexact[self.settled(variable)] = self._exact(value, "a number")

    def added(self, symbol: str, left: Value, right: Value) -> Value:
        if is_list(left):
            return items_of(left) + items_of(right)
        if not isinstance(left, Function) and not isinstance(right, Function):
            return tm.combined(symbol, left, right)
        right = self.negated(right) if symbol == "-" else right
        sides = [side for side in (left, right) if isinstance(side, Function)]
        weights: dict[Oracle, Term] = {}
        for oracle, weight in (term for side in sides for term in side.terms):
            weights[oracle] = tm.combined("+", weights[oracle], weight) if oracle in weights else weight
        return self._function(weights, any(side.is_operator for side in sides))

    def _function(self, weights: dict[Oracle, Term], is_operator: bool) -> Function:
        return Function(tuple((o, weight) for o, weight in weights.items() if self.value(weight) != 0), is_operator)

    def summed(self, addends: Sequence[Value]) -> Value:
        total, *others = addends or [tm.numeral(0)]
        for addend in others:
            total = self.added("+", total, addend)
        return total

    def negated(self, value: Value) -> Value:
        return tm.negated(value) if isinstance(value, Term) else self.multiplied("*", value, tm.numeral(-1))

    def multiplied(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol in ("//", "%"):
            return self._floored(symbol, left, right)
        if isinstance(left, Norm) and isinstance(right, Norm):
            return tm.weighted(left.factor, tm.weighted(right.factor, left.square))
        if isinstance(right, Function | Norm):
            left, right = right, left

        def scaled(weight: Term) -> Term:
            return right if weight == tm.ONE and symbol == "*" else tm.combined(symbol, weight, right)

        if isinstance(left, Function):
            return self._function({oracle: scaled(weight) for oracle, weight in left.terms}, left.is_operator)
        return Norm(left.square, scaled(left.factor)) if isinstance(left, Norm) else tm.combined(symbol, left, right)

    def _floored(self, symbol: str, left: Term, right: Term) -> Term:
        """Lean's quotient rounds down only for a positive divisor."""
        divisor, dividend = self.known(right, "a divisor"), self.value(left)
        if dividend is None and divisor > 0 and divisor.denominator == 1 and self._has_whole_leaves(tm.real(left)):
            return Term(symbol[0], WHOLE, (self.whole(left), self.whole(right)))
        dividend = self.known(left, f"a {symbol} of fractions")
        return tm.numeral(dividend % divisor if symbol == "%" else dividend // divisor)

    def raised(self, base: Value, exponent: Term) -> Value:
        indices = {loop.counter.datum for loop in self.rolled if loop.site not in self.open_loops}
        if self.value(exponent) is None and not exponent.names() & indices and is_number(base):
            return Term("power", NUMBER, (tm.real(base), self.whole(exponent)))
        power = self.known(exponent, "an exponent")
        if power == 1:
            return base
        if isinstance(base, Norm):
            return (
                base.square
                if base.factor == tm.ONE
                else tm.combined("*", self.raised(base.factor, exponent), base.square)
            )
        if power.denominator == 2:
            return self.raised(self.computed("sqrt", base), tm.numeral(power.numerator))
        if power.denominator > 1 or abs(power) > _LARGEST_EXPONENT:
            return self.computed("power", base, exponent)
        raised = Term("^", NUMBER, (tm.real(base),), abs(int(power)))
        return raised if power >= 0 else tm.combined("/", tm.ONE, raised)

    def holds(self, symbol: str, left: Term, right: Term) -> bool:
        """For known numbers."""
        return tm.ORDERS[symbol](sign(self._exact(tm.combined("-", left, right), "a condition")), 0)

    def compared(self, written: str, left: Value, right: Value) -> bool | Claims:
        symbol = SYMBOLS[written]
        if is_number(left) and is_number(right):
            return self.holds(symbol, left, right)
        if is_list(left) and is_list(right):
            left, right = items_of(left), items_of(right)
            same = len(left) == len(right) and all(self.compared("==", a, b) for a, b in zip(left, right))
            return same == (symbol == "=")
        if isinstance(left, Mixture):
            return Claims((left,))
        if isinstance(left, Norm) or isinstance(right, Norm):
            factors = (side.factor if isinstance(side, Norm) else side for side in (left, right))
            if not all(self.holds("≥", factor, tm.numeral(0)) for factor in factors):
                raise NotCovered("a norm that is compared with a negative number")
            left, right = (self.raised(side, tm.numeral(2)) for side in (left, right))
        if isinstance(left, Term) and isinstance(right, Term):
            return Claims((tm.relation(symbol, left, right),))
        return (type(left) is type(right) and left == right) == (symbol == "=")
