"""The Schur complement in the multipliers, built from the low rank of each row.

With the scaling folded into the basis, two atoms <u, v> and <w, z> contribute (u.w v.z + u.z v.w) / 2. So the
complement needs only products of the factors, and its cost does not grow with the number of Gram entries.
DSDP uses the rank of its data likewise (Benson, Ye and Zhang, SIAM J. Optim. 10, 2000).
"""

import copy
from collections.abc import Callable

import numpy as np

from pepc.backends.interior.ordering import Ordering
from pepc.backends.interior.strips import CompiledStrips, NumpyStrips
from pepc.tensors.assembly import Assembled
from pepc.tensors.kernel.loader import loops
from pepc.tensors.linear_algebra import sparse_matrix
from pepc.tensors.tensor_types import Floats


class Schur:
    def __init__(self, assembled: Assembled) -> None:
        self.tensors, self.ordering = assembled.tensors, Ordering(assembled)
        self.order, self.position = self.ordering.order, self.ordering.position
        """The rows of every matrix here come in this order. The objective stays first."""
        self.factors = self.ordering.factors(assembled)
        self.strips = CompiledStrips(self.ordering) if loops() else NumpyStrips(self.ordering)

    def with_table(self, assembled: Assembled) -> "Schur":
        """For the same rows with other vectors in the table, which keeps all of the layout."""
        moved = copy.copy(self)
        moved.tensors, moved.factors = assembled.tensors, self.ordering.factors(assembled)
        return moved

    def matrix(
        self, basis: Floats, dtype: type, check: Callable[[], None] = lambda: None, kept: Floats | None = None
    ) -> Floats:
        """The inner products of the rows' matrices after the change of basis. Only the upper triangle counts.

        `kept` has a share for each block and new basis vector. Of the entry (a, b) of the rows' matrices, the inner
        products then lack the share `(1 - kept[a]) * (1 - kept[b])`. `check` is called often, and may raise.
        """
        turned: Floats = (self.factors @ basis).astype(dtype, copy=False)
        # The symmetric part of a (2 - b) is 1 - (1 - a) (1 - b), and nothing large cancels in it.
        metrics = turned[None] if kept is None else turned * np.array([kept, 2 - kept], dtype)[:, :, None]
        return self.strips.matrix(turned, metrics, check)

    def root(self, basis: Floats) -> Floats:
        """The rows' matrices themselves, flattened. They have the same inner products, and the root of their condition.

        The basis may have fewer vectors than the blocks have dimensions.
        """
        turned, ordering = self.factors @ basis, self.ordering
        i, j = np.triu_indices(basis.shape[2])
        flat = np.zeros((len(ordering.first_use), len(basis), len(i)))
        for group in ordering.groups:
            left, right = (turned[group.blocks].take(side[group.atoms], axis=1) for side in ordering.sides)
            entries = (left[..., i] * right[..., j] + left[..., j] * right[..., i]) * np.where(i == j, 0.5, 0.5**0.5)
            flat[group.atoms, group.blocks] = entries.transpose(1, 0, 2)
        weights = sparse_matrix(*ordering.entries, (len(self.order), len(flat)))
        return weights @ flat.reshape(len(flat), len(basis) * len(i))
