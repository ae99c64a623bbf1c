"""Taking the dominant part out of the Schur complement.

Near the end, the scaling is huge along the few directions of the worst case and tiny along all others. The products of
two huge ones then swamp all else in the complement, whose condition grows like 1 / mu^2. So most of each such entry of
the Gram matrix becomes an unknown of its own, like a scalar, and what stays behind has a condition near 1 / mu.
"""

import numpy as np

from pepc.backends.interior.iterate import Iterate
from pepc.tensors.tensor_types import Floats

_MOST_COLUMNS = 600


class Split:
    def __init__(self, point: Iterate, columns_per_row: float, depth: float) -> None:
        """Directions are dominant down to the share `depth` of the largest, as far as the columns allow."""
        sizes, rotation = np.linalg.eigh(point.table.mT @ point.table)
        sizes, self.rotation = np.maximum(sizes[:, ::-1], 1e-300), np.ascontiguousarray(rotation[:, :, ::-1])
        self.basis, self.in_basis = point.basis @ self.rotation, point.assembled.in_basis(point.table @ self.rotation)
        columns = min(columns_per_row * point.rows.size, _MOST_COLUMNS)
        rank = min(int((2 * columns / len(sizes)) ** 0.5), sizes.shape[1] - 1)
        self.kept = np.minimum(np.maximum(sizes[:, rank, None], depth * sizes.max()) / sizes, 1)
        """For each block and turned basis vector, the share of its scaling that is not dominant."""
        rank, gone = int((self.kept < 1).sum(1).max()), 1 - self.kept
        self.staying = self.kept[:, :, None] + gone[:, :, None] * self.kept[:, None, :]
        i, j = np.triu_indices(rank)
        block, pair = np.nonzero(gone[:, i] * gone[:, j])
        self.entries = block, i[pair], j[pair]
        self.factors = np.sqrt(gone[block, i[pair]] * gone[block, j[pair]] * np.where(i == j, 1, 2)[pair])
        root = point.schur.root(self.basis[:, :, :rank] * np.sqrt(gone[:, None, :rank]))
        self.columns = root[:, block * len(i) + pair]

    def divided(self, matrices: Floats) -> tuple[Floats, Floats]:
        """What stays of matrices in the point's basis, and their dominant entries."""
        turned = self.rotation.mT @ matrices @ self.rotation
        return self.rotation @ (self.staying * turned) @ self.rotation.mT, self.factors * turned[self.entries]

    def joined(self, weights: Floats, dominant: Floats) -> Floats:
        """What stays of a weighted sum of rows, plus these dominant entries."""
        half = np.zeros_like(self.staying)
        half[self.entries] = self.factors * dominant / 2
        turned = self.staying * self.in_basis.matrices(weights) + half + half.mT
        return self.rotation @ turned @ self.rotation.mT
