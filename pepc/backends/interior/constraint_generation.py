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
from pepc.tensors.grids import Grids
from pepc.tensors.pricing import Pricer
from pepc.tensors.tensor_types import Floats, Integers, Mask, Rows

_PROBES = 12


def _lots(count: int) -> Floats:
    """Numbers between 0 and 1 that are spread evenly over any stretch, and the same in each run."""
    return np.arange(1, count + 1) * (1 + 5**0.5) / 2 % 1


def _taken(numbers: Floats | float, places: Integers) -> Floats:
    return numbers[places] if isinstance(numbers, np.ndarray) else np.full(len(places), numbers)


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
        self.grids, pricer = Grids(tensors), self._pricer()
        self.has_mixtures = any(recipe.grid.mixture for recipe in self.grids.recipes)
        self.at_start = np.maximum(1 - self.grids.least(pricer)[0], 0)
        """By how much each row would have missed its first slack, which is 1."""
        self._probes, self._present = np.zeros((0, _PROBES)), self.grids.places_of(point.rows)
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

    def _pricer(self) -> Pricer:
        point = self.point
        return Pricer(point.tensors, point.coordinates, point.all_scalars(), point.tau)

    def price(self, multipliers: MultiplierEstimates, negligible: float) -> None:
        """Find the omitted rows that fail at more than a negligible cost, and than the starting point explains."""
        point, rows, pricer = self.point, self.point.rows, self._pricer()
        noise, parts = 1e-15 * float(pricer.summed.diagonal().max()), []
        self.worst = self.cost = 0.0

        def failing(values: Floats, likely: Floats | float, at_start: Floats | float) -> Mask:
            """Also takes what the starting point explains out of the values."""
            self.worst = max(self.worst, -values.min(initial=0))
            self.cost = max(self.cost, multipliers.largest_cost(-values, likely))
            values += point.remaining * at_start
            return values < -np.maximum(negligible / multipliers.charges(likely), noise)

        (values, t), likely, (own, present) = self.grids.least(pricer), multipliers.of_grids(self.grids), self._present
        fails = failing(values, likely, self.at_start)
        if self.has_mixtures:
            # A mixture that is present may enter again with another t, if it fails much more there.
            present = present[~(self.grids.is_mixture[rows.source[own]] & (values[present] < 2 * point.values[own]))]
        fails[present] = False
        if len(places := fails.nonzero()[0]):
            parts.append(Violated(self.grids.rows_at(places, t), -values[places], _taken(likely, places)))
        if self.pool:
            values, likely = pricer.values(self.pool), multipliers.of_rows(self.pool)
            fails = failing(values, likely, self.pool_at_start) & ~np.isin(self.pool.rows.source, rows.source)
            places = fails.nonzero()[0]
            parts.append(Violated(self.pool.rows.taken(places), -values[places], _taken(likely, places)))
        if len(parts) > 1:
            found_rows, sizes, likely_weights = zip(*parts)
            parts = [Violated(Rows.joined(found_rows), np.concatenate(sizes), np.concatenate(likely_weights))]
        self.violated = parts[0] if parts else self._none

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
            self._present = self.grids.places_of(self.point.rows)
