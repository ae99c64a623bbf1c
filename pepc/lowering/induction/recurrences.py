"""Tables of numbers that a loop of their own fills before the method's loop, from either end."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, Symbolic, is_nonnegative, is_positive, lies_in
from pepc.ir.formula import Label
from pepc.ir.numbers import Number
from pepc.lowering.induction import syntax
from pepc.lowering.induction.long_lists import ListingMachine
from pepc.lowering.induction.partial_names import Key
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.symbolic_machine import OF_NUMBERS
from pepc.lowering.scope import Scope
from pepc.lowering.values import Value, as_number, is_known, is_same
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class Recurrence(NamedTuple):
    """Entry number i, from 0 to `length`, has the index `seed + direction * i`. The loop binds all but the first."""

    slot: Slot
    loop: st.Loop
    start: Value
    seed: Value
    direction: int
    length: Value
    names: dict[str, Value]
    """The known values that its formula reads."""
    entries: dict[Value, Number]
    """Those that this run knows, by their number."""

    def number_of(self, index: Value) -> Value:
        return (index - self.seed) * self.direction

    def has(self, number: Value) -> bool:
        return is_nonnegative(number) and is_nonnegative(self.length - number)

    def is_seeded_in(self, bound: Mapping[Key, Value]) -> bool:
        return (self.seed,) in bound and is_same(bound[(self.seed,)], self.entries[0])


def assignment_of(statement: st.Statement) -> st.Assign | None:
    """The one statement of a loop that may be a recurrence of numbers."""
    match statement:
        case st.Loop(body=[st.Assign(targets=[st.Target(indices=[_])]) as assignment], items=ex.Chain(tag="..")):
            is_recursive = assignment.targets[0].name in assignment.value.names()
            return assignment if is_recursive and syntax.called(assignment.value) <= OF_NUMBERS else None
    return None


class RecurrenceMachine(ListingMachine):
    scheme: Scheme
    recurrences: dict[str, Recurrence]

    def boundaries(self) -> Sequence[Value]:
        """Those that this run speaks of."""
        raise NotImplementedError

    def keeps_as_recurrence(self, statement: st.Statement, scope: Scope) -> bool:
        assignment = assignment_of(statement)
        slots = {self._entry(slot).parts[0].tag: slot for slot in self.scheme.tables}
        if assignment is None or (name := assignment.targets[0].name) not in slots.keys() - self.recurrences.keys():
            return False
        assert isinstance(statement, st.Loop)
        (start, end), index = self.ends(statement.items, scope), assignment.targets[0].indices[0]
        read = (assignment.value.names() | index.names()) - {name, statement.name}
        names = {own: scope.plain[own] for own in read & scope.plain.keys()}
        is_plain = read.isdisjoint({*scope.indexed, *self.lists, *self.partial}) and all(map(is_known, names.values()))
        if not is_plain or statement.name == name or not is_nonnegative(end - start + 1) or syntax.called(index):
            raise PepcError(f"{name} is no recurrence of known numbers", statement.span)
        first, later = (
            self.evaluate_as(index, self.frozen(Scope(plain=names | {statement.name: k})), self.as_index, "an index")
            for k in (start, start + self._any_count)
        )
        direction = next((sign for sign in (1, -1) if later - first == self._any_count * sign), 0)
        if not direction or (first - direction,) not in scope.indexed.get(name, {}):
            raise PepcError(f"the loop does not fill {name} in order, from an entry that is bound", statement.span)
        seed = as_number(scope.indexed[name][(first - direction,)], f"the first entry of {name}")
        self.recurrences[name] = Recurrence(
            slots[name], statement, start, first - direction, direction, end - start + 1, names, {0: seed}
        )
        self.forget([(statement.name, ())], [scope])
        self.partial.add(name)
        return True

    def require_final_tables(self, origin: Scope, later: Sequence[st.Statement]) -> None:
        """No statement but its loop binds an entry of a recurrence, so each has one value wherever it is read."""
        if len(self.recurrences) != len(self.scheme.tables):
            raise PepcError("a table of the induction is no recurrence before the loop")
        for name, table in self.recurrences.items():
            bound = {key: value for key, value in origin.indexed.get(name, {}).items() if len(key) == 1}
            others = (table.number_of(index) for (index,) in bound if index != table.seed)
            is_apart = all(is_positive(-number) or is_positive(number - table.length) for number in others)
            is_rebound = name in origin.plain or name in syntax.written_outside_definitions(later)
            if is_rebound or not is_apart or not table.is_seeded_in(bound):
                raise PepcError(f"{name} may be bound again where its recurrence binds it", table.loop.span)

    def require_ranges(self) -> None:
        """An induction on each recurrence shows that its entries obey what the slot says of them."""
        for name, table in self.recurrences.items():
            number = self.field.symbol(fm.name("j"), Interval(0, None), residue=(0, 1))
            following = self._following(name, number, self._any_entry(name, number))
            for place, value in ((0, table.entries[0]), (number + 1, following)):
                if not all(lies_in(value, interval) for interval in self._intervals(table, place)):
                    raise PepcError(f"an entry of {name} is {value}, which is not shown to be as the table says")

    def Index(self, node: ex.Step, scope: Scope) -> Value:
        name = node.parts[0].tag if isinstance(node.parts[0], ex.Name) and len(node.parts) == 2 else ""
        own = scope.reached_by(name) if name in self.recurrences else None
        if own is None or name not in own.indexed:
            return super().Index(node, scope)
        (index,), table = self.indices(node.parts[1:], scope), self.recurrences[name]
        if (index,) in own.indexed[name]:
            return super().Index(node, scope)
        if not table.is_seeded_in(own.indexed[name]) or not table.has(number := table.number_of(index)):
            raise PepcError(f"{node.span.text} is not shown to lie within its table at each pass", node.span)
        return self._value(name, number, node)

    def _value(self, name: str, number: Value, node: ex.Step) -> Number:
        """From the earliest entry that is a fixed number of passes before it: the seed, or the slot at a boundary."""
        table, index = self.recurrences[name], self._entry(self.recurrences[name].slot).parts[1].span.text
        anchors = (table.number_of(self.number(index, self._at(boundary))) for boundary in self.boundaries())
        sources = (0, *(anchor for anchor in anchors if self.arithmetic.is_integer(anchor) and table.has(anchor)))
        distances = [number - source for source in sources if not isinstance(number - source, Symbolic)]
        if max(distances, default=-1) < 0:
            raise PepcError(f"{node.span.text} follows from no entry of its table that the state holds", node.span)
        source, *passed = self.span(number - max(distances), number)
        if source not in table.entries:
            table.entries[source] = self._any_entry(name, source)
        for place in (own for own in passed if own not in table.entries):
            table.entries[place] = self._following(name, place - 1, table.entries[place - 1])
        return table.entries[number]

    def _following(self, name: str, number: Value, value: Number) -> Number:
        """Its formula sees no other entry of the table."""
        table, others = self.recurrences[name], self.recurrences
        names = Scope(plain=table.names | {table.loop.name: table.start + number})
        names.bind(name, (table.seed + table.direction * number,), value)
        self.recurrences = {}
        try:
            return self.evaluate_as(table.loop.body[0].value, self.frozen(names), as_number, f"an entry of {name}")  # type: ignore[union-attr]
        finally:
            self.recurrences = others

    def _any_entry(self, name: str, number: Value) -> Number:
        table = self.recurrences[name]
        label = Label(name, (table.seed + table.direction * number,))
        return self.field.symbol(fm.name(label), *self._intervals(table, number))  # type: ignore[arg-type]

    def _intervals(self, table: Recurrence, number: Value) -> list[Interval]:
        names = self._at(table.seed + table.direction * number)
        return [self.interval(span, names) for span in (table.slot.growth, table.slot.range) if span]

    def _at(self, index: Value) -> Scope:
        return Scope(plain=self.symbols | {self.scheme.counter: index})

    def _entry(self, slot: Slot) -> ex.Step:
        node = self.setting.parsed(slot.name)
        is_entry = isinstance(node, ex.Index) and len(node.parts) == 2 and isinstance(node.parts[0], ex.Name)
        if not is_entry or slot.range is None or slot != Slot(slot.name, "number", None, None, slot.range, slot.growth):
            raise PepcError(f"{slot.name} is no entry of a table of numbers with a range")
        return node
