"""The rows that a solve starts from. They depend on how the points are built, never on which algorithm it is."""

import numpy as np

from pepc.ir.model import FIXED, GRADIENT, POINT
from pepc.tensors.layout import Floats, Grid, Mask, Rows, Tensors

_ALL_ROWS_UP_TO = 200


def all_rows(tensors: Tensors) -> Rows:
    """Every row but those of mixtures, which have one for each t."""
    grids = [grid for grid in tensors.grids if not grid.mixture]
    return Rows.joined([tensors.single_rows(), *(Rows.of(grid.source, np.nonzero(grid.allowed)) for grid in grids)])


def seed_rows(tensors: Tensors, reach: int = 2) -> Rows:
    """The objective, the constraints, all equalities, and the rows between neighbours or with a hub."""
    grids = [grid for grid in tensors.grids if not grid.mixture]
    if sum(int(grid.allowed.sum()) for grid in grids) <= _ALL_ROWS_UP_TO:
        return all_rows(tensors)
    close = {oracle: _close_pairs(tensors, oracle, reach) for oracle in {o for grid in grids for o in grid.oracles}}
    parts = [Rows.of(grid.source, np.nonzero(_seeds(tensors, grid, close[grid.oracles[0]]))) for grid in grids]
    return Rows.joined([tensors.single_rows(), *parts])


def _seeds(tensors: Tensors, grid: Grid, close: Mask) -> Mask:
    sparse = grid.allowed.sum() <= 4 * max(grid.allowed.shape)
    if tensors.equality[grid.source] or sparse or len(set(grid.oracles)) > 1:
        return grid.allowed
    return grid.allowed & (close if grid.allowed.ndim == 2 else close[:, :, None] & close[:, None, :])


def _close_pairs(tensors: Tensors, oracle: int, reach: int) -> Mask:
    distance = distances(tensors, oracle)
    count = len(distance)
    order = np.arange(count)
    # A point is near those that it was built from, and near some earlier point in any case.
    earlier = np.where(order[:, None] > order, distance - order * 1e-6, np.inf)
    close = np.zeros((count, count), bool)
    close[order[:, None], np.argsort(earlier, axis=1)[:, :reach]] = True
    close &= order[:, None] > order
    close[hubs(tensors, oracle)] = True
    return close | close.T


def distances(tensors: Tensors, oracle: int) -> Floats:
    """For each two points, the number of basis vectors that only one of them is built from."""
    points = [sample.vectors[POINT] for sample in tensors.model.oracles[oracle].samples]
    support = (tensors.table[:, points] != 0).astype(float)
    shared = (support @ support.mT).sum(0)
    return np.diag(shared)[:, None] + np.diag(shared) - 2 * shared


def solutions(tensors: Tensors, oracle: int) -> list[int]:
    """The samples at minimizers, zeros and fixed points."""
    samples = tensors.model.oracles[oracle].samples
    return [
        i
        for i, sample in enumerate(samples)
        if sample.is_solution or not tensors.model.vectors[sample.vectors[GRADIENT]]
    ]


def hubs(tensors: Tensors, oracle: int) -> list[int]:
    """The samples that proofs tend to relate to all others: solutions, and the one that the objective measures."""
    objective = tensors.model.objective
    values = {ref.item for ref, _ in objective.values if ref.slot == FIXED}
    samples, found = tensors.model.oracles[oracle].samples, solutions(tensors, oracle)[:2]
    measured = [i for i, sample in enumerate(samples) if sample.value in values and i not in found]
    return found + (measured if len(measured) == 1 else [len(samples) - 1] if not measured else [])
