"""Chosen rows as sparse coefficient tensors."""

import functools
from typing import Any, NamedTuple

import numpy as np

from pepc.tensors.algebra import Scatter
from pepc.tensors.layout import ALL_BLOCKS, NO_SLOT, Floats, Integers, Mask, Rows, Tensors, Terms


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


class Assembled:
    """Row r is `constants[r] + scalars[r] @ values + apply(X)[r]`."""

    def __init__(self, tensors: Tensors, rows: Rows) -> None:
        self.tensors, self.rows = tensors, rows
        powers = rows.t[:, None] ** np.arange(3)
        self.constants: Floats = (tensors.constants[rows.source] * powers).sum(1)
        self.equality: Mask = tensors.equality[rows.source]
        row, term, weight = _terms(tensors.values, rows, powers)
        column = tensors.lookup[tensors.values.target[term] + rows.at[row, tensors.values.slots[term, 0]]]
        count = len(tensors.value_scale)
        flat = np.bincount(row * count + column, weight * tensors.value_scale[column], rows.size * count)
        self.scalars: Floats = flat.reshape(rows.size, count).astype(float, copy=False)
        self.atoms, self.by_atom = _atoms(tensors, rows, powers)
        self._products = _products(tensors, self.atoms)
        self.has_products: Mask = np.bincount(self.by_atom.row, minlength=rows.size) > 0
        self.of_atoms = Scatter(*self.by_atom, (rows.size, len(self.atoms.block)))

    @functools.cached_property
    def by_product(self) -> Entries:
        """Each atom multiplied out, over the flattened inner products of the table."""
        (atom, block, left, right, value), vectors = self._products, self.tensors.table.shape[1]
        return Entries(atom, (block * vectors + left) * vectors + right, value)

    @functools.cached_property
    def _atoms(self) -> Scatter:
        blocks, vectors, _ = self.tensors.table.shape
        return Scatter(*self.by_product, (len(self.atoms.block), blocks * vectors**2))

    @functools.cached_property
    def rectangle(self) -> tuple[Integers, Integers, Scatter]:
        """Few vectors, such as the gradients; those that they meet; and the atoms over the products of the two."""
        (atom, block, left, right, value), (blocks, vectors, _) = self._products, self.tensors.table.shape
        uses = np.bincount(left, minlength=vectors) + np.bincount(right, minlength=vectors)
        busier = np.where(uses[left] >= uses[right], left, right)
        other = left + right - busier
        (few, row), (met, column) = _distinct(busier, vectors), _distinct(other, vectors)
        places, shape = (
            (block * len(few) + row) * len(met) + column,
            (len(self.atoms.block), blocks * len(few) * len(met)),
        )
        return few, met, Scatter(atom, places, value, shape)

    def apply(self, products: Floats) -> Floats:
        """The Gram part of each row, from the inner products of all vectors of the table in each block."""
        return self.of_atoms.times(self._atoms.times(products))

    def combined(self, weights: Floats) -> Floats:
        """The adjoint of `apply`: the coefficient of each inner product in a weighted sum of rows. Not symmetric."""
        blocks, vectors, _ = self.tensors.table.shape
        return self._atoms.times(self.of_atoms.times(weights, True), True).reshape(blocks, vectors, vectors)

    def matrices(self, weights: Floats, table: Floats) -> Floats:
        """The Gram part of a weighted sum of rows, as a symmetric matrix for each block in the basis of `table`."""
        return InBasis(self, table).matrices(weights)

    def values(self, coordinates: Floats, scalars: Floats) -> Floats:
        """Each row, where the vectors of the table have these coordinates."""
        return InBasis(self, coordinates).rows() + self.scalars @ scalars + self.constants

    def largest_by_vector(self, by_row: Floats) -> Floats:
        """For each vector of the table, the largest of these numbers among the rows that hold it, or 0."""
        by_atom, by_vector = np.zeros(len(self.atoms.block)), np.zeros(self.tensors.table.shape[1])
        np.maximum.at(by_atom, self.by_atom.column, by_row[self.by_atom.row])
        held = np.nonzero(self.atoms.coefficient)
        np.maximum.at(by_vector, self.atoms.vector[held], by_atom[held[0]])
        return by_vector

    def least_by_row(self, by_vector: Floats) -> Floats:
        """For each row, the least of these numbers among the vectors that it holds, or infinity."""
        by_atom = np.where(self.atoms.coefficient, by_vector[self.atoms.vector], np.inf).min((1, 2), initial=np.inf)
        by_row = np.full(self.rows.size, np.inf)
        np.minimum.at(by_row, self.by_atom.row, by_atom[self.by_atom.column])
        return by_row

    def factors(self, table: Floats, atoms: slice | Integers, side: int | Integers) -> Floats:
        """One factor of some atoms, indexed by block of `table`, atom and basis vector."""
        index, coefficient = self.atoms.vector[atoms, side], self.atoms.coefficient[atoms, side]
        total = table[:, index[:, 0]] * coefficient[:, :1]
        for reference in range(1, index.shape[1]):
            if coefficient[:, reference].any():
                total += table[:, index[:, reference]] * coefficient[:, reference, None]
        return total

    def gram_matrix(self, block: int) -> Any:
        """Each row as a matrix A of one block, flattened; the row has the trace of A X. A is not symmetric."""
        from scipy import sparse

        table = self.tensors.table
        size, vectors = self.tensors.sizes[block], table.shape[1]
        if not size:
            return sparse.csr_array((self.rows.size, 0))
        shape = len(self.atoms.block), table.shape[0] * vectors**2
        products = sparse.csc_array((self.by_product.value, self.by_product[:2]), shape)
        rows = sparse.csr_array((self.by_atom.value, self.by_atom[:2]), (self.rows.size, shape[0]))
        own = sparse.csc_array(rows @ products[:, block * vectors**2 : (block + 1) * vectors**2])
        used = np.flatnonzero(np.diff(own.indptr))
        basis = sparse.csr_array(table[block, :, :size])
        ones = sparse.csr_array(np.ones((1, size)))
        left, right = (basis[index] for index in divmod(used, vectors))
        outer = sparse.kron(left, ones, format="csr").multiply(sparse.kron(ones, right, format="csr"))
        return sparse.csr_array(own[:, used] @ outer)


class InBasis:
    """The Gram parts of some rows, where the vectors of the table have these coordinates."""

    def __init__(self, assembled: Assembled, table: Floats) -> None:
        few, met, self.atoms = assembled.rectangle
        self.of_atoms, self.few, self.met = assembled.of_atoms, table.take(few, axis=1), table.take(met, axis=1)

    def rows(self, gram: Floats | None = None) -> Floats:
        """At a symmetric matrix for each block, or else at the identity."""
        return self.of_atoms.times(self.atoms.times((self.few if gram is None else self.few @ gram) @ self.met.mT))

    def matrices(self, weights: Floats) -> Floats:
        """The adjoint of `rows`."""
        combined = self.atoms.times(self.of_atoms.times(weights * 0.5, True), True)
        half = self.few.mT @ (combined.reshape(*self.few.shape[:2], self.met.shape[1]) @ self.met)
        return half + half.mT


def _distinct(indices: Integers, bound: int) -> tuple[Integers, Integers]:
    """As `np.unique` with its inverse, but with no sorting."""
    present = np.zeros(bound, bool)
    present[indices] = True
    return present.nonzero()[0], (present.cumsum(dtype=np.intp) - 1)[indices]


def _repeated(counts: Integers) -> tuple[Integers, Integers]:
    """Each index as often as its count, and beside it 0, 1, 2, ..."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _terms(terms: Terms, rows: Rows, powers: Floats) -> tuple[Integers, Integers, Floats]:
    first = terms.start[rows.source]
    row, position = _repeated(terms.start[rows.source + 1] - first)
    term = first[row] + position
    return row, term, (terms.weight[term] * powers[row]).sum(1) if rows.t.any() else terms.weight[term, 0]


def _atoms(tensors: Tensors, rows: Rows, powers: Floats) -> tuple[Atoms, Entries]:
    shapes = tensors.shapes
    row, term, weight = _terms(tensors.products, rows, powers)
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
    index = tensors.lookup[shapes.offset[shape] + samples]
    return Atoms(shapes.block[shape], shapes.square[shape], index, shapes.coefficient[shape]), Entries(
        row, atom, weight
    )


def _products(tensors: Tensors, atoms: Atoms) -> tuple[Integers, Integers, Integers, Integers, Floats]:
    """Each atom multiplied out: for each term its atom, block, two vectors and coefficient."""
    coefficients = atoms.coefficient[:, 0, :, None] * atoms.coefficient[:, 1, None, :]
    atom, left, right = np.nonzero(coefficients)
    left, right, value = atoms.vector[atom, 0, left], atoms.vector[atom, 1, right], coefficients[atom, left, right]
    block = atoms.block[atom]
    entry, further = _repeated(np.where(block == ALL_BLOCKS, tensors.model.blocks, 1))
    return atom[entry], np.maximum(block, 0)[entry] + further, left[entry], right[entry], value[entry]
