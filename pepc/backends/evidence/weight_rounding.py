"""Floating-point weights become exact ones that the checker accepts.

The idea is that of Peyrl and Parrilo (2008): round weights that lie inside the cones, and then restore the equations
exactly. Where there is no inside, facial reduction comes first.
"""

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.evidence.equations import Equations, NullVector
from pepc.backends.evidence.rationalizing import rounded_up, simplest, with_digits
from pepc.backends.evidence.repairing import repaired
from pepc.backends.evidence.resolving import SMALL, Dual
from pepc.backends.evidence.vertex import at_vertex
from pepc.backends.evidence.weight_faces import NEGLIGIBLE, DualFace, FaceFinder
from pepc.backends.solution import Watch
from pepc.backends.solving import Exact, Solution
from pepc.checker.finite_check import proven_constant
from pepc.errors import VerificationError
from pepc.ir.model import Row
from pepc.ir.numbers import Irrational, Number, ball_precision, midpoint
from pepc.tensors.initial_rows import neighbour_rows
from pepc.tensors.tensor_types import Floats, Rows

FEW_ROWS = 60
_DIGITS = 15
_BOUND_DIGITS = 9
# Against the largest weight. Below minus this, a weight or an eigenvalue is negative by more than rounding.
_INDEFINITE = 1e-13
_NOISE, _ROOT_OF_NOISE = 1e-12, 1e-6
_TOLERANCES = 0.05, 1e-3, 1e-5
"""Of a simple fraction, against the weight that it stands for."""
_CHEAP_SOLVE, _AFFORDABLE_SOLVE = 700, 2500
_SHARES_OF_THE_CEILING = 1e-3, 0.5


class Rounder:
    """Its methods raise `OutOfTime` at the limit of the watch."""

    def __init__(self, solution: Solution, ceiling: float, watch: Watch) -> None:
        """`ceiling` is the largest bound that will do, in scaled units."""
        self.tensors, self.scaling, self.model = solution.tensors, solution.scaling, solution.tensors.model
        self.ceiling, self.watch, self.faces = ceiling, watch, FaceFinder(solution, watch)
        self.obstacle = "the weights could not be made exact"
        self.noise = _NOISE * (min(1.0, abs(ceiling)) if ceiling and not solution.quality.absolute else 1)
        """Against the largest weight. The early rows of a contraction weigh as little as its bound."""

    def in_spec_units(self, dual: Dual) -> Floats:
        return dual.weights[1:] * self.scaling.sources[0] / self.scaling.sources[dual.rows.source[1:]]

    def null_guesses(self, dual: Dual, negligible: float) -> Iterable[list[NullVector]]:
        return self.faces.readings(self.faces.whole(dual.rows).problem, dual, negligible)

    def simple(
        self,
        dual: Dual,
        bound: Fraction,
        readings: Iterable[list[NullVector]] | None = None,
        tolerances: Sequence[float] = _TOLERANCES,
    ) -> Exact | None:
        """Simple fractions that prove exactly this bound. They lie on the optimal face, where nothing has room."""
        rows, weights = self.tensors.origins(dual.rows)[1:], self.in_spec_units(dual)
        equations = Equations(self.model, rows, True, self.watch.check)
        for nulls in readings or self.null_guesses(dual, 1e-6):
            for tolerance in tolerances:
                guesses = [simplest(weight, tolerance * abs(weight)) for weight in self._cleaned(dual, weights)]
                solutions = equations.solutions(guesses, np.abs(weights).tolist(), nulls, bound)
                if (first := next(solutions, None)) is None:
                    break
                if found := self.checked(rows, itertools.chain([first], solutions), True, bound):
                    return found
        return None

    def zero(self, dual: Dual) -> Exact | None:
        """A short proof of the bound 0. A row with neither weight nor slack keeps the root of the error as a weight."""
        kept = self.tensors.equality[dual.rows.source] | (dual.weights > _ROOT_OF_NOISE * dual.weights.max())
        kept[0] = True
        fewer = dual.taken(kept)
        # Often the weights are simple as they stand, which spares the search for null vectors.
        found = self.simple(fewer, Fraction(0), [[]], _TOLERANCES[:1]) or self.simple(fewer, Fraction(0))
        return found or (None if kept.all() else self.simple(dual, Fraction(0)))

    def snapped(self, dual: Dual) -> Exact | None:
        """The simple fractions nearest to weights that are accurate already, with whatever bound they prove."""
        rows, weights = self.tensors.origins(dual.rows)[1:], self.in_spec_units(dual)
        equations = Equations(self.model, rows, True, self.watch.check)
        for tolerance in (1e-3, 1e-6, 1e-10):
            guesses = [simplest(weight, tolerance * abs(weight)) for weight in weights]
            if found := self.checked(rows, equations.solutions(guesses, np.abs(weights).tolist(), (), None), True):
                return found
        return None

    def as_it_is(self, dual: Dual) -> Exact | None:
        """With no further solve."""
        dual = at_vertex(self.tensors, dual, self.ceiling, self.watch) or dual
        # Only for a short proof is the exact check cheaper than the repair.
        ways = (self._unrepaired, self._repaired) if dual.rows.size <= SMALL else (self._repaired, self._unrepaired)
        return next(filter(None, (way(dual) for way in ways)), None)

    def rounded(self, dual: Dual) -> Exact | None:
        """Weights with many digits, and a bound just above the optimum, where the remainder has room for rounding."""
        accuracy = min(max(1e-9, (self.ceiling - dual.bound) / max(abs(dual.bound), 1e-300)), 1e-2)
        found = self.as_it_is(dual) if dual.rows.size > SMALL else self._unrepaired(dual)
        if found := found or self._on_least_face(self.faces.evident(dual.rows), dual, accuracy):
            return found
        if dual.rows.size > _CHEAP_SOLVE:
            return None
        # The face may have been misread, where a coefficient is as small as noise.
        face = self.faces.whole(dual.rows)
        tries = (face.problem.solve(min(share * accuracy, 1e-3), strict=True) for share in (0.005, 0.5))
        projected = (self._projected(face, near) for near in itertools.chain([dual], tries) if near)
        return next(filter(None, projected), None) or self._without_room(dual)

    def _without_room(self, dual: Dual) -> Exact | None:
        """Weights on the optimal face, perhaps irrational, where no bound leaves room, as for a tight potential."""
        obstacle = self.obstacle
        for nulls in self.null_guesses(dual, 1e-6) if dual.rows.size <= FEW_ROWS else ():
            if found := self._made_exact(dual, nulls):
                return found
        self.obstacle = obstacle
        return None

    def near_zero(self, dual: Dual) -> Exact | None:
        """For a long proof of a bound that floats cannot tell from 0, and that need not be 0.

        The best weights then span too many orders of magnitude, and may lack rows whose weight looked like noise. A
        solve that stops at a share of the ceiling leaves room in all of them.
        """
        near = neighbour_rows(self.tensors)
        for rows in (near, Rows.joined([near, dual.rows]).distinct()):
            face = self.faces.evident(rows)
            for share in _SHARES_OF_THE_CEILING if rows.size <= _AFFORDABLE_SOLVE else ():
                offset = np.eye(1, face.problem.rows.size)[0] * share * self.ceiling
                roomy = face.problem.solve(0.1, costs=offset, strict=True, ceiling=self.ceiling)
                if roomy is None or roomy.bound > self.ceiling:
                    break
                if found := self._repaired(roomy) or self._projected(face, roomy):
                    return found
        return None

    def contradiction(self, dual: Dual) -> Exact | None:
        """Weights that show a branch to be infeasible. The solver leaves them deep inside their set."""
        for share in (NEGLIGIBLE, 1e-5, 1e-3, 0.1):
            kept = np.abs(dual.weights) > share * np.abs(dual.weights).max()
            kept[0] = True
            fewer = dual.taken(kept)
            for nulls in [(), *self.null_guesses(fewer, NEGLIGIBLE)]:
                if found := self._made_exact(fewer, nulls):
                    return found
        return None

    def _unrepaired(self, dual: Dual) -> Exact | None:
        face = self.faces.evident(dual.rows)
        return self._projected(face, dual.taken(face.kept))

    def _repaired(self, dual: Dual) -> Exact | None:
        found = repaired(self.faces, dual, self.ceiling)
        return found and self._made_exact(found[1], found[0].nulls)

    def _on_least_face(self, evident: DualFace, dual: Dual, accuracy: float) -> Exact | None:
        tries = (self._on_face(face, central, dual, accuracy) for face, central in self.faces.least(evident))
        return next(filter(None, tries), None)

    def _on_face(self, face: DualFace, central: Dual, dual: Dual, accuracy: float) -> Exact | None:
        settings = (0.02, True), (0.02, False), (0.5, True)
        solved = (face.problem.solve(share * accuracy, strict=strict) for share, strict in settings)
        for near in itertools.chain([dual.taken(face.kept)], solved):
            if near is None or near.bound > self.ceiling:
                continue
            # A step toward the central weights buys room, at a share of what the ceiling leaves.
            longest = min(0.5, (self.ceiling - near.bound) / max(central.bound - near.bound, 1e-300))
            for step in (share * longest for share in (0.001, 0.01, 0.1, 0.9)):
                mixed = near._replace(weights=(1 - step) * near.weights + step * central.weights)
                if found := self._projected(face, mixed):
                    return found
        return None

    def _cleaned(self, dual: Dual, weights: Floats) -> list[float]:
        sizes = np.abs(dual.weights[1:])
        noise = self.tensors.equality[dual.rows.source[1:]] & (sizes < self.noise * sizes.max(initial=0))
        return np.where(noise, 0, weights).tolist()

    def _projected(self, face: DualFace, dual: Dual) -> Exact | None:
        """Floats spare the exact work where they show that it would fail."""
        weights = face.problem.cancelling(dual.weights)
        noise = _INDEFINITE * face.problem.largest_weight(weights)
        self.obstacle = "no weights were found whose remainder is a sum of squares"
        if (weights[~face.problem.whole.equality] < -noise).any():
            return None
        for remainder in face.problem.remainders(weights):
            if np.linalg.eigvalsh(remainder).min(initial=0) < -noise:
                return None
        return self._made_exact(dual._replace(weights=weights), face.nulls)

    def _made_exact(self, dual: Dual, nulls: Sequence[NullVector]) -> Exact | None:
        rows, weights = self.tensors.origins(dual.rows)[1:], self.in_spec_units(dual)
        with_objective = bool(dual.weights[0])
        sizes = np.abs(dual.weights)
        free = self.tensors.equality[dual.rows.source]
        room = self.in_spec_units(dual._replace(weights=np.where(free, sizes.max(), sizes))).tolist()
        guesses = [with_digits(weight, _DIGITS) for weight in self._cleaned(dual, weights)]
        equations = Equations(self.model, rows, with_objective, self.watch.check)
        self.obstacle = "some terms must cancel exactly, and no weights were found for which they do"
        return self.checked(rows, equations.solutions(guesses, room, nulls, None), with_objective)

    def checked(
        self, rows: Sequence[Row], tries: Iterable[Sequence[Number]], with_objective: bool, aim: Fraction | None = None
    ) -> Exact | None:
        for values in tries:
            weights = {row: weight for row, weight in zip(rows, values) if weight}
            try:
                constant = proven_constant(self.model, weights, with_objective, self.watch.check)
            except VerificationError as error:
                self.obstacle = f"after rounding, {error.cause}"
                continue
            bound = Fraction(aim) if aim is not None and constant == aim else short_above(constant)
            if (bound <= self.ceiling * self.scaling.sources[0]) if with_objective else bound < 0:
                return Exact(
                    weights, bound if with_objective or isinstance(constant, Irrational) else Fraction(constant)
                )
            self.obstacle = "the exact weights that were found prove only a weaker bound"
        return None


def short_above(value: Number) -> Fraction:
    if isinstance(value, Irrational):
        with ball_precision():
            value = midpoint(value.ball.upper())
    return Fraction(value) if value.denominator < 10**_BOUND_DIGITS else rounded_up(Fraction(value), _BOUND_DIGITS)
