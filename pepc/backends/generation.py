"""Which rows enter and leave the working set during a solve."""

import numpy as np

from pepc.backends.iterate import Iterate
from pepc.backends.newton import NewtonSystem
from pepc.backends.settings import Settings
from pepc.tensors.layout import Integers, Mask, Rows
from pepc.tensors.pricing import Pricer, Recipe


class WorkingSet:
    def __init__(self, point: Iterate, settings: Settings) -> None:
        self.point, self.settings = point, settings
        self.age = np.full(point.rows.size, settings.iterations_to_settle)
        self.worst, self.entered = 0.0, 0
        self.violated, self.violations = point.rows.taken(slice(0)), np.zeros(0)
        self.grids = [grid for grid in point.tensors.grids if not point.tensors.equality[grid.source]]
        self.has_mixtures = any(grid.mixture for grid in self.grids)
        self.recipes, pricer = [Recipe(point.tensors, grid) for grid in self.grids], self._pricer()
        self.at_start = [np.maximum(1 - pricer.least(*each)[0], 0) for each in zip(self.grids, self.recipes)]
        """By how much each row would have missed its first slack, which is 1."""

    @property
    def room(self) -> int:
        """How many rows may enter at once."""
        point, settings = self.point, self.settings
        by_size = point.spectrum.size * settings.entering, point.rows.size * settings.entering_share
        return max(int(max(by_size)), settings.least_entering)

    def _pricer(self) -> Pricer:
        point = self.point
        return Pricer(point.tensors, point.coordinates, point.all_scalars(), point.tau)

    def price(self, negligible: float) -> None:
        """Find the omitted rows that fail by more than is negligible, and than the starting point explains."""
        point, rows, pricer = self.point, self.point.rows, self._pricer()
        floor = max(negligible, 1e-15 * float(np.abs(pricer.summed).max()))
        self.worst, parts, sizes = 0.0, [rows.taken(slice(0))], [np.zeros(0)]
        for grid, recipe, at_start in zip(self.grids, self.recipes, self.at_start):
            values, t = pricer.least(grid, recipe)
            values *= grid.allowed
            self.worst = max(self.worst, -values.min(initial=0))
            values += point.remaining * at_start
            if values.min(initial=0) < -floor:
                own = rows.source == grid.source
                # A mixture that is present may enter again with another t, if it fails much more there.
                present = np.zeros(values.shape)
                failing = 2 * point.values[own] if grid.mixture else -np.inf
                np.minimum.at(present, tuple(rows.at[own, : values.ndim].T), failing)
                at = np.nonzero(values < np.minimum(present, -floor))
                parts.append(Rows.of(grid.source, at, 0.0 if t is None else t[at]))
                sizes.append(-values[at])
        self.violated, self.violations = Rows.joined(parts), np.concatenate(sizes)

    def idle(self, system: NewtonSystem) -> Mask:
        """Rows that hardly shape the step. One that is needed after all comes back by pricing."""
        rows = self.point.rows
        idle = (system.leverages() < self.settings.idle_leverage) & (rows.source > len(self.point.tensors.stated))
        idle &= self.point.signed & (self.age >= self.settings.iterations_to_settle)
        return idle & (idle.sum() >= self.settings.worth_dropping * rows.size)

    def most_violated(self, count: int) -> Integers:
        return np.argsort(-self.violations)[:count]

    def update(self, idle: Mask | None) -> None:
        self.age += 1
        chosen = self.most_violated(self.room)
        self.entered += len(chosen)
        kept = np.ones(self.point.rows.size, bool) if idle is None else ~idle
        if len(chosen) or not kept.all():
            self.age = np.concatenate([self.age[kept], np.zeros(len(chosen), int)])
            self.point.change_rows(
                kept, self.violated.taken(chosen), self.violations[chosen], self.settings.entering_weight
            )
