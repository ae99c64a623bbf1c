"""Chosen rows as sparse coefficient tensors."""

import functools
from typing import Any

import numpy as np

from pepc.tensors.atoms import Atoms, Entries, Rectangle, at_t, find_atoms, multiplied_out, rectangle_of, terms_of
from pepc.tensors.in_basis import InBasis, quickest_in_basis
from pepc.tensors.kernel.loader import Structure, address, loops
from pepc.tensors.linear_algebra import Scatter
from pepc.tensors.tensor_types import Floats, Integers, Mask, Rows, Tensors


def _coefficients_of_scalars(tensors: Tensors, rows: Rows) -> Floats:
    terms, shape = tensors.values, (rows.size, len(tensors.value_scale))
    if library := loops():
        given = *rows, terms.start, terms.target, terms.slots, terms.weight, tensors.lookup, tensors.value_scale
        structure, matrix = Structure(*shape, *map(np.ascontiguousarray, given)), np.zeros(shape)
        library.add_scalars(structure.address, address(matrix))
        return matrix
    row, term, weight = terms_of(terms, rows)
    column = tensors.lookup[terms.target[term] + rows.at[row, terms.slots[term, 0]]]
    flat = np.bincount(row * shape[1] + column, weight * tensors.value_scale[column], shape[0] * shape[1])
    return flat.reshape(shape).astype(float, copy=False)


class Assembled:
    """Row r is `constants[r] + scalars[r] @ values + apply(X)[r]`."""

    def __init__(self, tensors: Tensors, rows: Rows) -> None:
        self.tensors, self.rows = tensors, rows
        self.constants: Floats = at_t(tensors.constants.take(rows.source, axis=0), rows.t)
        self.equality: Mask = tensors.equality[rows.source]
        self.scalars = _coefficients_of_scalars(tensors, rows)
        self.has_products: Mask = (tensors.products.start[1:] > tensors.products.start[:-1])[rows.source]

    def has_squares(self) -> bool:
        terms = self.tensors.products
        before = np.concatenate(([0], self.tensors.shapes.square[terms.target].cumsum()))[terms.start]
        return bool((before[1:] > before[:-1])[self.rows.source].any())

    @functools.cached_property
    def _found(self) -> tuple[Atoms, Entries]:
        return find_atoms(self.tensors, self.rows)

    @property
    def atoms(self) -> Atoms:
        return self._found[0]

    @property
    def by_atom(self) -> Entries:
        return self._found[1]

    @functools.cached_property
    def of_atoms(self) -> Scatter:
        return Scatter(*self.by_atom, (self.rows.size, len(self.atoms.block)))

    @functools.cached_property
    def by_product(self) -> Entries:
        """Each atom multiplied out, over the flattened inner products of the table."""
        atom, block, left, right, value = multiplied_out(self.tensors, self.atoms)
        vectors = self.tensors.table.shape[1]
        return Entries(atom, (block * vectors + left) * vectors + right, value)

    @functools.cached_property
    def _atoms(self) -> Scatter:
        blocks, vectors, _ = self.tensors.table.shape
        return Scatter(*self.by_product, (len(self.atoms.block), blocks * vectors**2))

    @functools.cached_property
    def rectangle(self) -> Rectangle:
        return rectangle_of(self.tensors, self.atoms)

    def apply(self, products: Floats) -> Floats:
        """The Gram part of each row, from the inner products of all vectors of the table in each block."""
        return self.of_atoms.times(self._atoms.times(products))

    def combined(self, weights: Floats) -> Floats:
        """The adjoint of `apply`: the coefficient of each inner product in a weighted sum of rows. Not symmetric."""
        blocks, vectors, _ = self.tensors.table.shape
        return self._atoms.times(self.of_atoms.times(weights, True), True).reshape(blocks, vectors, vectors)

    def in_basis(self, table: Floats) -> InBasis:
        """For many products in one basis."""
        return quickest_in_basis(self.rectangle, self.of_atoms, table)

    def matrices(self, weights: Floats, table: Floats) -> Floats:
        """The Gram part of a weighted sum of rows, as a symmetric matrix for each block in the basis of `table`."""
        return InBasis(self.rectangle, self.of_atoms, table).matrices(weights)

    def values(self, coordinates: Floats, scalars: Floats) -> Floats:
        """Each row, where the vectors of the table have these coordinates."""
        return InBasis(self.rectangle, self.of_atoms, coordinates).rows() + self.scalars @ scalars + self.constants

    def sizes_of_terms(self, coordinates: Floats) -> Floats:
        """For each row, the sum of its inner products without their signs."""
        (row, atom, weight), atoms = self.by_atom, self._atoms.times(coordinates @ coordinates.mT)
        return np.bincount(row, np.abs(weight * atoms[atom]), self.rows.size)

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

    def factors(
        self, table: Floats, atoms: slice | Integers, side: int | Integers, scale: Floats | float = 1.0
    ) -> Floats:
        """One factor of some atoms, indexed by block of `table`, atom and basis vector."""
        index, coefficient = self.atoms.vector[atoms, side], self.atoms.coefficient[atoms, side] * scale
        total = table.take(index[:, 0], axis=1) * coefficient[:, :1]
        for reference in range(1, index.shape[1]):
            if coefficient[:, reference].any():
                total += table.take(index[:, reference], axis=1) * coefficient[:, reference, None]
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
