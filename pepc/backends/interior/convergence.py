"""How far a run has come: the error of its point, the best point so far, rays, and when to give up."""

import math

from pepc.backends.assessment import OPTIMAL, assess
from pepc.backends.interior.constraint_generation import WorkingSet
from pepc.backends.interior.iterate import Iterate
from pepc.backends.interior.multiplier_estimates import MultiplierEstimates
from pepc.backends.interior.settings import Settings
from pepc.backends.solution import Candidate


class Convergence:
    def __init__(self, point: Iterate, working: WorkingSet | None, tolerance: float, settings: Settings) -> None:
        self.point, self.working, self.tolerance, self.settings = point, working, tolerance, settings
        self.error = self.estimate = math.inf
        """Both are relative. The `error` is also checked by the full assessment, once it is small."""
        self.absolute_error = math.inf
        self.best_merit, self.best = (math.inf, math.inf), point.candidate("point")
        self.ray_distance, self.ray = math.inf, self.best
        self.lag = 0.0
        """The effect of the residuals on the bound, against the duality gap."""
        self.has_closed = False
        self.size, self.kept_size = math.inf, 0.0
        """That of the bound, and the share of it that the last step left."""

    @property
    def has_violations(self) -> bool:
        return self.working is not None and self.working.violated.rows.size > 0

    def measure(self, priced: bool, multipliers: MultiplierEstimates) -> None:
        """Estimate the error of the point, and keep it if it is the best. That needs all rows to be `priced`."""
        point = self.point
        self.size, self.kept_size = point.size, point.size / self.size
        violations, effect = point.violations, point.effect_of_residuals
        cost = max(
            self.working.cost if self.working else 0,
            multipliers.largest_cost(violations, multipliers.of_rows(point.assembled)),
        )
        self.absolute_error, self.lag = self._absolute_error(effect + cost), effect / (point.mu * point.degree)
        self.error = self.estimate = self.absolute_error / point.size
        if priced and self.working and self.error < OPTIMAL and self.tolerance <= OPTIMAL:
            # Rows that entered late leave residuals whose effects may cancel in the estimate.
            assessed = assess(point.tensors, point.candidate("point"), self.working.grids.recipes).accuracy
            self.error = max(self.error, assessed * (self.tolerance / OPTIMAL if assessed <= OPTIMAL else 1))
        merit = min(self.error, self.settings.comparable_error), self.absolute_error
        if priced and merit < self.best_merit:
            self.best_merit, self.best = merit, point.candidate("point")

    def _absolute_error(self, effect: float) -> float:
        point, tau = self.point, self.point.tau
        effect += abs(point.dual_value - point.primal_value) * tau
        return float(max(effect, 0.1 * point.mu * point.degree) / tau**2)

    def is_solved(self) -> bool:
        has_levelled = abs(self.kept_size - 1) <= self.settings.level_bound and self.error < self.settings.outweighed
        may_be_zero = self.error > 0.1 and not has_levelled
        negligible = self.settings.zero_error if may_be_zero else self.settings.least_error
        return self.error < self.tolerance or self.absolute_error < negligible * self.point.tensors.zero_scale

    def is_past_best(self) -> bool:
        """Whether an earlier point was optimal, and better than this one."""
        return self.working is not None and self.best_merit[0] < min(0.7 * OPTIMAL, self.error)

    def is_clear_ray(self, gap: float) -> bool:
        """Also keeps the point if it is the nearest to a ray so far."""
        point, settings = self.point, self.settings
        size = max(point.primal_value, -point.dual_value)
        self.has_closed |= gap < settings.closed_gap and point.primal_value > 0 and not self.has_violations
        if point.slacks[0] < point.tau or size <= 0 or self.has_closed:
            self.forget_ray()
            return False
        is_ray = point.primal_value > -point.dual_value
        worst_violation = max(self.working.worst if self.working else 0, point.violations.max())
        distance = max(point.tau, worst_violation if is_ray else 0) / size
        if distance < self.ray_distance:
            self.ray_distance, self.ray = distance, point.candidate("ray" if is_ray else "contradiction")
        return point.tau / size < settings.clear_ray and distance < settings.clear_ray_violation

    def forget_ray(self) -> None:
        self.ray_distance = math.inf

    def answer(self) -> Candidate:
        is_ray = self.ray_distance < self.settings.likely_ray and self.best_merit[0] > self.settings.closed_gap
        return self.ray if is_ray else self.best


class StallDetector:
    """Tells when more iterations will not help."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.least_mu = self.least_error = math.inf
        self.stalled = self.broken = self.past_best = 0

    def has_stalled(self, mu: float, error: float, step_error: float, entering: bool, past_best: bool) -> bool:
        settings = self.settings
        if entering or (mu < settings.progress * self.least_mu and step_error < settings.sound_step):
            self.least_mu, self.least_error, self.stalled = mu, error, 0
        elif error < settings.progress * self.least_error and step_error < settings.sound_step:
            self.least_error, self.stalled = error, 0
        else:
            self.stalled += 1
        if step_error < settings.sound_step:
            self.broken = 0
        elif entering and step_error > settings.broken_step:
            self.broken += 1
        self.past_best = self.past_best + 1 if past_best else 0
        return (
            self.stalled >= settings.most_stalled_steps
            or self.broken >= settings.most_broken_steps
            or self.past_best >= settings.most_steps_past_best
        )
