"""Why there is no bound, in the spec's terms."""

import numpy as np

from pepc.backends.results.advice import what_grows
from pepc.backends.results.outcome import Outcome
from pepc.backends.solving import Solution
from pepc.ir.model import FIXED
from pepc.ir.notation import text

_MOST_NAMED = 5


def diagnosis(outcome: Outcome) -> str | None:
    """None for an optimal result."""
    solution = outcome.solutions[outcome.worst]
    picks = solution.tensors.model.picks
    if outcome.status == "unbounded" and solution.candidate:
        cause = what_grows(solution, solution.candidate)
        if any(outcome.selection):
            cause = f"the inequalities that are left prove no bound; with them, {cause}"
        elif outcome.spec.is_by_means:
            cause = f"the means prove no bound, though the method may have one; in the mean, {cause}"
        return f"in the branch {', '.join(picks)}, {cause}" if picks else cause
    if outcome.status == "infeasible" and solution.candidate:
        cause = _what_conflicts(solution)
        return f"no branch of choose is feasible; in the branch {', '.join(picks)}, {cause}" if picks else cause
    doubtful = solution if solution.doubt else next((s for s in outcome.solutions if s.doubt == "detail"), None)
    if outcome.stopped:
        return f"stopped early ({outcome.stopped}): {_found_before_the_stop(outcome, doubtful)}"
    if doubtful:
        where = ", ".join(doubtful.tensors.model.picks)
        return f"in the branch {where}, {_doubt(doubtful)}" if where else _doubt(doubtful)
    if outcome.status == "optimal":
        return None
    if outcome.value is None:
        return "the solver found no bound, and pepc cannot tell if the problem is unbounded, infeasible or badly scaled"
    return f"the solver reached a relative accuracy of only {outcome.accuracy:.1e}, and optimal needs 1e-06"


def _found_before_the_stop(outcome: Outcome, doubtful: Solution | None) -> str:
    if outcome.value is None:
        return "no valid bound was found yet"
    return _doubt(doubtful) if doubtful else "the bound is valid, but may be far from tight"


def _doubt(solution: Solution) -> str:
    if solution.doubt == "unbounded" and solution.candidate:
        seen = f"in floating point, {what_grows(solution, solution.candidate)}"
        return f"pepc cannot tell whether the worst case is unbounded, as no ray passed the exact check; {seen}"
    if solution.doubt == "infeasible" and solution.candidate:
        seen = f"in floating point, {_what_conflicts(solution)}"
        return f"pepc cannot tell whether the assumptions can hold, as no contradiction passed the exact check; {seen}"
    cause = "floating point may have lost a tiny term, difference or rate"
    if solution.doubt == "feasible":
        return f"the bound holds, but pepc cannot tell whether the assumptions can: {cause}"
    seen = f"no weights for the estimate {solution.in_spec_units(solution.quality.attained):.7g} passed the exact check"
    return f"pepc cannot tell whether there is a bound: {cause}, and {seen}"


def _what_conflicts(solution: Solution) -> str:
    tensors, model, contradiction = solution.tensors, solution.tensors.model, solution.candidate
    assert contradiction is not None
    weights = np.abs(contradiction.weights)
    rows = list(solution.contradiction or tensors.origins(contradiction.rows.taken(weights > 1e-6 * weights.max())))
    used = [model.constraints[row.at[0]] for row in rows if row.family == FIXED]
    stated = list(dict.fromkeys(f"{text(row.formula)} (line {row.span.line})" for row in used if row.stated))
    classes = {model.families[row.family].oracles[0] for row in rows if row.family != FIXED}
    members = [
        f"{text(model.oracles[oracle].name)} in {model.oracles[oracle].membership}" for oracle in sorted(classes)
    ]
    listed = [*stated[:_MOST_NAMED], *[f"{len(stated) - _MOST_NAMED} more"] * (len(stated) > _MOST_NAMED), *members]
    return f"these cannot hold together: {'; '.join(listed)}" if listed else "the steps contradict each other"
