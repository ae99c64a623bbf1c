"""A spec run on explicit quadratics.

Steps are linear in points and gradients, and the gradient of a quadratic is linear in the point. So the whole run is
one linear system, triangular for explicit steps, and it serves implicit ones such as `argmin` and `prox` alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pepc.ir.model import GRADIENT, POINT, START
from pepc.proofs.witnesses.coordinates import Point, live_entries
from pepc.tensors.tensor_types import Floats, Integers, Mask, Tensors

_INDEPENDENT = 1e-8


class Quadratic(NamedTuple):
    """The function `x @ hessian @ x / 2 + linear @ x + constant`."""

    hessian: Floats
    linear: Floats
    constant: float


class Maps(NamedTuple):
    """For one function, its data as linear maps of the state: all coordinates, and then each linear term."""

    points: Floats
    gradients: Floats
    """These two are by sample, coordinate and entry of the state."""
    linear: Floats
    units: Floats
    """The size of a gradient in each coordinate."""
    values: Integers


class Run(NamedTuple):
    point: Point
    state: Floats
    quadratics: list[Quadratic]
    equations: Floats
    factorization: tuple[Floats, Integers]


class Runner:
    """The inputs of a run are the free entries of the state, a constant for each quadratic, and all other scalars."""

    def __init__(self, tensors: Tensors, oracles: Sequence[int], width: int, generic: Sequence[Floats]) -> None:
        """Which entries of the state follow from the others is read off a run on the `generic` Hessians."""
        self.tensors, model = tensors, tensors.model
        self.live: Mask = live_entries(tensors, [width] * model.blocks)
        self.count, size = int(self.live.sum()), width * model.blocks
        self.length = self.count + len(oracles) * size
        self.maps = [self._maps(oracle, width, self.count + i * size) for i, oracle in enumerate(oracles)]
        values = np.concatenate([maps.values for maps in self.maps])
        self.other_scalars = np.setdiff1d(np.arange(len(model.scalars)), values)
        equations = self._equations(generic)
        self.determined = _independent(equations, self._preference())
        self.used = _independent(equations[:, self.determined].T, np.arange(len(equations)))
        self.free = np.setdiff1d(np.arange(self.length), self.determined)

    def _maps(self, oracle: int, width: int, first_linear: int) -> Maps:
        table, model = self.tensors.table, self.tensors.model
        samples, size = model.oracles[oracle].samples, width * model.blocks
        block, axis, column = np.nonzero(self.live[: model.blocks])
        points, gradients = np.zeros((2, len(samples), size, self.length))
        for field, target in ((POINT, points), (GRADIENT, gradients)):
            vectors = np.array([sample.vectors[field] for sample in samples])
            target[:, block * width + column, np.arange(len(block))] = table[block, vectors[:, None], axis]
        units = np.abs(gradients).max((0, 2))
        units[units == 0] = units.max() or 1
        values = np.array([sample.value for sample in samples], np.intp)
        return Maps(points, gradients, np.eye(size, self.length, first_linear) * units[:, None], units, values)

    def _preference(self) -> Integers:
        """Gradients follow first, then the linear terms, then the unknowns of steps; starting points stay free."""
        block, axis, _ = np.nonzero(self.live)
        starts = np.array([self.tensors.model.bases[b][a].group == START for b, a in zip(block, axis)], bool)
        in_gradients = np.any([maps.gradients.any((0, 1)) for maps in self.maps], 0)[: self.count]
        order = np.concatenate([np.where(starts, 3, np.where(in_gradients, 0, 2)), np.ones(self.length - self.count)])
        return np.argsort(order, kind="stable")

    def _equations(self, hessians: Sequence[Floats]) -> Floats:
        parts = ((m.gradients - a @ m.points - m.linear) / m.units[:, None] for m, a in zip(self.maps, hessians))
        return np.concatenate([part.reshape(-1, self.length) for part in parts])

    def inputs(self, point: Point) -> Floats:
        """Those that are nearest to a point of the same shape."""
        state = np.concatenate([point.factor[self.live], np.zeros(self.length - self.count)])
        return np.concatenate([state[self.free], np.zeros(len(self.maps)), point.scalars[self.other_scalars]])

    def run(self, hessians: Sequence[Floats], inputs: Floats) -> Run:
        free, constants, others = np.split(inputs, np.cumsum([len(self.free), len(self.maps)]))
        equations, state = self._equations(hessians), np.zeros(self.length)
        *factorization, singular = linalg.lapack.dgetrf(equations[np.ix_(self.used, self.determined)])
        state[self.free] = free
        state[self.determined] = -linalg.lu_solve(factorization, (equations @ state)[self.used], check_finite=False)
        if singular or not np.abs(state).max() < 1e100:
            raise np.linalg.LinAlgError("a step has no solution on these quadratics")
        factor, scalars, quadratics = np.zeros(self.live.shape), np.zeros(len(self.tensors.value_scale)), []
        factor[self.live], scalars[self.other_scalars] = state[: self.count], others
        for maps, hessian, constant in zip(self.maps, hessians, constants):
            x, linear, units = maps.points @ state, maps.linear @ state, self.tensors.value_scale[maps.values]
            quadratics.append(Quadratic(hessian, linear, float(constant * units[0])))
            scalars[maps.values] = ((x @ hessian * x).sum(1) / 2 + x @ linear + quadratics[-1].constant) / units
        return Run(Point(factor, scalars), state, quadratics, equations, (factorization[0], factorization[1]))

    def pulled_back(self, run: Run, by_factor: Floats, by_scalars: Floats) -> tuple[list[Floats], Floats]:
        """The derivatives of some rows by each Hessian and by the inputs, from those by the point of a run."""
        by_state = np.pad(by_factor, ((0, 0), (0, self.length - self.count)))
        by_values = [by_scalars[:, maps.values] / self.tensors.value_scale[maps.values] for maps in self.maps]
        points = [maps.points @ run.state for maps in self.maps]
        for maps, quadratic, x, by_value in zip(self.maps, run.quadratics, points, by_values):
            slopes = x @ quadratic.hessian + quadratic.linear
            by_state += by_value @ ((slopes[:, None] @ maps.points)[:, 0] + x @ maps.linear)
        adjoint = np.zeros((len(by_state), len(run.equations)))
        adjoint[:, self.used] = linalg.lu_solve(run.factorization, by_state[:, self.determined].T, 1, False, False).T
        shares = np.split(adjoint, np.cumsum([x.size for x in points])[:-1], axis=1)
        by_hessians = [
            (share.reshape(-1, *x.shape) / maps.units + by_value[:, :, None] * x / 2).mT @ x
            for maps, x, share, by_value in zip(self.maps, points, shares, by_values)
        ]
        by_constants = [v.sum(1) * self.tensors.value_scale[m.values[0]] for m, v in zip(self.maps, by_values)]
        by_free = by_state[:, self.free] - adjoint @ run.equations[:, self.free]
        return by_hessians, np.column_stack([by_free, *by_constants, by_scalars[:, self.other_scalars]])


def _independent(matrix: Floats, order: Integers) -> Integers:
    """The columns, taken in this order, that are independent of those before them."""
    rest, chosen = matrix[:, order], []
    rest = np.asfortranarray(rest / np.maximum(np.abs(rest).max(0, initial=0), 1e-300))
    for position, column in enumerate(order):
        pivot = np.abs(rest[:, position]).argmax()
        if abs(rest[pivot, position]) > _INDEPENDENT:
            later = position + 1 + np.flatnonzero(rest[pivot, position + 1 :])
            rest[:, later] -= np.outer(rest[:, position], rest[pivot, later] / rest[pivot, position])
            chosen.append(column)
    return np.array(chosen, np.intp)
