"""The rows that are stated at the end: those of the classes, on drawn blocks too, and those of independence."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.model import BLOCKS, GRADIENT, MEMBERS, POINT
from pepc.ir.numbers import Number, accumulate, may_vanish, reciprocal
from pepc.ir.vectors import Scalar
from pepc.lowering.induction.diagonals import holds_by_itself, mergers
from pepc.lowering.ledger import Template
from pepc.lowering.means.arithmetic import LocalRelation
from pepc.lowering.means.draws import BlockDraw, Draw, Equation, MemberDraw
from pepc.lowering.means.families import FamilyMachine
from pepc.lowering.means.members import Asymmetric, Member
from pepc.lowering.means.past import Past
from pepc.lowering.means.timed_space import LATE
from pepc.lowering.oracles import Evaluation, OpenOracle, VectorTerm, formal_unknown
from pepc.lowering.scope import Scope
from pepc.lowering.values import Mixture, Relation, ScalarTerm
from pepc.spec import expressions as ex
from pepc.spec import statements as st


class ClosingMachine(FamilyMachine):
    _local_templates: list[tuple[Template, Scalar]]
    """The families that hold on each block, with their products on it."""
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
                self._state_on_block(draw)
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
                self._local_templates.append((self.ledger.templates[-1], relation.local))

    def run_Forall(self, statement: st.Forall, scopes: list[Scope]) -> None:
        if statement.along is not None and self.space.over:
            raise Asymmetric("this class asks which points lie along one block")
        known, rows = len(self.ledger.templates), self._size()
        super().run_Forall(statement, scopes)
        frame = scopes[0].frame
        if not frame or not frame.subject or frame.subject.membership.bundled:
            return
        # Two random points may be one in some outcomes, and a class says nothing of a point and itself.
        for merger in mergers(self._slots):
            templates = (own for own in self.ledger.templates[known:] if not own.semidefinite)
            if rows != self._size() or not all(self._holds_if_merged(own, merger) for own in templates):
                raise PepcError("two points may be one in some outcomes, and this forall then says more than its class")

    def _size(self) -> tuple[int, ...]:
        return len(self.ledger.statements), len(self.ledger.equations), self.space.generation

    def _holds_if_merged(self, template: Template, merger: tuple[int, ...]) -> bool:
        at = [template.oracles[first].formal(first) for first in merger]
        parts = [ScalarTerm(self._filled_in(slack, at), template.formula) for slack in template.slacks]
        slack = Mixture(tuple(parts)) if len(parts) > 1 else parts[0].scalar
        locals_ = (self._filled_in(local, at) for own, local in self._local_templates if own.slacks is template.slacks)
        relation = Relation(slack, template.equality, template.formula)
        return holds_by_itself(relation, self.ledger) and all(map(self.ledger.vanishes, locals_))

    def _filled_in(self, scalar: Scalar, at: Sequence[Evaluation]) -> Scalar:
        vectors = {
            (formal_unknown(slot, field), block): vector.block(block)
            for slot, evaluation in enumerate(at)
            for field, vector in ((POINT, evaluation.point), (GRADIENT, evaluation.gradient))
            for block in range(self.space.blocks)
        }
        values: dict[int, Number] = {}
        for index, coefficient in scalar.values.items():
            for own in at[-1 - index].value.values if index < 0 else (index,):
                accumulate(values, own, coefficient)
        return Scalar(scalar.constant, values, scalar.substituted(vectors).products.copy())

    def _state_on_block(self, draw: BlockDraw) -> None:
        """What holds on each block holds on the drawn one, and in the mean over the others."""
        space, templates = self.space, [own for own in self._local_templates if own[0] in self.ledger.templates]
        near: dict[OpenOracle, list[Evaluation]] = {}
        for oracle in dict.fromkeys(oracle for template, _ in templates for oracle in template.oracles):
            for own in oracle.evaluations:
                if space.time(own.gradient) == draw.time:
                    draw.part(VectorTerm(own.gradient, oracle.gradient_formula(own.name)))
            near[oracle] = [own for own in oracle.evaluations if draw.known_part(own.gradient) is not None]
        for template, local in templates:
            for at in itertools.product(*(near[oracle] for oracle in template.oracles)):
                self.budget.spend(10)
                is_listed = template.tuples is None or tuple(own.index for own in at) in template.tuples
                if is_listed and len(set(at)) == len(at):
                    self._state_row_on_block(draw, template, self._filled_in(local, at), at)

    def _state_row_on_block(self, draw: BlockDraw, template: Template, whole: Scalar, at: Sequence[Evaluation]) -> None:
        drawn = Scalar()
        if self.space.scalar_time(whole) < draw.time:
            return  # By independence, this is the row for any block.
        for (left, right), coefficient in whole.products.items():
            on_left, on_right = draw.known_part(left), draw.known_part(right)
            if on_left is None and on_right is None:
                return
            drawn += (
                Scalar.dot(left if on_left is None else on_left, right if on_right is None else on_right) * coefficient
            )
        rest, others = self._filled_in(template.slacks[0], at) - whole * draw.share, self.space.counted - 1
        parts = [drawn] if may_vanish(others) else [drawn, (whole - drawn) * reciprocal(others)]
        formula = template.formula.rewritten(lambda own: at[own.datum].name if own.operation == "slot" else None)
        for label, part in zip((draw.label, fm.NamedIndex(f"{draw.label}'")), parts):
            relation = Relation(
                rest + part, template.equality, fm.node("drawn", formula, datum=(str(self.space.each), label))
            )
            name = template.name.replace(f"[{self.space.each}]", "")
            self.ledger.assume(f"{name}[{label}]", relation, draw.span, False)

    def _state(self, draw: Draw, equations: Iterator[Equation]) -> None:
        for name, left, right in equations:
            slack = left.scalar - right.scalar
            if slack.substituted(self.space.solved).products:
                formula = fm.node("relation", left.formula, right.formula, datum="==")
                self.ledger.assume(f"{draw.label}.{name}", Relation(slack, True, formula), draw.span, False)


def _is_conjunction(node: ex.Step) -> bool:
    """Its parts have each been through `relations`."""
    return isinstance(node, ex.Chain) and node.tag.startswith("and")
