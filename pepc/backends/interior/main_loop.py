"""The interior-point loop: a column of steps, and a checkpoint for each change of strategy."""

import enum
import math

import numpy as np

from pepc.backends.assessment import OPTIMAL
from pepc.backends.interior.constraint_generation import WorkingSet
from pepc.backends.interior.convergence import Judge, Patience
from pepc.backends.interior.iterate import Iterate
from pepc.backends.interior.multiplier_estimates import Stakes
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
        anchored: bool,
        hasty: bool = False,
        may_quit: bool = False,
        settings: Settings | None = None,
    ) -> None:
        """With `generate`, omitted rows count too. An `anchored` run leaves the embedding once a solution is in sight.

        A `hasty` one drops idle rows, and starts in single precision. One that `may_quit` does so if its rows turn out
        far too few, for then a new start with more is faster and more precise than going on.
        """
        self.settings = settings = settings or Settings()
        self.tolerance, self.watch = tolerance, watch
        self.anchored, self.hasty, self.may_quit = anchored, hasty, may_quit and generate
        free, self.scalar_ray = free_scalars(assembled, is_centred(assembled.tensors))
        self.point = Iterate(assembled, free)
        self.working = WorkingSet(self.point, settings) if generate else None
        self.judge, self.patience = Judge(self.point, self.working, tolerance, settings), Patience(settings)
        single = hasty and assembled.rows.size > settings.many_rows
        self.precision = Precision.SINGLE if single else Precision.DOUBLE
        self.homogeneous, self.priced = True, not generate
        self.gap, self.drop_below, self.quit_below = math.inf, settings.settled_gap, 0.0
        self.leash: Floats | None = None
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
        return self.judge.answer()

    def _iterate(self) -> Ending:
        for iteration in range(self.settings.most_iterations):
            step = self._take_step()
            if step is None:
                return Ending.OUT_OF_PRECISION
            stakes = self.point.stakes()
            self._price(iteration, stakes)
            self._measure(stakes)
            if ending := self._checkpoint_termination() or self._checkpoint_restart():
                return ending
            self._checkpoint_precision(step)
            if ending := self._checkpoint_progress(step):
                return ending
            self._change_rows(step, iteration)
            self._checkpoint_anchoring()
            del step  # Two factorizations at once would double the peak of memory.
        return Ending.OUT_OF_ITERATIONS

    def _take_step(self) -> Step | None:
        """None when no precision is left to take one."""
        point, least_mu = self.point, self._least_mu()
        while point.mu > self.settings.least_mu:
            try:
                step = Step(point, self.homogeneous, self.precision, self.leash, self.settings, self.watch.check)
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
        point, judge, settings = self.point, self.judge, self.settings
        if self.homogeneous:
            return 0
        if self.working and judge.lag > settings.most_lag:
            # A step that only centers is a full one, and removes what the rows that entered have left behind.
            return point.mu * settings.lagging_progress
        if self.working and judge.has_violations and self.working.cost > settings.most_lead * point.mu * point.degree:
            return point.mu
        least_gap = settings.aim * self.tolerance
        if self.working and judge.has_violations:
            least_gap = max(least_gap, min(self.gap, settings.aim * OPTIMAL))
        elif self.working and 0 < self.gap < judge.estimate:
            least_gap *= max(0.01, self.gap / judge.estimate)
        return least_gap * point.size * point.tau**2 / point.degree

    def _offer_bound(self, step: Step) -> None:
        point = self.point
        if point.rows.size > self.settings.many_rows and self.watch.may_stop():
            weights = step.proving_weights()
            if weights is not None:
                self.watch.offer(
                    float(point.assembled.constants @ weights / point.tau), point.candidate("point", weights)
                )

    def _price(self, iteration: int, stakes: Stakes) -> None:
        point, settings = self.point, self.settings
        # While the bound falls, the rows at hand are enough. Those that fail then mostly hold later by themselves.
        has_levelled = self.gap < settings.pricing_gap or point.size > settings.falling * self.judge.size
        is_late = self.gap * point.size < settings.vanished_gap or self.precision is Precision.SPLIT
        self.priced |= self.gap < settings.settled_gap or is_late
        self.priced |= has_levelled and iteration >= settings.settled_iteration
        if self.working and self.priced:
            self.working.price(stakes, settings.negligible_violation * self.tolerance * point.size * point.tau**2)

    def _measure(self, stakes: Stakes) -> None:
        self.judge.measure(self.priced, stakes)
        self.watch.tick(self.point.rows.size, self.judge.error)

    def _change_rows(self, step: Step, iteration: int) -> None:
        if not self.working or not self.priced:
            return
        idle, settings, count = None, self.settings, self.point.rows.size
        is_crowded = count > settings.crowding * self.working.rows_after_drop and not self.working.backlog
        is_crowded &= not self.homogeneous or self.judge.kept_size < 1
        is_due = self.gap > settings.least_dropping_gap and (self.gap < self.drop_below or is_crowded)
        if self.hasty and iteration % 2 and is_due and self.judge.lag < settings.most_dropping_lag:
            idle = self.working.idle(step.system)
            if idle.any():
                self.drop_below = min(self.drop_below, self.gap / settings.progress_between_drops)
        self.working.update(idle)

    def _checkpoint_termination(self) -> Ending | None:
        if self.priced and self.judge.is_solved():
            return Ending.SOLVED
        if self.priced and self.homogeneous and self.judge.is_clear_ray(self.gap):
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
        has_fallen = point.size < self.quit_below and working.entered > working.room
        # Mixtures fail by the thousand whenever one does, and a few of them mend all.
        is_swamped = working.violated.rows.size > settings.swamping_rows * working.room and not working.has_mixtures
        is_swamped &= self.gap > settings.far_gap
        is_swamped &= working.cost > settings.swamping_error * point.mu * point.degree
        is_outweighed = self.judge.has_violations and self.judge.error > settings.outweighed * max(self.gap, 1)
        may_take_all = point.tensors.row_count <= settings.affordable_rows and not working.has_mixtures
        if is_outweighed and may_take_all and not self.homogeneous and 2 * working.entered > point.rows.size:
            return Ending.NEEDS_ALL_ROWS
        return Ending.TOO_FEW_ROWS if has_fallen or is_swamped else None

    def _checkpoint_precision(self, step: Step) -> None:
        settings = self.settings
        if self.precision is Precision.SINGLE:
            outgrown = step.raw_error > settings.imprecise_single_step or self.gap < settings.least_single_gap
        else:
            outgrown = self.precision is Precision.DOUBLE and step.raw_error > settings.imprecise_double_step
        if outgrown or step.error > settings.imprecise_step:
            self._raise_precision()

    def _checkpoint_progress(self, step: Step) -> Ending | None:
        if not self.patience.is_spent(
            self.point.mu, self.judge.error, step.error, self.judge.has_violations, self.judge.is_past_best()
        ):
            return None
        is_far = not self.homogeneous and self.gap > self.settings.far_gap
        return Ending.TOO_FEW_ROWS if self.may_quit and is_far else Ending.STALLED

    def _checkpoint_anchoring(self) -> None:
        if self.homogeneous and self.anchored and self.gap <= self.settings.settled_gap:
            # The bound is finite, though it may have looked like a ray on the way.
            self.homogeneous = False
            self.judge.forget_ray()
            if self.working:
                has_squares = self.point.assembled.atoms.square.any()
                slack = self.settings.leash if has_squares else self.settings.leash_without_squares
                self.leash = slack * (self.point.basis**2 * self.point.spectrum[:, None, :]).sum(2)
            self.quit_below = max(self.quit_below, self.settings.fall_after_anchoring * self.point.size)

    def _raise_precision(self) -> bool:
        before, rows = self.precision, self.point.rows.size
        if before is Precision.SINGLE:
            self.precision = Precision.DOUBLE
        elif before is Precision.DOUBLE:
            self.precision = Precision.SPLIT
        elif 2.0 * rows**2 * (rows + self.point.diagonal.size / 2) < self.settings.qr_flops:
            self.precision = Precision.QR
        return self.precision is not before
