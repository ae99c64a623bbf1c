"""The parameters with the best linear rate.

Each estimate of a rate is a search for an invariant, and comes with no derivative. So descents at finite horizons
find the region, and the simplex method of Nelder and Mead does the rest.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from pepc.api.general_proof import GeneralProof
from pepc.api.problem import Problem
from pepc.backends.solution import Watch
from pepc.backends.threads import single_threaded
from pepc.clock import OutOfTime
from pepc.errors import LimitError, PepcError
from pepc.lowering.induction.symbolic_machine import Setting, lowering
from pepc.proofs.rates import linear
from pepc.proofs.rates.induction_layout import Reach
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.probing import Probes
from pepc.proofs.rates.rate_proof import Options, blank_certificate, search_context
from pepc.studies.tuning.box import SHORT_DIGITS, Box
from pepc.studies.tuning.schedule import Schedule
from pepc.studies.tuning.starts import Starts
from pepc.studies.tuning.worker_pool import Attempt, WorkerPool
from pepc.tensors.selection import Selection
from pepc.tensors.tensor_types import Floats

_REACHES = (Reach(1), Reach(2), Reach(1, 2))
_LONG_HORIZON, _MOST_CASES = 8, 16
_DESCENTS, _BLIND_TRIALS = 3, 12
_NO_RATE = 2.0
_FIRST_SIMPLEX, _LAST_SIMPLEX = 0.1, 1e-4
_GAIN = 1e-5
"""A smaller gain in rho is worth no further run of the simplex method, no larger invariant, and no further digit."""
_SEED_SHARE, _SEARCH_SHARE = 0.3, 0.85


class RateSearch:
    """`best` holds the best values so far, whenever it is stopped."""

    def __init__(self, box: Box, over: str, solver: str, schedule: Schedule) -> None:
        self.box, self.solver, self.schedule = box, solver, schedule
        self.blank = blank_certificate(box.spec, over, Probes(solver, Watch(schedule.remaining())))
        assert self.blank.horizon
        self.over = self.blank.horizon[0]
        if self.over in box.names:
            raise PepcError(f"{self.over} is the horizon of the rate, so it cannot vary")
        self._finite = list(_at_horizons(box, self.over))
        self.reach = _REACHES[0]
        self.best: tuple[float, Floats] | None = None
        self.refusal: PepcError | None = None
        self._estimates: dict[tuple[bytes, Reach], float] = {}

    def run(self, pool: WorkerPool, random: np.random.Generator, restarts: int) -> None:
        starts = Starts(self.box, random)
        self.schedule.share = _SEED_SHARE
        seeds = [self.box.numbers(self.box.start)]
        with contextlib.suppress(OutOfTime), pool:
            for numbers in self._good_at_finite_horizons(pool, starts):
                seeds.append(numbers)
        self.schedule.share = _SEARCH_SHARE
        seeds += [starts.anywhere() for _ in range(restarts)]
        ranked = sorted(seeds, key=self.estimate)
        for reach in _REACHES[1:]:
            if self.best is None:
                self.reach, ranked = reach, sorted(seeds, key=lambda numbers: self.estimate(numbers, reach))
        if self.best is None:
            self.reach = _REACHES[0]
            ranked = sorted((starts.anywhere() for _ in range(_BLIND_TRIALS)), key=self.estimate)
        for numbers in ranked[: 1 + restarts]:
            self._minimize(numbers)
        while self.best and self._widen():
            self._minimize(self.best[1])

    def _good_at_finite_horizons(self, pool: WorkerPool, starts: Starts) -> Iterator[Floats]:
        box = self.box
        costs: list[float] = []
        for longer in self._finite:
            points = [starts.shaken(box.numbers(box.start)), *(starts.anywhere() for _ in range(_DESCENTS - 1))]
            for found in filter(None, pool.results([Attempt(longer, point, 0.1, 1e-6) for point in points])):
                if not any(math.isclose(found.cost, cost, rel_tol=1e-4) for cost in costs):
                    costs.append(found.cost)
                    yield box.numbers(box.position(found.numbers))

    def estimate(self, numbers: Floats, reach: Reach | None = None) -> float:
        """The least rho that an invariant of this reach can show, in floating point."""
        numbers, reach = self.box.numbers(self.box.position(numbers)), reach or self.reach
        key = numbers.tobytes(), reach
        if key not in self._estimates:
            self.schedule.tick()
            rho = self._estimates[key] = self._estimated(numbers, reach)
            if rho < (self.best[0] if self.best else 1):
                self.best = rho, numbers
            self.schedule.note(rho if rho < 1 else math.inf)
        return self._estimates[key]

    def _estimated(self, numbers: Floats, reach: Reach) -> float:
        spec, watch = self.box.spec, Watch(self.schedule.remaining())
        blank = self.blank._replace(params=self.blank.params | self.box.texts(numbers))
        setting = Setting(spec.program, blank.params, {}, spec.limits)
        try:
            with single_threaded(), lowering(setting):
                layout = Search(
                    setting, blank, search_context(spec, Options(Probes("auto", watch), Selection(), False))
                ).layout(reach)
                found = linear.estimate(layout) if layout and not layout.scale else None
        except LimitError:
            raise
        except PepcError as error:
            self.refusal = self.refusal or error
            return _NO_RATE
        return found.rho if found else _NO_RATE

    def _minimize(self, numbers: Floats) -> None:
        """A simplex collapses at a kink, so a new one starts for as long as that gains."""
        box, rho, size = self.box, self.estimate(numbers), _FIRST_SIMPLEX
        while rho < _NO_RATE:
            unit = box.sizes(numbers) * np.where(box.position(numbers) < 0.5, 1, -1)
            simplex = np.vstack([np.zeros(len(unit)), size * np.eye(len(unit))])

            def cost(move: Floats, origin: Floats = numbers, unit: Floats = unit) -> float:
                moved = origin + unit * move
                # Outside the box the cost rises, or the simplex could drift there without end.
                return self.estimate(moved) + float(np.abs((moved - np.clip(moved, box.low, box.high)) / unit).sum())

            options = {"initial_simplex": simplex, "xatol": _LAST_SIMPLEX, "fatol": _GAIN, "adaptive": len(unit) > 2}
            found = minimize(cost, simplex[0], method="Nelder-Mead", options=options)
            if found.fun > rho - _GAIN or len(unit) == 1:
                return
            numbers, rho, size = np.clip(numbers + unit * found.x, box.low, box.high), found.fun, _FIRST_SIMPLEX / 10

    def _widen(self) -> bool:
        """Goes on to a larger invariant, if one shows a better rate at the best values."""
        assert self.best is not None
        rho, numbers = self.best
        for reach in _REACHES[_REACHES.index(self.reach) + 1 :]:
            if self.estimate(numbers, reach) < rho - _GAIN:
                self.reach = reach
                return True
        return False

    def verified(self, digits: int | None) -> tuple[Floats, GeneralProof]:
        """The shortest values that keep the rate and whose theorem the checker accepts; else the best, unverified."""
        assert self.best is not None
        rho, numbers = self.best

        def shortest() -> None:
            if self.schedule.stopped and not digits:
                return
            for count in [digits] if digits else SHORT_DIGITS:
                short = self.box.shortened(numbers, count)
                # The spec may refuse the rounded values.
                with contextlib.suppress(PepcError):
                    if (digits or self.estimate(short) <= rho + _GAIN) and (proof := self._proof(short)).rho:
                        found.append((short, proof))
                        return

        found: list[tuple[Floats, GeneralProof]] = []
        self.schedule.attempt(shortest)
        return found[0] if found else (numbers, self._proof(numbers))

    def _proof(self, numbers: Floats) -> GeneralProof:
        problem = Problem(self.box.spec_at(numbers))
        # The tuning has a line of progress of its own.
        proof = problem.rate(
            self.over, solver=self.solver, time_limit=self.schedule.remaining(), progress=lambda _: None
        )
        if proof.stopped == "interrupted" and not self.schedule.stopped:
            raise KeyboardInterrupt
        return proof


def _at_horizons(box: Box, over: str) -> Iterator[Box]:
    """The spec's own horizon, and a long one."""
    spec = box.spec
    yield box
    try:
        horizon = str(max(_LONG_HORIZON, spec.parameters[over] + 1))
        longer = Box(spec.with_values(spec.overrides | {over: horizon}), box.ranges)
    except PepcError:
        return
    if longer.labels != box.labels:
        raise PepcError(f"the length of {' and '.join(box.names)} depends on {over}, and a rate is for every {over}")
    if len(longer.spec.models) * longer.spec.outcomes <= _MOST_CASES:
        yield longer
