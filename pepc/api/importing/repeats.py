"""Evaluations of a function at one point. A spec has one value there, and one gradient if the function is smooth.

PEPit has as many as it was given: by `add_point`, or at points that are equal but for rounding or by their blocks.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from pepc.api.importing.pepit_model import Evaluation, Model
from pepc.api.importing.vector_writer import FAITHFUL

_DIMENSION = 3


def repeats(evaluations: Sequence[Evaluation], model: Model) -> list[tuple[int, int]]:
    """The pairs of positions whose points may be one point in the spec. Random data tells points apart."""
    if not evaluations:
        return []
    data = np.random.default_rng(0).normal(size=(len(model.leaf_names), model.blocks, _DIMENSION))
    for leaf, (whole, block) in sorted(model.parts.items()):
        data[leaf] = 0
        data[leaf, block] = whole.leaves @ data[:, block]
    data = data.reshape(len(data), -1)
    leaves = np.array([evaluation.point.leaves for evaluation in evaluations])
    points = leaves @ data
    # Each leaf is measured in its own unit, since gradients and points may differ in size by any factor.
    units = abs(leaves).max(axis=0)

    def is_same(i: int, j: int) -> bool:
        difference = np.where(abs(leaves[i] - leaves[j]) > FAITHFUL * units, leaves[i] - leaves[j], 0)
        return bool(np.all(abs(difference @ data) <= FAITHFUL * (abs(difference) @ abs(data))))

    near = abs(points[:, None] - points).max(axis=2) <= 2 * FAITHFUL * (units @ abs(data)).max()
    return [(i, j) for i, j in itertools.combinations(range(len(points)), 2) if near[i, j] and is_same(i, j)]
