"""The whole compiler, one stage a line. `Problem` makes these same calls, with options and with words for failures."""

from pepc.backends.results.outcome import Outcome
from pepc.backends.solution import Watch
from pepc.backends.solving import solve_tensors
from pepc.checker.finite_check import check
from pepc.checker.finite_theorem import Theorem, theorem_of
from pepc.errors import Source
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.finite.finite_proof import prove
from pepc.tensors.compiler import compile_model
from pepc.tensors.selection import Selection


def compile_and_prove(source: Source, limits: Limits) -> Theorem | None:
    """None if the spec has no bound, or no exact weights were found."""
    watch = Watch()
    spec = Spec(source, {}, limits)  # Text to step expressions, and those to the IR: a model for each branch.
    tensors = [compile_model(model, limits) for model in spec.models]  # The IR to sparse coefficient tensors.
    solutions = tuple(solve_tensors(own, "auto", limits, watch) for own in tensors)  # The SDP, in floats.
    outcome = Outcome(spec, Selection(), solutions, watch.stopped, watch.iterations)
    if outcome.value is None:
        return None
    _, certificate = prove(outcome, prune=True, watch=watch)  # Its duals to exact weights.
    if certificate is None:
        return None
    check(certificate, spec)  # Only this vouches for the theorem.
    return theorem_of(spec, certificate.bound)
