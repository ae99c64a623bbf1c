"""Which rows enter and leave the working set during a solve."""

import numpy as np

from pepc.backends.iterate import Iterate
from pepc.backends.newton import NewtonSystem
from pepc.tensors.layout import Floats, Mask, Rows
from pepc.tensors.pricing import Pricer

_IDLE_LEVERAGE = 0.02
_WORTH_DROPPING = 0.07


class WorkingSet:
    def __init__(self, point: Iterate) -> None:
        self.point = point
        self.seeds = point.rows.size
        """The rows before this position came with the start. Only they may leave, so no row enters twice."""
        self.worst = 0.0
        self.violated, self.violations = point.rows.taken(slice(0)), np.zeros(0)

    def price(self) -> None:
        """Find the omitted rows that fail by more than the rows of the working set do."""
        point, rows = self.point, self.point.rows
        pricer = Pricer(point.tensors, point.coordinates, point.all_scalars(), point.tau)
        floor = max(-point.values[1:].min(initial=0), 1e-15 * float(np.abs(pricer.summed).max()))
        self.worst, parts, sizes = 0.0, [rows.taken(slice(0))], [np.zeros(0)]
        for grid in point.tensors.grids:
            if point.tensors.equality[grid.source]:
                continue
            values, t = pricer.least(grid)
            values[~grid.allowed] = 0
            self.worst = max(self.worst, -values.min(initial=0))
            if values.min(initial=0) < -floor:
                own = rows.source == grid.source
                present = np.zeros(values.shape)
                np.minimum.at(present, tuple(rows.at[own, : values.ndim].T), point.values[own])
                at = np.nonzero(values < np.minimum(2 * present, -floor))
                parts.append(Rows.of(grid.source, at, 0.0 if t is None else t[at]))
                sizes.append(-values[at])
        self.violated, self.violations = Rows.joined(parts), np.concatenate(sizes)

    def idle(self, system: NewtonSystem) -> Mask:
        rows = self.point.rows
        idle = (system.leverages() < _IDLE_LEVERAGE) & (rows.source > len(self.point.tensors.stated))
        idle &= self.point.signed
        idle[self.seeds :] = False
        return idle & (idle.sum() >= _WORTH_DROPPING * rows.size)

    def update(self, idle: Mask | None) -> None:
        chosen = np.argsort(-self.violations)[: max(self.point.spectrum.size, 20)]
        kept = np.ones(self.point.rows.size, bool) if idle is None else ~idle
        if len(chosen) or not kept.all():
            self.seeds -= int((~kept).sum())
            violations: Floats = self.violations[chosen]
            self.point.change_rows(kept, self.violated.taken(chosen), violations)
