"""One interior-point step: Mehrotra's predictor and corrector, and Gondzio's centrality correctors.

See Mehrotra, SIAM J. Optim. 2 (1992), and Gondzio, Comput. Optim. Appl. 6 (1996).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepc.backends.interior.fused import Fused
from pepc.backends.interior.iterate import Iterate
from pepc.backends.interior.nesterov_todd import Direction, ScaledPoint
from pepc.backends.interior.newton_system import CompiledSystem, FactoredSystem, NewtonSystem, Precision
from pepc.backends.interior.settings import Settings
from pepc.tensors.kernel.loader import address
from pepc.tensors.spectra import eigenvectors
from pepc.tensors.tensor_types import Floats


class _Solution(NamedTuple):
    """A `part` that leaves tau alone and removes `share` of the residuals, plus `growth` times the point."""

    part: Direction
    share: float
    growth: float = 0.0
    kappa: float = 0.0
    """The change of `slacks[0]`."""


class Step:
    """With `homogeneous`, tau moves and all residuals shrink with the gap, which copes with no interior and finds rays.

    Without, tau stays, each side has its own step length, and a full step makes a side feasible. That absorbs new rows.
    `trace_radii` turns on trace regularization, with a squared length for each basis vector. The dual side then aims
    at a residual that vanishes only with the gap, which keeps the vectors near those lengths.
    """

    def __init__(
        self,
        point: Iterate,
        homogeneous: bool,
        precision: Precision,
        trace_radii: Floats | None,
        settings: Settings,
        check: Callable[[], None],
    ) -> None:
        """`check` is called between the parts of long work, and may raise to end it."""
        self.point, self.homogeneous, self.trace_radii, self.settings = point, homogeneous, trace_radii, settings
        if not homogeneous:
            point.slacks[0] = point.mu / point.tau
        self.system: NewtonSystem
        if point.fused and precision in (Precision.SINGLE, Precision.DOUBLE):
            self.system = CompiledSystem(point, point.fused, precision, check)
        else:
            self.system = FactoredSystem(point, precision, settings, check)
        self.error = self.raw_error = 0.0
        """How far the direction is from solving its system, against the duality gap; and was, before refinement."""
        fewest, most = settings.centrality_correctors
        self.correctors = min(max(fewest, point.rows.size // settings.rows_per_corrector), most)
        is_cheap = point.rows.size <= settings.cheap_iteration
        self.long_enough = settings.long_enough_if_cheap if is_cheap else settings.long_enough

    def proving_weights(self) -> Floats | None:
        """Before the step: the nearest weights with no dual residual, if they lie in the cones and so prove a bound."""
        point, system = self.point, self.system
        residuals = point.residuals._replace(primal=np.zeros(point.rows.size))
        direction = system.direction(residuals, 1, 0 * point.diagonal, residuals.primal)
        for _ in range(self.settings.refinements + 1):
            uncancelled = system.errors(direction, residuals, 1)[1]
            weights = point.weights + direction.weights
            if not (weights[point.signed] >= 0).all():
                return None
            if np.abs(uncancelled).max(initial=0) < 1e-12 * np.abs(weights).max():
                # Along a direction that no row uses, the dual matrix is zero only up to rounding.
                least = np.linalg.eigvalsh(point.diagonal * (1 + 1e-6) + direction.dual).min()
                return weights if least >= 0 else None
            direction = direction.plus(1, system.correction((residuals.primal, uncancelled)))
        return None

    def take(self, least_mu: float, most_error: float) -> None:
        """Move the point, but aim no lower than `least_mu`. Raises `LinAlgError` when precision runs out.

        That includes a direction with more than `most_error`.
        """
        if isinstance(self.system, CompiledSystem):
            self._take_in_one_call(self.system.fused, least_mu, most_error)
        else:
            self._take_in_numpy(least_mu, most_error)

    def _take_in_one_call(self, fused: Fused, least_mu: float, most_error: float) -> None:
        """The rules are those of kernel/predictor_corrector.c, which reports in the last three."""
        settings, radii = self.settings, None if self.trace_radii is None else address(self.trace_radii)
        of_lengths = settings.to_boundary, settings.closest_to_boundary, self.correctors, self.long_enough
        of_pushes = settings.corrector_reach, settings.corrector_spread, settings.corrector_tolerance
        of_errors = settings.refinements, settings.refined_enough
        rules = np.array((least_mu, most_error, *of_lengths, *of_pushes, *of_errors, 0, 0, 0), float)
        if not fused.library.take_step(fused.address, self.homogeneous, radii, address(rules)):
            raise np.linalg.LinAlgError("the direction is too imprecise")
        self.raw_error, self.error, remaining = rules[-3:].tolist()
        self.point.note_move(remaining)

    def _take_in_numpy(self, least_mu: float, most_error: float) -> None:
        point, settings, self.residuals = self.point, self.settings, self.point.residuals
        self.scaled = ScaledPoint(point.spectrum, point.slacks, point.weights, point.signed)
        if self.homogeneous:
            # A direction is split into a multiple of the point itself and a part that leaves tau alone.
            # The objective then never enters the system, where it would cancel badly near the end.
            self.radial = self.system.direction(point.residuals, 1, -2 * point.diagonal, -2 * point.slacks)
            self.objective = point.in_basis.matrices(np.eye(1, point.rows.size)[0])
        predictor = self._whole(self._solution(1, -point.diagonal, -point.slacks))
        predicted = self._lengths(predictor, 1)
        centering = self._centering(predictor, predicted, least_mu)
        share = 1 - centering if self.homogeneous else 1
        if self.trace_radii is not None:
            price = centering * point.mu * point.basis.mT @ (point.basis / self.trace_radii[:, :, None])
            self.residuals = point.residuals._replace(dual=point.residuals.dual - price)
        target, slack_target = self.scaled.targets(centering * point.mu, predictor)
        solution = self._solution(share, target, slack_target)
        # A predictor that nearly reaches the solution shows that the path is straight, so a step may go closer.
        fraction = settings.to_boundary
        if self.homogeneous:
            fraction = min(max(fraction, predicted[0]), settings.closest_to_boundary)
        direction = self._whole(solution)
        lengths = self._lengths(direction, fraction)
        for _ in range(self.correctors):
            if min(lengths) > self.long_enough:
                break
            gram_push, slack_push = self._pushes(direction, lengths, centering)
            trial = self._solution(share, target + gram_push, slack_target + slack_push)
            trial_direction = self._whole(trial)
            trial_lengths = self._lengths(trial_direction, fraction)
            if sum(trial_lengths) < sum(lengths):
                break
            solution, direction, lengths = trial, trial_direction, trial_lengths
            target, slack_target = target + gram_push, slack_target + slack_push
        refined = self._refined(solution.part, solution.share)
        if self.error > most_error:
            raise np.linalg.LinAlgError("the direction is too imprecise")
        if refined is not solution.part:
            direction = self._whole(solution._replace(part=refined))
            lengths = self._lengths(direction, fraction)
        point.move(direction, *lengths, share)

    def _centering(self, predictor: Direction, lengths: tuple[float, float], least_mu: float) -> float:
        """The share of mu to aim at: by Mehrotra's rule, the cube of the share that the predictor leaves."""
        point, (primal, dual) = self.point, lengths
        gap = ((point.diagonal + primal * predictor.gram) * (point.diagonal + dual * predictor.dual)).sum()
        gap += (point.slacks + primal * predictor.slacks) @ (point.weights + dual * predictor.weights)
        share_left = max(gap / (point.degree * point.mu), 1e-3)
        return float(min(1.0, max(share_left**3, least_mu / point.mu)))

    def _lengths(self, direction: Direction, fraction: float) -> tuple[float, float]:
        return self.scaled.lengths(direction, fraction, equal=self.homogeneous)

    def _pushes(self, direction: Direction, lengths: tuple[float, float], centering: float) -> tuple[Floats, Floats]:
        """Changes of the targets that pull outlying products toward the mean, at a longer step."""
        point, spread = self.point, self.settings.corrector_spread
        a, b = (min(1.0, self.settings.corrector_reach * length + 0.1) for length in lengths)
        goal = max(centering, 1 - min(a, b) * (1 - centering)) * point.mu

        def push(products: Floats) -> Floats:
            return np.maximum(np.minimum(np.maximum(products, goal / spread), spread * goal) - products, -spread * goal)

        product = (point.diagonal + a * direction.gram) @ (point.diagonal + b * direction.dual)
        eigenvalues, vectors = eigenvectors(product, self.settings.corrector_tolerance)
        pairs = (point.slacks + a * direction.slacks) * (point.weights + b * direction.weights)
        gram_push = vectors.mT @ (vectors * (2 * push(eigenvalues))[:, :, None]) / self.scaled.sums
        return gram_push, push(pairs) * self.scaled.inverse_weights

    def _solution(self, share: float, target: Floats, slack_target: Floats) -> _Solution:
        part = self.system.direction(self.residuals, share, target, slack_target)
        if not self.homogeneous:
            return _Solution(part, share)
        gap, kappa = self.point.residuals.primal[0], self.point.slacks[0]
        slope = self._change_of_gap(self.radial) + gap + 2 * kappa
        growth = (slack_target[0] - share * gap - self._change_of_gap(part)) / slope
        part, share = part.plus(growth, self.radial), share + growth
        return _Solution(part, share, growth, slack_target[0] - kappa * growth)

    def _change_of_gap(self, part: Direction) -> float:
        primal = np.vdot(self.objective, part.gram) + self.point.columns[0] @ part.scalars
        return float(primal - self.point.assembled.constants[1:] @ part.weights[1:])

    def _whole(self, solution: _Solution) -> Direction:
        point, direction = self.point, solution.part
        if self.homogeneous:
            itself = Direction(point.diagonal, point.diagonal, point.slacks, point.weights, point.scalars)
            direction = direction.plus(solution.growth, itself)
        direction.slacks[0] = solution.kappa
        return direction

    def _refined(self, direction: Direction, share: float) -> Direction:
        point, system = self.point, self.system

        def size(errors: tuple[Floats, Floats]) -> float:
            effect = np.abs(errors[0]) @ np.abs(point.weights) + np.abs(errors[1]) @ np.abs(point.scalars)
            return float(effect) / (point.mu * point.degree)

        errors = system.errors(direction, self.residuals, share)
        self.error = self.raw_error = size(errors)
        for _ in range(self.settings.refinements):
            if self.error < self.settings.refined_enough:
                break
            better = direction.plus(1, system.correction(errors))
            remaining = system.errors(better, self.residuals, share)
            before, after = self.error, size(remaining)
            if after < before:
                direction, errors, self.error = better, remaining, after
            if not after < 0.5 * before:
                break
        return direction
