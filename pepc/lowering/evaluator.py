"""Step expressions become values."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from pepc.errors import PepcError, Span
from pepc.ir.numbers import Undecidable
from pepc.lowering import builtins
from pepc.lowering.budget import Budget
from pepc.lowering.domain import NumberDomain
from pepc.lowering.inquiries import INQUIRIES
from pepc.lowering.ledger import Ledger
from pepc.lowering.scope import MISSING, Scope, as_index, item
from pepc.lowering.values import Claim, Function, Routine, Value, as_integer, as_list, as_truth, kind
from pepc.spec import expressions as ex
from pepc.spec import library
from pepc.spec.on_error import name_advice

Kind = TypeVar("Kind")
_LONGEST_STRING = 100
_EXPRESSIONS = (ex.Literal, ex.Text, ex.Name, ex.Unary, ex.Chain, ex.Items, ex.Generator, ex.Index, ex.Call)
_CONSTANTS = (("none", None), ("true", True), ("false", False))


class Builtin(NamedTuple):
    name: str


_BUILTINS = {name: Builtin(name) for name in (*builtins.NAMES, "expect")}


class Evaluator(ABC):
    def __init__(self, budget: Budget, domain: NumberDomain) -> None:
        self.budget = budget
        self.arithmetic = domain.arithmetic(budget)
        self.ledger = Ledger(budget)
        self.parameters: dict[str, Value] = {}
        self.builtins = domain.builtins(self.arithmetic, self.ledger, self.parameters)
        self.find_evaluators()

    def find_evaluators(self) -> None:
        self._evaluators = {node: getattr(type(self), node.__name__) for node in _EXPRESSIONS}

    @abstractmethod
    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope
    ) -> Value:
        """Run a step, or give a class its arguments."""

    @abstractmethod
    def expectation(self, node: ex.Step, scope: Scope) -> Value:
        """The mean of an expression over all outcomes."""

    def evaluate(self, node: ex.Step, scope: Scope) -> Value:
        try:
            self.budget.spend(1)
            return self._evaluators[type(node)](self, node, scope)
        except PepcError as error:
            error.span = error.span or node.span
            raise
        except Undecidable as error:
            raise PepcError(f"this cannot be decided exactly: {error}", node.span) from None

    def each(self, nodes: Iterable[ex.Step], scope: Scope) -> list[Value]:
        values = []
        for node in nodes:
            values.append(self.evaluate(node, scope))
        return values

    def evaluate_as(self, node: ex.Step, scope: Scope, convert: Callable[[Value, str], Kind], role: str) -> Kind:
        """A value of the wrong kind is blamed on its own expression."""
        try:
            return convert(self.evaluate(node, scope), role)
        except PepcError as error:
            error.span = error.span or node.span
            raise

    def Literal(self, node: ex.Literal, scope: Scope) -> Value:
        return node.value

    def Text(self, node: ex.Step, scope: Scope) -> Value:
        if len(node.tag) > _LONGEST_STRING:
            raise PepcError(f"a string has at most {_LONGEST_STRING} characters")
        return node.tag

    def Name(self, node: ex.Step, scope: Scope) -> Value:
        value = scope.lookup(node.tag)
        if value is MISSING:
            value = Builtin(node.tag) if scope.frame and node.tag in INQUIRIES else self._predefined(node.tag)
        if value is MISSING:
            known = scope.names() | builtins.NAMES | library.names() | {"expect", "pi", *dict(_CONSTANTS)}
            raise PepcError(f"unknown name {node.tag[:80]}{name_advice(node.span, node.tag[:80], known)}")
        return self._listed(value) if type(value) is tuple else value

    def _predefined(self, name: str) -> Value:
        if name in _BUILTINS:
            return _BUILTINS[name]
        if name == "pi":
            return self.arithmetic.pi()
        if name == "block_count":
            return len(self.ledger.space.all_blocks())
        if name in library.names():
            return Routine(library.definition(name), bundled=True)
        return dict(_CONSTANTS).get(name, MISSING)

    def Unary(self, node: ex.Step, scope: Scope) -> Value:
        operand = self.evaluate(node.parts[0], scope)
        if node.tag == "not":
            return not as_truth(operand, "what follows not")
        return self.arithmetic.scaled(operand, -1 if node.tag == "-" else 1)

    def Chain(self, node: ex.Step, scope: Scope) -> Value:
        symbols = node.tag.split()
        if symbols[0] in ("and", "or"):
            truths = (as_truth(self.evaluate(part, scope), f"each side of {symbols[0]}") for part in node.parts)
            return all(truths) if symbols[0] == "and" else any(truths)
        operands = self.each(node.parts, scope)
        if symbols[0] in ("+", "-"):
            for position, symbol in enumerate(symbols, 1):
                if symbol == "-":
                    operands[position] = self.arithmetic.scaled(operands[position], -1)
            return self.arithmetic.sum(operands)
        first, *rest = operands
        if symbols[0] in ("*", "/", "//", "%"):
            for symbol, value in zip(symbols, rest):
                first = self.arithmetic.product(symbol, first, value)
            return first
        if symbols[0] == "^":
            return self.arithmetic.raised(first, rest[0])
        if symbols[0] == "..":
            start, end = (as_integer(value, "each end of a range") for value in operands)
            self.budget.spend(max(0, end - start))
            return tuple(range(start, end + 1))
        results = [self.arithmetic.compared(*comparison) for comparison in zip(symbols, operands, rest)]
        relations = tuple(r for result in results if isinstance(result, Claim) for r in result.relations)
        return all(results) and (Claim(relations) if relations else True)

    def Items(self, node: ex.Step, scope: Scope) -> Value:
        return self._listed(self.each(node.parts, scope))

    def Generator(self, node: ex.Step, scope: Scope) -> Value:
        inner = Scope(scope, scope.frame)
        return self._listed([self.evaluate(node.parts[0], inner) for _ in self._passes(node.parts[1:], inner)])

    def _listed(self, items: Sequence[Value]) -> tuple[Value, ...]:
        """Lists share their items, so a few lines could build one that takes forever to compare or print."""
        level, depth = items, 1
        self.budget.spend(len(items) // 4)
        while inner := [item for item in level if type(item) is tuple]:
            depth += 1
            self.budget.limits.enforce("nesting", depth, "the list nests too deeply")
            self.budget.spend(sum(map(len, inner)))
            level = [part for item in inner for part in item]
        return tuple(items)

    def _passes(self, clauses: Sequence[ex.Step], scope: Scope) -> Iterator[None]:
        if not clauses:
            yield
            return
        items, *conditions = clauses[0].parts
        for value in self.evaluate_as(items, scope, as_list, "what follows 'in'"):
            self.budget.spend(1)
            scope.plain[clauses[0].tag] = value
            if all(as_truth(self.evaluate(condition, scope), "a condition") for condition in conditions):
                yield from self._passes(clauses[1:], scope)

    def Index(self, node: ex.Step, scope: Scope) -> Value:
        base = node.parts[0]
        try:
            indices = self.indices(node.parts[1:], scope)
        except PepcError:
            if isinstance(base, ex.Name) and base.tag not in scope.names():
                self.evaluate(base, scope)  # In E[f(x)], the unknown name is the first fault.
            raise
        value = scope.lookup_indexed(base.tag, indices) if isinstance(base, ex.Name) else MISSING
        if value is MISSING:
            # Looking a list up by hand spares it the cost of being read whole.
            value = scope.lookup(base.tag) if isinstance(base, ex.Name) else MISSING
            value = self.evaluate(base, scope) if value is MISSING else value
            for index in indices:
                value = item(value, index, base.span.text if base.span.end - base.span.start < 40 else "the value")
        return self._listed(value) if type(value) is tuple else value

    def indices(self, nodes: Sequence[ex.Step], scope: Scope) -> tuple[int, ...]:
        indices: tuple[int, ...] = ()
        for node in nodes:
            indices += (self.evaluate_as(node, scope, self.as_index, "an index"),)
        return indices

    def as_index(self, value: Value, role: str = "an index") -> int:
        return as_index(value, role)

    def Call(self, node: ex.Step, scope: Scope) -> Value:
        head, *nodes = node.parts
        callee = self._callee(head, scope)
        keywords = [part for part in nodes if isinstance(part, ex.Keyword)]
        if keywords and not isinstance(callee, Routine):
            raise PepcError("only classes and steps take named arguments", keywords[0].span)
        if isinstance(callee, Builtin) and callee.name == "expect":
            if len(nodes) != 1:
                raise PepcError("write expect(e), with one argument")
            return self.expectation(nodes[0], scope)
        given = self.each([part for part in nodes if not isinstance(part, ex.Keyword)] if keywords else nodes, scope)
        if isinstance(callee, Builtin):
            frame = scope.frame
            site = builtins.Site(node.span, node.parts[1:], bool(frame and frame.subject))
            if frame and callee.name in ("min", "max", "abs"):
                site = site._replace(span=frame.site)
            return self.builtins.call(callee.name, site, given)
        if isinstance(callee, Routine):
            named = {part.tag: self.evaluate(part.parts[0], scope) for part in keywords}
            if len(named) < len(keywords) or any(isinstance(part, ex.Keyword) for part in nodes[: len(given)]):
                raise PepcError("named arguments stand last, and each once")
            return self.call_routine(callee, given, named, node.span, scope)
        if isinstance(callee, Function):
            if len(given) != 1:
                raise PepcError(f"{kind(callee)} takes one point; this call has {len(given)} arguments")
            return self.builtins.applied(callee, given[0])
        advice = "index it with [ ]" if type(callee) is tuple else "for a product write *"
        raise PepcError(f"{head.span.text} is {kind(callee)}, and cannot be called; {advice}")

    def _callee(self, head: ex.Step, scope: Scope) -> Value:
        name = head.tag if isinstance(head, ex.Name) else ""
        if name in scope.indexed and not (name in scope.plain or name in builtins.NAMES):
            raise PepcError(f"an index stands in square brackets: write {name}[...]")
        callee = self.evaluate(head, scope)
        if name in builtins.NAMES and type(callee) not in (Function, Routine):
            return _BUILTINS[name]  # A number that is called `block` does not hide block(v, l).
        return callee
