"""From a spec to the best weights and potentials of its chain, in floats."""

import functools
import math
import sys
from collections import deque
from typing import NamedTuple

import numpy as np

from pepc.backends.chain.assembly import Program, assembled
from pepc.backends.chain.newton_system import ChainSystem, Cones, Iterate
from pepc.backends.chain.window import Window
from pepc.backends.path_following import Lengths, Strategy, path_from
from pepc.backends.solution import Progress, Watch
from pepc.backends.threads import single_threaded
from pepc.errors import PepcError
from pepc.ir.model import Row
from pepc.ir.numbers import ball_precision
from pepc.lowering.chain.chain_spec import ChainSpec
from pepc.tensors.tensor_types import Floats


def _centring(gap_left: float, length: float) -> float:
    """At first a long chain allows only short steps, and centring gains nothing.

    Later it lets the residual fall faster than the gap, which gives the remainders their room.
    """
    return 0.1 if length < 0.3 else float(max(gap_left, 0.05) ** max(1, 3 * length**2))


_STRATEGY = Strategy(
    most_steps=200,
    centring=_centring,
    predictor_to_boundary=1,
    to_boundary=(0.9, 0.98),
    is_short=lambda lengths: min(lengths) < 0.02,
    most_short_steps=8,
)
_OPTIMAL, _ENOUGH = 1e-6, 4e-7
_FEASIBLE = 1e-10
"""A residual that is so small, beside the terms that make it, counts as none."""
_NEARLY_ZERO = 1e-13
_DIVERGED = 1e60
_PATIENCE = 8
_ROUNDINGS = 2 * sys.float_info.epsilon
_CANDIDATES = 3
_SHARES = (1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.3)


class ChainOutcome(NamedTuple):
    spec: ChainSpec
    width: int
    value: float | None
    """In the units and with the sign of the spec."""
    error: float
    """An estimate of the distance from the best bound that the window allows."""
    stopped: str | None
    window: Window | None = None
    program: Program | None = None
    candidates: tuple[Floats, ...] = ()
    """Unknowns whose remainders have room for rounding, the best first."""
    starved: frozenset[Row] = frozenset()
    """If there are none: the rows whose weight seems to be zero in every proof."""

    @property
    def absolute(self) -> bool:
        """The value cannot be told from 0."""
        return self.value is not None and abs(self.value) <= 2 * self.error <= 1e-9

    @property
    def accuracy(self) -> float:
        return self.error if self.absolute or not self.value else self.error / abs(self.value)

    @property
    def status(self) -> str:
        return "optimal" if self.value is not None and self.accuracy <= _OPTIMAL else "inaccurate"

    @property
    def message(self) -> str | None:
        if self.status == "optimal":
            return None
        if self.stopped:
            return f"the solve was stopped ({self.stopped})" + (" before it had a bound" if self.value is None else "")
        if self.value is None:
            return (
                f"no bound was found from the inequalities within a window of {self.width}; a wider one may give "
                "one, and a short horizon without a window shows whether the spec is unbounded or infeasible"
            )
        return "the solver reached the limit of its precision, so the window may allow a slightly better bound"


def solve_chain(spec: ChainSpec, width: int, watch: Watch, left_out: frozenset[Row] = frozenset()) -> ChainOutcome:
    """At the time limit it is the best bound so far."""
    search = _Search(spec, width, watch)
    with single_threaded(), np.errstate(all="ignore"):
        watch.attempt(lambda: search.run(left_out))
        search.blend()
    value = search.sign * search.upper if math.isfinite(search.upper) else None
    error = max(abs(search.upper - search.lower), 1e-16 * abs(search.upper))
    candidates = tuple(reversed(search.candidates))
    return ChainOutcome(
        spec, width, value, error, watch.stopped, search.window, search.program, candidates, search.starved()
    )


class _Search:
    """Keeps the best of both sides, for the objective that is maximized."""

    def __init__(self, spec: ChainSpec, width: int, watch: Watch) -> None:
        self.spec, self.width, self.watch, self.sign = spec, width, watch, 1 if spec.maximize else -1
        self.window: Window | None = None
        self.program: Program | None = None
        self.upper, self.lower = math.inf, -math.inf
        self.best: Iterate | None = None
        self.candidates = deque[Floats](maxlen=_CANDIDATES)

    def run(self, left_out: frozenset[Row]) -> None:
        try:
            with ball_precision():
                for keeps_unbounded in (False, True):
                    if self.program is None:
                        self.window = Window(self.spec, self.width, left_out, keeps_unbounded)
                        self.program = assembled(self.window)
        except ArithmeticError:
            raise PepcError("a coefficient of this run is beyond the range or the precision of floats") from None
        if (program := self.program) is None or self.window is None:
            return
        cones, rows = Cones(program), sum(map(len, self.window.stages))
        start = Iterate(cones.unit, np.zeros_like(program.cost), cones.unit, Lengths(1, 1))
        least_error, idle = math.inf, 0
        for point in path_from(start, functools.partial(ChainSystem, program, cones, self.watch.check), _STRATEGY):
            if not np.abs(point.y).max() + np.abs(point.x).max() < _DIVERGED:
                return
            self._note(program, cones, point)
            error, size = self.upper - self.lower, abs(self.upper)
            self.watch.iterations += 1
            if self.watch.report:
                bound = self.sign * self.upper if size < math.inf else None
                gap = error / size if 0 < size < math.inf else math.inf
                self.watch.report(Progress(self.watch.elapsed(), self.watch.iterations, rows, gap, bound))
            is_idle = error > 0.9 * least_error and (error < 1e-3 * size or error < _NEARLY_ZERO)
            least_error, idle = min(error, least_error), idle + 1 if is_idle else 0
            is_zero = error < _NEARLY_ZERO**2 and size < 2 * error
            enough = _ENOUGH if self.candidates else _ENOUGH / 100
            if (size < math.inf and error <= enough * size) or idle >= _PATIENCE or is_zero:
                return

    def blend(self) -> None:
        """The last steps may leave no room. A little of an earlier point gives it back, and costs only its share."""
        if not (self.candidates and self.best and self.program):
            return
        program, cones, roomy = self.program, Cones(self.program), self.candidates[-1]
        for share in _SHARES if (program.cost * (self.best.y - roomy)).sum() < 0 else ():
            y = self.best.y + share * (roomy - self.best.y)
            if _has_room(program, cones, y, program.constants + program.applied(y)):
                return self.candidates.append(y)

    def starved(self) -> frozenset[Row]:
        """The solver keeps each weight positive, but of these it is the residual that does so."""
        if self.candidates or not (self.best and self.program and self.window):
            return frozenset()
        slack = self.program.constants + self.program.applied(self.best.y)
        is_starved = (slack < self.best.s / 2)[:, self.program.layout.entries :]
        pairs = (pair for entries, own in zip(self.window.stages, is_starved) for pair in zip(entries, own))
        return frozenset(entry.row for entry, starves in pairs if starves and entry.row and not entry.equality)

    def _note(self, program: Program, cones: Cones, point: Iterate) -> None:
        value = program.fixed_cost + float((program.cost * point.y).sum())
        slack = program.constants + program.applied(point.y)
        if point.infeasibility.primal < _FEASIBLE:
            doubt = abs(float(((program.transposed(point.x) - program.cost) * point.y).sum()))
            self.lower = max(self.lower, value - abs(float((point.x * slack).sum())) - doubt)
        # Function values cancel only up to the rounding of the largest weight.
        value += _ROUNDINGS * float(
            (np.abs(point.y[:-1, program.layout.potential :]).max(1) * cones.lines(point.x).max(1)).max()
        )
        if value >= self.upper or point.infeasibility.dual > 1e-3:
            return
        if _has_room(program, cones, point.y, slack):
            self.upper = value
            self.candidates.append(point.y)
        elif point.infeasibility.dual < _FEASIBLE and point.infeasibility.primal < _FEASIBLE:
            self.best = point
            # To first order, so much of the bound rests on the residual.
            self.upper = min(self.upper, value + float(np.abs((point.x * (slack - point.s)).sum(axis=1)).sum()))


def _has_room(program: Program, cones: Cones, y: Floats, slack: Floats) -> bool:
    """Whether the slack stays inside its cones, whatever a few roundings of its terms do."""
    diagonal = np.flatnonzero(cones.unit[0])
    sizes = np.zeros_like(slack)
    sizes[:, diagonal] = (np.abs(program.matrices[:, diagonal]) @ np.abs(program.by_stage(y))[:, :, None])[:, :, 0]
    reduced = slack - _ROUNDINGS * sizes
    try:
        np.linalg.cholesky(cones.matrices(reduced))
    except np.linalg.LinAlgError:
        return False
    return bool((cones.lines(reduced) > 0).all())
