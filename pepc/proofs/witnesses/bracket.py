"""The interval that holds the true worst case. Both ends are numerical, so each allows for its own error."""

import numpy as np

from pepc.backends.assessment import OPTIMAL
from pepc.backends.results.outcome import Outcome
from pepc.proofs.witnesses.instance import Instance

_ROUNDING = 1e-15


def bracket_of(outcome: Outcome, member: Instance | None) -> tuple[float | None, float | None]:
    """`member` is the worst data from true members of the classes. An end that nothing supports is None."""
    solution = outcome.solutions[outcome.worst]
    assert outcome.value is not None and solution.candidate is not None, "only a result with a value has a bracket"
    sign, unit, absolute = 1 if outcome.spec.maximize else -1, solution.scaling.sources[0], solution.quality.absolute
    # The bound of a stopped solve is valid however far the other side is. One near 0 includes its error already.
    accuracy = min(outcome.accuracy, OPTIMAL) if outcome.stopped else outcome.accuracy
    error, value = accuracy * (unit if absolute else abs(outcome.value)), sign * outcome.value
    is_doubted = any(branch.doubt == "detail" for branch in outcome.solutions)
    far = None if is_doubted else float(sign * (value if absolute else value + error))
    near = None
    if member is not None:
        # Data that fails rows a little can gain as much as their weights in the proof make of that.
        gain = (member.violation + _ROUNDING) * np.abs(solution.candidate.weights).sum() * unit
        if solution.proven and not member.model.only_necessary and not any(outcome.selection):
            gain = 0  # This is the solver's own point, which was assessed in a basis in which the weights are moderate.
        near = float(sign * min(sign * member.value - gain, (0 if absolute else value) - error))
    return (near, far) if sign > 0 else (far, near)
