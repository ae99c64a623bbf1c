"""Why there is no bound, in the spec's terms."""

import numpy as np

from pepc.backends.solution import Candidate
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, START, Axis, Model
from pepc.ir.notation import text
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
        cause = _what_conflicts(solution.tensors, solution.candidate)
        return f"no branch of choose is feasible; in the branch {', '.join(picks)}, {cause}" if picks else cause
    if outcome.stopped:
        found = (
            "no valid bound was found yet" if outcome.value is None else "the bound is valid, but may be far from tight"
        )
        return f"stopped early ({outcome.stopped}): {found}"
    if outcome.status == "optimal":
        return None
    if outcome.value is None:
        return "the solver found no bound; the problem may be on the edge of unbounded or infeasible, or badly scaled"
    return f"the solver reached a relative accuracy of only {outcome.accuracy:.1e}, and optimal needs 1e-06"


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
    coefficients = {ref.item: float(c) for ref, c in model.objective.values}
    moving = [index for index in coefficients if ray.scalars[index]]
    for oracle in model.oracles:
        values = {sample.value for sample in oracle.samples}
        own = [c for index, c in coefficients.items() if index in values]
        if (shifted := [index for index in moving if index in values]) and abs(sum(own)) > 1e-9 * max(map(abs, own)):
            advice = "a constant can be added to the function, so subtract its value at a minimizer"
            return f"nothing bounds {text(model.scalars[shifted[0]].name)}: {advice}"
    unknowns = [model.scalars[index].name for index in moving if model.scalars[index].name.operation == "name"]
    if not unknowns:
        return f"nothing bounds {text(model.objective_formula)}"
    name = text(unknowns[0])
    return f"nothing bounds {name}: add an assumption such as: assume -1 <= {name} <= 1"


def _has_repeated_subgradients(model: Model) -> bool:
    return any(sample.name.operation == "primed" for oracle in model.oracles for sample in oracle.samples)


def _what_conflicts(tensors: Tensors, contradiction: Candidate) -> str:
    model = tensors.model
    weights = np.abs(contradiction.weights)
    rows = tensors.origins(contradiction.rows.taken(weights > 1e-6 * weights.max()))
    used = [model.constraints[row.at[0]] for row in rows if row.family == FIXED]
    stated = list(dict.fromkeys(f"{text(row.formula)} (line {row.span.line})" for row in used if row.stated))
    classes = {model.families[row.family].oracles[0] for row in rows if row.family != FIXED}
    members = [
        f"{text(model.oracles[oracle].name)} in {model.oracles[oracle].membership}" for oracle in sorted(classes)
    ]
    listed = [*stated[:_MOST_NAMED], *[f"{len(stated) - _MOST_NAMED} more"] * (len(stated) > _MOST_NAMED), *members]
    return f"these cannot hold together: {'; '.join(listed)}" if listed else "the steps contradict each other"
