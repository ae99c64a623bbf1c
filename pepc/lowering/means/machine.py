"""Draws, means and the objective, in a spec that is read by its means."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

from pepc.errors import PepcError, Span
from pepc.ir.model import BLOCKS, MEMBERS, Averaging
from pepc.ir.vectors import Vector
from pepc.lowering.means.builtins import moved
from pepc.lowering.means.closing import ClosingMachine
from pepc.lowering.means.draws import BlockDraw, Draw, MemberDraw
from pepc.lowering.means.members import Asymmetric
from pepc.lowering.means.merging import merged
from pepc.lowering.means.timed_space import ON_BLOCK
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.scope import Scope
from pepc.lowering.values import PerMember, Relation, Routine, ScalarTerm, Value, as_number
from pepc.spec import expressions as ex
from pepc.spec import randomness
from pepc.spec import statements as st


class MeanMachine(ClosingMachine):
    def start_means(self, program: st.Program, merges: bool) -> None:
        """With `merges`, the outcomes of small draws become one again after each pass."""
        assert program.means
        count = program.means.count
        over = count and (BLOCKS if randomness.block_count(program) == count else MEMBERS)
        for part in st.walk(program.body) if over == BLOCKS else ():
            if isinstance(part, st.Blocks) and not any(part is own for own in program.body):
                raise Asymmetric("these blocks are declared within another statement", part.span)
        if alias := randomness.noise_by_another_name(program):
            raise PepcError(f"{alias.tag} draws noise, so it can only be called, by its own name", alias.span)
        self.program, self.merges, self.space = program, merges, self.builtins.space
        self.space.start(Averaging(count, over or None), randomness.member_name(program, count))
        self.arithmetic.space = self.space
        self.builtins.start_means(program)
        self._shapes, self._local_templates = {}, []
        self._loops = {id(part.body): part for part in st.walk(program.body) if isinstance(part, st.Loop)}
        self._drawing: Draw | None = None

    def run(self, statements: Sequence[st.Statement], scopes: list[Scope]) -> list[Scope]:
        loop, outer = self._loops.get(id(statements)), self.builtins.passes
        if loop is None or scopes[0].frame or self.space.members:
            return super().run(statements, scopes)
        starts = [(scope.outcome, scope.probability) for scope in scopes]
        index = scopes[0].plain.get(loop.name)
        self.builtins.passes += (index,) if self.is_whole(index) else ()
        try:
            scopes = super().run(statements, scopes)
            if self.merges and len(scopes) > len(starts):
                self.outcomes -= len(scopes) - len(starts)
                scopes = [merged(self, loop, scopes, *start) for start in starts]
        finally:
            self.builtins.passes = outer
        return scopes

    def is_whole(self, value: Value) -> bool:
        return type(value) is int

    def run_Unknowns(self, statement: st.Unknowns, scopes: list[Scope]) -> None:
        known = len(self.space.vectors)
        super().run_Unknowns(statement, scopes)
        self.space.free_points |= {
            unknown: list(self.space.members) for unknown in range(known, len(self.space.vectors))
        }

    def run_Sample(self, statement: st.Sample, scopes: list[Scope]) -> list[Scope]:
        space = self.space
        if space.members:
            raise Asymmetric("each member has a draw of its own here")
        if not any(self.runs_to_count(statement.options, scope, first) for scope in scopes for first in (0, 1)):
            return super().run_Sample(statement, scopes)
        kind, time = BlockDraw if space.over == BLOCKS else MemberDraw, space.advance()
        self._drawing = kind(space, self.builtins.label(statement.name), statement.span, time)
        self.builtins.settler.draws[time] = self._drawing
        try:
            forks = super().run_Sample(statement, scopes)
        finally:
            self._drawing = None
        if len(forks) == len(scopes):
            for fork, scope in zip(forks, scopes):
                fork.outcome = scope.outcome
        return forks

    def _options(self, node: ex.Step, scope: Scope) -> tuple[Value, ...]:
        if self._drawing and self.runs_to_count(node, scope):
            return (self._drawing,)
        if self._drawing and self.runs_to_count(node, scope, 0):
            return 0, self._drawing
        if self._drawing:
            raise Asymmetric("this draws a member only in some outcomes", node.span)
        return super()._options(node, scope)

    def _weights(self, statement: st.Sample, scope: Scope, count: int) -> Sequence[Value] | None:
        """All members together are one option."""
        if self._drawing is None:
            return super()._weights(statement, scope, count)
        weights = self.evaluate(statement.weights, scope) if statement.weights else PerMember((1,), (1,) * (count - 1))
        if isinstance(weights, PerMember):
            before, weights = weights.before, weights._replace(before=())
        else:
            before, weights = (weights[: count - 1], weights[count - 1 :]) if type(weights) is tuple else ((), None)
        if (family := self.builtins.as_family(weights)) is None:
            raise Asymmetric("the members are not drawn with equal weights")
        return [*before, as_number(family.item, "each weight") * self.space.counted]

    def run_Choose(self, statement: st.Choose, scopes: list[Scope]) -> None:
        if self.space.now or self.space.members:
            raise PepcError("this choice may differ between outcomes or members, which their means do not show")
        super().run_Choose(statement, scopes)

    def expectation(self, node: ex.Step, scope: Scope) -> Value:
        if len(self.space.members) > 1:
            raise Asymmetric("this mean stands in a sum within a loop over members")
        if randomness.calls_noise([node], self.program) and (self.space.members or len([*scope.chain()]) > 1):
            raise PepcError("noise within expect is not covered in a generator or a loop over members; name it first")
        mean = super().expectation(node, scope)
        if isinstance(mean, ScalarTerm):
            return self.arithmetic.timed(mean, 0, getattr(mean, "local", None))
        if self.arithmetic.time(mean):
            raise PepcError("the mean of a vector is not covered; take expect of the whole objective")
        return mean

    def evaluate_as(self, node: ex.Step, scope: Scope, convert: Value, role: str) -> Value:
        value = super().evaluate_as(node, scope, convert, role)
        if role == "the objective" and (self.arithmetic.time(value) or self.space.members):
            raise PepcError("the objective is random: it differs between outcomes; write expect(...)", node.span)
        return value

    def relations(self, node: ex.Step, scope: Scope) -> tuple[Relation, ...]:
        return tuple(map(self._on_all_blocks, super().relations(node, scope)))

    def _on_all_blocks(self, relation: Relation) -> Relation:
        slack = relation.slack
        if self.space.over != BLOCKS or not isinstance(slack, Vector) or not slack.block(ON_BLOCK):
            return relation
        if slack.block(0):
            raise Asymmetric("this equates a vector with each of its blocks")
        return replace(relation, slack=moved(slack, ON_BLOCK, 0))

    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope
    ) -> Value:
        definition, arguments = routine.definition, (*given, *named.values())
        is_unique = isinstance(definition, st.StepDefinition) and definition.unique
        if is_unique and not routine.bundled:
            raise PepcError(f"the unique step {definition.name} may repeat a result in some outcomes only; drop unique")
        # The result of a bundled unique step is a function of its arguments.
        timing = self.space.pinned(self.arithmetic.time(arguments)) if is_unique else nullcontext()
        members = self.space.members
        if is_unique:
            members = members[-1:] if self._has_index(arguments) else []
        with timing, self.space.among(members):
            result = super().call_routine(routine, given, named, at, scope)
        if isinstance(result, VectorTerm) and not self.space.members and self.varies(result):
            raise Asymmetric("this result differs between the members")
        return result

    def _has_index(self, arguments: tuple[Value, ...]) -> bool:
        return self.varies(arguments) or any(own is member for own in arguments for member in self.space.members)
