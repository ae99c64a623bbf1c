"""Floating-point weights become exact ones that the checker accepts."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.backends.solving import Solution
from pepc.certificates.checker import proven_constant
from pepc.errors import VerificationError
from pepc.evidence.equations import Equations, NullVector
from pepc.evidence.fractions import rounded_up, simplest, with_digits
from pepc.evidence.resolving import Dual, central_weights, resolve
from pepc.ir.model import Row
from pepc.ir.numbers import Irrational, Number, ball_precision
from pepc.tensors.algebra import reduced_echelon
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats

_DIGITS = 15
_BOUND_DIGITS = 9
_NEGLIGIBLE = 1e-8
_READINGS_OF_A_FACE = 3


class Exact(NamedTuple):
    weights: dict[Row, Fraction]
    bound: Fraction
    """Of the objective as the solver sees it, which is negated under `minimize`."""


class Rounder:
    def __init__(self, solution: Solution, ceiling: float) -> None:
        """`ceiling` is the largest bound that will do, in scaled units."""
        self.tensors, self.scaling, self.model = solution.tensors, solution.scaling, solution.tensors.model
        self.ceiling = ceiling
        self.obstacle = "the weights could not be made exact"

    def in_spec_units(self, dual: Dual) -> Floats:
        return dual.weights[1:] * self.scaling.sources[0] / self.scaling.sources[dual.rows.source[1:]]

    def simple(self, dual: Dual, bound: Fraction) -> Exact | None:
        """Simple fractions that prove exactly this bound. They lie on the optimal face, where nothing has room."""
        rows, weights = self.tensors.origins(dual.rows)[1:], self.in_spec_units(dual)
        equations = Equations(self.model, rows, True)
        for nulls in self.null_guesses(dual, 1e-6):
            for tolerance in (0.05, 1e-3, 1e-5):
                guesses = [simplest(weight, tolerance * abs(weight)) for weight in self._cleaned(dual, weights)]
                exact = equations.solved(guesses, np.abs(weights).tolist(), nulls, bound)
                if exact is None:
                    break
                if found := self._checked(rows, exact, True):
                    return found._replace(bound=bound)
        return None

    def snapped(self, dual: Dual) -> Exact | None:
        """The simple fractions nearest to weights that are accurate already, with whatever bound they prove."""
        rows, weights = self.tensors.origins(dual.rows)[1:], self.in_spec_units(dual)
        equations = Equations(self.model, rows, True)
        for tolerance in (1e-3, 1e-6, 1e-10):
            guesses = [simplest(weight, tolerance * abs(weight)) for weight in weights]
            exact = equations.solved(guesses, np.abs(weights).tolist(), (), None)
            if exact is not None and (found := self._checked(rows, exact, True)):
                return found
        return None

    def rounded(self, dual: Dual) -> Exact | None:
        """Weights with many digits, and a bound just above the optimum, where the remainder has room for rounding."""
        if found := self._projected(dual, ()):
            return found
        accuracy = max(1e-9, (self.ceiling - dual.bound) / max(abs(dual.bound), 1e-300))
        for share in (0.005, 0.5):
            strict = resolve(self.tensors, dual.rows, min(share * accuracy, 1e-3), strict=True)
            if strict and (found := self._projected(strict, ())):
                return found
            if share < 0.5 and (found := self._on_face(dual, min(accuracy, 1e-2))):
                return found
        return None

    def contradiction(self, dual: Dual) -> Exact | None:
        """Weights that show a branch to be infeasible. The solver leaves them deep inside their set."""
        for share in (_NEGLIGIBLE, 1e-5, 1e-3, 0.1):
            kept = np.abs(dual.weights) > share * np.abs(dual.weights).max()
            kept[0] = True
            fewer = dual._replace(rows=dual.rows.taken(kept), weights=dual.weights[kept])
            for nulls in [(), *self.null_guesses(fewer, _NEGLIGIBLE)]:
                if found := self._projected(fewer, nulls):
                    return found
        return None

    def _on_face(self, dual: Dual, accuracy: float) -> Exact | None:
        """With no interior, every proof has zero weights and a singular remainder in the same places."""
        central = central_weights(self.tensors, dual.rows)
        for _ in range(4):
            if central is None:
                return None
            kept = (central.weights > 1e3 * np.abs(central.slacks)) | self.tensors.equality[central.rows.source]
            kept[0] = True
            if kept.all():
                break
            central = central_weights(self.tensors, central.rows.taken(kept))
        if central is None:
            return None
        for nulls in itertools.islice(self.null_guesses(central, _NEGLIGIBLE), _READINGS_OF_A_FACE):
            directions = [(block, self._scaled(block, vector)) for block, vector in nulls]
            for share, strict in itertools.product((0.01, 0.5), (True, False)):
                near = resolve(self.tensors, central.rows, share * accuracy, strict=strict, nulls=directions)
                if near is None or near.bound > self.ceiling:
                    continue
                # A step toward the central weights buys room, at a share of what the ceiling leaves.
                step = min(0.5, share * (self.ceiling - near.bound) / max(central.bound - near.bound, 1e-300))
                mixed = near._replace(weights=(1 - step) * near.weights + step * central.weights)
                if found := self._projected(mixed, nulls):
                    return found
        return None

    def _scaled(self, block: int, vector: dict[int, Fraction]) -> Floats:
        size = self.tensors.sizes[block]
        direction = np.array([float(vector.get(i, 0)) for i in range(size)]) / self.scaling.axes[block, :size]
        return direction / np.abs(direction).max()

    def null_guesses(self, dual: Dual, negligible: float) -> Iterator[list[NullVector]]:
        """Readings in fractions of the directions in which the remainder vanishes, from the simplest on."""
        remainders = -Assembled(self.tensors, dual.rows).matrices(dual.weights, self.tensors.table)
        largest = max(np.abs(remainders).max(), np.abs(dual.weights).max())
        directions = []
        for block, size in enumerate(self.tensors.sizes):
            eigenvalues, vectors = np.linalg.eigh(remainders[block, :size, :size])
            basis, pivots = reduced_echelon(vectors[:, eigenvalues < negligible * largest].T)
            units = self.scaling.axes[block, :size]
            directions += [(block, row, units / units[pivot]) for row, pivot in zip(basis, pivots)]
        seen = []
        for tolerance in (1e-3, 3e-5, 1e-6, 1e-8, 1e-10):
            guess = [
                (
                    block,
                    {
                        i: simplest(c * unit, tolerance * unit)
                        for i, (c, unit) in enumerate(zip(row, units))
                        if abs(c) > tolerance
                    },
                )
                for block, row, units in directions
            ]
            if guess not in seen:
                seen.append(guess)
                yield guess

    def _cleaned(self, dual: Dual, weights: Floats) -> list[float]:
        sizes = np.abs(dual.weights[1:])
        noise = self.tensors.equality[dual.rows.source[1:]] & (sizes < 1e-12 * sizes.max(initial=0))
        return np.where(noise, 0, weights).tolist()

    def _projected(self, dual: Dual, nulls: Sequence[NullVector]) -> Exact | None:
        rows, weights = self.tensors.origins(dual.rows)[1:], self.in_spec_units(dual)
        with_objective = bool(dual.weights[0])
        sizes = np.abs(dual.weights)
        free = self.tensors.equality[dual.rows.source]
        room = self.in_spec_units(dual._replace(weights=np.where(free, sizes.max(), sizes))).tolist()
        guesses = [with_digits(weight, _DIGITS) for weight in self._cleaned(dual, weights)]
        exact = Equations(self.model, rows, with_objective).solved(guesses, room, nulls, None)
        if exact is None:
            irrational = any(isinstance(c, Irrational) for vector in self.model.vectors for c in vector.terms.values())
            cause = "some terms must cancel exactly, and no rational weights were found for which they do"
            self.obstacle = cause + (" (the coefficients are irrational)" if irrational else "")
            return None
        return self._checked(rows, exact, with_objective)

    def _checked(self, rows: Sequence[Row], values: Sequence[Fraction], with_objective: bool) -> Exact | None:
        weights = {row: weight for row, weight in zip(rows, values) if weight}
        try:
            constant = proven_constant(self.model, weights, with_objective)
        except VerificationError as error:
            self.obstacle = f"after rounding, {error.cause}"
            return None
        bound = short_above(constant)
        if (bound > self.ceiling * self.scaling.sources[0]) if with_objective else bound >= 0:
            self.obstacle = "the exact weights that were found prove only a weaker bound"
            return None
        return Exact(weights, bound if with_objective or isinstance(constant, Irrational) else Fraction(constant))


def short_above(value: Number) -> Fraction:
    if isinstance(value, Irrational):
        with ball_precision():
            mantissa, exponent = map(int, value.ball.upper().man_exp())
        value = mantissa * Fraction(2) ** exponent
    return Fraction(value) if value.denominator < 10**_BOUND_DIGITS else rounded_up(Fraction(value), _BOUND_DIGITS)
