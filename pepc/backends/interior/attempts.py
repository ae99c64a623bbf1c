"""The runs of pepc's own method on one problem: which rows each starts from, and with which settings."""

import functools
from collections.abc import Iterator

import numpy as np

from pepc.backends.assessment import OPTIMAL, assess
from pepc.backends.interior.far_equalities import (
    count_of_pair_equalities,
    is_worth_omitting,
    with_all_equalities,
    without_far_equalities,
)
from pepc.backends.interior.main_loop import Ending, Run
from pepc.backends.interior.settings import Settings
from pepc.backends.invariance import needed_axes
from pepc.backends.solution import Candidate, Watch
from pepc.backends.threads import tuned_for
from pepc.tensors.assembly import Assembled
from pepc.tensors.centring import centred, is_centred
from pepc.tensors.initial_rows import NEAR, all_rows, neighbour_rows, seed_rows, without_far_constraints
from pepc.tensors.tensor_types import Rows, Tensors

_TOLERANCE = 8e-7
# On a small problem two more iterations cost nothing, and make all printed digits right.
_SMALL_TOLERANCE, _SMALL_ROWS = 2e-9, 260
_BANDED_TOLERANCE = 5e-8
"""The errors of near equalities add up in the far ones."""
_ALL_ROWS_ON_RETRY = 700
_ALL_ROWS_WITH_EQUALITIES, _MANY_EQUALITIES = 1400, 0.35
"""Up to so many rows, if this share of them are equalities between pairs of points."""
_ATTEMPTS, _RESTARTS, _TRIAL_ITERATIONS = 3, 4, 25
_ROUGH_ITERATIONS, _ROUGH_TAU, _ROUGH_GAP = 25, 1e-4, 0.02
_ROUGH_SHARE = 0.7
"""With more of the rows than this, a rough solve takes nearly as long as the true one."""


def own_candidates(tensors: Tensors, watch: Watch, start: Rows | None, tolerance: float | None) -> Iterator[Candidate]:
    """The second attempt takes the other embedding and prices early, and the third keeps its vectors short.

    Each has all rows found so far, and writes them about the last points.
    """
    rows = start or (all_rows(tensors) if _gains_nothing_by_generation(tensors) else _first_rows(tensors))
    if rows.size > Settings().many_rows:
        watch.rough_solve = functools.partial(_offer_rough_bound, tensors, watch, rows.size)
    if start is None and is_worth_omitting(tensors, rows):
        if banded := _banded_candidate(tensors, watch, tolerance):
            yield banded
        if watch.stopped:
            return
    for attempt in range(_ATTEMPTS):
        if attempt and tensors.row_count <= _ALL_ROWS_ON_RETRY and not _has_mixtures(tensors):
            rows = all_rows(tensors)
        run, candidate = _attempt(tensors, rows, watch, tolerance, attempt)
        # While rows are still missing, a huge bound on the others can pass for a ray.
        doubtful = candidate.kind == "ray" and run.ending is not Ending.RAY and _found_more(run, rows)
        if not doubtful or attempt + 1 == _ATTEMPTS or watch.stopped:
            yield candidate
        if watch.stopped:
            break
        rows = Rows.joined([_first_rows(tensors), run.point.rows]).distinct()


def _banded_candidate(tensors: Tensors, watch: Watch, tolerance: float | None) -> Candidate | None:
    """One short run without the equalities between far points. It counts if its worst case meets those too."""
    relaxed, tolerance = without_far_equalities(tensors), min(tolerance or 1, _BANDED_TOLERANCE)
    _, candidate = _attempt(relaxed, _first_rows(relaxed), watch, tolerance, 0, is_trial=True)
    if candidate.kind != "point":
        return None
    candidate = with_all_equalities(tensors, candidate)
    quality = assess(tensors, candidate)
    return candidate if quality.status == "optimal" and not quality.absolute else None


def _settings(attempt: int) -> Settings:
    if not attempt:
        return Settings()
    early = Settings(falling=0)
    return early._replace(trace_radius=early.short_trace_radius) if attempt == _ATTEMPTS - 1 else early


def _first_rows(tensors: Tensors, widening: int = 0) -> Rows:
    return without_far_constraints(tensors, seed_rows(tensors, widening), NEAR + widening)


def _gains_nothing_by_generation(tensors: Tensors) -> bool:
    """Beside many equalities, rows that enter late double the iterations, and may leave the answer inaccurate."""
    if tensors.row_count > _ALL_ROWS_WITH_EQUALITIES or _has_mixtures(tensors):
        return False
    return count_of_pair_equalities(tensors) > _MANY_EQUALITIES * tensors.row_count


def _found_more(run: Run, rows: Rows) -> bool:
    return run.working is not None and Rows.joined([rows, run.point.rows]).distinct().size > rows.size


def _has_mixtures(tensors: Tensors) -> bool:
    return any(grid.mixture for grid in tensors.grids)


def _attempt(
    tensors: Tensors, rows: Rows, watch: Watch, tolerance: float | None, attempt: int, is_trial: bool = False
) -> tuple[Run, Candidate]:
    """A trial has few iterations, and ends where another attempt would start again."""
    tensors = centred(tensors, always=attempt > 0)
    for restart in range(_RESTARTS + 1):
        generate = _has_mixtures(tensors) or rows.size <= tensors.row_count  # One of the rows is the objective.
        generate |= attempt == _ATTEMPTS - 1
        small = rows.size <= _SMALL_ROWS and not _has_mixtures(tensors)
        goal = tolerance or (_SMALL_TOLERANCE if small else _TOLERANCE / 4**attempt)
        worth_reducing = attempt or not small or len(tensors.model.oracles) > 1
        with tuned_for(rows.size):
            assembled = Assembled(tensors, rows)
            blocks, _, size = tensors.table.shape
            needed = needed_axes(assembled, is_centred(tensors)) if worth_reducing else np.ones((blocks, size), bool)
            if not needed.all():
                assembled = Assembled(tensors._replace(table=tensors.table * needed[:, None, :]), rows)
            fixes_tau = not generate if attempt == 1 else generate
            may_quit = attempt == 0 and restart < _RESTARTS
            settings = _settings(attempt).for_rows(rows.size)
            if is_trial:
                settings = settings._replace(most_iterations=_TRIAL_ITERATIONS)
            run = Run(
                assembled, goal, watch, generate, fixes_tau, hasty=attempt == 0, may_quit=may_quit, settings=settings
            )
            candidate = run.finish()
        if is_trial:
            break
        if run.ending is Ending.NEEDS_ALL_ROWS:
            rows = all_rows(tensors)
            continue
        if run.ending is not Ending.TOO_FEW_ROWS or run.working is None:
            break
        violated = run.working.violated.rows.taken(
            run.working.most_violated(int(run.point.rows.size * run.settings.restart_rows))
        )
        rows = Rows.joined([_first_rows(tensors, 2 * restart + 2), rows, run.point.rows, violated]).distinct()
    return run, candidate._replace(factor=candidate.factor * needed[:, :, None])


class _UntilRoughlyBounded(Watch):
    def tick(self, rows: int, gap: float) -> None:
        super().tick(rows, gap)
        if self.valid and gap < _ROUGH_GAP:
            self.stop("close enough")


def _offer_rough_bound(tensors: Tensors, watch: Watch, working_rows: int) -> None:
    """Solve on the rows of a textbook proof alone. Any subset of the rows gives a valid bound."""
    rows = neighbour_rows(tensors)
    if rows.size >= _ROUGH_SHARE * working_rows:
        return
    own = _UntilRoughlyBounded(watch.seconds_left())
    run = Run(
        Assembled(centred(tensors), rows),
        _TOLERANCE,
        own,
        generate=False,
        fixes_tau=False,
        hasty=True,
        settings=Settings(most_iterations=_ROUGH_ITERATIONS, least_tau=_ROUGH_TAU),
    )
    candidate = run.finish()
    if own.valid:
        watch.offer(*own.valid)
    if candidate.kind == "point" and run.convergence.error <= OPTIMAL:
        quality = assess(tensors, candidate)
        if quality.dual_residual <= OPTIMAL:
            watch.offer(quality.bound, candidate)
    if own.stopped == "interrupted":
        raise KeyboardInterrupt
