"""Numerical solves within the search for a general theorem."""

from collections.abc import Callable, Hashable, Mapping

from pepc.backends.results.outcome import Outcome, solve_spec
from pepc.backends.solution import Watch
from pepc.lowering.lowered_spec import Spec
from pepc.progress import Status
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


class Probes:
    """The plain solves of one search. Its parts ask for the same short horizons, and each is solved once."""

    def __init__(self, solver: str, watch: Watch, status: Status | None = None) -> None:
        self.solver, self.watch, self.status = solver, watch, status or Status()
        self._outcomes: dict[Hashable, Outcome] = {}

    def solved(self, spec: Spec) -> Outcome:
        return probe(spec, self.solver, self.watch)

    def with_values(
        self, spec: Spec, overrides: Mapping[str, str], lowered: Callable[[], Spec | None]
    ) -> Outcome | None:
        """`lowered` gives the spec with these overrides, or None if that is not worth a solve."""
        key = spec.source, spec.moments, frozenset(overrides.items())
        if key in self._outcomes:
            return self._outcomes[key]
        outcome = self.solved(own) if (own := lowered()) else None
        if outcome and not outcome.stopped:
            self._outcomes[key] = outcome
        return outcome

    def under(self, watch: Watch) -> "Probes":
        """With the same solves, and another deadline."""
        other = Probes(self.solver, watch, self.status)
        other._outcomes = self._outcomes
        return other


def basis_size(spec: Spec) -> int:
    """Of all Gram matrices in all branches."""
    return sum(len(basis) for model in spec.models for basis in model.bases)
