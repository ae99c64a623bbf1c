"""Which rows enter and leave the working set during a solve."""

import numpy as np

from pepc.backends.iterate import Iterate
from pepc.backends.newton import NewtonSystem
from pepc.backends.settings import Settings
from pepc.tensors.layout import Integers, Mask, Rows
from pepc.tensors.pricing import Pricer


class WorkingSet:
    def __init__(self, point: Iterate, settings: Settings) -> None:
        self.point, self.settings = point, settings
        self.age = np.full(point.rows.size, settings.iterations_to_settle)
        self.worst = 0.0
        self.violated, self.violations = point.rows.taken(slice(0)), np.zeros(0)

    def price(self, negligible: float) -> None:
        """Find the omitted rows that fail by more than is negligible, and than the rows of the working set do."""
        point, rows = self.point, self.point.rows
        pricer = Pricer(point.tensors, point.coordinates, point.all_scalars(), point.tau)
        floor = max(negligible, -point.values[1:].min(initial=0), 1e-15 * float(np.abs(pricer.summed).max()))
        self.worst, parts, sizes = 0.0, [rows.taken(slice(0))], [np.zeros(0)]
        for grid in point.tensors.grids:
            if point.tensors.equality[grid.source]:
                continue
            values, t = pricer.least(grid)
            values *= grid.allowed
            least = values.min(initial=0)
            self.worst = max(self.worst, -least)
            if least < -floor:
                own = rows.source == grid.source
                present = np.zeros(values.shape)
                np.minimum.at(present, tuple(rows.at[own, : values.ndim].T), point.values[own])
                at = np.nonzero(values < np.minimum(2 * present, -floor))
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
        chosen = self.most_violated(max(self.point.spectrum.size // 2, self.settings.least_entering))
        kept = np.ones(self.point.rows.size, bool) if idle is None else ~idle
        if len(chosen) or not kept.all():
            self.age = np.concatenate([self.age[kept], np.zeros(len(chosen), int)])
            self.point.change_rows(kept, self.violated.taken(chosen), self.violations[chosen])
