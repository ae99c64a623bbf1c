"""What a class says of each block holds on a drawn one, and in the mean over the others."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.model import GRADIENT, POINT
from pepc.ir.numbers import Number, accumulate, may_vanish, reciprocal
from pepc.ir.vectors import Scalar
from pepc.lowering.ledger import Ledger, Template
from pepc.lowering.means.draws import BlockDraw
from pepc.lowering.oracles import Evaluation, OpenOracle, VectorTerm, formal_unknown
from pepc.lowering.values import Relation


class LocalTemplate(NamedTuple):
    template: Template
    """Its slack is the mean over the blocks."""
    local: Scalar
    """Its products on the block, as if they were on the whole space."""
    is_along: bool = False
    """It holds only for points that differ on that block alone."""


def filled_in(scalar: Scalar, at: Sequence[Evaluation]) -> Scalar:
    """A scalar of a template, with these evaluations in its slots."""
    vectors = {
        (formal_unknown(slot, field), block): vector.block(block)
        for slot, evaluation in enumerate(at)
        for field, vector in ((POINT, evaluation.point), (GRADIENT, evaluation.gradient))
        for block in evaluation.oracle.blocks
    }
    values: dict[int, Number] = {}
    for index, coefficient in scalar.values.items():
        for own in at[-1 - index].value.values if index < 0 else (index,):
            accumulate(values, own, coefficient)
    return Scalar(scalar.constant, values, scalar.substituted(vectors).products.copy())


def state_on_block(draw: BlockDraw, templates: Sequence[LocalTemplate], ledger: Ledger) -> None:
    oracles = dict.fromkeys(oracle for own in templates for oracle in own.template.oracles)
    near = {oracle: _near(draw, oracle) for oracle in oracles}
    for own in templates:
        for at in itertools.product(*(near[oracle] for oracle in own.template.oracles)):
            draw.space.budget.spend(10)
            is_listed = own.template.tuples is None or tuple(e.index for e in at) in own.template.tuples
            if is_listed and len(set(at)) == len(at) and (not own.is_along or _is_along(draw, *at)):
                _state_rows(draw, own, at, ledger)


def _near(draw: BlockDraw, oracle: OpenOracle) -> list[Evaluation]:
    """Those whose gradient has a part on the block. It gets one just after the draw, and where that step began."""
    times = {own: draw.space.time(own.gradient) for own in oracle.evaluations}
    later = [own for own, time in times.items() if time == draw.time]
    starts = [
        own for own, time in times.items() if time == draw.time - 1 and any(_is_along(draw, own, e) for e in later)
    ]
    for own in (*starts, *later):
        draw.part(VectorTerm(own.gradient, oracle.gradient_formula(own.name)))
    return [own for own, time in times.items() if time <= draw.time and draw.known_part(own.gradient) is not None]


def _is_along(draw: BlockDraw, first: Evaluation, *others: Evaluation) -> bool:
    gaps = (draw.space.current(other.point - first.point) for other in others)
    return all(draw.known_part(gap) == gap for gap in gaps)


def _state_rows(draw: BlockDraw, own: LocalTemplate, at: Sequence[Evaluation], ledger: Ledger) -> None:
    space, template, whole, drawn = draw.space, own.template, filled_in(own.local, at), Scalar()
    if not own.is_along and space.scalar_time(whole) < draw.time:
        return  # By independence, this is the row for any block.
    for (left, right), coefficient in whole.products.items():
        on_left, on_right = draw.known_part(left), draw.known_part(right)
        if on_left is None and on_right is None:
            return
        drawn += Scalar.dot(left if on_left is None else on_left, right if on_right is None else on_right) * coefficient
    rest, others = filled_in(template.slacks[0], at) - whole * draw.share, space.counted - 1
    parts = [drawn] if own.is_along or may_vanish(others) else [drawn, (whole - drawn) * reciprocal(others)]
    formula = template.formula.rewritten(lambda part: at[part.datum].name if part.operation == "slot" else None)
    for label, part in zip((draw.label, fm.NamedIndex(f"{draw.label}'")), parts):
        relation = Relation(rest + part, template.equality, fm.node("drawn", formula, datum=(str(space.each), label)))
        ledger.assume(f"{template.name.replace(f'[{space.each}]', '')}[{label}]", relation, draw.span, False)
