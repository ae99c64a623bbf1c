"""An obligation of a spec that is read by its means. The state is from before the draws of the passes that follow."""

import functools
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import cast

from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.model import MEMBERS
from pepc.lowering.induction.invariant_reader import Reader
from pepc.lowering.induction.partial_names import Key
from pepc.lowering.induction.scheme import Slot
from pepc.lowering.induction.slots import SlotMachine
from pepc.lowering.means.machine import MeanMachine
from pepc.lowering.means.members import Asymmetric, Member
from pepc.lowering.means.timed_space import LATE
from pepc.lowering.oracles import Evaluation
from pepc.lowering.scope import Scope
from pepc.lowering.values import Value
from pepc.spec import expressions as ex
from pepc.spec import randomness
from pepc.spec import statements as st


class MeanObligation(MeanMachine, SlotMachine):  # type: ignore[misc]
    def is_whole(self, value: Value) -> bool:
        return isinstance(value, Symbolic) or super().is_whole(value)

    def _has_open_range(self, statement: st.Statement, scope: Scope) -> bool:
        is_over_members = isinstance(statement, st.Loop) and self.runs_to_count(statement.items, scope)
        return not is_over_members and super()._has_open_range(statement, scope)

    def keeps_as_formula(self, statement: st.Statement, scope: Scope) -> bool:
        node = statement.default if isinstance(statement, st.Param) else getattr(statement, "value", None)
        is_family = isinstance(node, ex.Generator) and self.runs_to_count(node.parts[1].parts[0], scope)
        return not is_family and super().keeps_as_formula(statement, scope)

    def run_until_loop(self) -> Scope:
        scope = super().run_until_loop()
        for slot in self.scheme.state if self.space.over == MEMBERS else ():
            if slot.kind in ("final", "evaluated", "chosen"):
                raise PepcError(f"a slot of the kind {slot.kind} is not covered for a family")
        return scope

    def pass_over_earlier_passes(self) -> None:
        if self.is_random:
            self.space.advance()
        super().pass_over_earlier_passes()

    def _attempt(self, statement: st.Statement, scopes: list[Scope]) -> None:
        """In the whole run it comes after draws that this one has not seen."""
        with self.space.pinned(LATE if randomness.draws(self.program.body, self.program) else 0):
            super()._attempt(statement, scopes)
        if randomness.draws([statement], self.program):
            self._note_unseen_draws()

    def pass_over_draws(self, scopes: list[Scope]) -> list[Scope]:
        self._note_unseen_draws()
        return super().pass_over_draws(scopes)

    def _note_unseen_draws(self) -> None:
        """What the worst case picks from here on is random. A loop over members has one time for all its draws."""
        if not self.space.members:
            self.space.now += 1

    def _may_pass_over(self, error: PepcError) -> bool:
        return not isinstance(error, Asymmetric) and super()._may_pass_over(error)

    def extend_fold(self, fold: int, scopes: Sequence[Scope], since: Value, until: Value) -> None:
        with self.space.pinned(self.space.now):
            super().extend_fold(fold, scopes, since, until)

    def index_in_slot(self, node: ex.Step, names: Scope) -> Value:
        is_member = isinstance(node, ex.Name) and node.tag == str(self.space.each) and node.tag not in names.plain
        return self.space.each if self.space.over and is_member else super().index_in_slot(node, names)

    def place(self, slot: Slot, boundary: Value) -> tuple[str, Key]:
        name, key = super().place(slot, boundary)
        if key:
            self.require_shape(name, key)
        return name, key

    def _for_all_members(self, is_family: bool) -> AbstractContextManager[None]:
        return self.space.among([self._any_member] if is_family else self.space.members)

    @functools.cached_property
    def _any_member(self) -> Member:
        """A slot and a term speak of the same one."""
        return Member()

    def _unknown_at(self, name: str, key: Key, kind: str) -> Value:
        with self._for_all_members(self.space.each in key):
            return super()._unknown_at(name, key, kind)

    def is_family_term(self, text: str) -> bool:
        """Whether the index of a member is free in it. As a scalar, it then stands for its mean over the members."""
        return self.space.over == MEMBERS and _is_free(str(self.space.each), self.setting.parsed(text))

    def read(self, text: str, view: Scope) -> Value:
        reader = cast(Reader, self.builtins)
        is_family, known = self.is_family_term(text), len(reader.taken)
        with self._for_all_members(is_family):
            names = {str(self.space.each): self.space.members[0]} if is_family else {}
            value = super().read(text, Scope(view, None, names) if names else view)
        if self.arithmetic.time(value) == LATE:
            raise PepcError(f"{text} may depend on later draws, so an invariant cannot hold it")
        if not is_family and reader.mode == "proving":
            for own in reader.taken[known:]:
                self._require_common(own.evaluation, text)
        return value

    def _require_common(self, evaluation: Evaluation, text: str) -> None:
        """Who uses the invariant takes one subgradient for all members here, also where the term has only the value."""
        is_common = evaluation.oracle not in self.builtins.settler.families and not self.space.varies(evaluation.point)
        if is_common and self.space.varies(evaluation.gradient):
            raise Asymmetric(f"{text} means a subgradient that each member has taken for itself")


def _is_free(name: str, node: ex.Step) -> bool:
    if isinstance(node, ex.Generator) and any(clause.tag == name for clause in node.parts[1:]):
        return False
    return node.tag == name if isinstance(node, ex.Name) else any(_is_free(name, part) for part in node.parts)
