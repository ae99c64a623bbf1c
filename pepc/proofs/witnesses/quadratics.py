"""A local search for quadratics in the block classes on which the method does badly."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize

from pepc.ir.notation import text
from pepc.proofs.witnesses.coordinates import Point, Slacks, jacobian, truncated
from pepc.proofs.witnesses.hessians import Hessians
from pepc.proofs.witnesses.instance import Instance
from pepc.proofs.witnesses.quadratic_runs import Quadratic, Run, Runner
from pepc.proofs.witnesses.rank_reduction import FEASIBLE
from pepc.tensors.assembly import Assembled
from pepc.tensors.scaling import Scaling
from pepc.tensors.tensor_types import Floats, Rows, Tensors

Found = tuple[Instance, dict[str, Quadratic]]
_STARTS = ((0.3, False), (1.0, False), (0.3, True), (0.1, False), (1.0, True), (0.6, False), (0.1, True), (0.03, False))
_ITERATIONS = 150
_FLOPS = 1.5e10
_LARGEST_SYSTEM = 1500
_LARGEST_PROGRAM = 4e7
_WIDE_UP_TO = 4


class TooLarge(Exception):
    """The search would take far longer than the solve."""


def searched(tensors: Tensors, scaling: Scaling, oracles: Sequence[int], hint: Point, unit: float) -> Iterator[Found]:
    """Runs that pass the check, with one and then two coordinates in each block. `unit` is the size of the bound."""
    for width in (1, 2) if tensors.model.blocks <= _WIDE_UP_TO else (1,):
        try:
            search = _Search(tensors, oracles, width, unit)
        except TooLarge:
            if width == 1:
                raise
            return
        for attempt, (spread, flat) in enumerate(_STARTS):
            if search.flops < _FLOPS and (run := search.climbed(hint, spread, flat, attempt)):
                instance = Instance(tensors, scaling, run.point, [width] * tensors.model.blocks)
                if instance.violation <= FEASIBLE and search.confirms(instance, run.quadratics):
                    yield instance, {text(tensors.model.oracles[o].name): q for o, q in zip(oracles, run.quadratics)}


class _Search:
    def __init__(self, tensors: Tensors, oracles: Sequence[int], width: int, unit: float) -> None:
        model = tensors.model
        self.oracles, self.unit, self.flops = [model.oracles[oracle] for oracle in oracles], unit, 0.0
        if sum(len(oracle.samples) for oracle in self.oracles) * model.blocks * width > _LARGEST_SYSTEM:
            raise TooLarge
        self.random = np.random.default_rng(0)
        self.classes = [Hessians.of(oracle, width) for oracle in self.oracles]
        generic = [c.matrix(c.guess(self.random, 1.0, False)) for c in self.classes]
        self.runner = Runner(tensors, oracles, width, generic)
        # The inequalities of a class hold by themselves on its members; those of all other classes are constraints.
        others = [grid for grid in tensors.grids if not set(grid.oracles) <= set(oracles)]
        rows = Rows.joined([tensors.single_rows(), *(Rows.of(g.source, np.nonzero(g.allowed)) for g in others)])
        self.ends = np.cumsum([c.size * (c.rank + 1) for c in self.classes])
        variables = self.ends[-1] + len(self.runner.free) + len(self.runner.other_scalars)
        self.cost = (rows.size + variables) * variables**2
        if self.cost > _LARGEST_PROGRAM or not len(self.runner.determined):
            raise TooLarge
        self.assembled = Assembled(tensors, rows)
        self._last: tuple[bytes, Run, Floats] | None = None
        self._slopes: Floats | None = None
        self._best: tuple[float, Run] | None = None

    def climbed(self, hint: Point, spread: float, flat: bool, attempt: int) -> Run | None:
        """The best feasible run on one ascent."""
        inputs = self.runner.inputs(Point(truncated(hint.factor, self.runner.live), hint.scalars))
        inputs += self.random.normal(size=len(inputs)) * (0.5 if attempt % 2 else 0.1)
        start = np.concatenate([*(c.guess(self.random, spread, flat).ravel() for c in self.classes), inputs])
        equality = self.assembled.equality
        kinds = {"eq": np.flatnonzero(equality), "ineq": np.flatnonzero(~equality)[1:]}
        constraints = [
            {"type": kind, "fun": lambda v, at=at: self._values(v)[at], "jac": lambda v, at=at: self._jacobian(v)[at]}
            for kind, at in kinds.items()
            if len(at)
        ]
        self._best = None
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            optimize.minimize(
                lambda v: -self._values(v)[0] / self.unit,
                start,
                jac=lambda v: -self._jacobian(v)[0] / self.unit,
                method="SLSQP",
                constraints=constraints,
                options={"maxiter": _ITERATIONS, "ftol": 1e-11},
            )
        return self._best and self._best[1]

    def _angles(self, variables: Floats) -> list[Floats]:
        return [part.reshape(c.size, -1) for c, part in zip(self.classes, np.split(variables, self.ends))]

    def _evaluated(self, variables: Floats) -> tuple[bytes, Run, Floats]:
        if self._last is None or self._last[0] != variables.tobytes():
            hessians = [c.matrix(angles) for c, angles in zip(self.classes, self._angles(variables))]
            run = self.runner.run(hessians, variables[self.ends[-1] :])
            values = self.assembled.values(self.assembled.tensors.table @ run.point.factor, run.point.scalars)
            self._last, self._slopes = (variables.tobytes(), run, values), None
            self.flops += self.runner.length**3 / 3 + 60 * self.runner.length**2 + 3e6
            violation = Slacks(self.assembled.rows, values, self.assembled.equality).violation
            if violation <= FEASIBLE / 10 and (self._best is None or values[0] > self._best[0]):
                self._best = values[0], run
        return self._last

    def _values(self, variables: Floats) -> Floats:
        return self._evaluated(variables)[2]

    def _jacobian(self, variables: Floats) -> Floats:
        run = self._evaluated(variables)[1]
        if self._slopes is None:
            by_factor = jacobian(self.assembled, run.point.factor, self.runner.live)
            by_hessians, by_inputs = self.runner.pulled_back(run, by_factor, self.assembled.scalars)
            parts = zip(self.classes, self._angles(variables), by_hessians)
            by_angles = [np.tensordot(by_hessian, c.slopes(a), ((1, 2), (1, 2))) for c, a, by_hessian in parts]
            self._slopes = np.hstack([*by_angles, by_inputs])
            self.flops += 20 * self.cost
        return self._slopes

    def confirms(self, instance: Instance, quadratics: Sequence[Quadratic]) -> bool:
        """Whether each quadratic is in its class, and gives the gradient and the value that each step used."""
        for oracle, members, maps, quadratic in zip(self.oracles, self.classes, self.runner.maps, quadratics):
            hessian, linear, constant = quadratic
            for (_, x, gradient, value), index in zip(instance.triples(oracle), maps.values):
                unit = self.assembled.tensors.value_scale[index]
                errors = (hessian @ x + linear - gradient) / maps.units
                miss = (x @ hessian @ x / 2 + linear @ x + constant - value) / unit
                if not max(np.abs(errors).max(), abs(miss)) <= FEASIBLE:
                    return False
            if not members.contains(hessian):
                return False
        return True
