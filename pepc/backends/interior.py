"""The interior-point loop: when to switch methods, change rows, and stop."""

import math

import numpy as np

from pepc.backends.assessment import OPTIMAL, assess
from pepc.backends.generation import WorkingSet
from pepc.backends.iterate import Iterate
from pepc.backends.newton import Precision
from pepc.backends.solution import Candidate, Watch
from pepc.backends.stepping import Step
from pepc.tensors.algebra import null_space, reduced_echelon
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats, Integers

_MOST_ITERATIONS = 250
_PATIENCE = 6
# A bound of 1e20 looks like a ray for many iterations, so only this proves one while progress goes on.
_CLEAR_RAY = 1e-45
# Where the objective grows only like a root of the Gram matrix, precision runs out soon after this.
_LIKELY_RAY = 1e-5
_QR_FLOPS = 4e9
# Up to this many rows, a solve gains nothing from single precision and ends too soon to be stopped.
_MANY_ROWS = 250
# Before the relative gap is this small, violations come from the starting point and say nothing of the solution.
_SETTLED_GAP = 0.3
_SETTLED_ITERATION = 8


def free_scalars(assembled: Assembled) -> tuple[Integers, Floats | None]:
    """Scalars that determine all rows; and a direction of them that raises the objective and changes no row, if any."""
    directions, pivots = reduced_echelon(null_space(assembled.scalars[1:]).T)
    objective = assembled.scalars[0]
    slopes = directions @ objective
    noise = 1e-11 * (np.abs(directions) @ np.abs(objective)) + 1e-12 * np.abs(objective).max(initial=0)
    rising = np.flatnonzero(np.abs(slopes) > noise)
    ray = directions[rising[0]] / slopes[rising[0]] if len(rising) else None
    return np.delete(np.arange(len(objective)), pivots), ray


class Run:
    """One run from a cold start."""

    def __init__(
        self, assembled: Assembled, tolerance: float, watch: Watch, generate: bool, anchored: bool, hasty: bool = False
    ) -> None:
        """With `generate`, omitted rows count too. An `anchored` run leaves the embedding once a solution is in sight.

        A `hasty` one drops idle rows, and starts in single precision.
        """
        self.tolerance, self.watch, self.anchored, self.hasty = tolerance, watch, anchored, hasty
        free, self.ray = free_scalars(assembled)
        self.point = Iterate(assembled, free)
        self.working = WorkingSet(self.point) if generate else None
        self.homogeneous = True
        single = hasty and assembled.rows.size > _MANY_ROWS and not assembled.equality.any()
        self.precision = Precision.SINGLE if single else Precision.DOUBLE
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
        except KeyboardInterrupt:
            self.watch.stopped = "interrupted"
        if self.ray_candidate and self.ray_candidate[0] < _LIKELY_RAY and self.best[0][0] > 1e-3:
            return self.ray_candidate[1]
        return self.best[1]

    def _iterate(self) -> None:
        point, working = self.point, self.working
        least_mu, stalled, drop_below = math.inf, 0, _SETTLED_GAP
        for iteration in range(_MOST_ITERATIONS):
            step = self._step()
            if step is None:
                return
            self.gap = point.mu * point.degree / point.tau**2 / self._size()
            settled = self.gap < _SETTLED_GAP or iteration >= _SETTLED_ITERATION
            if working and settled:
                working.price(0.1 * self.tolerance * self._size() * point.tau**2 / self._largest_weight())
            if self._judged(priced=working is None or settled) or self.watch.stopped:
                return
            if step.error > 0.05 or (self.precision is Precision.SINGLE and (step.raw_error > 0.01 or self.gap < 1e-3)):
                self._raise_precision()
            if (working and len(working.violations)) or (point.mu < 0.7 * least_mu and step.error < 30):
                least_mu, stalled = point.mu, 0
            elif (stalled := stalled + 1) >= _PATIENCE:
                return
            if working and settled:
                # Rows leave only after progress, or the same ones would come and go for many iterations.
                idle = (
                    working.idle(step.system) if self.hasty and iteration % 2 and 1e-3 < self.gap < drop_below else None
                )
                drop_below = self.gap / 3 if idle is not None and idle.any() else drop_below
                working.update(idle)
            self.homogeneous &= not self.anchored or self.gap > _SETTLED_GAP

    def _step(self) -> Step | None:
        """None when no precision is left to take one."""
        point = self.point
        # A gap far below the tolerance gains nothing, and makes it hard to absorb a row that enters late.
        least_mu = 0 if self.homogeneous else 0.2 * self.tolerance * self._size() * point.tau**2 / point.degree
        while point.mu > 1e-100:
            try:
                step = Step(point, self.homogeneous, self.precision)
                if point.rows.size > _MANY_ROWS and self.watch.may_stop():
                    self._offer(step.proving_weights())
                step.take(least_mu)
                return step
            except np.linalg.LinAlgError:
                if not self._raise_precision():
                    break
        return None

    def _offer(self, weights: Floats | None) -> None:
        if weights is not None:
            bound = float(self.point.assembled.constants @ weights)
            self.watch.offer(bound, self.point.candidate("point")._replace(weights=weights))

    def _raise_precision(self) -> bool:
        before, rows = self.precision, self.point.rows.size
        if before is Precision.SINGLE:
            self.precision = Precision.DOUBLE
        elif 2.0 * rows**2 * (rows + self.point.diagonal.size / 2) < _QR_FLOPS:
            self.precision = Precision.QR
        return self.precision is not before

    def _bound(self) -> float:
        return float(self.point.dual_value / self.point.tau + self.point.assembled.constants[0])

    def _size(self) -> float:
        return max(abs(self._bound()), 1e-300)

    def _largest_weight(self) -> float:
        """What a violated row might weigh in a proof that uses it."""
        return min(float(np.abs(self.point.weights).max()), max(1, self._size()) * self.point.tau)

    def _judged(self, priced: bool) -> bool:
        """Keep the point if it is the best so far. True when nothing better is needed."""
        point, tau = self.point, self.point.tau
        worst = max(self.working.worst if self.working else 0, -point.values[1:].min(initial=0))
        violations = np.where(point.signed, np.maximum(-point.values, 0), np.abs(point.values))[1:]
        effect = np.abs(point.weights[1:]) @ violations + np.abs(point.residuals.scalars) @ np.abs(point.scalars)
        effect += abs((point.residuals.dual * point.diagonal).sum()) + abs(point.dual_value - point.primal_value) * tau
        effect += max(worst - 1e-15 * float(np.abs(point.coordinates).max()) ** 2, 0) * self._largest_weight()
        absolute = max(effect, 0.1 * point.mu * point.degree) / tau**2
        self.error = absolute / self._size()
        if priced and OPTIMAL / 10 < self.error < self.tolerance <= OPTIMAL and self.working:
            self.error = max(
                self.error, assess(point.tensors, point.candidate("point")).accuracy * self.tolerance / OPTIMAL
            )
        # Until the two sides agree to some digits, the better point is the one with the smaller absolute error.
        merit = min(self.error, 0.01), absolute
        if priced and merit < self.best[0]:
            self.best = merit, point.candidate("point")
        self.watch.tick(point.rows.size, self.error)
        if priced and (self.error < self.tolerance or absolute < (1e-14 if self.error > 0.1 else 1e-24)):
            return True
        return self.homogeneous and priced and self._is_clear_ray(worst)

    def _is_clear_ray(self, worst: float) -> bool:
        point = self.point
        size = max(point.primal_value, -point.dual_value)
        if point.slacks[0] < point.tau or size <= 0:
            self.ray_candidate = None
            return False
        is_ray = point.primal_value > -point.dual_value
        distance = max(point.tau, worst if is_ray else 0) / size
        if self.ray_candidate is None or distance < self.ray_candidate[0]:
            self.ray_candidate = distance, point.candidate("ray" if is_ray else "contradiction")
        return point.tau / size < _CLEAR_RAY and distance < 1e-8
