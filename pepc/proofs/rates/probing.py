"""One numerical solve within the search for a general theorem."""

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
) -> Outcome:
    """`watch` is that of the search, whose time limit the solve shares. Ctrl-C ends the search too."""
    left = watch.seconds_left()
    outcome = solve_spec(spec, solver, Watch(None if left is None else max(left, 1e-3)), selection, tolerance=tolerance)
    if outcome.stopped == "interrupted":
        raise KeyboardInterrupt
    return outcome


def basis_size(spec: Spec) -> int:
    """Of all Gram matrices in all branches."""
    return sum(len(basis) for model in spec.models for basis in model.bases)
