"""The bound as a function of the parameters, with the gradient that its primal and dual solutions give."""

import math

import numpy as np

from pepc.backends.results.outcome import Outcome, solve_spec
from pepc.backends.solution import Watch
from pepc.backends.solving import Solution
from pepc.errors import LimitError, PepcError
from pepc.lowering.lowered_spec import Spec
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.nonsmooth_search import Probe
from pepc.studies.tuning.schedule import Schedule
from pepc.studies.tuning.tracing import Trace
from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import Floats, Tensors

_DIFFERENCE = 1e-6
_ASIDE = 1e-4


class Landscape:
    """Costs are the bound under `maximize` and its negative under `minimize`, so the least cost is always best."""

    def __init__(self, box: Box, solver: str, schedule: Schedule) -> None:
        self.box, self.solver, self.schedule = box, solver, schedule
        self.best: tuple[Probe, Floats, Outcome] | None = None
        self.failure: tuple[Floats, Outcome] | None = None
        """The first solve that gave no bound."""
        self.refusal: PepcError | None = None
        """Why the spec first refused some values."""
        self._latest: Outcome | None = None
        self._probes: dict[bytes, Probe] = {}

    def lowered(self, numbers: Floats) -> Spec | None:
        """None where the spec does not accept the values."""
        try:
            spec = self.box.spec_at(numbers)
        except LimitError:
            raise
        except PepcError as error:
            self.refusal = self.refusal or error
            return None
        if spec.maximize != self.box.spec.maximize:
            raise PepcError("the spec maximizes for some values in the range and minimizes for others")
        return spec

    def probe(self, position: Floats) -> Probe:
        numbers = self.box.numbers(position)
        if numbers.tobytes() not in self._probes:
            probe, outcome = self.measure(numbers, self._latest)
            self._probes[numbers.tobytes()] = probe
            if outcome and probe.cost < (self.best[0].cost if self.best else math.inf):
                self.best = probe, numbers, outcome
            self.schedule.note(probe.cost, 0)
        return self._probes[numbers.tobytes()]

    def measure(self, numbers: Floats, like: Outcome | None) -> tuple[Probe, Outcome | None]:
        position, outcome = self.box.position(numbers), self._solved(numbers, like)
        if outcome is None or outcome.value is None:
            return Probe(position, math.inf, 0.0, lambda: np.zeros(len(numbers))), outcome
        worst = outcome.solutions[outcome.worst]
        error = outcome.accuracy * abs(worst.in_spec_units(1) if worst.quality.absolute else outcome.value)
        # An inaccurate bound counts at its worst, so that the search is not drawn to the solver's errors.
        cost = (outcome.value if outcome.spec.maximize else -outcome.value) + error * (outcome.status != "optimal")
        branch = outcome.worst
        return Probe(position, cost, error, lambda: self._slope(numbers, worst, branch)), outcome

    def _solved(self, numbers: Floats, like: Outcome | None) -> Outcome | None:
        spec = self.lowered(numbers)
        if spec is None:
            return None
        watch = Watch(self._seconds_left())
        outcome = solve_spec(spec, self.solver, watch, like=like)
        self.schedule.solves += 1
        if outcome.value is None or watch.stopped:
            self.failure = self.failure or (numbers, outcome)
        else:
            self._latest = outcome
        watch.raise_if_stopped()
        return outcome

    def _seconds_left(self) -> float | None:
        """The first solve always starts, so that there is something to report."""
        if self.schedule.solves:
            self.schedule.tick()
        return self.schedule.remaining()

    def _slope(self, numbers: Floats, solution: Solution, branch: int) -> Floats:
        """The gradient of the cost in the unit box. An entry that cannot be had counts as 0."""
        slope = self.gradient(numbers, solution, branch)
        if np.isnan(slope).any():
            # Points merge at exactly these values, as for a step of 0. Beside them the SDP keeps its shape.
            position = self.box.position(numbers)
            shift = _ASIDE * np.where(position < 0.5, 1, -1) * np.sqrt(np.linspace(1, 2, len(numbers)))
            beside = self.box.numbers(position + shift)
            outcome = self._solved(beside, None)
            if outcome and outcome.value is not None:
                slope = self.gradient(beside, outcome.solutions[outcome.worst], outcome.worst)
        return np.nan_to_num(slope) * (self.box.high - self.box.low)

    def gradient(self, numbers: Floats, solution: Solution, branch: int) -> Floats:
        """By the envelope theorem, that of the Lagrangian at fixed primal and dual. NaN where the SDP changes shape."""
        unknown = np.full(len(numbers), math.nan)
        try:
            trace = Trace(self.box, numbers)
        except LimitError:
            raise
        except PepcError:
            return unknown

        def tensors(moved: Floats) -> Tensors:
            return trace.branches[branch].unscaled(trace.replay.values(moved))

        if branch >= len(trace.branches) or _shape(tensors(numbers)) != _shape(solution.tensors):
            return unknown
        sizes = _DIFFERENCE * np.maximum(np.abs(numbers), 1e-3 * (self.box.high - self.box.low))
        steps = np.where(self.box.position(numbers) < 0.5, sizes, -sizes)
        try:
            here, *moved = (
                _lagrangian(solution.scaling.apply(tensors(numbers + step)), solution) for step in (0, *np.diag(steps))
            )
        except PepcError:  # A coefficient has no value beside these.
            return unknown
        return (np.array(moved) - here) / steps


def _lagrangian(scaled: Tensors, solution: Solution) -> float:
    """The objective's row has the weight 1, and is negated under `minimize`. So this is in the units of the cost."""
    point = solution.candidate
    assert point is not None, "a bound comes with its solution"
    values = Assembled(scaled, point.rows).values(scaled.table @ point.factor, point.scalars)
    return float(values @ point.weights * solution.scaling.sources[0])


def _shape(tensors: Tensors) -> list[object]:
    """All that gives a primal and a dual solution their meaning."""
    model = tensors.model
    return [
        [[axis.unknown for axis in basis] for basis in model.bases],
        len(model.scalars),
        [row.name for row in model.constraints] + [family.name for family in model.families],
        [(grid.allowed.shape, grid.allowed.tobytes()) for grid in tensors.grids],
    ]
