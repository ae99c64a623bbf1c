"""Where names live."""

from __future__ import annotations

from dataclasses import dataclass, field

from pepc.errors import PepcError, Span
from pepc.ir.formula import Label
from pepc.ir.numbers import Number
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.values import PerMember, Value, as_integer, kind

MISSING = object()
LISTS = tuple, PerMember


@dataclass(frozen=True, slots=True)
class Frame:
    """The step or class that is running."""

    prefix: str
    site: Span
    """The place in the spec that started it."""
    subject: OpenOracle | None = None


@dataclass(eq=False, slots=True)
class Scope:
    """The scope of the spec itself exists once for each outcome of `sample`."""

    parent: Scope | None = None
    frame: Frame | None = None
    plain: dict[str, Value] = field(default_factory=dict)
    indexed: dict[str, dict[tuple[int, ...], Value]] = field(default_factory=dict)
    versions: dict[tuple[str, tuple[int, ...]], int] = field(default_factory=dict)
    probability: Number = 1
    outcome: tuple[str, ...] = ()

    def forked(self, probability: Number, draw: str) -> Scope:
        indexed = {name: table.copy() for name, table in self.indexed.items()}
        chance, outcome = self.probability * probability, (*self.outcome, draw)
        return Scope(self.parent, self.frame, self.plain.copy(), indexed, self.versions.copy(), chance, outcome)

    @property
    def size(self) -> int:
        return len(self.plain) + len(self.versions) + sum(map(len, self.indexed.values()))

    def chain(self) -> list[Scope]:
        return [self, *self.parent.chain()] if self.parent else [self]

    def reached_by(self, name: str) -> Scope | None:
        """The scope of the spec itself, if no step, class or generator on the way there has bound the name."""
        scope = self
        while scope.parent is not None:
            if name in scope.plain or name in scope.indexed:
                return None
            scope = scope.parent
        return scope if scope.frame is None else None

    def names(self) -> set[str]:
        return {name for scope in self.chain() for name in (*scope.plain, *scope.indexed)}

    def bind(self, name: str, indices: tuple[int, ...], value: Value) -> None:
        if not indices:
            self.plain[name] = value
            if type(value) in LISTS:
                self.indexed.pop(name, None)
        elif type(self.plain.get(name)) in LISTS:
            raise PepcError(f"{name} is a list, and a list does not change; build a new one with [e for l in 1..p]")
        else:
            self.indexed.setdefault(name, {})[indices] = value

    def lookup(self, name: str) -> Value:
        scope: Scope | None = self
        while scope is not None:
            if name in scope.plain:
                return scope.plain[name]
            if name in scope.indexed:
                table = scope.indexed[name]
                if all((i + 1,) in table for i in range(len(table))):
                    return tuple(table[(i + 1,)] for i in range(len(table)))
                raise PepcError(f"{name} needs an index, as in {Label(name, next(iter(table)))}")
            scope = scope.parent
        return MISSING

    def lookup_indexed(self, name: str, indices: tuple[int, ...]) -> Value:
        """`MISSING` if the name was never bound with an index."""
        scope: Scope | None = self
        while scope is not None:
            if name in scope.indexed:
                table = scope.indexed[name]
                if indices in table:
                    return table[indices]
                first, last = Label(name, min(table)), Label(name, max(table))
                bound = f"only {first} is" if first == last else f"the bound ones run from {first} to {last}"
                raise PepcError(f"{Label(name, indices)} is out of range: it is not bound here, and {bound}")
            if name in scope.plain:
                break
            scope = scope.parent
        return MISSING


def as_index(value: Value, role: str = "an index") -> int:
    if abs(as_integer(value, role)) > 10**18:
        raise PepcError("this index is out of range: it has more than 18 digits")
    return int(value)


def item(items: Value, index: int, name: str) -> Value:
    if type(items) is not tuple:
        advice = "; for a block of a vector write block(v, l)" if kind(items) == "a vector" else ""
        raise PepcError(f"{name} is {kind(items)}, and has no index{advice}")
    if not 1 <= index <= len(items):
        advice = f"; lists are indexed from 1, so the first item is {name}[1]" if index == 0 else ""
        advice = f"; the last item is {name}[len({name})]" if index < 0 else advice
        raise PepcError(f"index {index} is out of range: {name} has {len(items)} items{advice}")
    return items[index - 1]
