"""A change of basis for recursions that only their gradients keep stable.

In x+ = 2 x - grad(f, x) the coefficients of the gradients double at each step, while the points may stay small. Floats
cannot follow that cancellation for long. So some of the points become basis vectors, each in place of its newest
gradient. The change is exact and invertible, so it alters no bound.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pepc.ir.formula import Formula
from pepc.ir.model import START
from pepc.ir.numbers import Irrational, Number, reciprocal
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.space import Space

# Momentum lets coefficients grow like a power of the horizon, which does no harm and stays below this.
_HARMFUL_GROWTH = 10_000
_ALLOWED_GROWTH = 4
_HUGE = 10**300


class Sampled(NamedTuple):
    """A point or a gradient of an evaluation. Those of one `kind` have the same unit."""

    kind: tuple[OpenOracle, str]
    name: Formula
    vector: Vector


def _sampled(oracle: OpenOracle) -> list[list[Sampled]]:
    points = [Sampled((oracle, "points"), e.name, e.point) for e in oracle.evaluations]
    gradients = [Sampled((oracle, "images"), oracle.gradient_formula(e.name), e.gradient) for e in oracle.evaluations]
    return [points, gradients] if points else []


def rebase(space: Space, oracles: Sequence[OpenOracle], solved: dict[Basis, Vector]) -> dict[int, Vector]:
    """Adds the change to `solved`, where one is needed. Returns the vector that each new unknown stands for."""
    pairs = [[(e.point, e.gradient) for e in oracle.evaluations] for oracle in oracles]
    if not any(_explodes([vector.substituted(solved) for vector in kind]) for own in pairs for kind in zip(*own)):
        return {}
    kinds = [kind for oracle in oracles for kind in _sampled(oracle)]
    first_new, meanings = len(space.vectors), {}
    first_sizes: dict[tuple[OpenOracle, str], dict[Basis, float]] = {kind[0].kind: {} for kind in kinds}
    in_order = sorted(
        (sampled for kind in kinds for sampled in kind),
        key=lambda sampled: max(sampled.vector.substituted(solved).terms, default=(-1, 0)),
    )
    for kind, name, written in in_order:
        vector, first = written.substituted(solved), first_sizes[kind]
        sizes = {basis: size for basis, c in vector.terms.items() if (size := _size(c))}
        first |= sizes | first
        grown = {basis[1] for basis, size in sizes.items() if size > _ALLOWED_GROWTH * first[basis]}
        pivots = {
            b: (u, b) for u, b in sorted(sizes) if b in grown and u < first_new and space.vectors[u].group != START
        }
        if pivots:
            space.new_vector(name, kind, pivots)
            meanings[len(space.vectors) - 1] = written
        for block, pivot in pivots.items():
            new, factor = (len(space.vectors) - 1, block), reciprocal(vector.terms[pivot])
            rest = Vector({basis: c for basis, c in vector.block(block).terms.items() if basis != pivot})
            space.substitute(solved, pivot, (Vector({new: 1}) - rest) * factor)
            first[new] = 1
    return meanings


def _explodes(vectors: Sequence[Vector]) -> bool:
    """Whether a coefficient of the longest vector is far larger than where its unknown first appears."""
    first: dict[Basis, Number] = {}
    for vector in reversed(vectors):
        first.update(vector.terms.copy())
    longest: Mapping[Basis, Number] = max(reversed(vectors), key=lambda vector: len(vector.terms)).terms
    changed = ((c, first[basis]) for basis, c in longest.items() if c is not first[basis])
    return any(_size(last) > _HARMFUL_GROWTH * _size(earliest) > 0 for last, earliest in changed)


def _size(value: Number) -> float:
    """Zero for a number that may be zero."""
    if isinstance(value, Irrational):
        return 0.0 if value.ball.contains(0) else abs(float(value.ball))
    return abs(float(value)) if -_HUGE < value < _HUGE else float(_HUGE)
