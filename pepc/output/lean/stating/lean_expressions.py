"""Step expressions become values."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterator, Sequence

from pepc.errors import PepcError, Span
from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Source
from pepc.output.lean.stating.binding import MISSING, Bindings
from pepc.output.lean.stating.lean_arithmetic import is_list, is_number, items_of
from pepc.output.lean.stating.lean_values import (
    Builtin,
    Choices,
    Claims,
    Destination,
    Function,
    Listed,
    Membership,
    Mixture,
    Norm,
    Points,
    Routine,
    Scope,
    Value,
)
from pepc.output.lean.terms import SCALAR, VECTOR, NotCovered, Term
from pepc.spec import expressions as ex
from pepc.spec import library

Destinations = tuple[Destination | None, ...]
SOLUTIONS = ("minimizer", "zero", "fixed_point")
BUILTINS = frozenset((
    "sqrt", "exp", "log", "floor", "ceil", "sin", "cos", "abs", "len", "sum", "min", "max", "all", "any",
    "permutations", "grad", "found_grad", "block", "dot", "norm", "dualnorm", "adjoint", "component", "Separable",
    "conjugate", "noise",
    "points", "stationary", "mixture", *SOLUTIONS,
))  # fmt: skip
"""A call of one means the builtin, also where the spec has given its name to a number or a point."""
OTHER_BUILTINS = frozenset(("expect", "total_part", "known_value", "lowest", "unconstrained"))
_CONSTANTS = {"none": None, "true": True, "false": False}


def is_range(node: ex.Step) -> bool:
    return isinstance(node, ex.Chain) and node.tag == ".."


class Expressions(Bindings, ABC):
    def __init__(self, choices: Choices, limits: Limits, vectors: Collection[str], edition: int) -> None:
        super().__init__(choices, limits, vectors)
        self.edition = edition
        self.present: Sequence[Scope] = ()
        """All outcomes of `sample`."""
        self.means: dict[Hashable, Value] = {}
        self._made: dict[Hashable, Term] = {}

    @abstractmethod
    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope, into: Destinations
    ) -> Value:
        """Run a step, or give a class its arguments."""

    @abstractmethod
    def first_point(self, points: Points) -> Term:
        """Any point of the list, for the rest of the class."""

    def evaluate(self, node: ex.Step, scope: Scope, into: Destinations = ()) -> Value:
        try:
            if isinstance(node, ex.Call):
                return self._call(node, scope, into)
            return getattr(self, type(node).__name__)(node, scope)
        except PepcError as error:
            error.span = error.span or node.span
            raise

    def indices(self, nodes: Sequence[ex.Step], scope: Scope) -> tuple[Term, ...]:
        return tuple(self.whole(self.evaluate(node, scope)) for node in nodes)

    def Literal(self, node: ex.Literal, scope: Scope) -> Value:
        return tm.numeral(node.value)

    def Text(self, node: ex.Step, scope: Scope) -> Value:
        return node.tag

    def Name(self, node: ex.Step, scope: Scope) -> Value:
        name = node.tag
        if (value := self.read(name, scope)) is not MISSING:
            return value
        if name in BUILTINS or name in OTHER_BUILTINS:
            return Builtin(name)
        if name == "pi":
            raise NotCovered("irrational numbers, such as pi")
        if name == "block_count":
            return tm.numeral(self.statement.blocks or 1)
        return _CONSTANTS[name] if name in _CONSTANTS else Routine(library.definition(name, self.edition), True)

    def Unary(self, node: ex.Step, scope: Scope) -> Value:
        operand = self.evaluate(node.parts[0], scope)
        return not operand if node.tag == "not" else self.negated(operand) if node.tag == "-" else operand

    def Chain(self, node: ex.Step, scope: Scope) -> Value:
        symbols = node.tag.split()
        if symbols[0] in ("and", "or"):
            return (all if symbols[0] == "and" else any)(self.evaluate(part, scope) for part in node.parts)
        first, *rest = operands = [self.evaluate(part, scope) for part in node.parts]
        if symbols[0] in ("+", "-", "*", "/", "//", "%"):
            for symbol, value in zip(symbols, rest):
                first = (self.added if symbol in "+-" else self.multiplied)(symbol, first, value)
            return first
        if symbols[0] == "^":
            return self.raised(first, rest[0])
        if symbols[0] == "..":
            low, high = (int(self.known(end, "a sum or a list over a range")) for end in operands)
            return tuple(map(tm.numeral, range(low, high + 1)))
        results = [self.compared(*comparison) for comparison in zip(symbols, operands, rest)]
        relations = tuple(r for result in results if isinstance(result, Claims) for r in result.relations)
        return all(results) and (Claims(relations) if relations else True)

    def Items(self, node: ex.Step, scope: Scope) -> Value:
        return tuple(self.evaluate(part, scope) for part in node.parts)

    def Generator(self, node: ex.Step, scope: Scope) -> Value:
        inner = scope.inner(scope.frame, {})
        return tuple(self.evaluate(node.parts[0], inner) for _ in self._passes(node.parts[1:], inner))

    def _passes(self, clauses: Sequence[ex.Step], scope: Scope) -> Iterator[None]:
        if not clauses:
            yield
            return
        items, *conditions = clauses[0].parts
        for value in items_of(self.evaluate(items, scope)):
            scope.plain[clauses[0].tag] = value
            if all(self.evaluate(condition, scope) for condition in conditions):
                yield from self._passes(clauses[1:], scope)

    def Index(self, node: ex.Step, scope: Scope) -> Value:
        base, indices = node.parts[0], self.indices(node.parts[1:], scope)
        if isinstance(base, ex.Name) and (table := self.table(base.tag, scope)):
            return self.entry(base.tag, table, indices)
        value = self.evaluate(base, scope)
        for index in indices:
            if isinstance(value, Listed):
                value = tm.name(value.name, value.sort, index)
            elif isinstance(value, Points) and index == tm.ONE:
                value = self.first_point(value)
            else:
                value = items_of(value)[int(self.known(index, "a position in a list")) - 1]
        return value

    def _call(self, node: ex.Step, scope: Scope, into: Destinations) -> Value:
        head, *nodes = node.parts
        callee = self.evaluate(head, scope)
        if isinstance(head, ex.Name) and head.tag in BUILTINS and not isinstance(callee, Function | Routine):
            callee = Builtin(head.tag)
        if callee == Builtin("expect"):
            return self._expectation(nodes[0], scope)
        if callee in (Builtin("min"), Builtin("max")) and self._is_rolled(nodes):
            return self._rolled_extremum(callee.name, node, scope)
        given = [self.evaluate(part, scope) for part in nodes if not isinstance(part, ex.Keyword)]
        if isinstance(callee, Routine):
            named = {part.tag: self.evaluate(part.parts[0], scope) for part in nodes if isinstance(part, ex.Keyword)}
            return self.call_routine(callee, given, named, node.span, scope, into)
        only = into[0] if len(into) == 1 else None
        if isinstance(callee, Function):
            return self.gradient(callee, given[0], into=only) if callee.is_operator else self.applied(callee, *given)
        if callee.name in SOLUTIONS:
            return self._solution(callee.name, node.span, given[0], only)
        if callee.name in ("min", "max", "abs"):
            return self._extremum(callee.name, given, scope.frame.site if scope.frame else node.span)
        return self.gradient(*given, into=only) if callee.name == "grad" else self._builtin(callee.name, given)  # type: ignore[misc]

    def _builtin(self, name: str, given: list[Value]) -> Value:
        first: Value = given[0] if given else ()
        items = items_of(first) if len(given) == 1 and is_list(first) else given
        match name:
            case "sqrt" | "exp" | "log" | "floor" | "ceil" | "sin" | "cos":
                return self.computed(name, *given)
            case "len":
                return tm.numeral(len(items_of(first)))
            case "sum":
                return self.summed(items)
            case "all" | "any":
                return all(items) if name == "all" else any(items)
            case "permutations":
                return tuple(itertools.permutations(items))
            case "block":
                return self.part(given[1], first)
            case "dot":
                return tm.dot(*given)
            case "norm" | "dualnorm":
                return self._norm("*" if name == "norm" else "/", *given)
        return self._of_a_function(name, first, given)

    def _of_a_function(self, name: str, first: Value, given: list[Value]) -> Value:
        """The builtins that classes and steps apply to functions."""
        match name:
            case "found_grad":
                return self.found_gradient(first, given[1], given[2] if len(given) > 2 else None)
            case "component":
                wanted = self.known(given[1], "a block of a separable function")
                return Function(tuple(t for t in first.terms if t[0].block in (None, wanted)), first.is_operator)
            case "adjoint":
                return Function(tuple((oracle.adjoint, weight) for oracle, weight in first.terms), True)
            case "Separable":
                return Membership(first.routine, first.arguments, separable=True)
            case "points" | "stationary" | "lowest":
                return Points(first.terms[0][0], name)
            case "mixture":
                return Mixture(tuple(given))
            case "total_part":
                return Function(tuple(term for term in first.terms if term[0].is_total), first.is_operator)
            case "known_value" if all(oracle.is_total for oracle, _ in first.terms):
                return self.applied(*given)
            case "known_value":
                raise NotCovered("what a step says of a value at a point that may lie outside the domain")
        raise NotCovered(name)

    def _norm(self, symbol: str, vector: Term, weights: Value = None) -> Norm:
        if weights is None:
            return Norm(tm.dot(vector, vector), tm.ONE)
        addends = []
        for position, weight in enumerate(items_of(weights), 1):
            part = self.part(tm.numeral(position), vector)
            square = tm.dot(part, part)
            addends.append(tm.weighted(weight, square) if symbol == "*" else tm.combined("/", square, weight))
        return Norm(tm.total(addends), tm.ONE)

    def _solution(self, word: str, site: Span, function: Function, into: Destination | None) -> Term:
        """One call in the text is one point."""
        if (site, function) not in self._made:
            if self.binders:
                self.unroll(f"a {word} that is first named inside a loop")
            point = into.take(VECTOR) if into else self.unknown(word, VECTOR)
            image = point if word == "fixed_point" else tm.ZERO
            if not self.equate_gradient(function, point, image):
                self.suppose(f"{point.datum}_{word}", tm.relation("=", self.gradient(function, point), image))
            self._made[site, function] = point
        return self._made[site, function]

    def _extremum(self, word: str, given: list[Value], site: Span) -> Term:
        items = items_of(given[0]) if len(given) == 1 and is_list(given[0]) else tuple(given)
        if word == "abs":
            word, items = "max", (items[0], self.negated(items[0]))
        symbol, items = "≤" if word == "min" else "≥", tuple(dict.fromkeys(items))
        if all(map(is_number, items)):
            return next(a for a in items if all(a == b or self.holds(symbol, a, b) for b in items))
        if len(items) > 1 and (word, items) not in self._made:
            self._made[word, items] = bound = self.unknown(_bound_name(word), SCALAR)
            for item in items:
                self.suppose(f"{bound.datum}_of", tm.relation(symbol, bound, item), Source(site, word))
        return self._made[word, items] if len(items) > 1 else items[0]

    def _is_rolled(self, arguments: list[ex.Step]) -> bool:
        if len(arguments) != 1 or not isinstance(arguments[0], ex.Generator) or len(self.present) > 1:
            return False
        _, clause, *others = arguments[0].parts
        return (
            not others
            and len(clause.parts) == 1
            and is_range(clause.parts[0])
            and clause.span not in self.choices.unrolled
        )

    def _rolled_extremum(self, word: str, node: ex.Step, scope: Scope) -> Term:
        """A claim about a min is a claim about every number that is at most each operand."""
        element, clause = node.parts[1].parts
        low, high = self.indices(clause.parts[0].parts, scope)
        if len(self.binders) > len(self.rolled) or self.value(tm.combined("-", high, low)) == 0:
            self.unroll_at(clause.span, f"this {word}")
        bound = self.unknown(_bound_name(word), SCALAR)
        with self.loop(clause.span, clause.tag, low, high) as index:
            item = self.evaluate(element, scope.inner(scope.frame, {clause.tag: index}))
            if is_number(item):
                self.unroll(f"a {word} of known numbers")
            source = Source(scope.frame.site if scope.frame else node.span, word)
            self.suppose(f"{bound.datum}_of", tm.relation("≤" if word == "min" else "≥", bound, item), source)
        return bound

    def _expectation(self, node: ex.Step, scope: Scope) -> Value:
        local = {name: value for level in reversed(scope.chain()[:-1]) for name, value in level.plain.items()}
        key = node.span, tuple(local.items())
        if key not in self.means:
            weights = [tm.numeral(outcome.probability) for outcome in self.present]
            terms = [self.evaluate(node, outcome.inner(None, local.copy())) for outcome in self.present]
            self.means[key] = tm.total([tm.weighted(weight, term) for weight, term in zip(weights, terms)])
        return self.means[key]


def _bound_name(word: str) -> str:
    return "least" if word == "min" else "greatest"
