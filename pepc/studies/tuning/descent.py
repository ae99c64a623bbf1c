"""The local method: Newton steps in the parameters and the weights together, in a trust region.

The bound has its minima at kinks. So the steps go down the smoothed bound, and the smoothing shrinks whenever they
have converged. A wide smoothing at first also passes over shallow minima.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from pepc.backends.interior.nesterov_todd import Direction
from pepc.errors import LimitError, PepcError
from pepc.studies.tuning.barrier import Section, Sensitivity
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.saddle import TINY, Lost, Saddle, Tick, centered, first_saddle, with_better_rows
from pepc.studies.tuning.tracing import Trace
from pepc.studies.tuning.trust_region import bounded_step
from pepc.tensors.tensor_types import Floats

_MOST_STEPS, _STEPS_TO_CATCH_UP = 1000, 50
_NARROWING, _NARROW_ENOUGH = 5, 1e-5
_FIRST_RADIUS, _LEAST_RADIUS = 0.2, 1e-10
_TRIAL_ITERATIONS = 8
# At an end of its range an entry is often 0, which a spec may refuse.
_MARGIN = 1e-11


class Found(NamedTuple):
    """Where a descent ended."""

    numbers: Floats
    cost: float
    """From the dual side, so the true cost is lower by at most `spread`."""
    spread: float
    converged: bool


class Descent:
    def __init__(self, box: Box, tick: Tick) -> None:
        self.box, self.tick = box, tick
        margin = _MARGIN * (box.high - box.low)
        self.low, self.high = box.low + margin, box.high - margin
        self.radius = _FIRST_RADIUS
        self.met_comparison = False
        """A step was refused since a comparison in the spec would have had another answer."""
        self.found: Found | None = None
        """The state so far, which outlasts an exception from `tick`."""

    def run(self, start: Floats, first_gap: float, last_gap: float, cutoff: float = math.inf) -> Found | None:
        """A gap is the share of the bound by which the smoothing may change it. None if the start has no bound.

        With one branch, it gives up once its minimum must lie above `cutoff`; and with None, if it stays far above.
        """
        try:
            with np.errstate(all="ignore"):
                self._begin(np.clip(start, self.low, self.high), first_gap)
                self._follow(first_gap, last_gap, cutoff)
        except (Lost, LinAlgError, ArithmeticError):
            if self.found and self.gap < _NARROW_ENOUGH:  # Precision ran out near the end of the path.
                self.found = self.found._replace(converged=not self.met_comparison)
        except LimitError:
            raise
        except PepcError:
            pass  # The spec refuses these values.
        return self.found

    def _begin(self, numbers: Floats, gap: float) -> None:
        self.trace = Trace(self.box, numbers)
        values = self.trace.replay.values(numbers)
        saddles, mu = [], 0.0
        for branch in self.trace.branches:
            saddles.append(first_saddle(branch, values, gap, mu, self.tick))
            mu = max(mu, saddles[-1].mu)
        self._adopt(numbers, [s if s.mu == mu else centered(s.section, s.point(), mu, self.tick) for s in saddles])

    def _adopt(self, numbers: Floats, saddles: Sequence[Saddle], drop: bool = False) -> None:
        self.saddles = [with_better_rows(saddle, self.tick, drop) for saddle in saddles]
        worst = max(self.saddles, key=lambda saddle: saddle.bound)
        self.numbers, self.mu = numbers, worst.mu
        self.found = Found(numbers, worst.bound, self.mu * worst.section.degree, False)
        self.gap = self.found.spread / max(abs(worst.bound), TINY * worst.section.unit)

    def _follow(self, goal: float, last_gap: float, cutoff: float) -> None:
        model = None
        for steps in range(_MOST_STEPS):
            assert self.found is not None
            if steps > _STEPS_TO_CATCH_UP and self.found.cost - self.found.spread > cutoff + abs(cutoff):
                self.found = None
                return
            model = model if model and model.saddles is self.saddles else _Model(self)
            step, gain = model.step([saddle.change for saddle in self.saddles], self.radius)
            is_inside = np.linalg.norm(step) < 0.9 * self.radius
            if self.radius < _LEAST_RADIUS:
                raise Lost
            if self.gap > 2.5 * goal:  # The bound has fallen, and the smoothing follows it.
                self._narrow(model, max(goal / self.gap, 1 / _NARROWING))
            elif gain > self.mu * (1 if is_inside else 0.05):
                self._try(model, step, gain)
            elif self.gap > 1.5 * last_gap and (len(self.saddles) > 1 or self.found.cost - self.found.spread < cutoff):
                goal = max(last_gap, self.gap / _NARROWING)
                self._narrow(model, goal / self.gap)
            else:
                self.found = self.found._replace(converged=bool(is_inside or not self.met_comparison))
                return

    def _try(self, model: _Model, step: Floats, gain: float) -> None:
        changes = [saddle.change for saddle in self.saddles]
        step, numbers, saddles = self._trial(model, changes, step, self.mu, max(0.3 * gain, 0.1 * self.mu))
        gain, length = model.gain(changes, step), float(np.linalg.norm(step))
        ratio = (_worst_of(self.saddles).value - _worst_of(saddles).value) / gain if saddles else -1
        if not ratio > 0.25:
            self.radius = 0.4 * length
        elif ratio > 0.7:
            self.radius = min(1, max(self.radius, 2 * length))
        if ratio > 0:
            self._adopt(numbers, saddles)
        elif max(saddle.error for saddle in self.saddles) > 0.1 * gain > 1e-3 * self.mu:
            self._adopt(self.numbers, self._recentered(self.mu, 0.05 * gain))

    def _narrow(self, model: _Model, factor: float) -> None:
        """The parameters move with the smoothing, along the tangent of the path of minima."""
        mu = self.mu * factor
        changes = [saddle.newton.centering(mu / saddle.section.unit) for saddle in self.saddles]
        _, numbers, saddles = self._trial(model, changes, model.step(changes, self.radius)[0], mu, mu)
        self._adopt(numbers if saddles else self.numbers, saddles or self._recentered(mu, mu), drop=True)

    def _recentered(self, mu: float, error: float) -> list[Saddle]:
        return [centered(saddle.section, saddle.point(), mu, self.tick, error) for saddle in self.saddles]

    def _trial(
        self, model: _Model, centerings: Sequence[Direction], step: Floats, mu: float, error: float
    ) -> tuple[Floats, Floats, list[Saddle]]:
        """As much of the step as keeps all points in their cones, the values there, and their saddles if found."""
        changes = [
            own.plus(1, slopes.change(step * model.scale)) for own, slopes in zip(centerings, model.sensitivities)
        ]
        length = min(min(saddle.newton.lengths(change)) for saddle, change in zip(self.saddles, changes))
        numbers = np.clip(self.numbers + length * step * model.scale, self.low, self.high)
        values, saddles = self.trace.replay.values(numbers), []
        if self.trace.replay.holds(values):
            try:
                for (newton, *_), change in zip(self.saddles, changes):
                    section = Section(newton.section.branch, values, newton.section.rows, newton.section)
                    point = newton.moved(change, length, length)
                    saddles.append(centered(section, point, mu, self.tick, error, _TRIAL_ITERATIONS))
            except (Lost, LinAlgError):
                saddles = []
        else:
            self.met_comparison = True
        return length * step, numbers, saddles


class _Worst(NamedTuple):
    """A smooth maximum over the branches: the least t - softness * sum(log(t - value))."""

    value: float
    shares: Floats
    softness: float


def _worst_of(saddles: Sequence[Saddle]) -> _Worst:
    values = np.array([saddle.value for saddle in saddles])
    softness = saddles[0].mu * saddles[0].section.tensors.table[:, 0].size
    distances = (values.max() - values) / softness + 1
    for _ in range(50):
        excess = (1 / distances).sum() - 1
        if excess < 1e-12:
            break
        distances += excess / (distances**-2).sum()
    return _Worst(values.max() + softness * (distances.min() - np.log(distances).sum()), 1 / distances, softness)


class _Model:
    """The smoothed bound to second order. A step counts each entry against its own size, or a usual one of its list."""

    def __init__(self, descent: Descent) -> None:
        self.saddles, numbers, box = descent.saddles, descent.numbers, descent.box
        jacobian = descent.trace.replay.jacobian(self.saddles[0].section.values)
        self.sensitivities = [Sensitivity(saddle.newton, jacobian) for saddle in self.saddles]
        self.scale = box.sizes(numbers)
        self.low, self.high = (descent.low - numbers) / self.scale, (descent.high - numbers) / self.scale
        _, shares, softness = _worst_of(self.saddles)
        units = np.array([saddle.section.unit for saddle in self.saddles])
        self.weights = shares * units
        hessian = sum(weight * slopes.hessian for weight, slopes in zip(self.weights, self.sensitivities))
        if len(shares) > 1:
            gradients = self._gradients([saddle.change for saddle in self.saddles]) * units[:, None]
            apart = (gradients - shares**2 @ gradients / (shares @ shares)) * shares[:, None]
            hessian += apart.T @ apart / softness
        self.hessian = hessian * self.scale * self.scale[:, None]

    def _gradients(self, changes: Sequence[Direction]) -> Floats:
        return np.array([slopes.gradient_after(change) for slopes, change in zip(self.sensitivities, changes)])

    def step(self, changes: Sequence[Direction], radius: float) -> tuple[Floats, float]:
        """The best step after these centering steps, and what it promises."""
        gradient = self.weights @ self._gradients(changes) * self.scale
        if not np.isfinite(gradient.sum() + self.hessian.sum()):
            raise Lost
        step = bounded_step(gradient, self.hessian, radius, self.low, self.high)
        return step, -float(gradient @ step + step @ self.hessian @ step / 2)

    def gain(self, changes: Sequence[Direction], step: Floats) -> float:
        return -float(self.weights @ self._gradients(changes) @ (self.scale * step) + step @ self.hessian @ step / 2)
