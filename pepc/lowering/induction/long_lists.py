"""Lists whose length grows with the horizon, such as `[1 for k in 1..N]`. Only their length and items can be read."""

from typing import NamedTuple

from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic, is_nonnegative
from pepc.lowering.induction import syntax
from pepc.lowering.induction.partial_names import PartialMachine, Unbounded
from pepc.lowering.induction.symbolic_machine import OF_NUMBERS
from pepc.lowering.scope import Scope
from pepc.lowering.values import Value, is_known
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class LongList(NamedTuple):
    generator: ex.Step
    start: Value
    length: Value
    names: dict[str, Value]
    """The known values that its formula reads."""


class ListingMachine(PartialMachine):
    lists: dict[str, LongList]

    def keeps_as_formula(self, statement: st.Statement, scope: Scope) -> bool:
        """Whether it binds such a list to a name that nothing else binds. Its formula must be one of numbers alone."""
        match statement:
            case st.Param(name=name, default=node) if name not in self.overrides:
                pass
            case st.Assign(targets=[st.Target(name=name, indices=())], value=node):
                pass
            case _:
                return False
        bound = [own for own, _ in syntax.bindings(self.setting.program.body)]
        if not isinstance(node, ex.Generator) or len(node.parts) != 2 or bound.count(name) > 1 or "len" in bound:
            return False
        formula, (span, *conditions) = node.parts[0], node.parts[1].parts
        if conditions or span.tag != ".." or syntax.called(node) - (OF_NUMBERS - set(bound)):
            return False
        start, end = self.ends(span, scope)
        names = {own: scope.plain[own] for own in formula.names() & scope.plain.keys()}
        if not isinstance(end - start, Symbolic) or not is_nonnegative(end - start + 1):
            return False
        if formula.names() & {*scope.indexed, *self.lists, *self.partial} or not all(map(is_known, names.values())):
            return False
        self.lists[name] = LongList(node, start, end - start + 1, names)
        return True

    def _list(self, node: ex.Step, scope: Scope) -> LongList | None:
        is_own = isinstance(node, ex.Name) and node.tag in self.lists and node.tag not in scope.names()
        return self.lists[node.tag] if is_own else None

    def Name(self, node: ex.Step, scope: Scope) -> Value:
        if found := self._list(node, scope):
            raise Unbounded(found.generator.parts[1].parts[0])
        return super().Name(node, scope)

    def Index(self, node: ex.Step, scope: Scope) -> Value:
        if len(node.parts) != 2 or not (found := self._list(node.parts[0], scope)):
            return super().Index(node, scope)
        (position,), (formula, clause) = self.indices(node.parts[1:], scope), found.generator.parts
        if not (is_nonnegative(position - 1) and is_nonnegative(found.length - position)):
            raise PepcError(f"{node.span.text} is not shown to lie within its list at each pass", node.span)
        names = Scope(plain=found.names | {clause.tag: found.start + position - 1})
        return self.evaluate(formula, self.frozen(names))

    def Call(self, node: ex.Step, scope: Scope) -> Value:
        head, *arguments = node.parts
        is_length = isinstance(head, ex.Name) and head.tag == "len" and len(arguments) == 1
        found = is_length and "len" not in scope.names() and self._list(arguments[0], scope)
        return found.length if found else super().Call(node, scope)
