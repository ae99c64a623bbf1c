"""The Hessians of the quadratics in a block class, as the image of a smooth map with no constraints."""

from typing import NamedTuple

import numpy as np

from pepc.ir.model import Oracle
from pepc.tensors.tensor_types import Floats

_MOST_DIRECTIONS = 120
_ROUNDING = 1e-12


class Hessians(NamedTuple):
    """Symmetric matrices with eigenvalues from `least` on, whose diagonal block l has its own in [low[l], high[l]]."""

    least: float
    low: Floats
    high: Floats
    width: int
    """The dimension of each block."""

    @staticmethod
    def of(oracle: Oracle, width: int) -> "Hessians":
        """Those on which each stationary point that the spec takes for a minimizer is one."""
        assert oracle.bundled is not None, "only bundled classes have known quadratics"
        name, arguments = oracle.bundled[0], dict(oracle.bundled[1])
        high = np.array([float(c) for c in arguments["L"]])
        least = float(arguments.get("mu", 0))
        steps = {step for step, _ in oracle.minimized}
        if name == "BlockSmooth" and steps <= {"argmin"}:
            # Without rho nothing bounds the coupling of blocks. The search stays within a generous one.
            least = -float(high.sum() if arguments["rho"] is None else arguments["rho"])
        return Hessians(least, np.maximum(least, 0 * high if steps else -high), high, width)

    @property
    def size(self) -> int:
        return len(self.high) * self.width

    @property
    def rank(self) -> int:
        return min(self.size, max(2 * self.width, _MOST_DIRECTIONS // self.size))

    def matrix(self, angles: Floats) -> Floats:
        """`angles` has a row for each coordinate: one angle for the diagonal, then a direction. It may be a stack."""
        low, high = (np.repeat(ends, self.width) for ends in (self.low, self.high))
        lengths = np.sqrt(low - self.least + (high - low) * np.sin(angles[..., 0]) ** 2)
        directions = angles[..., 1:].copy()
        for row in range(self.width):  # Orthonormal rows make each diagonal block diagonal.
            own = directions[..., row :: self.width, :]
            for earlier in (directions[..., i :: self.width, :] for i in range(row)):
                own -= (own * earlier).sum(-1, keepdims=True) * earlier
            own /= np.linalg.norm(own, axis=-1, keepdims=True)
        root = lengths[..., None] * directions
        return root @ root.mT + self.least * np.eye(self.size)

    def slopes(self, angles: Floats) -> Floats:
        """The derivative of the matrix by each angle."""
        nudges = 1e-6 * np.eye(angles.size).reshape(-1, *angles.shape)
        return (self.matrix(angles + nudges) - self.matrix(angles - nudges)) / 2e-6

    def guess(self, random: np.random.Generator, spread: float, flat: bool) -> Floats:
        """A small `spread` gives a nearly singular matrix: by flat blocks, or else by strongly coupled ones."""
        common = np.tile(np.eye(self.width, self.rank), (len(self.high), 1))
        directions = common + spread * random.normal(size=common.shape) / np.sqrt(self.rank)
        angles = random.uniform(0.3, 1, self.size) * spread
        return np.column_stack([angles if flat else np.pi / 2 - angles / 2, directions])

    def contains(self, matrix: Floats) -> bool:
        """From the eigenvalues, with no trust in the map above."""
        blocks, slack = len(self.high), _ROUNDING * self.high
        diagonal = matrix.reshape(blocks, self.width, blocks, self.width)[np.arange(blocks), :, np.arange(blocks)]
        own = np.linalg.eigvalsh(diagonal)
        within = (own[:, 0] >= self.low - slack).all() and (own[:, -1] <= self.high + slack).all()
        return bool(within and np.linalg.eigvalsh(matrix)[0] >= self.least - slack.sum())
