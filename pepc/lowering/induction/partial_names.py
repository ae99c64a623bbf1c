"""Names in a run that is seen only in part. Indices may hold symbols, and what was not kept cannot be read."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, Symbolic, is_nonnegative
from pepc.ir.formula import Label
from pepc.ir.numbers import Undecidable, may_vanish
from pepc.lowering.budget import Budget
from pepc.lowering.domain import NumberDomain
from pepc.lowering.induction import syntax
from pepc.lowering.induction.symbolic_machine import Setting, SymbolicMachine
from pepc.lowering.scope import Scope
from pepc.lowering.values import Value, is_number
from pepc.spec import expressions as ex
from pepc.spec import statements as st

Key = tuple[Value, ...]


class Uncarried(PepcError):
    """The run reads something that the state leaves out."""

    def __init__(self, name: str, key: Key) -> None:
        super().__init__(f"{Label(name, key)} is read, but the state does not carry it")
        self.name, self.key = name, key


class Displaced(PepcError):
    """The run reads a name whose value depends on whether a statement runs before or after the loop."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is read here, and bound on the other side of the loop's end; give one another name")


class Unbounded(PepcError):
    """A range whose length depends on a symbol."""

    def __init__(self, node: ex.Step) -> None:
        super().__init__(f"the length of {node.span.text} is not fixed, so no state of fixed size holds it", node.span)
        self.node = node


class PartialMachine(SymbolicMachine):
    sums_series = False
    """Whether it has used the closed form of a geometric sum."""

    def __init__(self, setting: Setting, budget: Budget, script: Sequence[int], domain: NumberDomain) -> None:
        self.partial: set[str] = set()
        """The names that the whole run may have bound where this one has not."""
        self.tabled: set[str] = set()
        """Those of them that it may have bound with an index."""
        self.displaced: frozenset[str] = frozenset()
        """The names that have another value here than in the whole run, since statements run in another order."""
        self._at_snapshot: dict[Scope, tuple[set[str], set[str], frozenset[str]]] = {}
        super().__init__(setting, budget, script, domain)

    def forget(self, places: Iterable[tuple[str, object]], scopes: Sequence[Scope]) -> None:
        for name, indices in places:
            self.partial.add(name)
            self.tabled |= {name} if indices or any(name in scope.indexed for scope in scopes) else set()
            for scope in scopes:
                scope.plain.pop(name, None)
                scope.indexed.pop(name, None)

    def snapshot(self, scope: Scope) -> Scope:
        copy = super().snapshot(scope)
        partial, tabled, displaced = self._knowledge(scope)
        self._at_snapshot[copy] = set(partial), set(tabled), displaced
        return copy

    def frozen(self, scope: Scope) -> Scope:
        """Marks values from before the loop, which nothing has forgotten or moved."""
        self._at_snapshot[scope] = set(), set(), frozenset()
        return scope

    def _knowledge(self, own: Scope) -> tuple[set[str], set[str], frozenset[str]]:
        return self._at_snapshot.get(own) or (self.partial, self.tabled, self.displaced)

    def note_read(self, name: str, own: Scope) -> None:
        if name in self._knowledge(own)[2]:
            raise Displaced(name)
        super().note_read(name, own)

    def Name(self, node: ex.Step, scope: Scope) -> Value:
        own = scope.reached_by(node.tag)
        if own and node.tag in self._knowledge(own)[0] and node.tag not in own.plain:
            raise Uncarried(node.tag, ())
        return super().Name(node, scope)

    def Index(self, node: ex.Step, scope: Scope) -> Value:
        base, key = node.parts[0], self.indices(node.parts[1:], scope)
        is_name = isinstance(base, ex.Name)
        own = scope.reached_by(base.tag) if is_name else None
        if own and base.tag in self._knowledge(own)[1] and key not in own.indexed.get(base.tag, {}):
            raise Uncarried(base.tag, key)
        tables = [level.indexed[base.tag] for level in scope.chain() if is_name and base.tag in level.indexed]
        if not (tables and key in tables[0]) and _has_symbols(key, *(tables[0] if tables else ())):
            raise PepcError(f"which entry {node.span.text} is, is not the same at each pass")
        return super().Index(node, scope)

    def as_index(self, value: Value, role: str = "an index") -> int:
        is_symbolic = isinstance(value, Symbolic) and self.arithmetic.is_integer(value)
        return value if is_symbolic else super().as_index(value, role)

    def Chain(self, node: ex.Step, scope: Scope) -> Value:
        if node.tag != "..":
            return super().Chain(node, scope)
        start, end = self.ends(node, scope)
        if isinstance(end - start, Symbolic):
            raise Unbounded(node)
        return self.span(start, end)

    def Call(self, node: ex.Step, scope: Scope) -> Value:
        try:
            return super().Call(node, scope)
        except Unbounded as error:
            with suppress(PepcError, Undecidable):
                if (total := self._geometric_sum(node, error.node, scope)) is not None:
                    self.sums_series = True
                    return total
            raise

    def _geometric_sum(self, call: ex.Step, span: ex.Step, scope: Scope) -> Value | None:
        """Of numbers of which each is q times the one before: it is the next less the first, over q - 1."""
        if call.parts[0].tag != "sum" or "sum" in scope.names() or not isinstance(call.parts[-1], ex.Generator):
            return None
        item, clause, *others = call.parts[-1].parts
        if others or len(call.parts) > 2 or len(clause.parts) > 1 or clause.parts[0] is not span:
            return None
        if syntax.called(item) or not syntax.has_in_exponent(item, clause.tag):
            return None
        start, end = self.ends(span, scope)

        def at(index: Value) -> Value:
            return self.evaluate(item, Scope(scope, scope.frame, {clause.tag: index}))

        if not is_number(first := at(start)) or not is_nonnegative(end + 1 - start):
            return None
        ratio = self.arithmetic.divide(at(start + self._any_count + 1), at(start + self._any_count))
        if isinstance(ratio, Symbolic) and ratio.varies:
            return None
        return first * (end + 1 - start) if ratio == 1 else self.arithmetic.divide(at(end + 1) - first, ratio - 1)

    @functools.cached_property
    def _any_count(self) -> Symbolic:
        return self.field.symbol(fm.name("i"), Interval(0, None), residue=(0, 1))

    def ends(self, node: ex.Step, scope: Scope) -> tuple[Value, Value]:
        start, end = (self.evaluate_as(part, scope, self.as_index, "each end of a range") for part in node.parts)
        return start, end

    def span(self, start: Value, end: Value) -> tuple[Value, ...]:
        self.budget.spend(max(0, end - start))
        return tuple(start + offset for offset in range(end - start + 1))

    def bind(self, target: st.Target, value: Value, scope: Scope, fresh: bool = False) -> Value:
        bound = super().bind(target, value, scope, fresh)
        self._require_apart(target, scope)
        return bound

    def run_Declare(self, statement: st.Declare, scopes: list[Scope]) -> None:
        super().run_Declare(statement, scopes)
        for target, scope in itertools.product(statement.targets, scopes):
            self._require_apart(target, scope)

    def _require_apart(self, target: st.Target, scope: Scope) -> None:
        """An entry that was just bound must be no other entry of its name, for any value of the symbols."""
        table, key = scope.indexed.get(target.name, {}), self.indices(target.indices, scope)
        if key and _has_symbols(*table):
            self.budget.spend(len(table))
            for other in table:
                if other != key and may_coincide(key, other):
                    labels = f"{Label(target.name, key)} may be {Label(target.name, other)}"
                    raise PepcError(f"{labels} at some pass, so the passes differ", target.span)


def may_coincide(key: Key, other: Key) -> bool:
    return len(key) == len(other) and all(may_vanish(a - b) for a, b in zip(key, other))


def _has_symbols(*keys: Key) -> bool:
    return any(isinstance(index, Symbolic) for key in keys for index in key)
