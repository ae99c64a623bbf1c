"""A local search for blends that cut given data off, on many complete binary trees at once.

A leaf holds a mass for each of a few tangents. A node blends its two children in proportion to their masses, on the
block that raises the result most. The failure of the row is then a piecewise smooth function of the masses.
"""

from typing import NamedTuple

import numpy as np

from pepc.backends.refining.planes import Planes
from pepc.tensors.tensor_types import Floats, Integers

_STEPS = 70
_FIRST_STEP = 1.0
_MOMENTUM = 0.8
_LARGEST_PULL = 3
_NO_MASS = 1e-12


class Tree(NamedTuple):
    tangents: Integers
    """The evaluations that it uses. The row is about the first."""
    masses: Floats
    """By leaf and tangent."""

    def deepened(self, depth: int) -> "Tree":
        """The same blend, with each leaf in equal parts."""
        parts = 2**depth // len(self.masses)
        return self._replace(masses=self.masses.repeat(parts, 0) / parts)


def climbed(planes: Planes, trees: list[Tree]) -> list[Tree]:
    """Each tree after an ascent by multiplicative steps. All have the same shape."""
    forest = _Forest(planes, np.array([tree.tangents for tree in trees]))
    logarithms = np.log([tree.masses + _NO_MASS for tree in trees])
    pull = np.zeros(logarithms.shape)
    for step in range(_STEPS):
        masses = _normalized(logarithms)
        failures, slopes = forest.failures(masses)
        # A row is as strong at any scale, so its failure counts relative to the mass on other points.
        slopes[:, :, 1:] -= (failures / masses[:, :, 1:].sum((1, 2)))[:, None, None]
        size = np.sqrt((masses * slopes**2).sum((1, 2), keepdims=True)) + 1e-300
        pull = _MOMENTUM * pull + (1 - _MOMENTUM) * np.clip(slopes / size, -_LARGEST_PULL, _LARGEST_PULL)
        logarithms += _FIRST_STEP * (1 - step / _STEPS) * pull
    return [Tree(tree.tangents, masses) for tree, masses in zip(trees, _normalized(logarithms))]


def _normalized(logarithms: Floats) -> Floats:
    masses = np.exp(logarithms - logarithms.max((1, 2), keepdims=True)) + _NO_MASS
    return masses / masses.sum((1, 2), keepdims=True)


class _Forest:
    """Arrays are indexed by tree and node, and then by block or tangent."""

    def __init__(self, planes: Planes, tangents: Integers) -> None:
        self.gaps = planes.gaps[tangents[:, :1], tangents]
        grams = planes.grams[:, tangents[:, :, None], tangents[:, None]].transpose(1, 0, 2, 3)
        # Slopes are measured from that at the point itself.
        grams = grams - grams[:, :, :1] - grams[:, :, :, :1] + grams[:, :, :1, :1]
        self.squares = np.einsum("tljj->tlj", grams) / 2
        self.side_by_side = grams.transpose(0, 2, 1, 3).reshape(*tangents.shape, -1)
        self.each = np.arange(len(tangents))[:, None]

    def _energies(self, masses: Floats) -> tuple[Floats, Floats]:
        """Of each node on each block, its mass times half the square of its mean slope; and the derivative."""
        total = masses.sum(2, keepdims=True)
        shares = masses / total
        images = (shares @ self.side_by_side).reshape(*shares.shape[:2], -1, shares.shape[2])
        halves = (images @ shares[..., None]) / 2
        return total * halves[..., 0], images - halves

    def _on(self, derivatives: Floats, blocks: Integers) -> Floats:
        return derivatives[self.each, np.arange(blocks.shape[1]), blocks]

    def failures(self, masses: Floats) -> tuple[Floats, Floats]:
        """By how much the row of each tree fails, and the derivative by the masses."""
        energies, derivatives = self._energies(masses)
        gains = masses @ self.squares.mT - energies
        blocks, total = gains.argmax(2), gains.max(2).sum(1)
        levels = [self.squares[self.each, blocks] - self._on(derivatives, blocks)]
        while masses.shape[1] > 1:
            masses, below = masses[:, ::2] + masses[:, 1::2], derivatives
            gains = energies[:, ::2] + energies[:, 1::2]
            energies, derivatives = self._energies(masses)
            gains -= energies
            blocks, total = gains.argmax(2), total + gains.max(2).sum(1)
            levels[-1] += self._on(below, blocks.repeat(2, 1))
            levels.append(-self._on(derivatives, blocks))
        total += energies.max(2)[:, 0] - (masses[:, 0] * self.gaps).sum(1)
        slopes = levels.pop() + self._on(derivatives, energies.argmax(2)) - self.gaps[:, None]
        while levels:
            slopes = levels.pop() + slopes.repeat(2, 1)
        return total, slopes
