"""Names of the spec become variables. A name that is bound again gets a new one."""

from collections.abc import Collection

from pepc.limits import Limits
from pepc.output.lean import terms as tm
from pepc.output.lean.stating.evaluations import Oracles
from pepc.output.lean.stating.lean_arithmetic import is_number
from pepc.output.lean.stating.lean_values import Choices, Key, Listed, Scope, Sequence, Stale, StartAgain, Table, Value
from pepc.output.lean.terms import VECTOR, WHOLE, NotCovered, Term

MISSING = object()
_LONGEST_NUMBER = 12


class Bindings(Oracles):
    def __init__(self, choices: Choices, limits: Limits, vectors: Collection[str]) -> None:
        super().__init__(choices, limits)
        self.vectors = vectors
        """The names that hold vectors, among which a 0 is the zero vector."""
        self.probes: list[dict[str, Term]] = []
        """Where the horizon has no value: some values, at each of which no entry may be defined twice."""
        self.coming: dict[tuple[Scope, str], Term] = {}
        """For a name that a loop passes on and binds once: the next entry of its sequence, until it is bound."""
        self.placed: list[tuple[str, tuple[Key, ...]]] = []
        self.spare: set[tuple[str, tuple[Key, ...]]] = set()
        """What only another case of an `if` has defined, in the same passes. This case may define it too."""
        self.repeats = 0
        """How many loops around are being written out."""

    def read(self, name: str, scope: Scope) -> Value:
        for level in scope.chain():
            if name in level.plain:
                return self._fresh(name, level.plain[name])
            if name in level.tables:
                if self.rolled or (self.probes and level.tables[name].sequence):
                    self.unroll(f"reading all entries of {name} as a list")
                table = level.tables[name]
                count = len(table.others.keys() | (table.sequence.keys if table.sequence else set()))
                return tuple(self.entry(name, table, (tm.numeral(i + 1),)) for i in range(count))
        return MISSING

    def _fresh(self, name: str, value: Value) -> Value:
        if isinstance(value, NotCovered):
            raise value
        if not isinstance(value, Stale):
            return value
        if isinstance(value.before, Term) and (
            self.choices.names_numbers or not is_number(self.as_held(name, value.before))
        ):
            self.choices.carried.add((value.loop, name))
            raise StartAgain
        self.unroll_at(value.loop, f"the way in which the loop passes {name} on")

    def as_held(self, name: str, value: Value) -> Value:
        return tm.ZERO if name in self.vectors and value == tm.numeral(0) else value

    def table(self, name: str, scope: Scope) -> Table | None:
        holder = next((level for level in scope.chain() if name in level.tables or name in level.plain), scope)
        return holder.tables.get(name)

    def entry(self, name: str, table: Table, indices: tuple[Term, ...]) -> Value:
        if table.others:
            key = self._key(name, indices)
            if key in table.others:
                return table.others[key]
        assert table.sequence, "lowering has found the entry"
        return tm.name(table.sequence.name, table.sequence.sort, *indices)

    def _key(self, name: str, indices: tuple[Term, ...]) -> Key:
        values = [self.value(index) for index in indices]
        if None in values:
            what = f"{name}, whose entries are known numbers, functions or lists, or are bound twice"
            self.unroll(what, indices[values.index(None)])
        return tuple(int(value or 0) for value in values)

    def place(self, name: str, indices: tuple[Term, ...], sort: str, scope: Scope) -> Term:
        """A term that nothing is said about yet. It is not bound to the name so far."""
        if not indices and (scope, name) in self.coming and self.coming[scope, name].sort == sort:
            return self.coming.pop((scope, name))
        wish = name + "".join(f"_{draw}" for draw in scope.outcome)
        if not indices or scope.frame:
            return self.unknown(wish, sort)
        table, keys = scope.tables.setdefault(name, Table()), self._keys(indices)
        old = table.sequence
        is_own = old and (old.sort, old.arity, old.outcome) == (sort, len(indices), scope.outcome)
        self.placed.append(placed := (name, tuple(keys)))
        is_free = old is None or placed in self.spare or old.keys.isdisjoint(keys)
        self.spare.discard(placed)
        if len(set(keys)) < len(keys) or (old and not (is_own and is_free)):
            if self.rolled or self.probes:
                self.unroll(f"an entry of {name} that is bound twice, or after a draw")
            assert old
            table.others = {key: tm.name(old.name, old.sort, *map(tm.numeral, key)) for key in old.keys} | table.others
            table.sequence = None
        if table.sequence is None:
            variable = self.variable(wish, *[WHOLE] * len(indices), sort)
            table.sequence = Sequence(variable, sort, len(indices), scope.outcome)
        table.sequence.keys.update(keys)
        return tm.name(table.sequence.name, sort, *indices)

    def _keys(self, indices: tuple[Term, ...]) -> list[Key]:
        if not self.probes:
            return self.keys(indices, {})
        if any(abs(index) > len(self.probes) // 2 for key in self.keys(indices, self.probes[0])[:1] for index in key):
            raise NotCovered("an entry with so large an index, in a theorem for all horizons")
        return [(position, *key) for position, probe in enumerate(self.probes) for key in self.keys(indices, probe)]

    def store(self, name: str, indices: tuple[Term, ...], value: Value, scope: Scope) -> None:
        if not indices:
            scope.plain[name] = value
            if type(value) is tuple or isinstance(value, Listed):
                scope.tables.pop(name, None)
            return
        table = scope.tables.setdefault(name, Table())
        own = table.sequence
        if table.others or not own or value != tm.name(own.name, own.sort, *indices):
            if len(self.rolled) > (scope.frame.depth if scope.frame else 0):
                self.unroll(f"{name}, whose entries are known numbers, functions or lists")
            table.others[self._key(name, indices)] = value

    def assign(self, name: str, indices: tuple[Term, ...], value: Value, scope: Scope) -> None:
        value = value if scope.frame else self.as_held(name, value)
        is_outermost = not (scope.frame or self.rolled or self.repeats or indices)
        is_varying = (
            is_number(value) and not is_outermost and self.choices.names_numbers and (indices or self.is_inexact(value))
        )
        if isinstance(value, Term) and (is_varying or not is_number(value)) and self._deserves_name(value, scope):
            value = tm.real(value)
            term = self.place(name, indices, value.sort, scope)
            self.state_definition(term, value)
            value = term
        elif is_outermost:
            value = self.named_number(name, value)
        elif is_number(value) and self.value(value) is not None and sum(1 for _ in value.nodes()) > _LONGEST_NUMBER:
            value = tm.numeral(self.known(value, "a number"))
        self.store(name, indices, value, scope)

    def state_definition(self, term: Term, value: Term) -> None:
        if is_number(term):
            self.note_inexact(term, value)
        self.suppose(f"{term.datum}_{'step' if self.rolled else 'def'}", tm.relation("=", term, value))

    def named_number(self, name: str, value: Value) -> Value:
        if is_number(value):
            return self.define(name, value)
        if type(value) is tuple and value and all(map(is_number, value)):
            term = self.define(name, Term("list", WHOLE, value))
            return Listed(term.datum, term.sort, len(value))
        return value

    def _deserves_name(self, value: Term, scope: Scope) -> bool:
        if scope.frame is None:
            return True
        return scope.frame.subject is None and value.sort == VECTOR and value.operation not in ("name", "block")

    def carry(self, name: str, low: Term, scope: Scope) -> Term:
        """The sequence of the values that a name has at the start of each pass, without its last index."""
        before = tm.real(self.as_held(name, self.read(name, scope)))
        if scope.frame and scope.frame.subject:
            raise NotCovered(f"a loop in a class that passes {name} on")
        outer = [loop.counter for loop in self.rolled]
        sequence = tm.name(self.variable(name, *[WHOLE] * (len(outer) + 1), before.sort), before.sort, *outer)
        self.state_definition(self.carried_entry(sequence, low), before)
        return sequence

    def carried_entry(self, sequence: Term, index: Term) -> Term:
        return extended(sequence, index)


def extended(sequence: Term, index: Term) -> Term:
    return sequence._replace(parts=(*sequence.parts, index))
