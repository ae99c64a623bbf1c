"""The interior-point loop: when to switch methods, change rows, and stop."""

import math

import numpy as np

from pepc.backends.generation import WorkingSet
from pepc.backends.iterate import Iterate
from pepc.backends.solution import Candidate, Watch
from pepc.backends.stepping import Step
from pepc.tensors.algebra import null_space, reduced_echelon
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats, Integers

_MOST_ITERATIONS = 200
_PATIENCE = 6
_CLEAR_RAY = 1e-30
_LIKELY_RAY = 1e-8
_QR_FLOPS = 4e9


def free_scalars(assembled: Assembled) -> tuple[Integers, Floats | None]:
    """Scalars that determine all rows; and a direction of them that raises the objective and changes no row, if any."""
    unseen = null_space(assembled.scalars[1:])
    directions, pivots = reduced_echelon(unseen.T)
    objective = assembled.scalars[0]
    slopes = directions @ objective
    rising = np.flatnonzero(
        np.abs(slopes) > 1e-7 * (np.abs(directions) @ np.abs(objective)) + 1e-12 * np.abs(objective).max(initial=0)
    )
    ray = directions[rising[0]] / slopes[rising[0]] if len(rising) else None
    return np.delete(np.arange(len(objective)), pivots), ray


class Run:
    """One run from a cold start."""

    def __init__(
        self,
        assembled: Assembled,
        tolerance: float,
        watch: Watch,
        generate: bool,
        cautious: bool = False,
        anchored: bool = False,
    ) -> None:
        """With `generate`, omitted rows count too. A `cautious` run stays homogeneous, and drops no row.

        An `anchored` run leaves the embedding once the problem looks feasible, as one that generates rows does.
        """
        self.anchored = (anchored or generate) and not cautious
        self.tolerance, self.watch, self.cautious = tolerance, watch, cautious
        free, self.ray = free_scalars(assembled)
        self.point = Iterate(assembled, free)
        self.working = WorkingSet(self.point) if generate else None
        self.homogeneous, self.precise = True, False
        self.best: tuple[tuple[float, float], Candidate] = (math.inf, math.inf), self.point.candidate("point")
        self.ray_candidate: tuple[float, Candidate] | None = None
        self.error = self.gap = math.inf

    def finish(self) -> Candidate:
        point = self.point
        if self.ray is not None:
            return Candidate("ray", point.rows, np.zeros(point.rows.size), point.basis * 0, self.ray)
        try:
            with np.errstate(all="ignore"):
                self._iterate()
        except np.linalg.LinAlgError:
            pass
        except KeyboardInterrupt:
            self.watch.stopped = "interrupted"
        if self.ray_candidate and self.ray_candidate[0] < _LIKELY_RAY and self.best[0][0] > 1e-3:
            return self.ray_candidate[1]
        return self.best[1]

    def _iterate(self) -> None:
        point, working = self.point, self.working
        least_mu, idle_iterations = math.inf, 0
        for iteration in range(_MOST_ITERATIONS):
            step = Step(point, self.homogeneous, self.precise)
            step.take()
            if working and (self.gap < 3 or iteration > 6):
                working.price()
            if self._judged(priced=working is None or self.gap < 3 or iteration > 6) or self.watch.stopped:
                return
            if step.error > 0.05 and not self.precise and self.can_be_precise():
                self.precise = True
            grew = bool(working and len(working.violations))
            idle_iterations = 0 if grew or (point.mu < 0.7 * least_mu and step.error < 30) else idle_iterations + 1
            least_mu = min(least_mu, point.mu) if not idle_iterations else least_mu
            if idle_iterations >= _PATIENCE or point.mu < 1e-60:
                return
            if working and (self.gap < 0.3 or iteration > 7):
                dropping = not self.cautious and iteration % 2 and 1e-4 < self.gap < 0.3
                working.update(working.idle(step.system) if dropping else None)
            self.homogeneous &= not self.anchored or self.gap > 1

    def can_be_precise(self) -> bool:
        rows = self.point.rows.size
        return 2.0 * rows**2 * (rows + self.point.diagonal.size / 2) < _QR_FLOPS

    def _judged(self, priced: bool) -> bool:
        """Keep the point if it is the best so far. True when nothing better is needed."""
        point, tau = self.point, self.point.tau
        bound = point.dual_value / tau + point.assembled.constants[0]
        worst = max(self.working.worst if self.working else 0, -point.values[1:].min(initial=0))
        violations = np.where(point.signed, np.maximum(-point.values, 0), np.abs(point.values))[1:]
        effect = np.abs(point.weights[1:]) @ violations + np.abs(point.residuals.scalars) @ np.abs(point.scalars)
        effect += abs((point.residuals.dual * point.diagonal).sum()) + abs(point.dual_value - point.primal_value) * tau
        noise = 1e-15 * float(np.abs(point.coordinates).max()) ** 2
        effect += max(worst - noise, 0) * min(np.abs(point.weights).max(), max(1, abs(bound)) * tau)
        size = max(abs(bound), 1e-300)
        self.gap = point.mu * point.degree / tau**2 / size
        absolute = max(effect, 0.1 * point.mu * point.degree) / tau**2
        self.error = absolute / size
        # Until the two sides agree to some digits, the better point is the one with the smaller absolute error.
        merit = min(self.error, 0.01), absolute
        if priced and merit < self.best[0]:
            self.best = merit, point.candidate("point")
        if not self.homogeneous and point.is_dual_feasible():
            self.watch.offer(bound, point.candidate("point"))
        self.watch.tick(point.rows.size, self.error)
        if priced and (self.error < self.tolerance or absolute < 1e-22):
            return True
        return self.homogeneous and priced and self._is_clear_ray(worst)

    def _is_clear_ray(self, worst: float) -> bool:
        point = self.point
        size = max(point.primal_value, -point.dual_value)
        if point.slacks[0] < point.tau or size <= 0:
            self.ray_candidate = None
            return False
        is_ray = point.primal_value > -point.dual_value
        distance = max(point.tau / size, 1e-22 * worst / size if is_ray else 0)
        if self.ray_candidate is None or distance < self.ray_candidate[0]:
            self.ray_candidate = distance, point.candidate("ray" if is_ray else "contradiction")
        return distance < _CLEAR_RAY
