"""The Schur complement in the multipliers, built from the low rank of each row.

With the scaling folded into the basis, two atoms <u, v> and <w, z> contribute (u.w v.z + u.z v.w) / 2. So the
complement needs only products of the factors, and its cost does not grow with the number of Gram entries.

Rows are put in an order in which neighbours share their atoms, and atoms their factors. One triangle is then built a
strip of rows at a time, from pieces that fit the cache.
"""

import copy
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pepc.tensors.algebra import sparse_matrix
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import ALL_BLOCKS, Floats, Integers

_STRIP_ROWS = 160
_PIECE_COLUMNS = 384


class _Group(NamedTuple):
    """Atoms of one block, or of all, that are all squares or all not."""

    block: int
    square: bool
    atoms: slice


class _Part(NamedTuple):
    """The atoms of one group that a strip uses."""

    group: _Group
    place: slice
    """Among all atoms of the strip."""
    factors: Integers
    sides: Integers
    """For each side and atom, its place in `factors`."""


class _Strip(NamedTuple):
    rows: slice
    parts: list[_Part]
    own_weights: Any
    """Its rows, in its atoms."""
    earlier_weights: Any
    """Its rows and all before them, in all atoms."""
    earlier_atoms: list[_Group]


class Schur:
    def __init__(self, assembled: Assembled) -> None:
        self.tensors, atoms, rows = assembled.tensors, assembled.atoms, assembled.rows
        self.order: Integers = np.lexsort((rows.at.sum(1), rows.at.max(1)))
        """The rows of every matrix here come in this order. The objective stays first."""
        self.position = np.argsort(self.order)
        row, atom, weight = assembled.by_atom
        by_row = np.argsort(self.position[row], kind="stable")
        row, atom, weight = self.position[row[by_row]], atom[by_row], weight[by_row]
        # Within its group, an atom comes as early as the first row that uses it.
        kinds, first_use = 2 * atoms.block + atoms.square, row[np.unique(atom, return_index=True)[1]]
        sequence = np.lexsort((first_use, kinds))
        self.factors, sides, signs = _distinct_factors(assembled)
        self.sides, self.first_use = sides[sequence].T, first_use[sequence]
        self.entries = row, np.argsort(sequence)[atom], weight * signs[atom]
        starts = [*np.flatnonzero(np.diff(kinds, prepend=-9)).tolist(), len(kinds)]
        self.groups = [
            _Group(int(atoms.block[a]), bool(atoms.square[a]), slice(a, b)) for a, b in itertools.pairwise(starts)
        ]
        self._strips: dict[type, list[_Strip]] = {}

    def with_table(self, assembled: Assembled) -> "Schur":
        """For the same rows with other vectors in the table, which keeps all of the layout."""
        moved = copy.copy(self)
        moved.tensors, moved.factors = assembled.tensors, _distinct_factors(assembled)[0]
        return moved

    def strips(self, dtype: type) -> list[_Strip]:
        if dtype not in self._strips:
            self._strips = {dtype: [self._strip(span, dtype) for span in _spans(0, len(self.order), _STRIP_ROWS)]}
        return self._strips[dtype]

    def _strip(self, rows: slice, dtype: type) -> _Strip:
        row, atom, weight = self.entries
        weight = weight.astype(dtype, copy=False)
        start, end = np.searchsorted(row, (rows.start, rows.stop))
        used, column = np.unique(atom[start:end], return_inverse=True)
        parts, earlier = [], []
        for group in self.groups:
            first, last = used.searchsorted((group.atoms.start, group.atoms.stop)).tolist()
            if first < last:
                sides = self.sides[:, used[first:last]]
                factors, places = (sides[0], sides) if group.square else np.unique(sides.ravel(), return_inverse=True)
                parts.append(_Part(group, slice(first, last), factors, places.reshape(2, -1)))
            stop = group.atoms.start + int(self.first_use[group.atoms].searchsorted(rows.stop))
            earlier += [group._replace(atoms=span) for span in _spans(group.atoms.start, stop, _PIECE_COLUMNS)]
        dense = rows.stop - rows.start == len(self.order)
        own_shape, shape = (rows.stop - rows.start, len(used)), (rows.stop, len(self.first_use))
        own = sparse_matrix(row[start:end] - rows.start, column, weight[start:end], own_shape, dense)
        return _Strip(rows, parts, own, sparse_matrix(row[:end], atom[:end], weight[:end], shape, dense), earlier)

    def matrix(
        self, basis: Floats, dtype: type, check: Callable[[], None] = lambda: None, kept: Floats | None = None
    ) -> Floats:
        """The inner products of the rows' matrices after the change of basis. Only the upper triangle counts.

        `kept` has a share for each block and new basis vector. Of the entry (a, b) of the rows' matrices, the inner
        products then lack the share `(1 - kept[a]) * (1 - kept[b])`. `check` is called often, and may raise.
        """
        turned: Floats = (self.factors @ basis).astype(dtype, copy=False)
        # The symmetric part of a (2 - b) is 1 - (1 - a) (1 - b), and nothing large cancels in it.
        metrics = [turned] if kept is None else [turned * kept[:, None], turned * (2 - kept[:, None])]
        columns = {group[:2]: (group.atoms.start, self._columns(turned, group)) for group in self.groups}
        matrix: Floats = np.zeros((len(self.order),) * 2, dtype)
        for strip in self.strips(dtype):
            check()
            own = [
                [m[self.tensors.blocks_of(p.group.block)].take(p.factors, axis=1) for m in metrics] for p in strip.parts
            ]
            weights = strip.own_weights
            with_atoms = np.zeros((len(self.first_use), weights.shape[0]), dtype)
            for group in strip.earlier_atoms:
                start, sides = columns[group[:2]]
                sides = sides[:, :, group.atoms.start - start : group.atoms.stop - start]
                piece: Floats = np.zeros((weights.shape[1], sides.shape[2]), dtype)
                for part, factors in zip(strip.parts, own):
                    if self._share_a_block(part.group.block, group.block):
                        _fill(piece[part.place], part, factors, group, sides)
                with_atoms[group.atoms] = (weights @ piece).T
            matrix[: strip.rows.stop, strip.rows] = strip.earlier_weights @ with_atoms
        return matrix

    def _share_a_block(self, first: int, second: int) -> bool:
        return first == second or (ALL_BLOCKS in (first, second) and max(first, second) < self.tensors.model.blocks)

    def _columns(self, turned: Floats, group: _Group) -> Floats:
        """By block, side, atom and basis vector. A square has one side."""
        return turned[self.tensors.blocks_of(group.block)].take(self.sides[: 2 - group.square, group.atoms], axis=1)

    def root(self, basis: Floats) -> Floats:
        """The rows' matrices themselves, flattened. They have the same inner products, and the root of their condition.

        The basis may have fewer vectors than the blocks have dimensions.
        """
        turned = self.factors @ basis
        i, j = np.triu_indices(basis.shape[2])
        flat = np.zeros((len(self.first_use), len(basis), len(i)))
        for group in self.groups:
            sides = self._columns(turned, group)
            left, right = sides[:, 0], sides[:, -1]
            entries = (left[..., i] * right[..., j] + left[..., j] * right[..., i]) * np.where(i == j, 0.5, 0.5**0.5)
            flat[group.atoms, self.tensors.blocks_of(group.block)] = entries.transpose(1, 0, 2)
        return self.strips(float)[-1].earlier_weights @ flat.reshape(len(flat), len(basis) * len(i))


def _spans(start: int, stop: int, length: int) -> Iterator[slice]:
    """Equal ones, of about that length."""
    count = max(round((stop - start) / length), stop > start)
    return (slice(start + (stop - start) * k // count, start + (stop - start) * (k + 1) // count) for k in range(count))


def _distinct_factors(assembled: Assembled) -> tuple[Floats, Integers, Floats]:
    """The factors that differ by more than a sign; for each atom and side, which it has; and each atom's sign."""
    table, atoms = assembled.tensors.table, assembled.atoms
    # Two combinations of the table are told apart by their values on random numbers.
    numbers = np.random.default_rng(0).normal(size=(table.shape[1],))
    marks = (atoms.coefficient * numbers[atoms.vector]).sum(2)
    _, first, sides = np.unique(np.abs(marks).ravel(), return_index=True, return_inverse=True)
    signs = np.where(marks < 0, -1.0, 1.0)
    atom, side = np.divmod(first, 2)
    return assembled.factors(table, atom, side) * signs[atom, side, None], sides.reshape(-1, 2), signs.prod(1)


def _fill(out: Floats, part: _Part, factors: list[Floats], group: _Group, sides: Floats) -> None:
    """The inner products of a part's atoms with some of a group. `factors` holds the part's, once for each metric."""
    mine, theirs = part.group.block, group.block
    if mine == ALL_BLOCKS != theirs:
        factors = [own[theirs : theirs + 1] for own in factors]
    elif theirs == ALL_BLOCKS != mine:
        sides = sides[mine : mine + 1]
    terms = 0
    for block, columns in enumerate(sides):
        products = [own[block] @ columns.mT for own in factors]
        for first, second in zip(products, reversed(products)):
            for w, z in ((0, -1),) if part.group.square or group.square else ((0, 1), (1, 0)):
                left = first[w] if part.group.square else first[w].take(part.sides[0], axis=0)
                right = second[z] if part.group.square else second[z].take(part.sides[1], axis=0)
                if terms:
                    out += left * right
                else:
                    np.multiply(left, right, out=out)
                terms += 1
    if terms > len(sides):
        out *= len(sides) / terms
