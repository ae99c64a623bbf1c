"""The Schur complement in the multipliers, built from the low rank of each row.

With the scaling folded into the basis, two atoms <u, v> and <w, z> contribute (u.w v.z + u.z v.w) / 2. So the
complement needs only products of the factors, and its cost does not grow with the number of Gram entries.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepc.tensors.algebra import sparse_matrix
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import ALL_BLOCKS, Floats

_TILE = 128


class _Group(NamedTuple):
    """Atoms of one block, or of all, that are all squares or all not."""

    block: int
    atoms: slice
    left: Floats
    right: Floats | None


class Schur:
    def __init__(self, assembled: Assembled) -> None:
        self.assembled, tensors, atoms = assembled, assembled.tensors, assembled.atoms
        count = len(atoms.block)
        starts = np.flatnonzero(np.diff(2 * atoms.block + atoms.square, prepend=-9)).tolist()
        self.groups = []
        for start, end in zip(starts, [*starts[1:], count]):
            block, part = int(atoms.block[start]), slice(start, end)
            table = tensors.table[tensors.blocks_of(block)]
            right = None if atoms.square[start] else assembled.factors(table, part, 1)
            self.groups.append(_Group(block, part, assembled.factors(table, part, 0), right))
        row, atom, weight = assembled.by_atom
        self.weights = sparse_matrix(row, atom, weight, (assembled.rows.size, count))

    def _in_basis(self, basis: Floats, dtype: type = float) -> list[_Group]:
        groups = []
        for block, atoms, left, right in self.groups:
            own = basis[self.assembled.tensors.blocks_of(block)]
            turned: Floats | None = None if right is None else (right @ own).astype(dtype, copy=False)
            groups.append(_Group(block, atoms, (left @ own).astype(dtype, copy=False), turned))
        return groups

    def matrix(self, basis: Floats, dtype: type, check: Callable[[], None] = lambda: None) -> Floats:
        """The inner products of the rows' matrices, after the change of basis."""
        tiles = [tile for group in self._in_basis(basis, dtype) for tile in _tiles(group)]
        kernel = np.zeros((self.weights.shape[1],) * 2, dtype)
        for i, first in enumerate(tiles):
            check()
            for second in tiles[i:]:
                if first.block == second.block:
                    part = _kernel(first, slice(None), second)
                elif first.block == ALL_BLOCKS and second.block < len(first.left):
                    part = _kernel(first, slice(second.block, second.block + 1), second)
                elif first.block != ALL_BLOCKS:
                    break
                else:
                    continue
                kernel[first.atoms, second.atoms] = part
                if second is not first:
                    kernel[second.atoms, first.atoms] = part.T
        weights = self.weights.astype(dtype, copy=False)
        return weights @ (weights @ kernel).T

    def root(self, basis: Floats) -> Floats:
        """A matrix whose rows have the same inner products. It is far larger, but its condition is only the root."""
        size = basis.shape[1]
        i, j = np.triu_indices(size)
        flat = np.zeros((self.weights.shape[1], len(basis), len(i)))
        for block, atoms, left, right in self._in_basis(basis):
            right = left if right is None else right
            entries = (left[..., i] * right[..., j] + left[..., j] * right[..., i]) * np.where(i == j, 0.5, 0.5**0.5)
            flat[atoms, self.assembled.tensors.blocks_of(block)] = entries.transpose(1, 0, 2)
        return self.weights @ flat.reshape(len(flat), len(basis) * len(i))


def _tiles(group: _Group) -> list[_Group]:
    """Parts that fit the cache. Only one triangle of them is computed."""
    count = group.left.shape[1]
    pieces = -(-count // (_TILE if count < 8 * _TILE else 2 * _TILE))
    ends = [count * piece // pieces for piece in range(pieces + 1)]
    first = group.atoms.start
    return [
        _Group(
            group.block,
            slice(first + a, first + b),
            group.left[:, a:b],
            None if group.right is None else group.right[:, a:b],
        )
        for a, b in itertools.pairwise(ends)
    ]


def _kernel(first: _Group, blocks: slice, second: _Group) -> Floats:
    total = None
    for block, u in enumerate(first.left[blocks]):
        w = second.left[block].T
        v = u if first.right is None else first.right[blocks][block]
        z = w if second.right is None else second.right[block].T
        part = u @ w
        part *= part if v is u and z is w else v @ z
        if v is not u and z is not w:
            mixed = u @ z
            mixed *= mixed.T if first is second else v @ w
            part += mixed
        total = part if total is None else np.add(total, part, out=total)
    assert total is not None
    if first.right is not None and second.right is not None:
        total *= 0.5
    return total
