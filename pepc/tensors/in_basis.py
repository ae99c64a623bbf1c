"""Rows as a linear map of the Gram matrices, and its adjoint."""

import ctypes

import numpy as np

from pepc.tensors.atoms import Rectangle
from pepc.tensors.kernel.loader import Structure, address, loops_up_to
from pepc.tensors.linear_algebra import Scatter
from pepc.tensors.tensor_types import Floats

_COMPILED_UP_TO = 32, 64
"""For more basis vectors, the products of BLAS gain more than its calls cost."""


class InBasis:
    """The Gram parts of some rows, where the vectors of the table have these coordinates."""

    def __init__(self, rectangle: Rectangle, of_atoms: Scatter, table: Floats) -> None:
        few, met, self.atoms = rectangle
        self.of_atoms, self.few, self.met = of_atoms, table.take(few, axis=1), table.take(met, axis=1)

    def rows(self, gram: Floats | None = None) -> Floats:
        """At a symmetric matrix for each block, or else at the identity."""
        return self.of_atoms.times(self.atoms.times((self.few if gram is None else self.few @ gram) @ self.met.mT))

    def matrices(self, weights: Floats) -> Floats:
        """The adjoint of `rows`."""
        combined = self.atoms.times(self.of_atoms.times(weights * 0.5, True), True)
        half = self.few.mT @ (combined.reshape(*self.few.shape[:2], self.met.shape[1]) @ self.met)
        return half + half.mT


class _Compiled(InBasis):
    """Each map in one call, for a solver that applies it often."""

    def __init__(self, rectangle: Rectangle, of_atoms: Scatter, table: Floats, library: ctypes.CDLL) -> None:
        super().__init__(rectangle, of_atoms, table)
        (few, met, atoms), (blocks, _, size), self.library = rectangle, table.shape, library
        self.shape, width = (blocks, size, size), -(-size // 4) * 4
        used = np.bincount(atoms.arrays[1]).nonzero()[0]
        sizes, maps = (*table.shape, len(few), len(met), len(used)), (atoms.structure, of_atoms.structure)
        work = map(
            np.empty, (blocks * len(few) * width, blocks * len(met) * width, len(few) * width, *atoms.shape[::-1])
        )
        self.structure, table = Structure(*sizes, few, met, used, *maps, *work), np.ascontiguousarray(table)
        library.take_vectors(self.structure.address, address(table))

    def rows(self, gram: Floats | None = None) -> Floats:
        if gram is None or gram.shape != self.shape:
            return super().rows(gram)
        out = np.empty(self.of_atoms.shape[0])
        self.library.rows_at(self.structure.address, address(gram), address(out))
        return out

    def matrices(self, weights: Floats) -> Floats:
        if weights.shape != self.of_atoms.shape[:1]:
            return super().matrices(weights)
        out = np.empty(self.shape)
        self.library.matrices_of(self.structure.address, address(weights), address(out))
        return out


def quickest_in_basis(rectangle: Rectangle, of_atoms: Scatter, table: Floats) -> InBasis:
    library = loops_up_to(table.shape[2], _COMPILED_UP_TO)
    return _Compiled(rectangle, of_atoms, table, library) if library else InBasis(rectangle, of_atoms, table)
