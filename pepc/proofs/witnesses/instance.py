"""Coordinates and values for all unknowns of one branch, in the spec's units."""

from typing import NamedTuple

import numpy as np

from pepc.ir.model import GRADIENT, POINT, Model, Oracle
from pepc.ir.notation import text
from pepc.ir.vectors import Basis, Scalar, Vector
from pepc.proofs.witnesses.coordinates import Point, slacks
from pepc.tensors.scaling import Scaling
from pepc.tensors.tensor_types import Floats, Tensors


class Triple(NamedTuple):
    """One evaluation of a function or operator."""

    name: str
    point: Floats
    gradient: Floats
    value: float | None


class Instance:
    def __init__(self, tensors: Tensors, scaling: Scaling, point: Point, dimensions: list[int]) -> None:
        """`tensors` and `point` are in the units of `scaling`. All rows are checked again here."""
        self.model: Model = tensors.model
        self.dimensions = dimensions
        ends = np.cumsum([0, *dimensions])
        self._axes: dict[Basis, tuple[slice, Floats]] = {
            (axis.unknown, block): (
                slice(ends[block], ends[block + 1]),
                point.factor[block, i, :width] * scaling.axes[block, i],
            )
            for block, width in enumerate(dimensions)
            for i, axis in enumerate(self.model.bases[block])
        }
        self._units = {
            (axis.unknown, block): float(scaling.axes[block, i])
            for block in range(len(dimensions))
            for i, axis in enumerate(self.model.bases[block])
        }
        self._eliminated = dict(self.model.eliminated)
        self._scalars = point.scalars * tensors.value_scale
        # The unknown that stands for a min is only bounded by its operands.
        for index, direction, operands in self.model.extrema:
            self._scalars[index] = (min if direction > 0 else max)(map(self.scalar, operands))
        factor = point.factor.copy()
        for block, width in enumerate(dimensions):
            factor[block, :, width:] = 0
        state = slacks(tensors, Point(factor, self._scalars / tensors.value_scale))
        self.value = scaling.objective(state.objective, self.model.maximize)
        self.violation = state.violation

    def vector(self, vector: Vector) -> Floats:
        """The blocks, one after the other. A basis vector that no row uses is zero."""
        total = np.zeros(sum(self.dimensions))
        for basis, coefficient in vector.substituted(self._eliminated).terms.items():
            if basis in self._axes:
                place, coordinates = self._axes[basis]
                total[place] += float(coefficient) * coordinates
        return total

    def unit(self, oracle: Oracle, field: int) -> float:
        """The size that the spec's constants suggest for its points or its gradients."""
        vectors = (self.model.vectors[sample.vectors[field]].substituted(self._eliminated) for sample in oracle.samples)
        return max(
            (abs(float(c)) * self._units.get(basis, 0) for v in vectors for basis, c in v.terms.items()), default=0
        )

    def scalar(self, scalar: Scalar) -> float:
        values = sum(float(c) * self._scalars[index] for index, c in scalar.values.items())
        products = sum(float(c) * (self.vector(u) @ self.vector(v)) for (u, v), c in scalar.products.items())
        return float(float(scalar.constant) + values + products)

    def of(self, value: Vector | Scalar) -> Floats | float:
        return self.vector(value) if isinstance(value, Vector) else self.scalar(value)

    def named(self) -> dict[str, Floats | float]:
        """Each name of the spec, as proofs print it."""
        return {str(label): self.of(value) for label, value in self.model.named}

    def triples(self, oracle: Oracle) -> list[Triple]:
        return [
            Triple(
                text(sample.name),
                self.vector(self.model.vectors[sample.vectors[POINT]]),
                self.vector(self.model.vectors[sample.vectors[GRADIENT]]),
                None if sample.value is None else float(self._scalars[sample.value]),
            )
            for sample in oracle.samples
        ]


def tidy_instance(tensors: Tensors, scaling: Scaling, point: Point) -> Instance:
    """Uses what the rows leave free: a rotation of each block, and a constant in each function."""
    model, factor, dimensions = tensors.model, point.factor.copy(), []
    at = [sample.vectors[POINT] for oracle in model.oracles for sample in oracle.samples] or slice(None)
    for block, size in enumerate(tensors.sizes[: model.blocks]):
        used = factor[block, :size].any(0)
        own, points = factor[block][:, used], (tensors.table[block] @ factor[block])[at][:, used]
        turn = np.linalg.eigh(points.T @ points)[1][:, ::-1]
        turned = points @ turn
        first = (np.abs(turned) >= 0.1 * np.abs(turned).max(0)).argmax(0)
        turn = turn * np.where(turned[first, np.arange(len(turn))] < 0, -1, 1)
        factor[block] = 0
        factor[block, :, : len(turn)] = own @ turn
        dimensions.append(len(turn))
    return Instance(tensors, scaling, _levelled(tensors, Point(factor, point.scalars)), dimensions)


def _levelled(tensors: Tensors, point: Point) -> Point:
    """Each function is 0 at its minimizer, or at its last point, where no row notices."""
    before = slacks(tensors, point).values
    for oracle in tensors.model.oracles:
        if values := [sample.value for sample in oracle.samples if sample.value is not None]:
            level = next((sample.value for sample in oracle.samples if sample.is_solution), values[-1])
            scalars = point.scalars.copy()
            scalars[values] -= point.scalars[level] * tensors.value_scale[level] / tensors.value_scale[values]
            shifted = Point(point.factor, scalars)
            if np.allclose(slacks(tensors, shifted).values, before, rtol=1e-13, atol=1e-12):
                point = shifted
    return point
