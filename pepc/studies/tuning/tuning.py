"""The parameters that give the best bound."""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any, overload

import numpy as np

from pepc.alarm import Overdue, passing_on_ctrl_c
from pepc.api.problem import Problem
from pepc.api.result import Result
from pepc.backends.results.outcome import Outcome
from pepc.errors import PepcError
from pepc.output.progress_display import shown_in_notebook
from pepc.studies.sweeps.cores import one_blas_thread
from pepc.studies.sweeps.jobs import require_one_place
from pepc.studies.tuning.answer import RateTuning, Tuning
from pepc.studies.tuning.box import DIGITS, SHORT_DIGITS, Box
from pepc.studies.tuning.descent import Found
from pepc.studies.tuning.landscape import Landscape
from pepc.studies.tuning.multistart import Exploration
from pepc.studies.tuning.nonsmooth_search import refine, scattered, search
from pepc.studies.tuning.schedule import Schedule
from pepc.studies.tuning.worker_pool import WorkerPool
from pepc.tensors.tensor_types import Floats

# Where several entries meet at kinks, each digit of the bound costs one in every entry.
_COST_OF_ROUNDING, _COST_OF_ROUNDING_MANY = 1e-7, 1e-5
_PROBES_OF_CONTINUITY = 16
_AGREEMENT = 1e-5
_LAST_SOLVES = 3
Ranges = Mapping[str, tuple[Any, Any] | str]


@overload
def tune(problem: Problem, vary: Ranges, *, rate: str, **options: Any) -> RateTuning: ...
@overload
def tune(problem: Problem, vary: Ranges, *, rate: None = None, **options: Any) -> Tuning: ...
@passing_on_ctrl_c  # type: ignore[misc]
def tune(
    problem: Problem,
    vary: Ranges,
    *,
    rate: str | None = None,
    restarts: int = 0,
    seed: int = 0,
    digits: int | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, float | None], None] | None = None,
) -> Tuning | RateTuning:
    """Search for the least bound, or the largest under `minimize`. `vary` gives each name its range.

    With `rate`, the name of the horizon, it is for the least verified rho of a linear rate instead.
    A list varies entry by entry. `restarts` adds starts to those that the search draws from `seed`. The values get
    `digits` significant digits, or the fewest that keep the bound. The starts run in `jobs` processes, one for each
    core by default, or on the Dask cluster at the address `scheduler`. `progress` gets the number of solves and the
    best bound so far. At `time_limit` seconds the answer is the best so far.
    """
    if not isinstance(problem, Problem):
        raise PepcError(f"tune takes a Problem, as from pepc.load, not {type(problem).__name__}")
    if time_limit is not None and not time_limit > 0:
        raise PepcError(f"the time limit must be a positive number of seconds, not {time_limit}")
    _require_integer(restarts, "the number of restarts", 0, 10_000)
    _require_integer(seed, "the seed", 0, 2**63 - 1)
    _require_integer(DIGITS if digits is None else digits, "the number of digits", 1, DIGITS)
    require_one_place(jobs, scheduler)
    problem._require_options(tuning=True)
    with shown_in_notebook("tuning") as status:
        shown = (lambda solves, best: status.tell(progress_words(solves, best, rate))) if status else None
        box = Box(problem._spec, vary)
        schedule = Schedule(time_limit, rate is not None or problem._spec.maximize, progress or shown)
        landscape, pool = Landscape(box, solver, schedule), WorkerPool(jobs, scheduler, schedule.tick, _warn)
        _require_continuous(landscape)
        if rate is None:
            return _best_bound(landscape, pool, seed, restarts, digits)
        return _best_rate(landscape, str(rate), pool, seed, restarts, digits)


def progress_words(solves: int, best: float | None, rate: str | None) -> str:
    goal = "rho" if rate else "bound"
    return f"{solves} solves, " + (f"no {goal} yet" if best is None else f"best {goal} {best:.7g}")


def _best_rate(
    landscape: Landscape, over: str, pool: WorkerPool, seed: int, restarts: int, digits: int | None
) -> RateTuning:
    from pepc.studies.tuning.rate_tuning import RateSearch

    box, schedule = landscape.box, landscape.schedule
    rates = RateSearch(box, over, landscape.solver, schedule)
    with one_blas_thread():
        stopped = schedule.attempt(lambda: rates.run(pool, np.random.default_rng(seed), restarts))
    if stopped == "interrupted" and rates.best is None:
        raise KeyboardInterrupt
    if rates.best is None:
        cause = rates.refusal.cause if rates.refusal else None
        return RateTuning({}, schedule.solves, (), stopped, not stopped, box.spec, None, cause)
    numbers, proof = rates.verified(digits)
    found = box.params(numbers), schedule.solves, box.at_ends(numbers), stopped, not stopped, box.spec_at(numbers)
    return RateTuning(*found, proof, None, rates.reach, _ranges=box.ranges)


def _best_bound(landscape: Landscape, pool: WorkerPool, seed: int, restarts: int, digits: int | None) -> Tuning:
    box, schedule, complete = landscape.box, landscape.schedule, True
    if len(box.start) == 1:
        schedule.attempt(lambda: search(landscape.probe, box.start, restarts))
    else:
        complete = _search_many(landscape, pool, seed, restarts)
    stopped, complete = schedule.stopped, complete and not schedule.stopped
    if stopped and not (landscape.best or landscape.failure or landscape.refusal):
        raise KeyboardInterrupt if stopped == "interrupted" else Overdue
    if landscape.best is None:
        if landscape.failure is None:
            raise _refused(landscape)
        return Tuning({}, schedule.solves, (), stopped, complete, box.spec, Result(landscape.failure[1]))
    rounded = [landscape.best[1:]]
    if digits or not stopped:
        schedule.attempt(lambda: rounded.append(_with_digits(landscape, digits) if digits else _shortened(landscape)))
    numbers, outcome = rounded[-1]
    found = box.params(numbers), schedule.solves, box.at_ends(numbers), stopped, complete, outcome.spec
    return Tuning(*found, Result(outcome), _ranges=box.ranges)


def _require_integer(value: Any, what: str, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise PepcError(f"{what} must be an integer from {least} to {most}, not {value}")


def _warn(line: str) -> None:
    print(line, file=sys.stderr)


def _search_many(landscape: Landscape, pool: WorkerPool, seed: int, restarts: int) -> bool:
    """Descents propose values, and only true solves decide. Returns whether all starts were tried."""
    box, schedule = landscape.box, landscape.schedule
    exploration = Exploration(box, pool, schedule, seed)

    def explore() -> None:
        before = schedule.deadline.elapsed()
        landscape.probe(box.start)
        schedule.reserve = _LAST_SOLVES * (schedule.deadline.elapsed() - before)
        with one_blas_thread():
            with pool:
                exploration.search(restarts)
            exploration.polish()

    def confirm(proposals: list[Found]) -> None:
        if not (proposals and landscape.best):
            search(landscape.probe, box.start, restarts)
        elif not _is_confirmed(proposals[0], landscape.best[0].cost):
            refine(landscape.probe, landscape.best[0])

    stopped = schedule.attempt(explore)
    proposals = exploration.minima.found[:1] if stopped else exploration.minima.contenders()[:1]
    if proposals and schedule.attempt(lambda: _solve_proposal(landscape, proposals[0])):
        _mention_unsolved(landscape, proposals[0])
    if not schedule.stopped:
        schedule.attempt(lambda: confirm(proposals))
    return exploration.is_complete


def _solve_proposal(landscape: Landscape, found: Found) -> None:
    box = landscape.box
    landscape.probe(box.position(box.snapped(found.numbers)))
    if not (landscape.best and _is_confirmed(found._replace(converged=True), landscape.best[0].cost)):
        landscape.probe(box.position(found.numbers))


def _mention_unsolved(landscape: Landscape, found: Found) -> None:
    """What the descents found must not be lost because no time was left to solve there."""
    if landscape.best is None or found.cost < landscape.best[0].cost:
        values = landscape.box.params(landscape.box.shortened(found.numbers, SHORT_DIGITS[-1]))
        _warn(f"no time was left to solve at {', '.join(f'{n}={v}' for n, v in values.items())}, which look better")


def _is_confirmed(found: Found, cost: float) -> bool:
    """Otherwise the descent stalled, as it does at a comparison in the spec, or where the bound is 0 or infinite."""
    return found.converged and max(found.spread, abs(found.cost - cost)) <= _AGREEMENT * abs(cost)


def _require_continuous(landscape: Landscape) -> None:
    """Refuses a count, such as K, before any solve: it has a meaning only at round values."""
    box = landscape.box
    spread = scattered(len(box.start), _PROBES_OF_CONTINUITY)
    nearby = np.clip(box.start + 1e-4 * (spread - 0.5), 1e-9 * spread, 1 - 1e-9 * spread)
    if not any(landscape.lowered(box.numbers(position)) for position in (*spread, *nearby)):
        raise _refused(landscape)


def _refused(landscape: Landscape) -> PepcError:
    refusal, names = landscape.refusal, " and ".join(landscape.box.names)
    assert refusal is not None, "a value that was not solved was refused"
    return PepcError(
        f"{names} cannot vary freely in the range: {refusal.cause}; for whole numbers use a sweep", refusal.span
    )


def _shortened(landscape: Landscape) -> tuple[Floats, Outcome]:
    """The fewest digits that keep the bound. The solve starts cold, as one with these settings would."""
    assert landscape.best is not None
    best, numbers, outcome = landscape.best
    loss = _COST_OF_ROUNDING if len(numbers) == 1 else _COST_OF_ROUNDING_MANY
    losses = dict.fromkeys(SHORT_DIGITS, max(best.error, loss * abs(best.cost)))
    # A search stalls at a kink, just beside the round values that are often the minimum. These must cost nothing.
    for digits, most in ({1: 0.0} | losses if len(numbers) > 1 else losses).items():
        short, allowed = landscape.box.shortened(numbers, digits), best.cost + most
        probe, solved = landscape.measure(short, None)
        if solved and probe.cost <= allowed and solved.status in ("optimal", outcome.status):
            return short, solved
    return numbers, outcome


def _with_digits(landscape: Landscape, digits: int) -> tuple[Floats, Outcome]:
    """With more, if that few give no bound."""
    assert landscape.best is not None
    _, numbers, outcome = landscape.best
    for count in range(digits, DIGITS):
        short = landscape.box.shortened(numbers, count)
        probe, solved = landscape.measure(short, None)
        if solved and probe.cost < math.inf:
            return short, solved
    return numbers, outcome
