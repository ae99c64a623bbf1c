"""Loops, sums, lists and tables over the count. A body runs once, which is right if no member sees the order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.formula import Label
from pepc.ir.model import BLOCKS, MEMBERS
from pepc.ir.numbers import may_vanish, sign
from pepc.lowering.class_machine import Machine
from pepc.lowering.evaluator import Builtin
from pepc.lowering.induction import syntax
from pepc.lowering.means.arithmetic import MeanArithmetic, local_part
from pepc.lowering.means.builtins import MeanBuiltins
from pepc.lowering.means.draws import Draw, MemberDraw, Noise
from pepc.lowering.means.members import Asymmetric, Key, Lost, Member, OwnIndex
from pepc.lowering.means.timed_space import TimedSpace
from pepc.lowering.oracles import Membership, VectorTerm
from pepc.lowering.scope import LISTS, MISSING, Scope
from pepc.lowering.values import (
    Function,
    PerMember,
    Routine,
    ScalarTerm,
    Value,
    as_truth,
    as_vector,
    is_known,
    is_number,
)
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.randomness import calls_noise

_ALL = PerMember((OwnIndex(),))


class FamilyMachine(Machine):
    arithmetic: MeanArithmetic
    builtins: MeanBuiltins
    space: TimedSpace
    program: st.Program
    _shapes: dict[tuple[str, int], tuple[bool, ...]]
    """For a name and a number of indices: which of them is a member. So no other index can be one unnoticed."""
    _has_blocks = False

    def is_count(self, node: ex.Step, scope: Scope) -> bool:
        """The text must say so too, since a horizon may happen to have the same value."""
        names = {self.space.averaging.count, *(("block_count", "len") if self.space.over == BLOCKS else ())}
        head = node.parts[0] if isinstance(node, ex.Call) and syntax.called(node) == {"len"} else node
        if not isinstance(head, ex.Name) or head.tag not in names:
            return False
        return is_number(value := self.evaluate(node, scope)) and value == self.space.count

    def runs_to_count(self, node: ex.Step, scope: Scope, first: int = 1) -> bool:
        is_range = isinstance(node, ex.Chain) and node.tag == ".." and isinstance(node.parts[0], ex.Literal)
        return is_range and node.parts[0].value == first and self.is_count(node.parts[1], scope)

    def _family(self, node: ex.Step, scope: Scope) -> PerMember | None:
        """What follows `in`, if that has one item for each member. This evaluates nothing twice but names."""
        if not self.runs_to_count(node, scope) and not isinstance(node, ex.Name):
            return None
        items = self.evaluate(node, scope)
        return self.builtins.as_family(items) if isinstance(items, PerMember) else None

    def Chain(self, node: ex.Step, scope: Scope) -> Value:
        return _ALL if self.runs_to_count(node, scope) else super().Chain(node, scope)

    def _predefined(self, name: str) -> Value:
        if name == "block_count" and self.space.over:
            self.space.all_blocks()  # No `blocks` may follow.
            return self.space.counted if self._has_blocks else 1
        return super()._predefined(name)

    def _enter(self, scopes: Sequence[Scope], temporaries: set[str], body: Sequence[object]) -> Member:
        if self.builtins.in_separable_class:
            raise Asymmetric("the class of each block looks at all blocks")
        outer = frozenset(level for scope in scopes for level in scope.chain())
        may_draw = not self.space.members and (scopes[0].frame is None or scopes[0].frame.subject is None)
        own = frozenset((scope, name) for scope in scopes for name in temporaries)
        member = Member(outer, own, may_draw and calls_noise(body, self.program))
        if member.has_noise:
            self.space.advance()  # What the worst case picks for one member may depend on the noise of another.
        self.space.members.append(member)
        return member

    @contextmanager
    def _leaving(self) -> Iterator[int]:
        depth = len(self.space.members)
        try:
            yield depth
        finally:
            del self.space.members[depth:]

    def Generator(self, node: ex.Step, scope: Scope) -> Value:
        inner, items = Scope(scope, scope.frame), []
        with self._leaving() as depth:
            for _ in self._member_passes(node, 1, inner):
                items.append((self.evaluate(node.parts[0], inner), self.space.members[depth:]))
        counts = {len(members) for _, members in items}
        if counts <= {0}:
            return self._listed([item for item, _ in items])
        if counts != {1}:
            raise Asymmetric("this list runs over pairs of members")
        each = tuple(_ALL.item if item is members[0] else item for item, members in items)
        return PerMember(each, is_in_order=len(node.parts) == 2)

    def _member_passes(self, node: ex.Step, position: int, scope: Scope) -> Iterator[None]:
        if position == len(node.parts):
            yield
            return
        clause = node.parts[position]
        if (family := self._family(clause.parts[0], scope)) is None:
            for _ in self._passes([clause], scope):
                yield from self._member_passes(node, position + 1, scope)
            return
        later = {own.tag for own in node.parts[position:]}
        scope.plain |= {name: _carried(name) for name in later}
        member = self._enter([scope], later, [node])
        scope.plain[clause.tag] = member if family is _ALL or isinstance(family.item, OwnIndex) else family.item
        if all(as_truth(self.evaluate(condition, scope), "a condition") for condition in clause.parts[1:]):
            yield from self._member_passes(node, position + 1, scope)
        self.space.members.pop()
        scope.plain |= {name: _carried(name) for name in later}

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        families = [self._family(statement.items, scope) for scope in scopes]
        if not any(families):
            return super().run_Loop(statement, scopes)
        if not all(families):
            raise Asymmetric("this loop runs over the members only in some outcomes")
        if scopes[0].frame and syntax.has([statement], st.Return):
            raise Asymmetric("the first member returns from this loop")
        places = syntax.bindings(statement.body)
        own = {name for name, indices in places if ex.Name(statement.name) not in indices} | {statement.name}
        for name, indices in places:
            if indices and any(type(scope.plain.get(name)) in LISTS for scope in scopes):
                raise PepcError(f"{name} is a list, and a list does not change")
        self._drop(own, scopes)
        with self._leaving():
            member = self._enter(scopes, own, statement.body)
            for scope, family in zip(scopes, filter(None, families)):
                scope.plain[statement.name] = member if isinstance(family.item, OwnIndex) else family.item
            try:
                scopes = self.run(statement.body, scopes)
            except PepcError as error:
                # A run in part keeps the rows so far, although it has not seen all that the loop writes.
                shared = {name for name, _ in member.read_by_others} & {name for name, _ in places}
                if shared and not isinstance(error, Asymmetric):
                    raise Asymmetric(
                        f"{min(shared)} is read for others while it changes, where {error.cause}"
                    ) from None
                raise
        for name, key in member.read_by_others:
            if any(name == other and _may_be_one(key, its) for other, its in member.written):
                raise Asymmetric(f"each member sees {Label(name, key)} of the members before it")
        self._drop(own, scopes)
        return scopes

    @staticmethod
    def _drop(names: set[str], scopes: Sequence[Scope]) -> None:
        for scope in scopes:
            for name in names:
                scope.indexed.pop(name, None)
                scope.plain[name] = _carried(name)

    def varies(self, value: Value) -> bool:
        """Whether it depends on the running index. A scalar may, since means of sums are sums of means."""
        match value:
            case VectorTerm():
                return self.space.varies(value.vector)
            case ScalarTerm():
                return bool(local_part(value).products)
            case Function():
                return any(oracle in self.builtins.settler.families for oracle, _ in value.terms)
            case Membership():
                return self.varies(tuple(argument for _, argument in value.arguments))
            case PerMember():
                return self.varies(value.before)
        if type(value) is tuple:
            return any(map(self.varies, value))
        return bool(self.space.members) and not (is_known(value) or isinstance(value, Member | Draw) or _is_code(value))

    def _require_own(self, name: str, value: Value, scope: Scope) -> Value:
        """In a sum within a loop, a value of the outer member would pass for that of the inner one."""
        _kept(value)
        if len(self.space.members) > 1 and self.varies(value):
            member, level = self.space.members[-1], _level(name, scope)
            if level in member.outer and (level, name) not in member.temporaries:
                raise Asymmetric("this depends on two members")
        may_have_blocks = self.builtins.in_separable_class and not (is_known(value) or _is_code(value))
        if may_have_blocks and (level := _level(name, scope)) and level.frame is None:
            raise Asymmetric(f"the class of each block sees all blocks of {name}")
        return value

    def Name(self, node: ex.Step, scope: Scope) -> Value:
        level = _level(node.tag, scope)
        if level and node.tag not in level.plain and (self.space.each,) in level.indexed[node.tag]:
            raise Asymmetric(f"{node.tag} stands for a list here; write [{node.tag}[i] for i in 1..n]")
        return self._require_own(node.tag, super().Name(node, scope), scope)

    def as_index(self, value: Value, role: str = "an index") -> int:
        if not isinstance(value, Member | Draw | fm.NamedIndex):
            return super().as_index(value, role)
        if role != "an index" or not (isinstance(value, Draw | fm.NamedIndex) or value in self.space.members[-1:]):
            raise Asymmetric("this depends on two members" if role == "an index" else "this counts up to a member")
        return self.space.each

    def _place(self, name: str, nodes: Sequence[ex.Step], scope: Scope) -> tuple[Key, Member | Draw | None]:
        """The key of an entry, and the index in it that is a member."""
        if any(syntax.called(node) - {"len", "floor", "ceil", "min", "max", "abs"} for node in nodes):
            self._require_plain_indices(nodes, scope)
        values = self.each(nodes, scope)
        members = [value for value in values if isinstance(value, Member | Draw)]
        if len(members) > 1:
            raise Asymmetric(f"{name} has two members for its indices")
        return tuple(map(self.as_index, values)), next(iter(members), None)

    def _require_plain_indices(self, nodes: Sequence[ex.Step], scope: Scope) -> None:
        """They are evaluated more than once."""
        before = len(self.space.vectors), len(self.ledger.statements)
        self.each(nodes, scope)
        if before != (len(self.space.vectors), len(self.ledger.statements)):
            raise PepcError("an index that makes unknowns is not covered by the means; give it a name first")

    def require_shape(self, name: str, key: Key) -> None:
        shape = tuple(isinstance(index, fm.NamedIndex) for index in key)
        if self._shapes.setdefault((name, len(key)), shape) != shape:
            raise Asymmetric(f"{name} has an entry for each member, and also entries by their number")

    def Index(self, node: ex.Step, scope: Scope) -> Value:
        base, *nodes = node.parts
        name = base.tag if isinstance(base, ex.Name) else ""
        if not self.space.over:
            self._require_kept(name, scope)
            return _kept(super().Index(node, scope))
        key, member = self._place(name, nodes, scope)
        level = self._require_kept(name, scope)
        is_list = not name or (level is not None and name not in level.indexed)
        if is_list and (member or (level and isinstance(level.plain[name], PerMember))):
            return self._item(self.evaluate(base, scope), key, member)
        if name and (name, len(key)) in self._shapes and not is_list:
            self.require_shape(name, key)
        value = _kept(super().Index(node, scope))
        if member is None:
            return self._require_own(name, value, scope)
        if level is None or key not in level.indexed.get(name, ()):
            raise Asymmetric(f"the entries of {name} are computed from their numbers")
        for running in self.space.members:
            running.read_by_others |= set() if running is member else {(name, key)}
        return self.builtins.picked(value, member) if isinstance(member, Draw) else value

    @staticmethod
    def _require_kept(name: str, scope: Scope) -> Scope | None:
        level = _level(name, scope)
        if level and name not in level.indexed and isinstance(lost := level.plain[name], Lost):
            _kept(lost)
        return level

    def _item(self, items: Value, key: Key, member: Member | Draw | None) -> Value:
        family = self.builtins.as_family(items)
        if family is None or len(key) != 1:
            raise Asymmetric("this list does not have the same kind of item for each member")
        if member is None:
            if not is_known(family) or sign(key[0] - 1) < 0 or (key[0] > 1 and sign(self.space.counted - key[0]) < 0):
                raise Asymmetric("this names one member")
            return family.item
        if isinstance(family.item, OwnIndex):
            return member
        if isinstance(member, Draw) and not isinstance(member, MemberDraw) and not is_known(family):
            raise Asymmetric("this list holds unknowns for each block")
        return self.builtins.picked(family.item, member) if isinstance(member, Draw) else family.item

    def bind(self, target: st.Target, value: Value, scope: Scope, fresh: bool = False) -> Value:
        space = self.space
        if not space.over:
            return super().bind(target, value, scope, fresh)
        key, member = self._place(target.name, target.indices, scope)
        self._note_write(target.name, key, scope)
        if member is not None and space.over == BLOCKS and (isinstance(member, Draw) or not is_known(value)):
            raise Asymmetric(f"{target.name} has an entry of its own for each block")
        if isinstance(member, MemberDraw):
            value = self._with_entry(target, value, member, scope, fresh)
        elif not space.members and not isinstance(key and key[0], fm.NamedIndex) and self.varies(value):
            raise Asymmetric("this value differs between the members")
        if target.name == space.averaging.count and not key and space.count is None and scope.frame is None:
            if not is_number(value) or sign(value - 1 + (value == 1)) < 0:
                raise PepcError(f"the count {target.name} must be a number that is at least 1")
            space.count = value
        return super().bind(target, value, scope, fresh)

    def _note_write(self, name: str, key: Key, scope: Scope) -> None:
        if key:
            self.require_shape(name, key)
        members, is_entry = self.space.members, self.space.each in key
        for member in (own for own in members if scope in own.outer):
            if (scope, name) not in member.temporaries and (not is_entry or len(members) > 1):
                raise Asymmetric(f"all members write to {Label(name, key)}")
            member.written.add((name, key))
        if is_entry and members and (len(members) > 1 or (members[0].outer and scope not in members[0].outer)):
            raise Asymmetric(f"{name} is a table for each member")

    def _with_entry(self, target: st.Target, value: Value, draw: MemberDraw, scope: Scope, fresh: bool) -> VectorTerm:
        """The table, with a new entry for the drawn member."""
        key = self.indices(target.indices, scope)
        if self.space.members or fresh or not isinstance(value, VectorTerm | int):
            raise Asymmetric("only an assignment of a vector can change the entry of a drawn member")
        # A run in part notices here that the old entries are read.
        entry = ex.Index("", ex.Name(target.name, span=target.span), *target.indices, span=target.span)
        drawn, new = as_vector(self.evaluate(entry, scope), "the old entry"), as_vector(value, "the new entry")
        if (old := scope.indexed.get(target.name, {}).get(key, MISSING)) is MISSING:
            raise Asymmetric(f"only the drawn member has an entry of {target.name}")
        change = self.arithmetic.sum([new, self.arithmetic.scaled(drawn, -1)])
        old = as_vector(old, "the old entry")
        return VectorTerm(
            old.vector + draw.placed(change), fm.total([old.formula, fm.node("only_drawn", change.formula)])
        )

    def run_Blocks(self, statement: st.Blocks, scopes: list[Scope]) -> None:
        if self.space.over is None:
            return super().run_Blocks(statement, scopes)
        if self.space.over == MEMBERS or self.space.members or not self.is_count(statement.number, scopes[0]):
            raise Asymmetric("this spec has blocks beside its members")
        self.space.set_blocks(1)
        self._has_blocks = True
        return None

    @property
    def _has_sampled(self) -> bool:
        """Whether the tree has outcomes that the scopes here do not show."""
        return not all(isinstance(draw, Noise) for draw in self.builtins.settler.draws.values())

    def run_Param(self, statement: st.Param, scopes: list[Scope]) -> None:
        if self._has_sampled:
            raise PepcError("a parameter is declared once, outside loops, and before any sample or choose")
        super().run_Param(statement, scopes)

    def run_Declare(self, statement: st.Declare, scopes: list[Scope]) -> None:
        space, known = self.space, len(self.ledger.oracles)
        for target in statement.targets if space.over else ():
            key, member = self._place(target.name, target.indices, scopes[0])
            self._note_write(target.name, key, scopes[0])
            if space.members != ([member] if member else []) or (space.members and space.over == BLOCKS):
                raise Asymmetric(f"{target.name} is not one function for all, nor one for each member")
        super().run_Declare(statement, scopes)
        for oracle in self.ledger.oracles[known:]:
            arguments = tuple(value for _, value in oracle.membership.arguments)
            if space.now and not oracle.membership.bundled:
                cause = "all outcomes share the functions: declare those of your own classes before sample and noise"
                raise PepcError(cause, statement.membership.span)
            if self.arithmetic.time(arguments):
                raise PepcError("the class differs between the outcomes of the draws", statement.membership.span)
            if space.over and oracle.membership.separable:
                if space.over == MEMBERS or not all(is_known(own) or isinstance(own, VectorTerm) for own in arguments):
                    raise Asymmetric("this separable class is not one for all blocks", statement.membership.span)
                label = oracle.name.datum
                oracle.block, oracle.name = None, fm.name(label._replace(indices=label.indices[:-1]))
            self.builtins.settler.families |= {oracle} if space.members else set()


def _kept(value: Value) -> Value:
    """A table that is read as a list may have lost some of its entries."""
    for item in value if type(value) is tuple else (value,):
        if isinstance(item, Lost):
            raise item.error(item.cause)
    return value


def _level(name: str, scope: Scope) -> Scope | None:
    return next((own for own in scope.chain() if name in own.plain or name in own.indexed), None)


def _carried(name: str) -> Lost:
    return Lost(
        Asymmetric,
        f"{name} is handed on from one member of a loop to the next, or beyond the last (for a total, write sum)",
    )


def _may_be_one(key: Key, other: Key) -> bool:
    return len(key) == len(other) and all(may_vanish(a - b) for a, b in zip(key, other))


def _is_code(value: Value) -> bool:
    return isinstance(value, Routine | Builtin)
