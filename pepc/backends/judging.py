"""How far a run has come: the error of its point, the best point so far, rays, and when to give up."""

import math

import numpy as np

from pepc.backends.assessment import OPTIMAL, assess, rounding_of_rows
from pepc.backends.generation import WorkingSet
from pepc.backends.iterate import Iterate
from pepc.backends.settings import Settings
from pepc.backends.solution import Candidate


class Judge:
    def __init__(self, point: Iterate, working: WorkingSet | None, tolerance: float, settings: Settings) -> None:
        self.point, self.working, self.tolerance, self.settings = point, working, tolerance, settings
        self.error = self.absolute_error = self.worst_violation = math.inf
        self.best_merit, self.best = (math.inf, math.inf), point.candidate("point")
        self.ray_distance, self.ray = math.inf, self.best
        self.has_closed = False

    @property
    def has_violations(self) -> bool:
        return self.working is not None and len(self.working.violations) > 0

    def measure(self, priced: bool) -> None:
        """Estimate the error of the point, and keep it if it is the best. That needs all rows to be `priced`."""
        point = self.point
        self.worst_violation = max(self.working.worst if self.working else 0, -point.values[1:].min(initial=0))
        self.absolute_error = self._absolute_error()
        self.error = self.absolute_error / point.size
        if priced and OPTIMAL / 10 < self.error < self.tolerance <= OPTIMAL and self.working:
            assessed = assess(point.tensors, point.candidate("point")).accuracy
            self.error = max(self.error, assessed * self.tolerance / OPTIMAL)
        merit = min(self.error, self.settings.comparable_error), self.absolute_error
        if priced and merit < self.best_merit:
            self.best_merit, self.best = merit, point.candidate("point")

    def _absolute_error(self) -> float:
        point, tau = self.point, self.point.tau
        violations = np.where(point.signed, np.maximum(-point.values, 0), np.abs(point.values))[1:]
        effect = np.abs(point.weights[1:]) @ violations + np.abs(point.residuals.scalars) @ np.abs(point.scalars)
        effect += abs((point.residuals.dual * point.diagonal).sum()) + abs(point.dual_value - point.primal_value) * tau
        rounding = rounding_of_rows(point.coordinates, max(1, point.size) * tau)
        effect += max(self.worst_violation - rounding, 0) * point.largest_weight
        return float(max(effect, 0.1 * point.mu * point.degree) / tau**2)

    def is_solved(self) -> bool:
        negligible = self.settings.zero_error if self.error > 0.1 else self.settings.least_error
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
        distance = max(point.tau, self.worst_violation if is_ray else 0) / size
        if distance < self.ray_distance:
            self.ray_distance, self.ray = distance, point.candidate("ray" if is_ray else "contradiction")
        return point.tau / size < settings.clear_ray and distance < settings.clear_ray_violation

    def forget_ray(self) -> None:
        self.ray_distance = math.inf

    def answer(self) -> Candidate:
        is_ray = self.ray_distance < self.settings.likely_ray and self.best_merit[0] > self.settings.closed_gap
        return self.ray if is_ray else self.best


class Patience:
    """Tells when more iterations will not help."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.least_mu, self.stalled, self.broken, self.past_best = math.inf, 0, 0, 0

    def is_spent(self, mu: float, step_error: float, entering: bool, past_best: bool) -> bool:
        settings = self.settings
        if entering or (mu < settings.progress * self.least_mu and step_error < settings.sound_step):
            self.least_mu, self.stalled = mu, 0
        else:
            self.stalled += 1
        if step_error < settings.sound_step:
            self.broken = 0
        elif entering and step_error > settings.broken_step:
            self.broken += 1
        self.past_best = self.past_best + 1 if past_best else 0
        return (
            self.stalled >= settings.patience
            or self.broken >= settings.most_broken_steps
            or self.past_best >= settings.most_steps_past_best
        )
