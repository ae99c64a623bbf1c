"""The textbook's inequalities that a row of a smooth class implies: convexity, and the descent lemma.

A row of interpolation holds the gradients at both of its points. Completing the square in one of them leaves a lower
bound on f, and in the other an upper bound. So each is the row plus squares, and a certificate needs no more rules.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, GRADIENT, POINT, Form, Model, Ref, Row, expanded
from pepc.ir.numbers import Number, accumulate, inverse, tidy
from pepc.ir.vectors import Vector
from pepc.proofs.identities.expanded_forms import ExpandedRow, Quadratic, add_product, combined

CONVEXITY, STRONG_CONVEXITY, LOWER_BOUND, DESCENT_LEMMA = (
    "convexity", "strong convexity", "the quadratic lower bound", "the descent lemma",
)  # fmt: skip
_X, _Y, _AT_X, _AT_Y = Ref(0, POINT), Ref(1, POINT), Ref(0, GRADIENT), Ref(1, GRADIENT)
IsNonnegative = Callable[[Number], bool]


class Weakening(NamedTuple):
    name: str
    formula: Formula
    excess: Quadratic
    """Its slack less that of the row. It is a sum of squares."""
    block: int | None = None
    """For the descent lemma of a block, counted from 1."""


class _Curvature(NamedTuple):
    """On one block, the row subtracts a |d|² + b <d, e> + c |e|², for d = x - y and e, that of the gradients."""

    a: Number
    b: Number
    c: Number


def weakenings(model: Model, row: Row, is_nonnegative: IsNonnegative) -> Iterator[Weakening]:
    family = None if row.family == FIXED else model.families[row.family]
    if not family or family.equality or len(family.forms) > 1 or len(row.at) != 2 or len(set(family.oracles)) > 1:
        return
    blocks = _curvatures(family.forms[0])
    factors = [own.c for own in blocks.values()] if blocks else []
    if not blocks or not any(factors) or not all(map(is_nonnegative, factors)):
        return
    x, y = model.samples(row)
    step, change = (model.vectors[x.vectors[i]] - model.vectors[y.vectors[i]] for i in (POINT, GRADIENT))
    name = model.oracles[family.oracles[0]].name

    def completed(slope: Callable[[_Curvature], Number], on: list[int]) -> tuple[Number, Quadratic] | None:
        """The factor of |d|² that is left on all these blocks alike, and the squares."""
        excess: Quadratic = {}
        left = set()
        for block, own in blocks.items():
            shift = slope(own) * inverse(2 * own.c) if own.c else 0
            if not own.c and slope(own) and block in on:
                return None
            square = change + step * shift
            add_product(excess, own.c, square, square, [block])
            left |= {tidy(own.a - own.c * shift * shift)} if block in on else set()
        return (left.pop(), excess) if len(left) == 1 else None

    def stated(first: Formula, sign: str, second: Formula, factor: Number) -> Formula:
        gap = fm.total([first, fm.times(-1, second)])
        tangent = [fm.node("call", name, second), fm.node("dot", fm.node("grad", name, second), gap)]
        curved = [fm.times(factor, fm.node("square", gap))] if factor else []
        return fm.node("relation", fm.node("call", name, first), fm.total(tangent + curved), datum=sign)

    if lower := completed(lambda own: own.b, list(blocks)):
        word = CONVEXITY if not lower[0] else STRONG_CONVEXITY if is_nonnegative(lower[0]) else LOWER_BOUND
        yield Weakening(word, stated(x.name, ">=", y.name, lower[0]), lower[1])
    moved = _blocks_of(step, list(blocks))
    if upper := completed(lambda own: own.b - 1, moved):
        block = moved[0] + 1 if not all(own.c for own in blocks.values()) else None
        yield Weakening(DESCENT_LEMMA, stated(y.name, "<=", x.name, -upper[0]), upper[1], block)


def weakened(model: Model, row: ExpandedRow, is_nonnegative: IsNonnegative) -> list[ExpandedRow]:
    """Its textbook forms, or else the row itself."""
    forms = weakenings(model, row.row, is_nonnegative)
    return [row._replace(form=combined([(1, row.form), (1, own.excess)]), variant=own.name) for own in forms] or [row]


def _blocks_of(vector: Vector, blocks: list[int]) -> list[int]:
    return [block for block in blocks if vector.block(block)]


def _curvatures(form: Form) -> dict[int, _Curvature] | None:
    """If the form is exactly f(x) - f(y) - <grad f(y), d>, less those terms."""
    if form.constant or dict(form.values) != {Ref(0, 0): 1, Ref(1, 0): -1}:
        return None
    entries: dict[int, dict[tuple[Ref, Ref], Number]] = {}
    for block, left, right, coefficient in expanded(form):
        accumulate(entries.setdefault(block, {}), (min(left, right), max(left, right)), coefficient)
    found = {}
    for block, own in entries.items():
        a, b, c = found[block] = _Curvature(*(-own.get(pair, 0) for pair in ((_X, _X), (_X, _AT_X), (_AT_X, _AT_X))))
        step, change = {_X: 1, _Y: -1}, {_AT_X: 1, _AT_Y: -1}
        for factor, lefts, rights in ((1, {_AT_Y: 1}, step), (a, step, step), (b, step, change), (c, change, change)):
            for left, right, sign in ((u, v, s * t) for u, s in lefts.items() for v, t in rights.items()):
                accumulate(own, (min(left, right), max(left, right)), factor * sign)
    return None if any(entries.values()) else found
