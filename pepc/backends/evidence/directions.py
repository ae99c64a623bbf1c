"""Directions along which a remainder vanishes: found from the shape of the rows, and read as fractions."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.evidence.equations import NullVector
from pepc.backends.evidence.rationalizing import simplest_direction
from pepc.backends.solution import Watch
from pepc.ir.model import GRADIENT, POINT
from pepc.tensors.assembly import Assembled
from pepc.tensors.linear_algebra import reduced_echelon
from pepc.tensors.tensor_types import ALL_BLOCKS, Floats, Integers, Mask

_NOISE = 1e-11


def _factors(assembled: Assembled, block: int) -> tuple[Integers, Floats, Floats]:
    """The atoms of a block, with their left and right vectors."""
    tensors, blocks = assembled.tensors, assembled.atoms.block
    own = np.flatnonzero((blocks == block) | ((blocks == ALL_BLOCKS) & (block < tensors.model.blocks)))
    table = tensors.table[block, None, :, : tensors.sizes[block]]
    return own, assembled.factors(table, own, 0)[0], assembled.factors(table, own, 1)[0]


def linear_directions(assembled: Assembled, needed: Mask) -> list[Floats]:
    """For each block of the space, rows that span directions which no row feels but linearly, on the needed axes.

    A subgradient at a start is one, and a shift of all gradients under a linear oracle another. No point moves along
    them. Where there are none, those follow along which no gradient moves, such as the result of a search in a span.
    A semidefinite remainder that is zero along a direction has it as a null vector.
    """
    found = _linear_with_still(POINT, assembled, needed)
    return found if any(map(len, found)) else _linear_with_still(GRADIENT, assembled, needed)


def _linear_with_still(field: int, assembled: Assembled, needed: Mask) -> list[Floats]:
    tensors, found = assembled.tensors, []
    vectors = sorted({sample.vectors[field] for oracle in tensors.model.oracles for sample in oracle.samples})
    for block in range(tensors.model.blocks):
        own, left, right = _factors(assembled, block)
        axes = needed[block, : tensors.sizes[block]]
        left, right = (_unit_rows(side)[:, axes] for side in (left, right))
        still = _unit_rows(tensors.table[block, vectors, : len(axes)])[:, axes]
        space = _kernel(np.vstack([still, left[assembled.atoms.square[own]]]))
        felt = np.minimum(*(np.abs(side @ space.T).max(1, initial=0) for side in (left, right))) > _NOISE
        found.append(_kernel(np.vstack([left[felt], right[felt]]) @ space.T) @ space if felt.any() else space)
    return found


def _unit_rows(matrix: Floats) -> Floats:
    return matrix / np.maximum(np.abs(matrix).max(1, initial=0, keepdims=True), 1e-300)


def _kernel(matrix: Floats) -> Floats:
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, sizes, vectors = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    return vectors[int((sizes > _NOISE).sum()) :]


def in_fractions(spans: Sequence[Floats], needed: Mask, units: Floats, tolerance: float) -> list[NullVector]:
    """A basis of each block's span, in the spec's units. Spans are rows on the needed axes, in scaled `units`."""
    nulls = []
    for block, span in enumerate(spans):
        places, own = np.flatnonzero(needed[block]).tolist(), units[block, needed[block]]
        for row, pivot in zip(*reduced_echelon(span)):
            direction = simplest_direction(row.tolist(), (own / own[pivot]).tolist(), tolerance)
            nulls.append((block, {places[i]: entry for i, entry in direction.items()}))
    return nulls


def in_floats(vector: dict[int, Fraction], units: Floats) -> Floats:
    direction = np.array([float(vector.get(i, 0)) for i in range(len(units))]) / units
    return direction / np.abs(direction).max()


def conditions(assembled: Assembled, nulls: Sequence[NullVector], units: Floats, watch: Watch) -> Iterator[Floats]:
    """Each row's matrix times each null vector. The weighted sum of the rows must cancel in every column."""
    from scipy import sparse

    shape = assembled.rows.size, len(assembled.atoms.block)
    by_atom = sparse.csc_array((assembled.by_atom.value, assembled.by_atom[:2]), shape)
    for block in sorted({block for block, _ in nulls}):
        own, left, right = _factors(assembled, block)
        for direction in (in_floats(vector, units[block, : left.shape[1]]) for b, vector in nulls if b == block):
            watch.check()
            found = by_atom[:, own] @ ((left @ direction)[:, None] * right + (right @ direction)[:, None] * left)
            found[np.abs(found) < 1e-13 * max(1, np.abs(found).max(initial=0))] = 0
            yield found[:, found.any(0)]
