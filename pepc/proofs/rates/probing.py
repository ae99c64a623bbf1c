"""One numerical solve within the search for a general theorem."""

import math

from pepc.backends.results.outcome import Outcome, solve_spec
from pepc.backends.solution import Watch
from pepc.lowering.lowered_spec import Spec
from pepc.tensors.selection import Selection


def probe(
    spec: Spec,
    solver: str,
    watch: Watch,
    selection: Selection | None = None,
    tolerance: float | None = None,
    most_seconds: float = math.inf,
) -> Outcome:
    """`watch` is that of the search, whose time limit the solve shares. Ctrl-C ends the search too."""
    left = watch.seconds_left()
    seconds = most_seconds if left is None else min(max(left, 1e-3), most_seconds)
    outcome = solve_spec(spec, solver, Watch(seconds if seconds < math.inf else None), selection, tolerance=tolerance)
    if outcome.stopped == "interrupted":
        raise KeyboardInterrupt
    return outcome
