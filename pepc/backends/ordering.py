"""An order of rows in which neighbours share their atoms, and atoms their factors.

Atoms and factors come as early as the first row that uses them, so a triangle of the Schur complement needs few.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats, Integers


class Group(NamedTuple):
    """Atoms of one block, or of all, that are all squares or all not."""

    blocks: slice
    square: bool
    atoms: slice


class Ordering:
    def __init__(self, assembled: Assembled) -> None:
        atoms, rows = assembled.atoms, assembled.rows
        self.order: Integers = np.lexsort((rows.at.sum(1), rows.at.max(1)))
        self.position = _inverse(self.order)
        row, atom, weight = assembled.by_atom
        row = self.position[row]
        by_row = np.argsort(row, kind="stable")
        row, atom, weight = row[by_row], atom[by_row], weight[by_row]
        kinds, first_use = 2 * atoms.block + atoms.square, np.full(len(atoms.block), rows.size)
        np.minimum.at(first_use, atom, row)
        sequence = np.lexsort((first_use, kinds))
        self.first_use: Integers = first_use[sequence]
        """For each atom, a row."""
        sides, signs = self._share_factors(assembled, first_use)
        self.sides: Integers = np.ascontiguousarray(sides[sequence].T)
        """For each side and atom, a factor."""
        self.entries = row, _inverse(sequence)[atom], weight * signs[atom]
        """The rows as sums of atoms."""
        starts = [*np.flatnonzero(np.diff(kinds, prepend=-9)).tolist(), len(kinds)]
        self.groups = [
            Group(assembled.tensors.blocks_of(int(atoms.block[a])), bool(atoms.square[a]), slice(a, b))
            for a, b in itertools.pairwise(starts)
        ]

    def _share_factors(self, assembled: Assembled, first_use: Integers) -> tuple[Integers, Floats]:
        """Factors that differ only by a sign become one. Gives the two of each atom, and its sign."""
        atoms, by_use = assembled.atoms, np.argsort(first_use)
        # Two combinations of the table are told apart by their values on random numbers.
        numbers: Floats = np.asarray(np.random.default_rng(0).normal(size=assembled.tensors.table.shape[1]))
        marks = (atoms.coefficient * numbers[atoms.vector]).sum(2)
        _, first, sides = np.unique(np.abs(marks[by_use]).ravel(), return_index=True, return_inverse=True)
        sequence, signs = np.argsort(first), np.where(marks < 0, -1.0, 1.0)
        atom, side = by_use[first[sequence] // 2], first[sequence] % 2
        self._origins = atom, side, signs[atom, side, None]
        self.first_use_of_factors: Integers = first_use[atom]
        return _inverse(sequence)[sides].reshape(-1, 2)[_inverse(by_use)], signs[:, 0] * signs[:, 1]

    def factors(self, assembled: Assembled) -> Floats:
        """By block, factor and basis vector."""
        atom, side, sign = self._origins
        return assembled.factors(assembled.tensors.table, atom, side) * sign


def _inverse(permutation: Integers) -> Integers:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
