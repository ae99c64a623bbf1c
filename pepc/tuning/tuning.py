"""The parameters that give the best bound."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepc.api.parameters import expression_text
from pepc.api.problem import Problem
from pepc.api.result import Result
from pepc.errors import PepcError
from pepc.results.outcome import Outcome
from pepc.tensors.layout import Floats
from pepc.tuning.box import Box, rounded
from pepc.tuning.landscape import Landscape, Stopped
from pepc.tuning.search import scattered, search

_SHORT_DIGITS = (3, 5, 7)
_COST_OF_ROUNDING = 1e-7
_PROBES_OF_CONTINUITY = 16


@dataclass(frozen=True)
class Tuning:
    """A local optimum: other values in the ranges may give a better bound."""

    params: dict[str, Any]
    """Each parameter that varied, with a number or a list. Empty if no value gave a bound."""
    result: Result
    """The solve at exactly these values; if no value gave a bound, the first solve."""
    solves: int
    at_ends: tuple[str, ...]
    """The entries that lie at an end of their range."""
    stopped: str | None
    """`time limit` or `interrupted`, if the search ended early with the best values so far."""

    @property
    def value(self) -> float | None:
        """The bound at `params`, a numerical estimate."""
        return self.result.value if self.params else None

    @property
    def status(self) -> str:
        return self.result.status

    def to_dict(self) -> dict[str, Any]:
        """What `pepc tune --json` prints."""
        solved = self.result.to_dict()
        return {
            "params": self.params,
            "value": self.value,
            **{key: solved[key] for key in ("status", "kind", "sense", "accuracy", "only_necessary", "message")},
            "optimum": "local" if self.params and not self.stopped else None,
            "at_ends": list(self.at_ends),
            "solves": self.solves,
            "stopped": self.stopped,
        }

    def __str__(self) -> str:
        solves = f"{self.solves} solve{'s' * (self.solves != 1)}"
        if not self.params:
            why = f"The search stopped ({self.stopped})" if self.stopped else "No value that was tried gives a bound"
            return f"{why}, after {solves}. The first gave:\n{self.result}"
        lines = [f"{name} = {expression_text(value, name)}" for name, value in self.params.items()]
        lines.append(str(self.result))
        if self.stopped:
            lines.append(f"The search stopped ({self.stopped}): these are the best values of {solves}, not an optimum.")
        else:
            lines.append(f"The optimum is local, found in {solves}: other values may give a better bound.")
        if self.at_ends:
            lines.append(f"At an end of the range, which may be too narrow: {', '.join(self.at_ends)}.")
        return "\n".join(lines)


def tune(
    problem: Problem,
    vary: Mapping[str, tuple[Any, Any] | str],
    *,
    restarts: int = 0,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: Callable[[int, float | None], None] | None = None,
) -> Tuning:
    """Search for the least bound, or the largest under `minimize`. `vary` gives each name its range.

    A list varies entry by entry. `restarts` adds starting points. `progress` gets the number of solves and the best
    bound so far. At `time_limit` seconds or Ctrl-C the answer is the best so far, marked as stopped.
    """
    if not isinstance(problem, Problem):
        raise PepcError(f"tune takes a Problem, as from pepc.load, not {type(problem).__name__}")
    if time_limit is not None and not time_limit > 0:
        raise PepcError(f"the time limit must be a positive number of seconds, not {time_limit}")
    if not isinstance(restarts, int) or not 0 <= restarts <= 10_000:
        raise PepcError(f"the number of restarts must be an integer from 0 to 10000, not {restarts}")

    def report() -> None:
        if progress:
            progress(landscape.solves, landscape.best[2].value if landscape.best else None)

    box, stopped = Box(problem._spec, vary), None
    landscape = Landscape(box, solver, time_limit, report)
    _require_continuous(landscape)
    try:
        search(landscape.probe, box.start, restarts)
    except Stopped as stop:
        stopped = str(stop)
    except KeyboardInterrupt:
        if not (landscape.best or landscape.failure):
            raise
        stopped = "interrupted"
    if landscape.best is None:
        if landscape.failure is None:
            raise _refused(landscape)
        return Tuning({}, Result(landscape.failure[1]), landscape.solves, (), stopped)
    _, numbers, outcome = landscape.best
    with contextlib.suppress(Stopped, KeyboardInterrupt):
        numbers, outcome = (numbers, outcome) if stopped else _shortened(landscape)
    at_ends = tuple(box.labels[i] for i in np.flatnonzero((numbers == box.low) | (numbers == box.high)))
    return Tuning(box.params(numbers), Result(outcome), landscape.solves, at_ends, stopped)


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
    allowed = best.cost + max(best.error, _COST_OF_ROUNDING * abs(best.cost))
    for digits in _SHORT_DIGITS:
        short = np.clip(rounded(numbers, digits), landscape.box.low, landscape.box.high)
        probe, solved = landscape.measure(short, None)
        if solved and probe.cost <= allowed and solved.status in ("optimal", outcome.status):
            return short, solved
    return numbers, outcome
