"""The main loop: a primal-dual interior-point method with constraint generation, and a checkpoint for each change of
strategy. docs/method.md has the program, its dual and the Newton system.
"""

import enum
import math

import numpy as np

from pepc.backends.assessment import OPTIMAL
from pepc.backends.interior.constraint_generation import WorkingSet
from pepc.backends.interior.convergence import Convergence, StallDetector
from pepc.backends.interior.iterate import Iterate
from pepc.backends.interior.multiplier_estimates import MultiplierEstimates
from pepc.backends.interior.newton_system import Precision
from pepc.backends.interior.predictor_corrector import Step
from pepc.backends.interior.settings import Settings
from pepc.backends.invariance import free_scalars
from pepc.backends.solution import Candidate, Watch
from pepc.clock import OutOfTime
from pepc.tensors.assembly import Assembled
from pepc.tensors.centring import is_centred
from pepc.tensors.tensor_types import Floats


class Ending(enum.Enum):
    """Why a run ended. A checkpoint answers with one of these, or with None to go on."""

    SOLVED = enum.auto()
    RAY = enum.auto()
    STOPPED = enum.auto()
    TOO_FEW_ROWS = enum.auto()
    NEEDS_ALL_ROWS = enum.auto()
    STALLED = enum.auto()
    OUT_OF_PRECISION = enum.auto()
    OUT_OF_ITERATIONS = enum.auto()


class Run:
    """One run from a cold start."""

    def __init__(
        self,
        assembled: Assembled,
        tolerance: float,
        watch: Watch,
        generate: bool,
        fixes_tau: bool,
        hasty: bool = False,
        may_quit: bool = False,
        settings: Settings | None = None,
    ) -> None:
        """With `generate`, omitted rows count too. A run that `fixes_tau` leaves the embedding near the end.

        A `hasty` one drops idle rows, and starts in single precision. One that `may_quit` does so if its rows turn out
        far too few, for then a new start with more is faster and more precise than going on.
        """
        self.settings = settings = settings or Settings()
        self.tolerance, self.watch = tolerance, watch
        self.fixes_tau, self.hasty, self.may_quit = fixes_tau, hasty, may_quit and generate
        free, self.scalar_ray = free_scalars(assembled, is_centred(assembled.tensors))
        self.point = Iterate(assembled, free)
        self.working = WorkingSet(self.point, settings) if generate else None
        self.convergence, self.stalls = (
            Convergence(self.point, self.working, tolerance, settings),
            StallDetector(settings),
        )
        single = hasty and assembled.rows.size > settings.many_rows
        self.precision = Precision.SINGLE if single else Precision.DOUBLE
        self.homogeneous, self.priced = True, not generate
        self.gap, self.drop_below, self.quit_below = math.inf, settings.settled_gap, 0.0
        self.trace_radii: Floats | None = None
        self.wanderings = 0
        is_short = not generate and assembled.rows.size <= settings.few_rows
        self.is_zero_or_infinite = is_short and not assembled.constants.any()
        self.ending: Ending | None = None

    def finish(self) -> Candidate:
        point = self.point
        if self.scalar_ray is not None:
            return Candidate("ray", point.rows, np.zeros(point.rows.size), point.basis * 0, self.scalar_ray)
        try:
            with np.errstate(all="ignore"):
                self.ending = self._iterate()
        except KeyboardInterrupt:
            self.ending = Ending.STOPPED
            self.watch.stop("interrupted")
        except OutOfTime:
            self.ending = Ending.STOPPED
        return self.convergence.answer()

    def _iterate(self) -> Ending:
        for iteration in range(self.settings.most_iterations):
            step = self._take_step()
            if step is None:
                return Ending.OUT_OF_PRECISION
            multipliers = self.point.multiplier_estimates(1.0 if self.is_zero_or_infinite else self.point.size)
            self._price(iteration, multipliers)
            self._measure(multipliers)
            if ending := self._checkpoint_termination() or self._checkpoint_restart():
                return ending
            if ending := self._checkpoint_precision(step) or self._checkpoint_progress(step):
                return ending
            self._change_rows(step, iteration)
            self._checkpoint_wandering()
            self._checkpoint_embedding()
            del step  # Two factorizations at once would double the peak of memory.
        return Ending.OUT_OF_ITERATIONS

    def _take_step(self) -> Step | None:
        """None when no precision is left to take one."""
        point, least_mu = self.point, self._least_mu()
        while point.mu > self.settings.least_mu:
            try:
                step = Step(point, self.homogeneous, self.precision, self.trace_radii, self.settings, self.watch.check)
                self._offer_bound(step)
                step.take(least_mu, self.settings.unusable_step if self.precision is Precision.DOUBLE else math.inf)
                self.gap = self._relative_gap()
                return step
            except np.linalg.LinAlgError:
                if not self._raise_precision():
                    break
        return None

    def _relative_gap(self) -> float:
        point = self.point
        # In the embedding the two sides can still be far apart when the products are small.
        apart = abs(point.dual_value - point.primal_value) * point.tau if self.homogeneous else 0
        return max(point.mu * point.degree, apart) / point.tau**2 / point.size

    def _least_mu(self) -> float:
        point, convergence, settings = self.point, self.convergence, self.settings
        if self.homogeneous:
            return 0
        if self.working and convergence.lag > settings.most_lag:
            # A step that only centers is a full one, and removes what the rows that entered have left behind.
            return point.mu * settings.lagging_progress
        if (
            self.working
            and convergence.has_violations
            and self.working.cost > settings.most_lead * point.mu * point.degree
        ):
            return point.mu
        least_gap = settings.aim * self.tolerance
        if self.working and convergence.has_violations:
            least_gap = max(least_gap, min(self.gap, settings.aim * OPTIMAL))
        elif self.working and 0 < self.gap < convergence.estimate:
            least_gap *= max(0.01, self.gap / convergence.estimate)
        return least_gap * point.size * point.tau**2 / point.degree

    def _offer_bound(self, step: Step) -> None:
        point = self.point
        if point.rows.size > self.settings.many_rows and self.watch.may_stop():
            weights = step.proving_weights()
            if weights is not None:
                self.watch.offer(
                    float(point.assembled.constants @ weights / point.tau), point.candidate("point", weights)
                )

    def _price(self, iteration: int, multipliers: MultiplierEstimates) -> None:
        point, settings = self.point, self.settings
        # While the bound falls, the rows at hand are enough. Those that fail then mostly hold later by themselves.
        has_levelled = self.gap < settings.pricing_gap or point.size > settings.falling * self.convergence.size
        is_late = self.gap * point.size < settings.vanished_gap or self.precision is Precision.SPLIT
        self.priced |= self.gap < settings.settled_gap or is_late
        self.priced |= has_levelled and iteration >= settings.settled_iteration
        if self.working and self.priced:
            self.working.price(multipliers, settings.negligible_violation * self.tolerance * point.size * point.tau**2)

    def _measure(self, multipliers: MultiplierEstimates) -> None:
        self.convergence.measure(self.priced, multipliers)
        self.watch.tick(self.point.rows.size, self.convergence.error)

    def _change_rows(self, step: Step, iteration: int) -> None:
        if not self.working or not self.priced:
            return
        idle, settings, count = None, self.settings, self.point.rows.size
        is_crowded = count > settings.crowding * self.working.rows_after_drop and not self.working.backlog
        is_crowded &= not self.homogeneous or self.convergence.kept_size < 1
        is_due = self.gap > settings.least_dropping_gap and (self.gap < self.drop_below or is_crowded)
        if self.hasty and iteration % 2 and is_due and self.convergence.lag < settings.most_dropping_lag:
            idle = self.working.idle(step.system)
            if idle.any():
                self.drop_below = min(self.drop_below, self.gap / settings.progress_between_drops)
        self.working.update(idle)

    def _checkpoint_termination(self) -> Ending | None:
        if self.priced and self.convergence.is_solved():
            return Ending.SOLVED
        if self.priced and self.homogeneous and self.convergence.is_clear_ray(self.gap):
            return Ending.RAY
        if self.point.tau < self.settings.least_tau:
            return Ending.TOO_FEW_ROWS
        return Ending.STOPPED if self.watch.stopped else None

    def _checkpoint_restart(self) -> Ending | None:
        point, working, settings = self.point, self.working, self.settings
        if not self.may_quit or not working or not self.priced or point.rows.size > settings.large:
            return None
        if self.homogeneous and point.tau < settings.collapsed_tau:
            self.quit_below = max(self.quit_below, settings.fall_after_collapse * point.size)
        if self._needs_all_rows(working):
            return Ending.NEEDS_ALL_ROWS
        has_fallen = point.size < self.quit_below and working.entered > working.room
        return Ending.TOO_FEW_ROWS if has_fallen or self._is_swamped(working) else None

    def _needs_all_rows(self, working: WorkingSet) -> bool:
        point, settings = self.point, self.settings
        is_outweighed = self.convergence.has_violations and self.convergence.error > settings.outweighed * max(
            self.gap, 1
        )
        may_take_all = point.tensors.row_count <= settings.affordable_rows and not working.has_mixtures
        many_have_entered = 2 * working.entered > point.rows.size
        return is_outweighed and may_take_all and many_have_entered and not self.homogeneous

    def _is_swamped(self, working: WorkingSet) -> bool:
        """Never by mixtures. They fail by the thousand whenever one does, and a few of them mend all."""
        point, settings = self.point, self.settings
        too_many_fail = working.violated.rows.size > settings.swamping_rows * working.room
        they_matter = working.cost > settings.swamping_error * point.mu * point.degree
        return too_many_fail and they_matter and self.gap > settings.far_gap and not working.has_mixtures

    def _checkpoint_precision(self, step: Step) -> Ending | None:
        settings = self.settings
        if self.precision is Precision.SINGLE:
            outgrown = step.raw_error > settings.imprecise_single_step or self.gap < settings.least_single_gap
        else:
            outgrown = self.precision is Precision.DOUBLE and step.raw_error > settings.imprecise_double_step
        if outgrown or step.error > settings.imprecise_step:
            negligible = settings.short_zero_error * self.point.tensors.zero_scale
            if self.is_zero_or_infinite and self.convergence.absolute_error < negligible:
                return Ending.SOLVED
            self._raise_precision()
        return None

    def _checkpoint_progress(self, step: Step) -> Ending | None:
        if not self.stalls.has_stalled(
            self.point.mu,
            self.convergence.error,
            step.error,
            self.convergence.has_violations,
            self.convergence.is_past_best(),
        ):
            return None
        is_far = not self.homogeneous and self.gap > self.settings.far_gap
        return Ending.TOO_FEW_ROWS if self.may_quit and is_far else Ending.STALLED

    def _checkpoint_wandering(self) -> None:
        """Where the worst case is far from unique, it can move from one omitted row to the next for ever."""
        point, working, settings = self.point, self.working, self.settings
        if not working or self.trace_radii is None or not self.convergence.has_violations:
            return
        has_levelled = abs(self.convergence.kept_size - 1) < settings.wandering_bound
        self.wanderings += has_levelled and working.cost > settings.most_lead * point.mu * point.degree
        if self.wanderings == settings.most_wanderings and not working.looks_ahead:
            working.looks_ahead = True
            if point.assembled.has_squares():
                self.trace_radii *= min(1, settings.short_trace_radius / settings.trace_radius)

    def _checkpoint_embedding(self) -> None:
        if self.homogeneous and self.fixes_tau and self.gap <= self.settings.settled_gap:
            # The bound is finite, though it may have looked like a ray on the way.
            self.homogeneous = False
            self.convergence.forget_ray()
            if self.working:
                has_squares = self.point.assembled.has_squares()
                radius = self.settings.trace_radius if has_squares else self.settings.trace_radius_without_squares
                self.trace_radii = radius * (self.point.basis**2 * self.point.spectrum[:, None, :]).sum(2)
            self.quit_below = max(self.quit_below, self.settings.fall_after_fixing_tau * self.point.size)

    def _raise_precision(self) -> bool:
        before, rows = self.precision, self.point.rows.size
        if before is Precision.SINGLE:
            self.precision = Precision.DOUBLE
        elif before is Precision.DOUBLE:
            self.precision = Precision.SPLIT
        elif 2.0 * rows**2 * (rows + self.point.diagonal.size / 2) < self.settings.qr_flops:
            self.precision = Precision.QR
        return self.precision is not before
