"""An order of rows in which neighbours share their atoms, and atoms their factors.

Atoms and factors come as early as the first row that uses them, so a triangle of the Schur complement needs few.
"""

import ctypes
import itertools
from typing import NamedTuple

import numpy as np

from pepc.tensors.assembly import Assembled
from pepc.tensors.kernel.loader import Structure, hash_table, loops
from pepc.tensors.tensor_types import Floats, Integers, Rows


class Group(NamedTuple):
    """Atoms of one block, or of all, that are all squares or all not."""

    blocks: slice
    square: bool
    atoms: slice


class Ordering:
    first_use: Integers
    """For each atom, a row."""
    first_use_of_factors: Integers
    sides: Integers
    """For each side and atom, a factor."""
    entries: tuple[Integers, Integers, Floats]
    """The rows as sums of atoms."""
    _origins: tuple[Integers, Floats]
    """For each factor, twice an atom plus a side; and a sign."""

    def __init__(self, assembled: Assembled) -> None:
        atoms, self.order = assembled.atoms, row_order(assembled.rows)
        self.position = _inverse(self.order)
        kinds = 2 * atoms.block + atoms.square
        changes = (kinds[1:] != kinds[:-1]).nonzero()[0] + 1
        self.group_start = np.array([0, *changes, len(kinds)] if len(kinds) else [0], np.intp)
        self.group_of = self.group_start.searchsorted(np.arange(len(kinds)), "right") - 1
        self.groups = [
            Group(assembled.tensors.blocks_of(int(atoms.block[a])), bool(atoms.square[a]), slice(a, b))
            for a, b in itertools.pairwise(self.group_start.tolist())
        ]
        if library := loops():
            self._order_by_loops(assembled, library)
        else:
            self._order_atoms(assembled)

    def _order_by_loops(self, assembled: Assembled, library: ctypes.CDLL) -> None:
        (row, atom, weight), rows, count = assembled.by_atom, assembled.rows.size, len(self.group_of)
        self.entries = np.empty_like(row), np.empty_like(atom), np.empty_like(weight)
        self.first_use, self.sides = np.empty(count, np.intp), np.empty((2, count), np.intp)
        (first_use, origin, *work), sign = np.empty((4, 2 * count), np.intp), np.empty(2 * count)
        table, row_start = hash_table(2 * count), row.searchsorted(np.arange(rows + 1))
        given = assembled.atoms.structure(), rows, len(table), self.order, row_start, atom, weight, self.group_of
        found = *self.entries, self.first_use, self.sides, first_use, origin, sign
        structure = Structure(*given, self.group_start.copy(), *found, *work, table)
        factors = slice(library.order_atoms(structure.address))
        self.first_use_of_factors, self._origins = first_use[factors], (origin[factors], sign[factors])

    def _order_atoms(self, assembled: Assembled) -> None:
        row, atom, weight = assembled.by_atom
        row = self.position[row]
        by_row = np.argsort(row, kind="stable")
        row, atom, weight = row[by_row], atom[by_row], weight[by_row]
        first_use = np.full(len(self.group_of), assembled.rows.size)
        np.minimum.at(first_use, atom, row)
        sequence = np.lexsort((first_use, self.group_of))
        sides, signs = self._share_factors(assembled, first_use)
        self.first_use, self.sides = first_use[sequence], np.ascontiguousarray(sides[sequence].T)
        self.entries = row, _inverse(sequence)[atom], weight * signs[atom]

    def _share_factors(self, assembled: Assembled, first_use: Integers) -> tuple[Integers, Floats]:
        """Factors that differ only by a sign become one. Gives the two of each atom, and its sign."""
        atoms, by_use = assembled.atoms, np.argsort(first_use)
        # Two combinations of the table are told apart by their values on random numbers.
        numbers: Floats = np.asarray(np.random.default_rng(0).normal(size=assembled.tensors.table.shape[1]))
        marks = (atoms.coefficient * numbers[atoms.vector]).sum(2)
        _, first, sides = np.unique(np.abs(marks[by_use]).ravel(), return_index=True, return_inverse=True)
        sequence, signs = np.argsort(first), np.where(marks < 0, -1.0, 1.0)
        atom, side = by_use[first[sequence] // 2], first[sequence] % 2
        self._origins = 2 * atom + side, signs[atom, side]
        self.first_use_of_factors = first_use[atom]
        return _inverse(sequence)[sides].reshape(-1, 2)[_inverse(by_use)], signs[:, 0] * signs[:, 1]

    def factors(self, assembled: Assembled) -> Floats:
        """By block, factor and basis vector."""
        origin, sign = self._origins
        return assembled.factors(assembled.tensors.table, origin // 2, origin % 2, sign[:, None])


def row_order(rows: Rows) -> Integers:
    """By the latest sample in each. The objective stays first."""
    i, j, k, _ = rows.at.T
    last = np.maximum(np.maximum(i, j), k)
    return (last * (3 * last.max()) + i + j + k).argsort(kind="stable")


def _inverse(permutation: Integers) -> Integers:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
