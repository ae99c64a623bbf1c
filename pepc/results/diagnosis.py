"""Why there is no bound, in the spec's terms."""

import numpy as np

from pepc.backends.solution import Candidate
from pepc.backends.solving import Solution
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, START, Axis, Model
from pepc.ir.notation import text
from pepc.ir.numbers import ball_precision
from pepc.results.outcome import Outcome
from pepc.tensors.layout import Tensors

_MOST_NAMED = 5


def diagnosis(outcome: Outcome) -> str | None:
    """None for an optimal result."""
    solution = outcome.solutions[outcome.worst]
    picks = solution.tensors.model.picks
    if outcome.status == "unbounded" and solution.candidate:
        cause = _what_grows(solution.tensors, solution.candidate)
        if any(outcome.selection):
            cause = f"the inequalities that are left prove no bound; with them, {cause}"
        return f"in the branch {', '.join(picks)}, {cause}" if picks else cause
    if outcome.status == "infeasible" and solution.candidate:
        cause = _what_conflicts(solution)
        return f"no branch of choose is feasible; in the branch {', '.join(picks)}, {cause}" if picks else cause
    doubtful = next(
        (s for s in (solution, *outcome.solutions) if s.doubt and (s is solution or s.doubt == "detail")), None
    )
    if doubtful and not outcome.stopped:
        where = ", ".join(doubtful.tensors.model.picks)
        return f"in the branch {where}, {_doubt(doubtful)}" if where else _doubt(doubtful)
    if outcome.stopped:
        found = (
            "no valid bound was found yet" if outcome.value is None else "the bound is valid, but may be far from tight"
        )
        found = _doubt(doubtful) if doubtful and outcome.value is not None else found
        return f"stopped early ({outcome.stopped}): {found}"
    if outcome.status == "optimal":
        return None
    if outcome.value is None:
        return "the solver found no bound, and pepc cannot tell if the problem is unbounded, infeasible or badly scaled"
    return f"the solver reached a relative accuracy of only {outcome.accuracy:.1e}, and optimal needs 1e-06"


def _doubt(solution: Solution) -> str:
    if solution.doubt == "unbounded" and solution.candidate:
        seen = f"in floating point, {_what_grows(solution.tensors, solution.candidate)}"
        return f"pepc cannot tell whether the worst case is unbounded, as no ray passed the exact check; {seen}"
    if solution.doubt == "infeasible" and solution.candidate:
        seen = f"in floating point, {_what_conflicts(solution)}"
        return f"pepc cannot tell whether the assumptions can hold, as no contradiction passed the exact check; {seen}"
    cause = "floating point may have lost a tiny term, difference or rate"
    if solution.doubt == "feasible":
        return f"the bound holds, but pepc cannot tell whether the assumptions can: {cause}"
    seen = f"no weights for the estimate {solution.in_spec_units(solution.quality.attained):.7g} passed the exact check"
    return f"pepc cannot tell whether there is a bound: {cause}, and {seen}"


def _whole(name: Formula) -> str:
    """An axis without its block."""
    return text(
        name.parts[0] if name.operation == "block" else name._replace(datum=None) if name.operation == "grad" else name
    )


def _what_grows(tensors: Tensors, ray: Candidate) -> str:
    model = tensors.model
    squares = (ray.factor**2).sum(2)
    sizes: list[tuple[float, Axis]] = [
        (squares[b, i], a) for b in range(model.blocks) for i, a in enumerate(model.bases[b])
    ]
    largest = max((size for size, _ in sizes), default=0)
    if not largest:
        return _what_scalar_grows(model, ray)
    growing = [axis for size, axis in sizes if size > 1e-5 * largest]
    starts = [axis for axis in growing if axis.group == START]
    name = _whole(
        (starts[-1:] if model.origin is None else starts[:1] or growing)[0].name if starts else growing[0].name
    )
    subject = name.removesuffix(f" - {text(model.origin)}") if model.origin else name
    advice = f"nothing bounds {subject}: add an assumption such as: assume norm({name})^2 <= 1"
    if not starts and _has_repeated_subgradients(model):
        advice += "; each grad of a nonsmooth function is a new subgradient, so bind it to a name to use one twice"
    return advice


def _what_scalar_grows(model: Model, ray: Candidate) -> str:
    coefficients = {ref.item: c for ref, c in model.objective.values}
    moving = [index for index in coefficients if ray.scalars[index]]
    for oracle in model.oracles:
        values = {sample.value for sample in oracle.samples}
        own = [c for index, c in coefficients.items() if index in values]
        with ball_precision():
            feels_a_constant = sum(own) != 0
        if (shifted := [index for index in moving if index in values]) and feels_a_constant:
            advice = "a constant can be added to the function, so subtract its value at a minimizer"
            return f"nothing bounds {text(model.scalars[shifted[0]].name)}: {advice}"
    unknowns = [model.scalars[index].name for index in moving if model.scalars[index].name.operation == "name"]
    if not unknowns:
        return f"nothing bounds {text(model.objective_formula)}"
    name = text(unknowns[0])
    return f"nothing bounds {name}: add an assumption such as: assume -1 <= {name} <= 1"


def _has_repeated_subgradients(model: Model) -> bool:
    return any(sample.name.operation == "primed" for oracle in model.oracles for sample in oracle.samples)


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
