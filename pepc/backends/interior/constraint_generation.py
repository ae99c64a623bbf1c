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

    def taken(self, which: Integers) -> "Violated":
        return Violated(self.rows.taken(which), self.sizes[which], self.likely_weights[which])

    def followed_by(self, *others: "Violated") -> "Violated":
        if not any(other.rows.size for other in others):
            return self
        rows, sizes, likely_weights = zip(self, *others)
        return Violated(Rows.joined(rows), np.concatenate(sizes), np.concatenate(likely_weights))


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
        self.looks_ahead = False
        """Whether rows also enter before they fail."""
        self._endangered = self._none
        self._values_before: Floats | None = None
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
            pool_values, pool_likely = pricer.values(self.pool), multipliers.of_rows(self.pool)
            fails = failing(pool_values, pool_likely, self.pool_at_start) & ~np.isin(self.pool.rows.source, rows.source)
            places = fails.nonzero()[0]
            parts.append(Violated(self.pool.rows.taken(places), -pool_values[places], _taken(pool_likely, places)))
        self.violated = parts[0].followed_by(*parts[1:]) if parts else self._none
        if self.looks_ahead:
            self._find_endangered(values, t, likely)

    def _find_endangered(self, values: Floats, t: Floats | None, likely: Floats | float) -> None:
        """Omitted rows that hold, but by little beside their last change. They take the room that is left."""
        before, self._values_before, self._endangered = self._values_before, values, self._none
        if before is None or not self.violated.rows.size:
            return
        changes = np.abs(values - before)
        is_near = (values > 0) & (values < self.settings.steps_ahead * changes) & self.grids.allowed
        is_near[self._present[1]] = False
        places = is_near.nonzero()[0]
        places = places[np.argsort(values[places] / changes[places])[: max(0, self.room - self.violated.rows.size)]]
        self._endangered = Violated(self.grids.rows_at(places, t), values[places], _taken(likely, places))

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
        entering, room = self.violated, self.room
        self.backlog = self.backlog + 1 if entering.rows.size > room and not self.has_mixtures else 0
        if entering.rows.size > 1:
            entering = entering.taken(self.most_violated(room))
        self.entered += entering.rows.size
        entering, kept = entering.followed_by(self._endangered), slice(None) if idle is None else ~idle
        if idle is not None:
            self.rows_after_drop = len(idle) - int(np.count_nonzero(idle))
        if entering.rows.size or (idle is not None and idle.any()):
            self.age = np.concatenate([self.age[kept], np.zeros(entering.rows.size, int)])
            weights = self.settings.entering_weight * np.minimum(entering.likely_weights, self.point.tau)
            self.point.change_rows(kept, entering.rows, entering.sizes, weights)
            self._present = self.grids.places_of(self.point.rows)
