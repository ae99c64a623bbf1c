"""The interior-point loop: when to switch methods, change rows, and stop."""

import math

import numpy as np

from pepc.backends.assessment import OPTIMAL, assess, rounding_of_rows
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
MANY_ROWS = 250
# Before the relative gap is this small, violations come from the starting point and say nothing of the solution.
_SETTLED_GAP = 0.3
_SETTLED_ITERATION = 8
# The first rows were far too few if the bound falls to these shares of one that seemed a ray, or the solution.
_FALL_AFTER_COLLAPSE, _FALL_AFTER_ANCHORING = 0.2, 0.6
_COLLAPSED_TAU = 0.01
_FAR_GAP, _CLOSED_GAP = 0.05, 1e-3
# The error of a direction, against the duality gap.
_SOUND_STEP, _BROKEN_STEP = 30, 1e3


def free_scalars(assembled: Assembled) -> tuple[Integers, Floats | None]:
    """Scalars that determine all rows; and a direction of them that raises the objective and changes no row, if any."""
    directions, pivots = reduced_echelon(null_space(assembled.scalars[1:]).T)
    objective = assembled.scalars[0]
    slopes = directions @ objective
    noise = 1e-11 * (np.abs(directions) @ np.abs(objective)) + 1e-12 * np.abs(objective).max(initial=0)
    rising = np.flatnonzero(np.abs(slopes) > noise)
    ray = directions[rising[0]] / slopes[rising[0]] if len(rising) else None
    return np.delete(np.arange(len(objective)), pivots), ray


class _Patience:
    """Tells when more iterations will not help."""

    def __init__(self) -> None:
        self.least_mu, self.stalled, self.broken, self.past_best = math.inf, 0, 0, 0

    def is_spent(self, mu: float, step_error: float, entering: bool, past_best: bool) -> bool:
        """With `past_best`, an earlier point was optimal, and better than this one."""
        if entering or (mu < 0.7 * self.least_mu and step_error < _SOUND_STEP):
            self.least_mu, self.stalled = mu, 0
        else:
            self.stalled += 1
        if step_error < _SOUND_STEP:
            self.broken = 0
        elif entering and step_error > _BROKEN_STEP:
            self.broken += 1
        self.past_best = self.past_best + 1 if past_best else 0
        return self.stalled >= _PATIENCE or self.broken >= 3 or self.past_best >= 3


class Run:
    """One run from a cold start."""

    def __init__(
        self,
        assembled: Assembled,
        tolerance: float,
        watch: Watch,
        generate: bool,
        anchored: bool,
        hasty: bool = False,
        may_quit: bool = False,
    ) -> None:
        """With `generate`, omitted rows count too. An `anchored` run leaves the embedding once a solution is in sight.

        A `hasty` one drops idle rows, and starts in single precision. One that `may_quit` does so if its rows turn out
        far too few, for then a new start with more is faster and more precise than going on.
        """
        self.may_quit, self.has_quit = may_quit and generate, False
        self.tolerance, self.watch, self.anchored, self.hasty = tolerance, watch, anchored, hasty
        free, self.ray = free_scalars(assembled)
        self.point = Iterate(assembled, free)
        self.working = WorkingSet(self.point) if generate else None
        self.homogeneous = True
        single = hasty and assembled.rows.size > MANY_ROWS and not assembled.equality.any()
        self.precision = Precision.SINGLE if single else Precision.DOUBLE
        self.best: tuple[tuple[float, float], Candidate] = (math.inf, math.inf), self.point.candidate("point")
        self.ray_candidate: tuple[float, Candidate] | None = None
        self.error = self.gap = math.inf
        self.ray_is_clear = self.has_closed = False

    def finish(self, most_iterations: int = _MOST_ITERATIONS) -> Candidate:
        point = self.point
        if self.ray is not None:
            return Candidate("ray", point.rows, np.zeros(point.rows.size), point.basis * 0, self.ray)
        try:
            with np.errstate(all="ignore"):
                self._iterate(most_iterations)
        except KeyboardInterrupt:
            self.watch.stopped = "interrupted"
        if self.ray_candidate and self.ray_candidate[0] < _LIKELY_RAY and self.best[0][0] > 1e-3:
            return self.ray_candidate[1]
        return self.best[1]

    def _iterate(self, most_iterations: int) -> None:
        point, working = self.point, self.working
        drop_below, quit_below, patience = _SETTLED_GAP, 0.0, _Patience()
        for iteration in range(most_iterations):
            step = self._step()
            if step is None:
                return
            self.gap = point.mu * point.degree / point.tau**2 / self._size()
            settled = self.gap < _SETTLED_GAP or iteration >= _SETTLED_ITERATION
            if working and settled:
                working.price(0.1 * self.tolerance * self._size() * point.tau**2 / self._largest_weight())
            if self._judged(priced=working is None or settled) or self.watch.stopped:
                return
            if self.homogeneous and point.tau < _COLLAPSED_TAU:
                quit_below = max(quit_below, _FALL_AFTER_COLLAPSE * self._size())
            if self.may_quit and self._size() < quit_below:
                self.has_quit = True
                return
            if step.error > 0.05 or (self.precision is Precision.SINGLE and (step.raw_error > 0.01 or self.gap < 1e-3)):
                self._raise_precision()
            past_best = working is not None and self.best[0][0] < min(0.7 * OPTIMAL, self.error)
            if patience.is_spent(point.mu, step.error, self._has_violations(), past_best):
                self.has_quit = self.may_quit and not self.homogeneous and self.gap > _FAR_GAP
                return
            if working and settled:
                # Rows leave only after progress, or the same ones would come and go for many iterations.
                idle = (
                    working.idle(step.system) if self.hasty and iteration % 2 and 1e-3 < self.gap < drop_below else None
                )
                drop_below = self.gap / 3 if idle is not None and idle.any() else drop_below
                working.update(idle)
            if self.homogeneous and self.anchored and self.gap <= _SETTLED_GAP:
                # The bound is finite, though it may have looked like a ray on the way.
                self.homogeneous, self.ray_candidate = False, None
                quit_below = max(quit_below, _FALL_AFTER_ANCHORING * self._size())

    def _step(self) -> Step | None:
        """None when no precision is left to take one."""
        point = self.point
        # A gap far below the tolerance gains nothing, and makes it hard to absorb a row that enters late.
        least_mu = 0 if self.homogeneous else 0.2 * self.tolerance * self._size() * point.tau**2 / point.degree
        if self.working and not self._has_violations() and 0 < self.gap < self.error:
            least_mu *= max(0.01, self.gap / self.error)
        while point.mu > 1e-100:
            try:
                step = Step(point, self.homogeneous, self.precision, leashed=self.working is not None)
                if point.rows.size > MANY_ROWS and self.watch.may_stop():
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

    def _has_violations(self) -> bool:
        return self.working is not None and len(self.working.violations) > 0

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
        rounding = rounding_of_rows(point.coordinates, max(1, self._size()) * tau)
        effect += max(worst - rounding, 0) * self._largest_weight()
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
        negligible = (1e-14 if self.error > 0.1 else 1e-24) * point.tensors.zero_scale
        if priced and (self.error < self.tolerance or absolute < negligible):
            return True
        self.ray_is_clear = self.homogeneous and priced and self._is_clear_ray(worst)
        return self.ray_is_clear

    def _is_clear_ray(self, worst: float) -> bool:
        point = self.point
        size = max(point.primal_value, -point.dual_value)
        # Once the two sides have met, the bound is finite, however large.
        self.has_closed |= self.gap < _CLOSED_GAP and point.primal_value > 0 and not self._has_violations()
        if point.slacks[0] < point.tau or size <= 0 or self.has_closed:
            self.ray_candidate = None
            return False
        is_ray = point.primal_value > -point.dual_value
        distance = max(point.tau, worst if is_ray else 0) / size
        if self.ray_candidate is None or distance < self.ray_candidate[0]:
            self.ray_candidate = distance, point.candidate("ray" if is_ray else "contradiction")
        return point.tau / size < _CLEAR_RAY and distance < 1e-8
