"""The rows that are stated at the end: those of the classes, on drawn blocks too, and those of independence."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.model import BLOCKS, MEMBERS
from pepc.ir.vectors import Scalar
from pepc.lowering.induction.diagonals import holds_by_itself, mergers
from pepc.lowering.ledger import Template
from pepc.lowering.means.arithmetic import LocalRelation
from pepc.lowering.means.block_rows import LocalTemplate, filled_in, state_on_block
from pepc.lowering.means.draws import BlockDraw, Draw, Equation, MemberDraw
from pepc.lowering.means.families import FamilyMachine
from pepc.lowering.means.members import Asymmetric, Member
from pepc.lowering.means.past import Past
from pepc.lowering.means.timed_space import LATE
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.scope import Scope
from pepc.lowering.values import Mixture, Relation, ScalarTerm
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class ClosingMachine(FamilyMachine):
    _local_templates: list[LocalTemplate]
    _stated: Sequence[Relation] = ()

    def close_classes(self) -> None:
        space, draws = self.space, list(self.builtins.settler.draws.values())
        generation = None
        while generation != space.generation:
            generation = space.generation
            for draw in draws:
                draw.reconcile()
        # What a class picks may depend on everything.
        with space.pinned(LATE), space.among([Member()] if space.over == MEMBERS else []):
            super().close_classes()
        for draw in draws:
            if isinstance(draw, BlockDraw):
                state_on_block(draw, self._local_templates, self.ledger)
            elif isinstance(draw, MemberDraw):
                draw.prepare()
        past = Past(self.ledger, space, draws)
        if past.is_long:
            self.ledger.templates = list(map(past.near_rows, self.ledger.templates))
        for draw in draws:
            equations = (own for term, block in past.before(draw) for own in draw.against(term, block))
            self._state(draw, itertools.chain(draw.equations(), equations))

    def _run_class(self, oracle: OpenOracle, statements: Sequence[st.Statement], site: Span) -> None:
        self.builtins.in_separable_class = self.space.over == BLOCKS and oracle.membership.separable
        try:
            super()._run_class(oracle, statements, site)
        finally:
            self.builtins.in_separable_class = False

    def _summed_over_blocks(self, slack: Scalar) -> Scalar:
        """The class of a separable function speaks of one block, and its values and products here are sums."""
        is_summed = self.builtins.in_separable_class
        return slack + Scalar(slack.constant * (self.space.counted - 1)) if is_summed else slack

    def relations(self, node: ex.Step, scope: Scope) -> tuple[Relation, ...]:
        self._stated = found = super().relations(node, scope)
        if self.in_template or not self.builtins.in_separable_class or _is_conjunction(node):
            return found
        return tuple(
            replace(r, slack=self._summed_over_blocks(r.slack)) if isinstance(r.slack, Scalar) else r for r in found
        )

    def _matrix(self, node: ex.Step, scope: Scope) -> list[list[ScalarTerm]]:
        rows = super()._matrix(node, scope)
        return [[ScalarTerm(self._summed_over_blocks(own.scalar), own.formula) for own in row] for row in rows]

    def _add_template(self, template: Template) -> None:
        super()._add_template(template._replace(slacks=tuple(map(self._summed_over_blocks, template.slacks))))
        for relation in self._stated:
            if isinstance(relation, LocalRelation) and relation.slack is template.slacks[0]:
                self._local_templates.append(LocalTemplate(self.ledger.templates[-1], relation.local))

    def run_Forall(self, statement: st.Forall, scopes: list[Scope]) -> None:
        is_along = statement.along is not None and self.space.over is not None
        if statement.along is not None and is_along:
            is_running = isinstance(self.builtins.block_number(self.evaluate(statement.along, scopes[0])), Member)
            if not is_running:
                raise Asymmetric("this class names one block")
        known, local, rows = len(self.ledger.templates), len(self._local_templates), self._size()
        super().run_Forall(statement._replace(along=None) if is_along else statement, scopes)
        templates = self.ledger.templates[known:]
        # A body that could not be one template has taken its first ones back.
        locals_ = {id(own.template.slacks): own for own in self._local_templates[local:]}
        self._local_templates[local:] = [locals_[id(own.slacks)] for own in templates if id(own.slacks) in locals_]
        frame = scopes[0].frame
        for merger in mergers(self._slots) if frame and frame.subject and not frame.subject.membership.bundled else ():
            # Two random points may be one in some outcomes, and a class says nothing of a point and itself.
            if rows != self._size() or not all(t.semidefinite or self._holds_if_merged(t, merger) for t in templates):
                raise PepcError("two points may be one in some outcomes, and this forall then says more than its class")
        if is_along:
            if rows != self._size() or any(own.semidefinite or len(own.slacks) > 1 for own in templates):
                raise Asymmetric("this says more of the points along a block than plain inequalities do")
            del self.ledger.templates[known:]
            parts = (locals_[id(own.slacks)].local if id(own.slacks) in locals_ else Scalar() for own in templates)
            self._local_templates[local:] = [LocalTemplate(*own, is_along=True) for own in zip(templates, parts)]

    def _size(self) -> tuple[int, ...]:
        return len(self.ledger.statements), len(self.ledger.equations), self.space.generation

    def _holds_if_merged(self, template: Template, merger: tuple[int, ...]) -> bool:
        at = [template.oracles[first].formal(first) for first in merger]
        parts = [ScalarTerm(filled_in(slack, at), template.formula) for slack in template.slacks]
        slack = Mixture(tuple(parts)) if len(parts) > 1 else parts[0].scalar
        locals_ = (filled_in(local, at) for own, local, _ in self._local_templates if own.slacks is template.slacks)
        relation = Relation(slack, template.equality, template.formula)
        return holds_by_itself(relation, self.ledger) and all(map(self.ledger.vanishes, locals_))

    def _state(self, draw: Draw, equations: Iterator[Equation]) -> None:
        for name, left, right in equations:
            slack = left.scalar - right.scalar
            if slack.substituted(self.space.solved).products:
                formula = fm.node("relation", left.formula, right.formula, datum="==")
                self.ledger.assume(f"{draw.label}.{name}", Relation(slack, True, formula), draw.span, False)


def _is_conjunction(node: ex.Step) -> bool:
    """Its parts have each been through `relations`."""
    return isinstance(node, ex.Chain) and node.tag.startswith("and")
