"""The twin of `dense_solver`'s Newton system in compiled loops, for programs where calls cost more than sums."""

import math

import numpy as np

from pepc.backends.conic.scaling import CEILING, CompiledScaling, Floats
from pepc.backends.path_following import Lengths, NewtonSystem
from pepc.tensors.kernel.loader import Structure, address

MOST_WORK = 5e6
"""The squared number of equations times that of the unknowns. Beyond it, LAPACK's factorizations are faster."""


class CompiledProgram:
    """Points and directions are flat arrays, as conic_steps.c describes them."""

    def __init__(self, scaling: CompiledScaling, A: Floats, b: Floats, c: Floats) -> None:
        self.library, self.degree = scaling.library, scaling.cone.degree
        count, length = A.shape
        self.direction_length = 2 * length + count + 2
        given = (np.append(own, 0) for own in (A, b, c, scaling.cone.unit))  # None is empty, so each has an address.
        room = (np.empty(size + 1) for size in (count * length, count, length, length))
        self.structure = Structure(scaling.structure, count, *given, *room)


class CompiledSystem(NewtonSystem[Floats, Floats]):
    def __init__(self, program: CompiledProgram, point: Floats) -> None:
        self.program, self.library, self.point = program, program.library, point
        self.gap, self.degree = point[-1], program.degree
        self._place = program.structure.address, address(point)
        if not self.library.linearize_conic(*self._place):
            raise np.linalg.LinAlgError

    def _direction(self, predictor: int | None, mu: float) -> Floats:
        out = np.empty(self.program.direction_length)
        self.library.conic_direction(*self._place, predictor, mu, CEILING, address(out))
        return out

    def predictor(self) -> Floats:
        return self._direction(None, 0)

    def corrector(self, predictor: Floats, mu: float) -> Floats:
        return self._direction(address(predictor), mu)

    def to_boundary(self, direction: Floats) -> Lengths:
        primal, dual = direction[-2:].tolist()
        if not (primal < 0 and dual < 0):
            raise np.linalg.LinAlgError("the step is not finite")
        return Lengths(-1 / primal, -1 / dual)

    def gap_after(self, direction: Floats, lengths: Lengths) -> float:
        return float(self.library.conic_gap_after(self._place[0], address(direction), *lengths))

    def moved(self, direction: Floats, lengths: Lengths) -> Floats:
        out = np.empty(len(self.point))
        self.library.conic_step(*self._place, address(direction), *lengths, address(out))
        if not math.isfinite(sum(out[-4:].tolist())):
            raise np.linalg.LinAlgError("the step is not finite")
        return out
