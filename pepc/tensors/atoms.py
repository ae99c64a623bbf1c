"""The inner products that chosen rows hold, each once."""

import ctypes
from typing import NamedTuple

import numpy as np

from pepc.tensors.kernel.loader import Structure, hash_table, loops
from pepc.tensors.linear_algebra import Scatter
from pepc.tensors.tensor_types import ALL_BLOCKS, NO_SLOT, Floats, Integers, Mask, Rows, Tensors, Terms


class Entries(NamedTuple):
    """A sparse matrix. Repeated positions add up."""

    row: Integers
    column: Integers
    value: Floats


class Atoms(NamedTuple):
    """The different inner products that some rows use, sorted by block with squares last."""

    block: Integers
    square: Mask
    vector: Integers
    coefficient: Floats
    """These two are indexed by atom, side and reference, and give each factor as a combination of the table."""

    def structure(self) -> Structure:
        return Structure(len(self.block), self.vector.shape[2], self.block, self.vector, self.coefficient)


class Rectangle(NamedTuple):
    """Each inner product joins one of a few vectors, such as the gradients, with one of those that they meet."""

    few: Integers
    met: Integers
    atoms: Scatter
    """Over those products, by block."""


def at_t(polynomials: Floats, t: Floats) -> Floats:
    if not np.count_nonzero(t):
        return polynomials[:, 0].copy()
    return polynomials[:, 0] + t * (polynomials[:, 1] + t * polynomials[:, 2])


def _distinct(indices: Integers, bound: int) -> tuple[Integers, Integers]:
    """As `np.unique` with its inverse, but with no sorting."""
    present = np.zeros(bound, bool)
    present[indices] = True
    return present.nonzero()[0], (present.cumsum(dtype=np.intp) - 1)[indices]


def _repeated(counts: Integers) -> tuple[Integers, Integers]:
    """Each index as often as its count, and beside it 0, 1, 2, ..."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


def terms_of(terms: Terms, rows: Rows) -> tuple[Integers, Integers, Floats]:
    """For each term of the rows: its row, its place among the terms, and its weight."""
    first = terms.start[rows.source]
    row, position = _repeated(terms.start[rows.source + 1] - first)
    term = first[row] + position
    return row, term, at_t(terms.weight.take(term, axis=0), rows.t[row])


def find_atoms(tensors: Tensors, rows: Rows) -> tuple[Atoms, Entries]:
    """The atoms, and the rows in them. The entries are sorted by row."""
    library, shapes = loops(), tensors.shapes
    shape, vector, entries = _found_by_loops(tensors, rows, library) if library else _found(tensors, rows)
    return Atoms(shapes.block[shape], shapes.square[shape], vector, shapes.coefficient.take(shape, axis=0)), entries


def shape_arrays(tensors: Tensors) -> tuple[Floats, ...]:
    """The products of all sources, as the compiled loops read them."""
    shapes, terms = tensors.shapes, tensors.products
    kind, symmetric = 2 * (shapes.block - ALL_BLOCKS) + shapes.square, shapes.symmetric.astype(np.intp)
    return (
        terms.start,
        terms.target,
        terms.slots,
        terms.weight,
        tensors.lookup,
        kind,
        symmetric,
        shapes.slot,
        shapes.offset,
    )


def _found_by_loops(tensors: Tensors, rows: Rows, library: ctypes.CDLL) -> tuple[Integers, Integers, Entries]:
    terms, references = tensors.products, tensors.shapes.slot.shape[2]
    count, kinds = int((terms.start[1:] - terms.start[:-1])[rows.source].sum()), 2 * len(tensors.table) + 2
    (row, atom, shape, keys), table = np.empty((4, count), np.intp), hash_table(count)
    entries, vector = Entries(row, atom, np.empty(count)), np.empty((count, 2, references), np.intp)
    sizes = rows.size, int(rows.at.max(initial=0)) + 1, references, kinds, len(table)
    given = *rows, *shape_arrays(tensors)
    work = keys, table, np.empty(kinds + 1, np.intp)
    structure = Structure(*sizes, *map(np.ascontiguousarray, given), *entries, shape, vector, *work)
    atoms = library.find_atoms(structure.address)
    return shape[:atoms], vector[:atoms], entries


def _found(tensors: Tensors, rows: Rows) -> tuple[Integers, Integers, Entries]:
    shapes = tensors.shapes
    row, term, weight = terms_of(tensors.products, rows)
    shape, at = tensors.products.target[term], rows.at[row[:, None], tensors.products.slots[term]]
    turned = shapes.symmetric[shape] & (at[:, 0] > at[:, 1])
    at[turned, :2] = at[turned, 1::-1]
    rank = np.argsort(np.argsort(2 * shapes.block + shapes.square, kind="stable"))
    key, base = rank[shape], rows.at.max(initial=0) + 1
    for slot in range(NO_SLOT):
        key = key * base + at[:, slot]
    _, first, atom = np.unique(key, return_index=True, return_inverse=True)
    shape, at = shape[first], at[first]
    samples = at[np.arange(len(first))[:, None, None], shapes.slot[shape]]
    return shape, tensors.lookup[shapes.offset[shape] + samples], Entries(row, atom, weight)


def multiplied_out(tensors: Tensors, atoms: Atoms) -> tuple[Integers, Integers, Integers, Integers, Floats]:
    """Each atom multiplied out: for each term its atom, block, two vectors and coefficient."""
    coefficients = atoms.coefficient[:, 0, :, None] * atoms.coefficient[:, 1, None, :]
    atom, left, right = np.nonzero(coefficients)
    left, right, value = atoms.vector[atom, 0, left], atoms.vector[atom, 1, right], coefficients[atom, left, right]
    block = atoms.block[atom]
    entry, further = _repeated(np.where(block == ALL_BLOCKS, tensors.model.blocks, 1))
    return atom[entry], np.maximum(block, 0)[entry] + further, left[entry], right[entry], value[entry]


def rectangle_of(tensors: Tensors, atoms: Atoms) -> Rectangle:
    (blocks, vectors, _), count = tensors.table.shape, len(atoms.block)
    if library := loops():
        most = count * atoms.vector.shape[2] ** 2 * tensors.model.blocks
        (atom, places), value, work = np.empty((2, most), np.intp), np.empty(most), np.zeros(3 * vectors, np.intp)
        (few, met), sizes = np.empty((2, vectors), np.intp), np.empty(3, np.intp)
        given = atoms.structure(), tensors.model.blocks, vectors
        structure = Structure(*given, atom, places, value, few, met, work, sizes)
        library.multiply_out(structure.address)
        atom, places, value = (array[: sizes[0]] for array in (atom, places, value))
        few, met = few[: sizes[1]], met[: sizes[2]]
    else:
        atom, block, left, right, value = multiplied_out(tensors, atoms)
        uses = np.bincount(left, minlength=vectors) + np.bincount(right, minlength=vectors)
        busier = np.where(uses[left] >= uses[right], left, right)
        (few, row), (met, column) = _distinct(busier, vectors), _distinct(left + right - busier, vectors)
        places = (block * len(few) + row) * len(met) + column
    return Rectangle(few, met, Scatter(atom, places, value, (count, blocks * len(few) * len(met))))
