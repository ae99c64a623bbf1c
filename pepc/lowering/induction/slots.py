"""Where a run keeps the slots of a loop's state, and the unknowns that stand for them in any state."""

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.formula import Label
from pepc.lowering.induction import syntax
from pepc.lowering.induction.partial_names import Key, Uncarried
from pepc.lowering.induction.scheme import Slot
from pepc.lowering.induction.window import Window, fold_name
from pepc.lowering.scope import Scope
from pepc.lowering.values import Value
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class SlotMachine(Window):
    index: Value
    """The earlier boundary. Absent in the entry."""
    origin: Scope
    """The names from before the loop."""

    def pass_over_earlier_passes(self) -> None:
        self.builtins.note_gap()

    def place(self, slot: Slot, boundary: Value) -> tuple[str, Key]:
        """Where a running scope keeps the slot."""
        node = self.setting.parsed(slot.name)
        base = node.parts[0] if isinstance(node, ex.Index) and slot.fold is None else node
        if slot.has_own_name:
            if slot.fold is not None:
                raise PepcError(f"{slot.name} is no fold")
            if not isinstance(node, ex.Name) or node.tag in syntax.written(self.setting.program.body):
                raise PepcError(f"{slot.name} must be a name that the spec does not use")
        elif not isinstance(base, ex.Name) or (slot.fold is None and base.tag not in syntax.written([self.loop])):
            raise PepcError(f"{slot.name} is nothing that the loop binds")
        names = self._in_symbols(boundary)
        key = tuple(self.index_in_slot(part, names) for part in node.parts[1:])
        return base.tag if slot.fold is None else fold_name(slot.fold), key

    def index_in_slot(self, node: ex.Step, names: Scope) -> Value:
        return self.as_index(self.number(node.span.text, names))

    def is_family_term(self, text: str) -> bool:
        return False

    def _in_symbols(self, boundary: Value) -> Scope:
        return Scope(plain=self.symbols | {self.scheme.counter: boundary})

    @staticmethod
    def _held(scope: Scope, name: str, key: Key) -> Value:
        table = scope.indexed.get(name, {}) if key else scope.plain
        if (key or name) not in table:
            raise Uncarried(name, key)
        return table[key or name]  # type: ignore[index]

    def _unknown(self, slot: Slot) -> Value:
        name, key = self.place(slot, self.index)
        label = Label(name if slot.fold is None else slot.name, key)
        if slot.kind != "number":
            return self._unknown_at(label.name, key, "scalar" if slot.kind == "scalar" else "point")
        names = self._in_symbols(self.index)
        if slot.value is not None:
            return self.number(slot.value, names)
        intervals = [self.interval(span, names) for span in (slot.growth, slot.range) if span]
        if not intervals:
            raise PepcError(f"the number {slot.name} has neither a value nor a range")
        return self.field.symbol(fm.name(label), *intervals)  # type: ignore[arg-type]

    def _unknown_at(self, name: str, key: Key, kind: str) -> Value:
        indices = tuple(ex.Name(str(position)) for position in range(len(key)))
        scope = Scope(plain={node.tag: index for node, index in zip(indices, key)})
        scope.versions = self.origin.versions
        self.run_Unknowns(st.Unknowns(self.loop.span, kind, (st.Target(self.loop.span, name, indices),)), [scope])
        return self._held(scope, name, key)

    def read(self, text: str, view: Scope) -> Value:
        return self.evaluate(self.setting.parsed(text), view)
