"""One interior-point step: Mehrotra's predictor and corrector, and Gondzio's centrality correctors."""

from collections.abc import Callable

import numpy as np

from pepc.backends.iterate import Iterate
from pepc.backends.newton import Direction, NewtonSystem, Precision
from pepc.backends.settings import Settings
from pepc.tensors.layout import Floats


class Step:
    """With `homogeneous`, tau moves and all residuals shrink with the gap, which copes with no interior and finds rays.

    Without, tau stays, each side has its own step length, and a full step makes a side feasible. That absorbs new rows.
    If it is `leashed` too, the dual side aims at a residual that vanishes only with the gap.
    """

    def __init__(
        self,
        point: Iterate,
        homogeneous: bool,
        precision: Precision,
        leashed: bool,
        settings: Settings,
        check: Callable[[], None],
    ) -> None:
        """`check` is called between the parts of long work, and may raise to end it."""
        self.point, self.homogeneous, self.leashed, self.settings = point, homogeneous, leashed, settings
        self.residuals = point.residuals
        if not homogeneous:
            point.slacks[0] = point.mu / point.tau
        self.inverse = np.divide(1, point.weights, np.zeros(point.rows.size), where=point.signed)
        self.system = NewtonSystem(
            point.schur, point.columns, point.basis, point.table, point.slacks * self.inverse, precision, check
        )
        self.sums = point.spectrum[:, :, None] + point.spectrum[:, None, :]
        self.error = self.raw_error = 0.0
        """How far the direction is from solving its system, against the duality gap; and was, before refinement."""
        if homogeneous:
            # A direction is split into a multiple of the point itself and a part that leaves tau alone.
            # The objective then never enters the system, where it would cancel badly near the end.
            self.radial = self.system.direction(point.residuals, 1, -2 * point.diagonal, -2 * point.slacks)

    def take(self, least_mu: float) -> None:
        """Move the point, but aim no lower than `least_mu`. Raises `LinAlgError` when precision runs out."""
        point, settings = self.point, self.settings
        predictor = self._direction(1, -point.diagonal, -point.slacks, refine=False)
        a, b = self._lengths(predictor, 1)
        after = ((point.diagonal + a * predictor.gram) * (point.diagonal + b * predictor.dual)).sum()
        after += (point.slacks + a * predictor.slacks) @ (point.weights + b * predictor.weights)
        power = 3 if self.homogeneous else max(1, 3 * min(a, b) ** 2)
        centering = min(1.0, max(max(after / (point.degree * point.mu), 1e-3) ** power, least_mu / point.mu))
        share = 1 - centering if self.homogeneous else 1
        if self.leashed and not self.homogeneous:
            price = centering * point.mu / (point.tau * settings.leash) * point.basis.mT @ point.basis
            self.residuals = point.residuals._replace(dual=point.residuals.dual - price)
        cross = predictor.gram @ predictor.dual
        target = (2 * centering * point.mu * point.identity - cross - cross.mT) / self.sums - point.diagonal
        slack_target = (centering * point.mu - predictor.slacks * predictor.weights) * self.inverse - point.slacks
        direction = self._direction(share, target, slack_target)
        # A predictor that nearly reaches the solution shows that the path is straight, so a step may go closer.
        fraction = (
            min(max(settings.to_boundary, a), settings.closest_to_boundary)
            if self.homogeneous
            else settings.to_boundary
        )
        lengths = self._lengths(direction, fraction)
        is_cheap = point.rows.size <= settings.cheap_iteration
        for _ in range(settings.centrality_correctors):
            if min(lengths) > (settings.long_enough_if_cheap if is_cheap else settings.long_enough):
                break
            gram_push, slack_push = self._pushes(direction, lengths, centering)
            trial = self._direction(share, target + gram_push, slack_target + slack_push)
            trial_lengths = self._lengths(trial, fraction)
            if sum(trial_lengths) < 1.02 * sum(lengths):
                break
            direction, lengths = trial, trial_lengths
            target, slack_target = target + gram_push, slack_target + slack_push
        point.move(direction, *lengths)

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
                return weights / point.tau if least >= 0 else None
            direction = direction.plus(1, system.correction((residuals.primal, uncancelled)))
        return None

    def _pushes(self, direction: Direction, lengths: tuple[float, float], centering: float) -> tuple[Floats, Floats]:
        """Changes of the targets that pull outlying products toward the mean, at a longer step."""
        point = self.point
        a, b = (min(1.0, 1.5 * length + 0.1) for length in lengths)
        goal = max(centering, 1 - min(a, b) * (1 - centering)) * point.mu

        def push(products: Floats) -> Floats:
            return np.maximum(np.minimum(np.maximum(products, 0.2 * goal), 5 * goal) - products, -5 * goal)

        product = (point.diagonal + a * direction.gram) @ (point.diagonal + b * direction.dual)
        eigenvalues, vectors = np.linalg.eigh((product + product.mT) / 2)
        pairs = (point.slacks + a * direction.slacks) * (point.weights + b * direction.weights)
        return 2 * (vectors * push(eigenvalues)[:, None, :]) @ vectors.mT / self.sums, push(pairs) * self.inverse

    def _direction(self, share: float, target: Floats, slack_target: Floats, refine: bool = True) -> Direction:
        point = self.point
        direction = self.system.direction(self.residuals, share, target, slack_target)
        if not self.homogeneous:
            direction.slacks[0] = 0
            return self._refined(direction, share) if refine else direction
        constants, gap, kappa = point.assembled.constants[1:], point.residuals.primal[0], point.slacks[0]
        slope = self.radial.rows[0] - constants @ self.radial.weights[1:] + gap + 2 * kappa
        growth = (slack_target[0] - share * gap - direction.rows[0] + constants @ direction.weights[1:]) / slope
        direction = direction.plus(growth, self.radial)
        direction = self._refined(direction, share + growth) if refine else direction
        itself = Direction(point.diagonal, point.diagonal, point.slacks, point.weights, point.scalars, point.values)
        direction = direction.plus(growth, itself)
        direction.slacks[0] = slack_target[0] - kappa * growth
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

    def _lengths(self, direction: Direction, fraction: float) -> tuple[float, float]:
        """For each side, that fraction of the longest step that stays in the cones, and at most 1."""
        point, signed = self.point, self.point.signed
        roots = point.spectrum**-0.5
        relative = np.array([direction.gram, direction.dual]) * (roots[:, :, None] * roots[:, None, :])
        least = np.linalg.eigvalsh(relative)[..., 0].min(1)
        primal = max(fraction, -least[0], -(direction.slacks[signed] / point.slacks[signed]).min())
        dual = max(fraction, -least[1], -(direction.weights[signed] / point.weights[signed]).min())
        if not np.isfinite(least.sum() + direction.weights.sum() + direction.slacks.sum()):
            raise np.linalg.LinAlgError("the direction is not finite")
        if self.homogeneous:
            primal = dual = max(primal, dual)
        return float(fraction / primal), float(fraction / dual)
