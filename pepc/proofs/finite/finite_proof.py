"""From a solved spec to its argument and its certificate."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.backends.results.diagnosis import diagnosis
from pepc.backends.results.outcome import Outcome
from pepc.backends.solution import Watch
from pepc.backends.threads import tuned_for
from pepc.checker import finite_format as stored
from pepc.checker.certificate_file import version_for
from pepc.checker.finite_check import check
from pepc.checker.finite_theorem import theorem_of
from pepc.checker.irrational_weights import defined
from pepc.clock import Effort
from pepc.errors import LimitError, VerificationError
from pepc.ir.model import FIXED
from pepc.ir.numbers import Irrational
from pepc.ir.refinement import Cut
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.finite.argument import Amount, Argument
from pepc.proofs.finite.branch_weights import Branch, reading_order
from pepc.proofs.finite.simple_weights import is_within_reach, simple_weights

CERTIFIED_WITHIN = 1e-5
_LOOSEST = 1e-3
_ZERO_WITHIN = 1e-8
_SECONDS_AFTER_A_STOP = 0.4
_EFFORT_TO_SIMPLIFY = 60


def prove(
    outcome: Outcome, prune: bool, watch: Watch, simple: bool = False
) -> tuple[Argument, stored.Certificate | None]:
    """The certificate is None where the proof is only numerical."""
    spec, value = outcome.spec, outcome.value
    assert value is not None
    sign, worst = 1 if spec.maximize else -1, outcome.solutions[outcome.worst]
    zero_unit = worst.scaling.sources[0] * worst.tensors.zero_scale
    room = _ZERO_WITHIN * zero_unit if worst.quality.absolute else 0.9 * _tolerance(outcome) * abs(value)
    branches = [Branch(solution, sign * value, room, spec.limits) for solution in outcome.solutions]
    with tuned_for(max(branch.start.rows.size for branch in branches)):
        _search(branches, prune and not outcome.stopped, watch)
        given_up = [watch.attempt(lambda: _simplify(branches, sign, watch))] if simple else []
    certificate, obstacle = _certificate(spec, branches)
    bound: Amount = certificate.bound if certificate else value
    notes = [*_notes(outcome, certificate, obstacle, watch), *filter(None, given_up)]
    guess = branches[outcome.worst].guess
    if guess and bound != sign * guess:
        notes.append(f"The bound looks like exactly {sign * guess}; that is a conjecture, and not what is proven here.")
    verified = certificate is not None
    cases = tuple(branch.case(verified, hurry=bool(watch.stopped)) for branch in branches)
    argument = Argument(
        theorem_of(spec, bound), verified, value, outcome.status, tuple(notes), cases, outcome.worst, spec
    )
    return argument, certificate


def _tolerance(outcome: Outcome) -> float:
    """How far the proven bound may lie from the estimate. An inaccurate one may be on the wrong side of the optimum."""
    return CERTIFIED_WITHIN if outcome.status == "optimal" else min(CERTIFIED_WITHIN + 2 * outcome.accuracy, _LOOSEST)


def _notes(outcome: Outcome, certificate: stored.Certificate | None, obstacle: str, watch: Watch) -> Iterator[str]:
    if message := diagnosis(outcome):
        yield f"{message[0].upper()}{message[1:]}."
    if certificate is None:
        yield f"No exact certificate within {_tolerance(outcome):.0e} of the estimate was found{obstacle}."
    elif any(case.numbers for case in certificate.cases):
        yield "Some weights are irrational. They are rounded here, and exact in the certificate."
    if watch.stopped and not outcome.stopped:
        yield f"The search for a short proof stopped early ({watch.stopped})."


def _search(branches: Sequence[Branch], prune: bool, watch: Watch) -> None:
    def search() -> None:
        # Where time may run out, any certificate comes before a short one.
        for pruning in (False, True) if prune and watch.time_limit is not None else (prune,):
            for branch in branches:
                branch.search(watch, pruning)

    def salvage() -> None:
        for branch in branches:
            branch.salvage(last)

    watch.attempt(search)
    if watch.stopped:
        last = Watch(_SECONDS_AFTER_A_STOP)
        last.attempt(salvage)


def _simplify(branches: Sequence[Branch], sign: int, watch: Watch) -> str:
    """Gives the branches short weights. Says what that has cost."""
    proven = [(branch.solution.tensors, branch.exact) for branch in branches if branch.exact and branch.feasible]
    if len(proven) < len(branches) or not all(is_within_reach(branch.model) for branch in branches):
        return "No shorter proof was sought: that needs rational coefficients, few points and no infeasible branch."
    best, found, effort = max(exact.bound for _, exact in proven), None, Effort(watch.check)
    with effort.at_most(_EFFORT_TO_SIMPLIFY):
        found = simple_weights(proven, effort)
    for branch, exact in zip(branches, found or (exact for _, exact in proven)):
        branch.exact, branch.is_simple = exact, True
        branch.guess = None if found else branch.guess
    if not found:
        return "No shorter proof was found, so nothing was given up."
    if (bound := max(exact.bound for exact in found)) <= best:
        return "The short proof gives up nothing."
    ratio = f"This one is {float(bound / best):.3g} times that."
    return f"For a short proof, the best verified bound, about {float(sign * best):.6g}, was given up. {ratio}"


def _certificate(spec: Spec, branches: Sequence[Branch]) -> tuple[stored.Certificate | None, str]:
    """Or else what stood in its way."""
    for branch in branches:
        if branch.exact is None:
            where = f" in the branch {', '.join(branch.model.picks)}" if branch.model.picks else ""
            return None, f"{where}: {branch.obstacle}"
    bound = max(branch.exact.bound for branch in branches if branch.exact and branch.feasible)
    name = spec.source.name.replace("\\", "/").rpartition("/")[2]
    try:
        cases = tuple(_stored_case(branch, cuts, spec.limits) for branch, cuts in zip(branches, spec.cuts))
        signed = bound if spec.maximize else -bound
        reading = version_for(spec.program.means), spec.program.means
        certificate = stored.Certificate(name, spec.source.text, spec.overrides, spec.maximize, signed, cases, *reading)
        # The checker has seen the weights, but irrational ones not as they are written down.
        if any(case.numbers for case in cases):
            check(certificate, spec)
    except (LimitError, VerificationError) as error:
        return None, f": {error.cause}"
    return certificate, ""


def _stored_case(branch: Branch, cuts: tuple[Cut, ...], limits: Limits) -> stored.Case:
    assert branch.exact is not None
    weights = branch.exact.weights
    irrational = {row: weight for row, weight in weights.items() if isinstance(weight, Irrational)}
    numbers, polynomials = defined(list(irrational.values()), limits) if irrational else ((), [])
    by_row = dict(zip(irrational, polynomials))
    listed = (
        stored.Weight(
            branch.model.source(row).name,
            () if row.family == FIXED else row.at,
            None if row.t is None else Fraction(row.t),
            by_row[row] if isinstance(weight := weights[row], Irrational) else Fraction(weight),
        )
        for row in sorted(weights, key=reading_order)
    )
    return stored.Case(branch.model.picks, not branch.feasible, tuple(listed), cuts, numbers)
