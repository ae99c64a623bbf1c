"""Units in which all terms are near 1, so that no result depends on the size of L or of a radius."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pepc.ir.model import START
from pepc.tensors.algebra import sparse_matrix
from pepc.tensors.layout import NO_SLOT, Floats, Tensors

# A term that is small beside the others of its row says little about the units; one that is large says much.
_SMALL_TERM_WEIGHT = 0.02
_REWEIGHTINGS = 12
# An objective this much larger than every row has likely been divided by a rate. Its bound is not 0 for being small.
_USUAL_FACTOR = 1e4


class Scaling(NamedTuple):
    """The size, in the spec's units, of one scaled unit."""

    axes: Floats
    """By block and basis vector."""
    values: Floats
    sources: Floats

    def objective(self, value: float, maximize: bool) -> float:
        """In the spec's units and with its sign, from the scaled objective, which is always maximized."""
        return float(value * self.sources[0]) * (1 if maximize else -1)

    def apply(self, tensors: Tensors) -> Tensors:
        products, values = (
            terms._replace(weight=terms.weight / np.repeat(self.sources, np.diff(terms.start))[:, None])
            for terms in (tensors.products, tensors.values)
        )
        return tensors._replace(
            table=tensors.table * self.axes[:, None, :],
            products=products,
            values=values,
            value_scale=tensors.value_scale * self.values,
            constants=tensors.constants / self.sources[:, None],
            zero_scale=min(1.0, _USUAL_FACTOR * self.sources[1:].max(initial=1) / self.sources[0]),
        )


def natural_scaling(tensors: Tensors) -> Scaling:
    """A least-squares fit of the logarithms of the units, with one unit for each group of unknowns."""
    fit = _Fit(tensors)
    logarithms = fit.solved()

    def unit(*key: Hashable) -> float:
        return 2.0 ** round(min(max(logarithms[fit.unknowns[key]], -400), 400)) if key in fit.unknowns else 1.0

    axes = np.ones(tensors.table.shape[::2])
    for block, groups in enumerate(fit.groups):
        units = {group: unit("axis", block, group) for group in set(groups)}
        axes[block, : len(groups)] = [units[group] for group in groups]
    values = np.array([unit("value", scalar.group) for scalar in tensors.model.scalars])
    return Scaling(axes, values, np.array([unit("row", source) for source in range(len(tensors.constants))]))


class _Fit:
    """Each equation says that the logarithm of a term, over its row's unit, is zero."""

    def __init__(self, tensors: Tensors) -> None:
        self.tensors, model = tensors, tensors.model
        # Starting points need not be of one size, so each is a group of its own.
        self.groups = [[-1 - a.unknown if a.group == START else a.group for a in basis] for basis in model.bases]
        self.unknowns: dict[Hashable, int] = {}
        self.equations: dict[tuple[tuple[int, ...], int], float] = {}
        self._vectors: dict[Hashable, int | None] = {}
        self._largest = [self._largest_by_group(block) for block in range(len(model.bases))]
        counts = {grid.source: grid.allowed.shape for grid in tensors.grids}
        for source in range(len(tensors.constants)):
            self._add_source(source, (*counts.get(source, ()), 1, 1, 1, 1)[: NO_SLOT + 1])

    def _largest_by_group(self, block: int) -> dict[int, Floats]:
        groups, sizes = np.array(self.groups[block]), np.abs(self.tensors.table[block, :, : len(self.groups[block])])
        return {group: sizes[:, groups == group].max(1) for group in set(self.groups[block])}

    def _unknown(self, *key: Hashable) -> int:
        return self.unknowns.setdefault(key, len(self.unknowns))

    def _equate(self, size: float, factors: tuple[int, ...], unit: int) -> None:
        if size > 0:
            key = tuple(sorted(factors)), unit
            self.equations[key] = max(self.equations.get(key, -math.inf), math.log2(size))

    def _add_source(self, source: int, counts: tuple[int, ...]) -> None:
        tensors, row = self.tensors, self._unknown("row", source)
        values, products, shapes = tensors.values, tensors.products, tensors.shapes
        self._equate(np.abs(tensors.constants[source]).max(), (), row)
        for term in range(*values.start[source : source + 2]):
            group = tensors.model.scalars[tensors.lookup[values.target[term]]].group
            self._equate(np.abs(values.weight[term]).max(), (self._unknown("value", group),), row)
        for term in range(*products.start[source : source + 2]):
            shape, weight = products.target[term], np.abs(products.weight[term]).max()
            lengths = [counts[slot] for slot in products.slots[term]]
            sides = [
                {(offset, lengths[slot], abs(c)) for slot, offset, c in zip(*references) if c}
                for references in zip(*(a[shape].tolist() for a in (shapes.slot, shapes.offset, shapes.coefficient)))
            ]
            for block in range(len(self.groups))[tensors.blocks_of(shapes.block[shape])]:
                left, right = ([(self._vector(block, offset, n), c) for offset, n, c in side] for side in sides)
                for u, a in left:
                    for v, b in right:
                        if u is not None and v is not None:
                            self._equate(weight * a * b, (u, v), row)

    def _vector(self, block: int, offset: int, count: int) -> int | None:
        """The unknown unit of some vectors of the table; None if they are all zero."""
        key = block, offset
        if key not in self._vectors:
            vectors = self.tensors.lookup[offset : offset + count]
            sizes = {group: largest[vectors].max() for group, largest in self._largest[block].items()}
            self._vectors[key] = unit = self._unknown("vector", *key) if any(sizes.values()) else None
            for group, size in sizes.items():
                if unit is not None and size:
                    self._equate(size, (self._unknown("axis", block, group),), unit)
        return self._vectors[key]

    def solved(self) -> Floats:
        places = [(e, u, 1.0) for e, (factors, _) in enumerate(self.equations) for u in factors]
        places += [(e, unit, -1.0) for e, (_, unit) in enumerate(self.equations)]
        row, column, value = np.array(places).reshape(-1, 3).T
        shape = len(self.equations), len(self.unknowns)
        sizes, weights = np.array(list(self.equations.values())), np.ones(shape[0])
        row, column = row.astype(np.intp), column.astype(np.intp)
        matrix = sparse_matrix(row, column, value, shape)
        for _ in range(_REWEIGHTINGS + 1):
            weighted = sparse_matrix(row, column, value * weights[row], shape)
            normal = weighted.T @ matrix + 1e-9 * np.eye(shape[1])
            logarithms = np.linalg.solve(normal, -(weighted.T @ sizes))
            misfit = matrix @ logarithms + sizes
            # The pull of a small term does not grow with its distance: a start that decays like 4^-N may be tiny.
            before, weights = weights, np.where(misfit < -0.5, _SMALL_TERM_WEIGHT / np.maximum(1, -misfit / 2), 1.0)
            if np.abs(misfit).max(initial=0) < 2 or np.allclose(weights, before, rtol=0.05):
                break
        return logarithms
