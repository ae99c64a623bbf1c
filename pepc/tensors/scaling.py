"""Units in which all terms are near 1, so that no result depends on the size of L or of a radius."""

import itertools
import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pepc.ir.model import START
from pepc.tensors.linear_algebra import solve_with_ridge, sparse_matrix
from pepc.tensors.tensor_types import NO_SLOT, Floats, Integers, Tensors, Terms

# A term that is small beside the others of its row says little about the units; one that is large says much.
_SMALL_TERM_WEIGHT = 0.02
_REWEIGHTINGS = 12
_WIDEST_EXPONENT = 400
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
    exponents = np.rint(fit.solved().clip(-_WIDEST_EXPONENT, _WIDEST_EXPONENT))
    units = {key: 2.0**exponent for key, exponent in zip(fit.unknowns, exponents.tolist())}
    axes = np.ones(tensors.table.shape[::2])
    for block, groups in enumerate(fit.groups):
        axes[block, : len(groups)] = [units.get(("axis", block, group), 1.0) for group in groups]
    values = np.array([units.get(("value", scalar.group), 1.0) for scalar in tensors.model.scalars])
    return Scaling(axes, values, np.array([units["row", source] for source in range(len(tensors.constants))]))


def _listed(terms: Terms) -> list[list[tuple[float, int, list[int]]]]:
    """For each source, the size, the target and the slots of each term. Lists are quicker to loop over than arrays."""
    every = list(zip(np.abs(terms.weight).max(1).tolist(), terms.target.tolist(), terms.slots.tolist()))
    return [every[start:end] for start, end in itertools.pairwise(terms.start.tolist())]


class _Fit:
    """Each equation says that the logarithm of a term, over its row's unit, is zero."""

    def __init__(self, tensors: Tensors) -> None:
        self.tensors, model = tensors, tensors.model
        # Starting points need not be of one size, so each is a group of its own.
        self.groups = [[-1 - a.unknown if a.group == START else a.group for a in basis] for basis in model.bases]
        self.unknowns: dict[Hashable, int] = {}
        self.equations: dict[tuple[tuple[int, ...], int], float] = {}
        self._vectors: dict[Hashable, int | None] = {}
        self._values, self._products = _listed(tensors.values), _listed(tensors.products)
        self._constants = np.abs(tensors.constants).max(1).tolist()
        shapes = tensors.shapes
        self._references = list(zip(shapes.slot.tolist(), shapes.offset.tolist(), np.abs(shapes.coefficient).tolist()))
        counts = {grid.source: grid.allowed.shape for grid in tensors.grids}
        for source in range(len(tensors.constants)):
            self._add_source(source, (*counts.get(source, ()), 1, 1, 1, 1)[: NO_SLOT + 1])

    def _unknown(self, *key: Hashable) -> int:
        return self.unknowns.setdefault(key, len(self.unknowns))

    def _equate(self, size: float, factors: tuple[int, ...], unit: int) -> None:
        if size > 0:
            key = tuple(sorted(factors)), unit
            self.equations[key] = max(self.equations.get(key, -math.inf), math.log2(size))

    def _add_source(self, source: int, counts: tuple[int, ...]) -> None:
        tensors, row = self.tensors, self._unknown("row", source)
        self._equate(self._constants[source], (), row)
        for weight, offset, _ in self._values[source]:
            group = tensors.model.scalars[tensors.lookup[offset]].group
            self._equate(weight, (self._unknown("value", group),), row)
        for weight, shape, slots in self._products[source]:
            sides = [
                {(offset, counts[slots[slot]], c) for slot, offset, c in zip(*references) if c}
                for references in zip(*self._references[shape])
            ]
            for block in range(len(self.groups))[tensors.blocks_of(tensors.shapes.block[shape])]:
                left, right = [[(self._vector(block, offset, n), c) for offset, n, c in side] for side in sides]
                for u, a in left:
                    for v, b in right:
                        if u is not None and v is not None:
                            self._equate(weight * a * b, (u, v), row)

    def _vector(self, block: int, offset: int, count: int) -> int | None:
        """The unknown unit of some vectors of the table; None if they are all zero."""
        key = block, offset
        if key not in self._vectors:
            sizes = self._largest_by_group(block, self.tensors.lookup[offset : offset + count])
            self._vectors[key] = unit = self._unknown("vector", *key) if any(sizes.values()) else None
            for group, size in sizes.items():
                if unit is not None and size:
                    self._equate(size, (self._unknown("axis", block, group),), unit)
        return self._vectors[key]

    def _largest_by_group(self, block: int, vectors: Integers) -> dict[int, float]:
        groups, by_axis = self.groups[block], np.abs(self.tensors.table[block, vectors]).max(0)
        used = by_axis.nonzero()[0]
        sizes = dict.fromkeys(set(groups), 0.0)
        for axis, size in zip(used.tolist(), by_axis[used].tolist()):
            if size > sizes[groups[axis]]:
                sizes[groups[axis]] = size
        return sizes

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
            logarithms = solve_with_ridge(weighted.T @ matrix, -(weighted.T @ sizes), 1e-9)
            misfit = matrix @ logarithms + sizes
            # The pull of a small term does not grow with its distance: a start that decays like 4^-N may be tiny.
            before, weights = weights, np.where(misfit < -0.5, _SMALL_TERM_WEIGHT / np.maximum(1, -misfit / 2), 1.0)
            if np.abs(misfit).max(initial=0) < 2 or (np.abs(weights - before) <= 1e-8 + 0.05 * before).all():
                break
        return logarithms
