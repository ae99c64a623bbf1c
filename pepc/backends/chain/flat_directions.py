"""Directions in which no row has curvature. The remainder cannot be definite along them, so they become shifts."""

from collections.abc import Iterator, Mapping, Sequence

from pepc.backends.chain.entries import Entry
from pepc.ir.elimination import Elimination
from pepc.ir.model import FIXED, POINT, Combination, Product, vector_index
from pepc.ir.numbers import Irrational, Number, accumulate, may_vanish
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.chain.shifting import Shift

_MOST_SHIFTS = 12
_LONGEST_MOTION = 50


class _TooFree(Exception):
    """The run has so many unbounded vectors that the search would not be linear."""


class _Motions:
    """Those that meet all conditions so far."""

    def __init__(self, vectors: Sequence[Vector]) -> None:
        self.vectors, self.elimination = vectors, Elimination[Basis]()
        self._still: set[tuple[int, int]] = set()

    def fix(self, terms: Mapping[Basis, Number]) -> None:
        row = self.elimination.reduced(terms)
        if len(row) > _LONGEST_MOTION:
            raise _TooFree
        if pivots := [basis for basis, c in row.items() if not may_vanish(c)]:
            self.elimination.solve(row, max(pivots))

    def of(self, side: Combination, entry: Entry, block: int) -> dict[Basis, Number]:
        moved: dict[Basis, Number] = {}
        for ref, factor in side:
            if (index := vector_index(ref, entry.samples), block) not in self._still:
                own = self.elimination.reduced({b: c for b, c in self.vectors[index].terms.items() if b[1] == block})
                self._still.update(() if own else [(index, block)])
                for basis, c in own.items():
                    accumulate(moved, basis, factor * c)
        return moved


def flat_directions(
    vectors: Sequence[Vector], stages: Sequence[Sequence[Entry]], equations: Sequence[Sequence[Vector]]
) -> list[Shift]:
    """Those with rational multiples. Once some are taken out, others may show."""
    used = {basis for entries in stages for entry in entries for i in entry.vectors for basis in vectors[i].terms}
    used.update(basis for zeros in equations for zero in zeros for basis in zero.terms)
    directions: dict[Basis, Vector] = {}
    while True:
        motions = _Motions(vectors)
        try:
            for pivot in directions:
                motions.fix({pivot: 1})
            for entries, zeros in zip(stages, equations):
                _flatten(motions, entries, zeros)
        except _TooFree:
            break
        free = sorted(used - motions.elimination.solved.keys())
        found = _rational(motions, free if len(directions) + len(free) <= _MOST_SHIFTS else [])
        if not found:
            break
        for pivot, moved in found.items():
            directions = {own: other - moved * other.terms.get(pivot, 0) for own, other in directions.items()}
            directions[pivot] = moved
    return [
        Shift(pivot, {u: c for (u, _), c in moved.terms.items() if u != pivot[0] and not isinstance(c, Irrational)})
        for pivot, moved in directions.items()
    ]


def _flatten(motions: _Motions, entries: Sequence[Entry], zeros: Sequence[Vector]) -> None:
    """No square may move, and of any other product only one side."""
    products = list(_products(entries))
    for entry, product, block in products:
        if product.left == product.right:
            motions.fix(motions.of(product.left, entry, block))
    for zero in zeros:
        motions.fix(zero.terms)
    for entry, product, block in sorted(products, key=lambda own: -len(own[1].left) - len(own[1].right)):
        left = motions.of(product.left, entry, block) if product.left != product.right else {}
        if left and (right := motions.of(product.right, entry, block)):
            motions.fix(left if _staying(product.left) > _staying(product.right) else right)


def _staying(side: Combination) -> tuple[int, bool]:
    """Rather a difference stays than one vector, and rather a point than a gradient."""
    return len(side), all(ref.slot != FIXED and ref.item == POINT for ref, _ in side)


def _products(entries: Sequence[Entry]) -> Iterator[tuple[Entry, Product, int]]:
    for entry in entries:
        yield from ((entry, own, block) for _, form in entry.forms for own in form.products for block in own.blocks)


def _rational(motions: _Motions, free: Sequence[Basis]) -> dict[Basis, Vector]:
    moved = {pivot: {b: c for b, c in motions.elimination.completed({pivot: 1}).items() if c} for pivot in free}
    return {
        p: Vector(terms) for p, terms in moved.items() if not any(isinstance(c, Irrational) for c in terms.values())
    }
