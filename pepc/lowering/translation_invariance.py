"""Where moving all points by one vector changes no row, one point can be put at the origin.

The guess of how each unknown moves is a heuristic, but it is then checked exactly on every inner product.
"""

from collections.abc import Iterable, Sequence

from pepc.ir.model import GRADIENT, POINT, START
from pepc.ir.numbers import Irrational, Number, accumulate, reciprocal
from pepc.ir.vectors import Basis, Scalar, Vector, bases_in
from pepc.lowering.ledger import Ledger, Template
from pepc.lowering.oracles import OpenOracle, slot_and_field

Motion = dict[Basis, Number]
"""The multiple of the translation that each basis vector moves by; zero where absent."""


def free_translation(
    ledger: Ledger, scalars: Iterable[Scalar], zeros: Iterable[Vector] = ()
) -> tuple[int, Motion] | None:
    """The unknown to put at the origin and how all move, if no family, and none of `scalars` and `zeros`, changes."""
    space, moving = ledger.space, ledger.space.moving_blocks
    oracles = [oracle for oracle in ledger.oracles if oracle.evaluations]
    image_moves = {oracle: int(_images_move(oracle, ledger)) for oracle in oracles}
    wanted = [
        (space.current(vector), target, [block for block in oracle.blocks if block in moving])
        for oracle in oracles
        for evaluation in oracle.evaluations
        for vector, target in ((evaluation.point, 1), (evaluation.gradient, image_moves[oracle]))
    ]
    wanted += [(zero, 0, []) for zero in zeros]
    starts = [unknown for unknown, about in enumerate(space.vectors) if about.group == START]
    sampled = bases_in(vector for vector, _, _ in wanted)
    motion: Motion = {(u, b): 1 for u in starts for b in moving if (u, b) not in sampled}
    settled, are_starts = {*motion, *(basis for basis in sampled if basis[1] not in moving)}, set(starts)
    for vector, target, _ in sorted(wanted, key=lambda want: max(want[0].terms, default=(-1, 0))):
        _settle(vector, target, motion, settled, are_starts)
    if any(moved_by(vector, motion) != dict.fromkeys(blocks if target else (), 1) for vector, target, blocks in wanted):
        return None
    factors = (vector for scalar in scalars for pair in scalar.products for vector in pair)
    if any(moved_by(space.current(vector), motion) for vector in factors):
        return None
    live = [template for template in ledger.templates if all(oracle.evaluations for oracle in template.oracles)]
    if not all(_is_still(template, ledger, motion, image_moves) for template in live):
        return None
    solutions = [max(term.vector.terms)[0] for term in ledger.solutions]
    candidates = (u for u in solutions + starts if all(motion.get((u, b)) == 1 for b in moving))
    return next(((u, motion) for u in candidates if not any((u, b) in space.solved for b in moving)), None)


def _images_move(oracle: OpenOracle, ledger: Ledger) -> bool:
    """Images move with their points where the operator has a fixed point."""
    current = ledger.space.current
    return oracle.is_operator and any(current(e.gradient) == current(e.point) for e in oracle.evaluations)


def _settle(vector: Vector, target: int, motion: Motion, settled: set[Basis], starts: set[int]) -> None:
    """Decide how the new basis vectors of `vector` move, so that it moves by `target`."""
    new = sorted(vector.terms.keys() - settled)
    if not new:
        return
    settled.update(new)
    newest = {block: (unknown, block) for unknown, block in new}
    motion.update({basis: 1 for basis in new if basis[0] in starts and basis != newest[basis[1]]})
    moved = moved_by(vector, motion)
    for block, basis in newest.items():
        coefficient = vector.terms[basis]
        if (missing := target - moved.get(block, 0)) and not isinstance(coefficient, Irrational):
            motion[basis] = missing * reciprocal(coefficient)


def moved_by(vector: Vector, motion: Motion) -> dict[int, Number]:
    """The multiple of the translation that each block of a vector moves by."""
    moved: dict[int, Number] = {}
    for basis in vector.terms.keys() & motion.keys():
        accumulate(moved, basis[1], vector.terms[basis] * motion[basis])
    return moved


def _is_still(template: Template, ledger: Ledger, motion: Motion, image_moves: dict[OpenOracle, int]) -> bool:
    factors: Sequence[Vector] = [v for slack in template.slacks for pair in slack.products for v in pair]
    for vector in set(factors):
        vector = ledger.space.current(vector)
        moved = moved_by(vector, motion)
        for (unknown, block), coefficient in vector.terms.items():
            if unknown < 0 and block in ledger.space.moving_blocks:
                slot, field = slot_and_field(unknown)
                if field == POINT or (field == GRADIENT and image_moves[template.oracles[slot]]):
                    accumulate(moved, block, coefficient)
        if moved:
            return False
    return True
