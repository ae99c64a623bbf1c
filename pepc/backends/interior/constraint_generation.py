"""Constraint generation within one solve: which rows enter and leave the working set.

Rows enter a running interior-point method, as in the cutting-plane methods of Mitchell and Todd (Math. Program. 56,
1992). They leave by their leverage scores, which random probes estimate.
"""

from typing import NamedTuple

import numpy as np

from pepc.backends.interior.iterate import Iterate
from pepc.backends.interior.multiplier_estimates import MultiplierEstimates
from pepc.backends.interior.newton_system import NewtonSystem
from pepc.backends.interior.settings import Settings
from pepc.tensors.assembly import Assembled
from pepc.tensors.pricing import Pricer, Recipe
from pepc.tensors.tensor_types import Floats, Integers, Mask, Rows

_PROBES = 12


def _lots(count: int) -> Floats:
    """Numbers between 0 and 1 that are spread evenly over any stretch, and the same in each run."""
    return np.arange(1, count + 1) * (1 + 5**0.5) / 2 % 1


class Violated(NamedTuple):
    rows: Rows
    sizes: Floats
    likely_weights: Floats


class WorkingSet:
    def __init__(self, point: Iterate, settings: Settings) -> None:
        self.point, self.settings, tensors = point, settings, point.tensors
        self.age = np.full(point.rows.size, settings.iterations_to_settle)
        self.entered = self.backlog = 0
        """The backlog counts the iterations on end in which more rows failed than could enter."""
        self.rows_after_drop = point.rows.size
        self.worst = self.cost = 0.0
        """The largest violation of a row that is priced, and the largest cost of one."""
        self.violated = self._none = Violated(point.rows.taken(slice(0)), np.zeros(0), np.zeros(0))
        self.grids = [grid for grid in tensors.grids if not tensors.equality[grid.source]]
        self.has_mixtures = any(grid.mixture for grid in self.grids)
        self.recipes, pricer = [Recipe(tensors, grid) for grid in self.grids], self._pricer()
        self.at_start = [np.maximum(1 - pricer.least(*each)[0], 0) for each in zip(self.grids, self.recipes)]
        """By how much each row would have missed its first slack, which is 1."""
        self._probes, self._present = np.zeros((0, _PROBES)), self._places_in_grids()
        omitted = tensors.omitted_constraints(point.rows)
        self.pool = Assembled(tensors, omitted) if omitted.size else None
        self.pool_at_start = np.maximum(1 - pricer.values(self.pool), 0) if self.pool else 0

    @property
    def room(self) -> int:
        """How many rows may enter at once."""
        point, settings = self.point, self.settings
        share = min(settings.entering_share * settings.backlog_growth**self.backlog, settings.most_entering_share)
        by_size = point.spectrum.size * settings.entering, point.rows.size * share
        return max(int(max(by_size)), settings.least_entering)

    def _places_in_grids(self) -> list[tuple[Integers, Integers]]:
        """For each grid, its rows in the working set, and their places when it is flattened."""
        rows, found = self.point.rows, []
        for grid in self.grids:
            own = (rows.source == grid.source).nonzero()[0]
            at = tuple(rows.at[own, : grid.allowed.ndim].T)
            found.append((own, np.asarray(np.ravel_multi_index(at, grid.allowed.shape))))
        return found

    def _pricer(self) -> Pricer:
        point = self.point
        return Pricer(point.tensors, point.coordinates, point.all_scalars(), point.tau)

    def price(self, multipliers: MultiplierEstimates, negligible: float) -> None:
        """Find the omitted rows that fail at more than a negligible cost, and than the starting point explains."""
        point, rows, pricer = self.point, self.point.rows, self._pricer()
        noise, parts = 1e-15 * float(np.abs(pricer.summed).max()), [self._none]
        self.worst = self.cost = 0.0

        def failing(values: Floats, likely: Floats | float, at_start: Floats | float) -> Mask:
            """Also takes what the starting point explains out of the values."""
            self.worst = max(self.worst, -values.min(initial=0))
            self.cost = max(self.cost, multipliers.largest_cost(-values, likely))
            values += point.remaining * at_start
            return values < -np.maximum(negligible / multipliers.charges(likely), noise)

        for grid, recipe, at_start, (own, present) in zip(self.grids, self.recipes, self.at_start, self._present):
            (values, t), likely = pricer.least(grid, recipe), multipliers.of_grid(grid)
            values *= grid.allowed
            fails = failing(values, likely, at_start)
            # A mixture that is present may enter again with another t, if it fails much more there.
            fails.put(present[~(values.take(present) < 2 * point.values[own])] if grid.mixture else present, False)
            if len((at := fails.nonzero())[0]):
                found = Rows.of(grid.source, at, 0.0 if t is None else t[at])
                parts.append(Violated(found, -values[at], np.full(values.shape, likely)[at]))
        if self.pool:
            values, likely = pricer.values(self.pool), multipliers.of_rows(self.pool)
            fails = failing(values, likely, self.pool_at_start) & ~np.isin(self.pool.rows.source, rows.source)
            parts.append(
                Violated(self.pool.rows.taken(fails), -values[fails], np.broadcast_to(likely, values.shape)[fails])
            )
        found_rows, sizes, likely_weights = zip(*parts)
        self.violated = (
            Violated(Rows.joined(found_rows), np.concatenate(sizes), np.concatenate(likely_weights))
            if len(parts) > 1
            else self._none
        )

    def idle(self, system: NewtonSystem) -> Mask:
        """Rows that hardly shape the step. One that is needed after all comes back by pricing."""
        rows = self.point.rows
        if len(self._probes) < rows.size:
            self._probes = 2.0 * np.random.default_rng(0).integers(0, 2, (rows.size, _PROBES)) - 1
        # Rows that are nearly alike share their leverage. By drawing lots, some of them stay.
        idle = system.leverages(self._probes[: rows.size]) < self.settings.idle_leverage * _lots(rows.size)
        idle &= rows.source > len(self.point.tensors.stated)
        idle &= self.point.signed & (self.age >= self.settings.iterations_to_settle)
        return idle & (idle.sum() >= self.settings.worth_dropping * rows.size)

    def most_violated(self, count: int) -> Integers:
        costs = self.violated.sizes * self.violated.likely_weights
        return np.argsort(-costs / _lots(len(costs)) if self.settings.entering_by_lot else -costs)[:count]

    def update(self, idle: Mask | None) -> None:
        self.age += 1
        chosen, violated = self.most_violated(self.room), self.violated
        self.entered += len(chosen)
        self.backlog = self.backlog + 1 if len(chosen) < violated.rows.size and not self.has_mixtures else 0
        kept = np.ones(self.point.rows.size, bool) if idle is None else ~idle
        if idle is not None:
            self.rows_after_drop = int(kept.sum())
        if len(chosen) or not kept.all():
            self.age = np.concatenate([self.age[kept], np.zeros(len(chosen), int)])
            weights = self.settings.entering_weight * np.minimum(violated.likely_weights[chosen], self.point.tau)
            self.point.change_rows(kept, violated.rows.taken(chosen), violated.sizes[chosen], weights)
            self._present = self._places_in_grids()
