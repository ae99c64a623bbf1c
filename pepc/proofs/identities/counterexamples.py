"""Data that meets the rows of an obligation and misses its goal. It is numerical, and only explains a failure."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.backends.conic.facial_reduction import reduced
from pepc.backends.conic.numeric import Numeric, Optimum
from pepc.backends.conic.program import ONE, Linear, Role
from pepc.ir.notation import text
from pepc.proofs.identities.expanded_forms import Quadratic
from pepc.proofs.identities.instants import DataProgram, Instant

_ACCURACY = 1e-8
_NEGLIGIBLE = 1e-6


class Data(NamedTuple):
    vectors: dict[str, list[float]]
    """The coordinates of each unknown vector, or of each of its blocks."""
    scalars: dict[str, float]


class DataSearch:
    def __init__(self, instant: Instant, goals: list[Quadratic], radius: int) -> None:
        """Among data whose squares and values sum to at most `radius`."""
        self.instant, self.data = instant, DataProgram(instant, goals)
        self.size: Linear = {matrix[i][i]: 1 for _, matrix in self.data.grams.values() for i in range(len(matrix))}
        for variable in (variable for key, variable in self.data.variables.items() if len(key) == 1):
            magnitude = self.data.program.variable(Role.HIDDEN, True)
            for sign in (1, -1):
                self.data.slack({magnitude: 1, variable: sign})
            self.size[magnitude] = 1
        self.data.slack({ONE: radius} | {variable: -share for variable, share in self.size.items()})

    def require(self, form: Quadratic) -> None:
        """That it is not negative."""
        self.data.slack(self.data.linear(form))

    def _least(self, costs: Linear) -> Optimum | None:
        face = reduced(self.data.program)
        optimum = (face.numeric if face else Numeric(self.data.program)).least(
            {v: float(c) for v, c in costs.items()}, _ACCURACY
        )
        return optimum if optimum.error < 1e-5 else None

    def largest(self, form: Quadratic) -> float | None:
        """None if the solve fails."""
        optimum = self._least({variable: -c for variable, c in self.data.linear(form).items()})
        return None if optimum is None else -optimum.value

    def smallest_with(self, form: Quadratic, level: float) -> np.ndarray | None:
        """The values of the variables where the form reaches this level. A small trace favours a low dimension."""
        self.require(form | {(): form.get((), 0) - Fraction(level)})
        optimum = self._least(self.size)
        return None if optimum is None else optimum.values

    def value(self, form: Quadratic, values: np.ndarray) -> float:
        return float(sum(float(c) * values[variable] for variable, c in self.data.linear(form).items()))

    def listed(self, values: np.ndarray) -> Data:
        model, vectors = self.instant.model, {}
        floor = _NEGLIGIBLE * sum(values[variable] for variable in self.size)
        for block, (unknowns, matrix) in self.data.grams.items():
            if block >= model.blocks:
                continue  # The factor of a matrix inequality is no data.
            sizes, axes = np.linalg.eigh(values[np.array(matrix)])
            kept = np.flatnonzero(sizes > floor)[::-1]
            coordinates = dict(zip(unknowns, axes[:, kept] * np.sqrt(sizes[kept])))
            for axis in model.bases[block]:
                if axis.unknown in coordinates or (block, axis.unknown) in self.instant.dropped:
                    own = coordinates.get(axis.unknown, np.zeros(len(kept)))
                    vectors[text(axis.name)] = [_rounded(c, floor**0.5) for c in own] or [0.0]
        places = ((key[0], variable) for key, variable in self.data.variables.items() if len(key) == 1)
        return Data(vectors, {text(model.scalars[i].name): _rounded(values[variable], floor) for i, variable in places})


def _rounded(value: float, floor: float) -> float:
    return float(f"{value:.6g}") if abs(value) > floor / 10 else 0.0
