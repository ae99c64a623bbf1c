"""Multistart with continuation: many descents, from starts that grow out of the best values at shorter horizons."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from pepc.clock import OutOfTime
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.continuation import shorter_boxes
from pepc.studies.tuning.descent import Descent, Found
from pepc.studies.tuning.schedule import Schedule
from pepc.studies.tuning.starts import PARENTS, WAYS, Params, Starts
from pepc.studies.tuning.worker_pool import BATCH, Attempt, WorkerPool
from pepc.tensors.tensor_types import Floats

# A wide smoothing finds broad basins, and a narrow one stays near its start.
_FIRST_GAPS = (0.1, 0.03, 0.1, 0.03, 0.01)
_SCREENING_GAP, _FINAL_GAP = 4e-4, 5e-8
_PATIENCE = 6
"""The most rounds without a gain."""
_RESTART_BATCH = 4 * BATCH
_FINALISTS = 3
_NEAR_BEST = 3e-3
# How much of the time limit may have passed at the end of each stage.
_FIRST_SHARE, _CONTINUATION_SHARE, _SEARCH_SHARE, _POLISH_SHARE = 0.25, 0.55, 0.8, 0.92


class Minima:
    """The different minima that descents have found in one box, the best first."""

    def __init__(self, box: Box, random: np.random.Generator) -> None:
        self.box, self.starts = box, Starts(box, random)
        self.found: list[Found] = []
        self.descents = 0

    @property
    def cost(self) -> float:
        return self.found[0].cost if self.found else math.inf

    def add(self, new: Found) -> None:
        self.descents += 1
        alike = [old for old in self.found if abs(old.cost - new.cost) < min(old.spread, new.spread) / 2]
        others = [old for old in self.found if not any(old is twin for twin in alike)]
        self.found = sorted([*others, min([*alike, new], key=_cost)], key=_cost)

    def contenders(self) -> list[Found]:
        """Those that may be the best, once the smoothing is gone."""
        return [found for found in self.found if found.cost - found.spread <= self.cost]

    def is_near_best(self, found: Found) -> bool:
        return found.cost <= self.cost + _NEAR_BEST * abs(self.cost)

    def parents(self) -> list[Params]:
        return [self.box.params(found.numbers) for found in self.found[:PARENTS]]


def _cost(found: Found) -> float:
    return found.cost


class Exploration:
    """`minima` holds the best so far, whenever it is stopped."""

    def __init__(self, box: Box, pool: WorkerPool, schedule: Schedule, seed: int) -> None:
        self.pool, self.schedule = pool, schedule
        self.random = np.random.default_rng(seed)
        self.minima = Minima(box, self.random)
        self.by_horizon: list[Minima] = []
        self.is_complete = True
        """False once the time limit has cut a stage short."""
        self._gaps = itertools.cycle(_FIRST_GAPS)
        self._tries, self._wins = Counter[str](), Counter[str]()

    def search(self, restarts: int) -> None:
        minima, starts = self.minima, self.minima.starts
        own = starts.shaken(minima.box.numbers(minima.box.start))
        self.schedule.share = _POLISH_SHARE
        self._here(own, next(self._gaps), _SCREENING_GAP)
        self._stage(_FIRST_SHARE, self._survey)
        is_rugged = len(minima.contenders()) < len(minima.found) or minima.descents <= BATCH // 2
        if is_rugged:
            self._stage(_CONTINUATION_SHARE, self._solve_shorter_horizons)
            self._stage(_SEARCH_SHARE, self._improve)
        self._stage(_SEARCH_SHARE, lambda: self._restart(restarts))

    def polish(self) -> None:
        self.schedule.share = _POLISH_SHARE
        for found in self.minima.contenders()[:_FINALISTS]:
            if found.cost - found.spread <= self.minima.cost:
                self._here(found.numbers, _SCREENING_GAP, _FINAL_GAP)

    def _stage(self, share: float, work: Callable[[], None]) -> None:
        self.schedule.share = share
        try:
            work()
        except OutOfTime:
            self.is_complete = False

    def _survey(self) -> None:
        """Finds out whether there is more than one basin."""
        minima, starts = self.minima, self.minima.starts
        self._run(minima, [starts.anywhere() for _ in range(BATCH)])
        if minima.found and len(minima.contenders()) == len(minima.found):
            self._run(minima, [starts.rearranged(minima.parents()) for _ in range(BATCH)])

    def _solve_shorter_horizons(self) -> None:
        for box in shorter_boxes(self.minima.box):
            shorter = Minima(box, self.random)
            self._round(shorter, min(BATCH, 2 * len(box.start)))
            if shorter.found and not shorter.starts.schedules:
                # Without joins, only rearranging finds new structure.
                self._run(
                    shorter, [shorter.starts.rearranged(shorter.parents()) for _ in range(min(BATCH, len(box.start)))]
                )
            if shorter.found:
                self.by_horizon.append(shorter)

    def _improve(self) -> None:
        minima, idle = self.minima, 0
        while idle < min(len(minima.box.start) // 2 + 1, _PATIENCE if minima.starts.schedules else _PATIENCE // 2):
            before = minima.cost
            self._round(minima, BATCH)
            idle = 0 if minima.found and minima.cost < before - minima.found[0].spread else idle + 1

    def _restart(self, count: int) -> None:
        for done in range(0, count, _RESTART_BATCH):
            size = min(_RESTART_BATCH, count - done)
            self._round(self.minima, size, scattered=-(-size // 3))

    def _round(self, minima: Minima, size: int, scattered: int = 0) -> None:
        """The ways of growing that have led to the best minima are drawn more often."""
        starts = minima.starts
        others = (size - scattered) // (8 if self.by_horizon and starts.schedules else 2) if minima.found else 0
        count = size - scattered - others if self.by_horizon else 0
        odds = np.array([(self._wins[way] + 1) / (self._tries[way] + 2) for way in WAYS]) ** 2
        ways = [WAYS[i] for i in self.random.choice(len(WAYS), count, p=odds / odds.sum())]
        rankings = [shorter.parents() for shorter in self.by_horizon]
        drawn = [starts.grown(way, rankings) for way in ways] + [
            starts.rearranged(minima.parents()) for _ in range(others)
        ]
        results = self._run(minima, drawn + [starts.anywhere() for _ in range(size - len(drawn))])
        self._tries.update(ways)
        self._wins.update(way for way, found in zip(ways, results) if found and minima.is_near_best(found))

    def _run(self, minima: Minima, starts: Sequence[Floats]) -> list[Found | None]:
        self.schedule.tick()
        attempts = [Attempt(minima.box, start, next(self._gaps), _SCREENING_GAP, minima.cost) for start in starts]
        results = []
        for found in self.pool.results(attempts):
            self._note(minima, found)
            results.append(found)
        return results

    def _here(self, start: Floats, first_gap: float, last_gap: float) -> None:
        """A descent whose progress is shown, and kept if it is stopped."""

        def tick() -> None:
            self.schedule.note(descent.found.cost if descent.found else math.inf, 0)
            self.schedule.tick()

        descent = Descent(self.minima.box, tick)
        try:
            descent.run(start, first_gap, last_gap)
        finally:
            self._note(self.minima, descent.found)

    def _note(self, minima: Minima, found: Found | None) -> None:
        if found:
            minima.add(found)
        self.schedule.note(self.minima.cost)
