"""What solves at finite horizons suggest. None of it is proven."""

import math
import time
from typing import NamedTuple

from pepc.backends.solution import Watch
from pepc.errors import PepcError
from pepc.results.outcome import solve_spec
from pepc.spec import Spec

_LATEST_START = 4
_HORIZONS = (2, 4, 8, 16)
_SECONDS = 4.0


class Solves(NamedTuple):
    spec: Spec
    horizon: str
    solver: str
    watch: Watch

    def value(self, count: int, seconds: float | None = None) -> float | None:
        """Infinite if it is unbounded; None if the spec refuses this horizon, or the solve gives no value."""
        spec, left = self.spec, self.watch.seconds_left()
        limits = [limit for limit in (seconds, left) if limit is not None]
        try:
            shorter = Spec(spec.source, spec.overrides | {self.horizon: str(count)}, spec.limits)
            outcome = solve_spec(shorter, self.solver, Watch(max(min(limits), 1e-3) if limits else None))
        except PepcError:
            return None
        if outcome.stopped == "interrupted":
            raise KeyboardInterrupt
        return math.inf if outcome.status == "unbounded" else outcome.value if outcome.status == "optimal" else None

    def least_horizon(self) -> int:
        """The first at which the spec runs and is bounded."""
        values = ((count, self.value(count, _SECONDS)) for count in range(1, _LATEST_START + 1))
        return next((count for count, value in values if value is not None and value < math.inf), 1)

    def conjecture(self) -> str | None:
        values, started = {}, time.monotonic()
        for count in _HORIZONS:
            if (spent := time.monotonic() - started) > _SECONDS / 4 or (
                value := self.value(count, _SECONDS - spent)
            ) is None:
                break
            values[count] = value
        if not values:
            return None
        listed = ", ".join(f"{value:.4g} at {self.horizon} = {count}" for count, value in values.items())
        return f"numerical estimates of the worst case are {listed.replace('inf', 'unbounded')}" + self._trend(values)

    def _trend(self, values: dict[int, float]) -> str:
        if len(values) < 3 or not all(0 < abs(value) < math.inf for value in values.values()):
            return ""
        *_, (_, first), (middle, second), (last, third) = values.items()
        earlier, later = math.log2(abs(first / second)), math.log2(abs(second / third))
        if later < 0.1:
            return ", which suggests that it " + ("grows" if later < -0.02 else "does not tend to zero")
        if later > 1.8 * earlier > 0:
            return f", which suggests a linear rate of about {2 ** (-later / (last - middle)):.3g}"
        return f", which suggests that it falls at least like 1/{self.horizon}^{later:.1f}"
