"""The rows that a solve starts from. They depend on how the points are built, never on which algorithm it is."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable

import numpy as np

from pepc.ir.model import FIXED, GRADIENT, POINT, START
from pepc.tensors.tensor_types import Floats, Grid, Mask, Rows, Tensors

NEAR = 2
"""To each point, so many earlier ones count as near at first."""
_ALL_ROWS_UP_TO = 200
_WIDEST_REACH = 6
_MOST_RUNS = 3
_LONG_RUN = 60


def all_rows(tensors: Tensors) -> Rows:
    """Every row but those of mixtures, which have one for each t."""
    grids = [grid for grid in tensors.grids if not grid.mixture]
    return Rows.joined([tensors.single_rows(), *(Rows.of(grid.source, np.nonzero(grid.allowed)) for grid in grids)])


def seed_rows(tensors: Tensors, widening: int = 0) -> Rows:
    """The objective, the constraints, all equalities, and the rows between near points or with a hub.

    With `widening`, that many more points count as near.
    """
    if sum(int(grid.allowed.sum()) for grid in tensors.grids if not grid.mixture) <= _ALL_ROWS_UP_TO:
        return all_rows(tensors)
    # With many families on the same points, near pairs reach further but take the families in turn.
    alike = Counter(
        grid.oracles for grid in tensors.grids if not grid.mixture and grid.allowed.sum() > 0.4 * grid.allowed.size
    )
    stride = max(1, max(alike.values(), default=0) // 2)
    if stride == 1:
        return _near_rows(tensors, NEAR + widening, hubs)
    wide = _near_rows(tensors, min(2 * stride, _WIDEST_REACH) + widening, hubs)
    return Rows.joined(
        [_near_rows(tensors, 1, lambda *_: []), wide.taken((wide.source + wide.at.sum(1)) % stride == 0)]
    ).distinct()


def neighbour_rows(tensors: Tensors) -> Rows:
    """Those of a textbook proof: between a point and the next, or a point and a minimizer."""
    return without_far_constraints(tensors, _near_rows(tensors, 1, _at_solutions), 1)


def without_far_constraints(tensors: Tensors, rows: Rows, reach: int) -> Rows:
    """A class that evaluates another function has a constraint for each pair of points. Those of far pairs can wait."""
    model, kept = tensors.model, np.ones(len(tensors.constants), bool)
    optional = [(s, row.form) for s, row in enumerate(model.constraints, 1) if not (row.stated or row.equality)]
    if len(optional) <= _ALL_ROWS_UP_TO:
        return rows
    by_value = {s.value: (o, i) for o, oracle in enumerate(model.oracles) for i, s in enumerate(oracle.samples)}
    by_image = {
        s.vectors[GRADIENT]: (o, i) for o, oracle in enumerate(model.oracles) for i, s in enumerate(oracle.samples)
    }
    close = functools.cache(lambda oracle: _close_pairs(tensors, oracle, reach, hubs(tensors, oracle)))
    for source, form in optional:
        held = {by_value[ref.item] for ref, _ in form.values if ref.item in by_value}
        vectors = (ref.item for product in form.products for ref, _ in product.left + product.right)
        held = held or {by_image[vector] for vector in vectors if vector in by_image}
        kept[source] = all(close(a)[i, j] for (a, i), (b, j) in itertools.combinations(held, 2) if a == b)
    return rows.taken(kept[rows.source])


def _near_rows(tensors: Tensors, reach: int, central: Callable[[Tensors, int], list[int]]) -> Rows:
    grids = [grid for grid in tensors.grids if not grid.mixture]
    close = {o: _close_pairs(tensors, o, reach, central(tensors, o)) for o in {grid.oracles[0] for grid in grids}}
    parts = [Rows.of(grid.source, np.nonzero(_seeds(tensors, grid, close[grid.oracles[0]]))) for grid in grids]
    return Rows.joined([tensors.single_rows(), *parts])


def _seeds(tensors: Tensors, grid: Grid, close: Mask) -> Mask:
    sparse = grid.allowed.sum() <= min(4 * max(grid.allowed.shape), 0.4 * grid.allowed.size) or grid.allowed.ndim == 1
    if tensors.equality[grid.source] or sparse or len(set(grid.oracles)) > 1:
        return grid.allowed
    return grid.allowed & (close if grid.allowed.ndim == 2 else close[:, :, None] & close[:, None, :])


def _close_pairs(tensors: Tensors, oracle: int, reach: int, central: list[int]) -> Mask:
    points = [sample.vectors[POINT] for sample in tensors.model.oracles[oracle].samples]
    support, order = (tensors.table[:, points] != 0).astype(float), np.arange(len(points))
    shared = (support @ support.mT).sum(0)
    # A point is near those that it was built from, and near some earlier point in any case.
    distance = np.diag(shared)[:, None] + np.diag(shared) - 2 * shared
    earlier = np.where(order[:, None] > order, distance - order * 1e-6, np.inf)
    earlier[:, central] = np.inf
    close = _parallel_pairs(tensors, support)
    nearest = np.argsort(earlier, axis=1)
    close[order[:, None], nearest[:, :reach]] = True
    if reach > 1 and len(order) >= _LONG_RUN:
        # Long proofs use far pairs too. A few at each scale keep the others from failing by the thousand.
        for rank in 2 ** np.arange(2, (len(order) - 1).bit_length()):
            close[order[:: rank // 2 + 1], nearest[:: rank // 2 + 1, rank - 1]] = True
    close &= order[:, None] > order
    close[central] = True
    return close | close.T


def _parallel_pairs(tensors: Tensors, support: Floats) -> Mask:
    """Points that are equally many steps along two separate runs of a method, as a proof of contraction compares."""
    steps = support.copy()
    for block, basis in enumerate(tensors.model.bases):
        steps[block][:, [i for i, axis in enumerate(basis) if axis.group == START]] = 0
    shared = (steps @ steps.mT).sum(0)
    parallel: Mask = (shared == 0) & (np.diag(shared)[:, None] == np.diag(shared))
    return parallel & (parallel.sum(1) <= _MOST_RUNS)[:, None]


def solutions(tensors: Tensors, oracle: int) -> list[int]:
    """The samples at minimizers, zeros and fixed points."""
    samples = tensors.model.oracles[oracle].samples
    return [
        i
        for i, sample in enumerate(samples)
        if sample.is_solution or not tensors.model.vectors[sample.vectors[GRADIENT]]
    ]


def _at_solutions(tensors: Tensors, oracle: int) -> list[int]:
    """The samples at a solution of this function or of another."""
    oracles = tensors.model.oracles
    points = {each.samples[i].vectors[POINT] for o, each in enumerate(oracles) for i in solutions(tensors, o)}
    return [i for i, sample in enumerate(oracles[oracle].samples) if sample.vectors[POINT] in points]


def hubs(tensors: Tensors, oracle: int) -> list[int]:
    """The samples that proofs tend to relate to all others: solutions, and the one that the objective measures.

    With no solution, both that it compares: one of them stands in for it.
    """
    objective = tensors.model.objective
    values = {ref.item for ref, _ in objective.values if ref.slot == FIXED}
    samples, found = tensors.model.oracles[oracle].samples, solutions(tensors, oracle)[:2]
    measured = [i for i, sample in enumerate(samples) if sample.value in values and i not in found]
    if not measured:
        return [*found, len(samples) - 1]
    return found + measured if len(measured) <= (1 if found else 2) else found
