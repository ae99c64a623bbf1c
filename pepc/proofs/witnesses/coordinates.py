"""Rows as smooth functions of the coordinates of the basis vectors, where an SDP sees only their Gram matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pepc.tensors.assembly import Assembled
from pepc.tensors.pricing import Pricer
from pepc.tensors.tensor_types import ALL_BLOCKS, Floats, Mask, Rows, Tensors


class Point(NamedTuple):
    """A value for every unknown, in the units of some tensors."""

    factor: Floats
    """By block, basis vector and coordinate."""
    scalars: Floats


class Slacks(NamedTuple):
    """Every row at one point. The first is the objective."""

    rows: Rows
    values: Floats
    equality: Mask

    @property
    def objective(self) -> float:
        return float(self.values[0])

    @property
    def violation(self) -> float:
        failures = np.where(self.equality, np.abs(self.values), -self.values)[1:]
        return abs(float(failures.max(initial=0))) if np.isfinite(self.values).all() else np.inf


def slacks(tensors: Tensors, point: Point) -> Slacks:
    coordinates = tensors.table @ point.factor
    rows = [tensors.single_rows()]
    values = [Assembled(tensors, rows[0]).values(coordinates, point.scalars)]
    pricer = Pricer(tensors, coordinates, point.scalars)
    for grid in tensors.grids:
        least, t = pricer.least(grid)
        rows.append(Rows.of(grid.source, np.nonzero(grid.allowed), 0.0 if t is None else t[grid.allowed]))
        values.append(least[grid.allowed])
    joined = Rows.joined(rows)
    return Slacks(joined, np.concatenate(values), tensors.equality[joined.source])


def live_entries(tensors: Tensors, dimensions: Sequence[int]) -> Mask:
    """The entries of a factor with these dimensions of the blocks. A matrix inequality keeps its full rank."""
    sizes = tensors.sizes
    widths = np.array([*dimensions, *sizes[len(dimensions) :]])
    rows = np.arange(tensors.table.shape[2]) < np.array(sizes)[:, None]
    return rows[:, :, None] & (np.arange(max(1, widths.max())) < widths[:, None])[:, None, :]


def truncated(factor: Floats, live: Mask) -> Floats:
    """The leading columns of a factor."""
    missing = max(0, live.shape[2] - factor.shape[2])
    return np.pad(factor, ((0, 0), (0, 0), (0, missing)))[:, :, : live.shape[2]] * live


def jacobian(assembled: Assembled, factor: Floats, live: Mask) -> Floats:
    """The derivative of each row by the live entries of the factor."""
    tensors, block_of = assembled.tensors, assembled.atoms.block
    row, atom, value = assembled.by_atom
    by_atom = sparse.csc_array((value, (row, atom)), (assembled.rows.size, len(block_of)))
    parts = []
    for block, entries in enumerate(live):
        size, width = entries.any(1).sum(), entries.any(0).sum()
        atoms = np.flatnonzero((block_of == block) | ((block_of == ALL_BLOCKS) & (block < tensors.model.blocks)))
        left, right = (assembled.factors(tensors.table[block, None, :, :size], atoms, side)[0] for side in (0, 1))
        own = factor[block, :size, :width]
        change = left[:, :, None] * (right @ own)[:, None, :] + right[:, :, None] * (left @ own)[:, None, :]
        parts.append(by_atom[:, atoms] @ change.reshape(len(atoms), size * width))
    return np.hstack(parts)


def principal(tensors: Tensors, factor: Floats) -> tuple[Floats, Floats]:
    """The same Gram matrices with orthogonal columns, the longest first; and the squared length of each."""
    squares, turn = np.linalg.eigh(factor.mT @ factor)
    rows = np.arange(factor.shape[1]) < np.array(tensors.sizes)[:, None]
    if factor[~rows].any():
        return principal(tensors, factor * rows[:, :, None])
    return factor @ turn[:, :, ::-1], squares[:, ::-1]
