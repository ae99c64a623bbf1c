"""One triangle of the Schur complement, a strip of rows at a time, from pieces that fit the cache.

`turned` holds the factors, by block, factor and basis vector. `metrics` holds them again, once or twice, with weights
on the basis vectors: the two inner products that make up an entry are taken in the first metric and in the last.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pepc.backends.interior.ordering import Group, Ordering
from pepc.tensors.kernel.loader import Structure, address, loops
from pepc.tensors.linear_algebra import sparse_matrix
from pepc.tensors.tensor_types import Floats, Integers

_STRIP_ROWS, _COMPILED_STRIP_ROWS = 160, 96
_PIECE_COLUMNS = 384


class CompiledStrips:
    def __init__(self, ordering: Ordering) -> None:
        (row, atom, weight), groups, uses = ordering.entries, ordering.groups, ordering.first_use_of_factors
        self.sizes = count, *_ = len(ordering.order), len(ordering.first_use), len(uses), len(groups)
        row_start = row.searchsorted(np.arange(count + 1))
        kinds = np.array([(g.blocks.start, g.blocks.stop, g.square) for g in groups], np.intp).reshape(-1, 3).T.copy()
        of_atoms = *ordering.sides, ordering.first_use, uses, ordering.group_of, ordering.group_start
        self.layout = Structure(*self.sizes, row_start, atom, weight, *of_atoms, *kinds)
        self.strips, factors_of_entries = [], ordering.sides.take(atom, axis=1)
        for start in range(0, count, _COMPILED_STRIP_ROWS):
            stop = min(start + _COMPILED_STRIP_ROWS, count)
            used = np.zeros(uses.searchsorted(stop), np.intp)
            used[factors_of_entries[:, row_start[start] : row_start[stop]]] = 1
            self.strips.append((start, stop, used.nonzero()[0], used.cumsum() - 1))

    def matrix(self, turned: Floats, metrics: Floats, check: Callable[[], None]) -> Floats:
        library, dtype, (count, atoms, factors, groups) = loops(), turned.dtype, self.sizes
        assert library is not None
        fill = library.schur_strip_double if dtype == np.float64 else library.schur_strip_single
        matrix: Floats = np.zeros((count, count), dtype)
        line = library.line_bytes
        lanes, group_stop = np.empty(line * (atoms + 2 * factors + 1), np.uint8), np.empty(groups, np.intp)
        aligned = -(-address(lanes, np.uint8) // line) * line
        work = aligned, address(group_stop, np.intp), address(matrix, dtype)
        for start, stop, used, places in self.strips:
            check()
            products = _inner_products(metrics.take(used, axis=2), turned[:, : len(places)])
            own = address(places, np.intp), address(products, dtype), *products.shape
            fill(self.layout.address, start, stop, *own, *work, False)
        return matrix


def _inner_products(own: Floats, earlier: Floats) -> Floats:
    """By itself, so that a profile tells it from the compiled sums."""
    return own @ earlier.mT


class _Part(NamedTuple):
    """The atoms of one group that a strip uses."""

    group: Group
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
    earlier_atoms: list[tuple[int, slice]]
    """A group, and some of its atoms, counted from its first."""


class NumpyStrips:
    def __init__(self, ordering: Ordering) -> None:
        self.ordering = ordering
        self._strips: dict[Any, list[_Strip]] = {}

    def matrix(self, turned: Floats, metrics: Floats, check: Callable[[], None]) -> Floats:
        ordering, dtype, count = self.ordering, turned.dtype, len(self.ordering.order)
        if dtype not in self._strips:
            self._strips = {dtype: [self._strip(span, dtype) for span in _spans(0, count, _STRIP_ROWS)]}
        # By block, side, atom and basis vector. A square has one side.
        columns = [turned[g.blocks].take(ordering.sides[: 2 - g.square, g.atoms], axis=1) for g in ordering.groups]
        matrix: Floats = np.zeros((count, count), dtype)
        for strip in self._strips[dtype]:
            check()
            own = [metrics[:, part.group.blocks].take(part.factors, axis=2) for part in strip.parts]
            weights = strip.own_weights
            with_atoms = np.zeros((len(ordering.first_use), weights.shape[0]), dtype)
            for index, atoms in strip.earlier_atoms:
                group = ordering.groups[index]
                piece: Floats = np.zeros((weights.shape[1], atoms.stop - atoms.start), dtype)
                for part, factors in zip(strip.parts, own):
                    _fill(piece[part.place], part, factors, group, columns[index][:, :, atoms])
                with_atoms[group.atoms][atoms] = (weights @ piece).T
            matrix[: strip.rows.stop, strip.rows] = strip.earlier_weights @ with_atoms
        return matrix

    def _strip(self, rows: slice, dtype: Any) -> _Strip:
        ordering = self.ordering
        row, atom, weight = ordering.entries
        weight = weight.astype(dtype, copy=False)
        start, end = np.searchsorted(row, (rows.start, rows.stop))
        used, column = np.unique(atom[start:end], return_inverse=True)
        parts, earlier = [], []
        for index, group in enumerate(ordering.groups):
            first, last = used.searchsorted((group.atoms.start, group.atoms.stop)).tolist()
            if first < last:
                sides = ordering.sides[:, used[first:last]]
                factors, places = (sides[0], sides) if group.square else np.unique(sides.ravel(), return_inverse=True)
                parts.append(_Part(group, slice(first, last), factors, places.reshape(2, -1)))
            count = int(ordering.first_use[group.atoms].searchsorted(rows.stop))
            earlier += [(index, span) for span in _spans(0, count, _PIECE_COLUMNS)]
        dense = rows.stop - rows.start == len(ordering.order)
        own_shape, shape = (rows.stop - rows.start, len(used)), (rows.stop, len(ordering.first_use))
        own = sparse_matrix(row[start:end] - rows.start, column, weight[start:end], own_shape, dense)
        return _Strip(rows, parts, own, sparse_matrix(row[:end], atom[:end], weight[:end], shape, dense), earlier)


def _fill(out: Floats, part: _Part, factors: Floats, group: Group, sides: Floats) -> None:
    """The inner products of a part's atoms with some of a group. `factors` holds the part's, in each metric."""
    mine, theirs = part.group.blocks, group.blocks
    blocks, terms = range(max(mine.start, theirs.start), min(mine.stop, theirs.stop)), 0
    for block in blocks:
        products = [own[block - mine.start] @ sides[block - theirs.start].mT for own in factors]
        for first, second in zip(products, reversed(products)):
            for w, z in ((0, -1),) if part.group.square or group.square else ((0, 1), (1, 0)):
                left = first[w] if part.group.square else first[w].take(part.sides[0], axis=0)
                right = second[z] if part.group.square else second[z].take(part.sides[1], axis=0)
                if terms:
                    out += left * right
                else:
                    np.multiply(left, right, out=out)
                terms += 1
    if terms > len(blocks):
        out *= len(blocks) / terms


def _spans(start: int, stop: int, length: int) -> Iterator[slice]:
    """Equal ones, of about that length."""
    count = max(round((stop - start) / length), stop > start)
    return (slice(start + (stop - start) * k // count, start + (stop - start) * (k + 1) // count) for k in range(count))
