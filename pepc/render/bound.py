"""A numerical result, in a few lines."""

from pepc.errors import printable
from pepc.ir import formula as fm
from pepc.ir.notation import text
from pepc.results.diagnosis import diagnosis
from pepc.results.outcome import Outcome


def outcome_text(outcome: Outcome) -> str:
    model = outcome.solutions[outcome.worst].tensors.model
    lines = _remarks(outcome)
    if outcome.value is not None:
        lines.insert(0, f"{text(model.objective_formula)} {'<=' if model.maximize else '>='} {outcome.value:.7g}")
    return "\n".join(map(printable, lines))


def outcome_latex(outcome: Outcome) -> str:
    """What a notebook shows."""
    from pepc.render.latex import display
    from pepc.render.rounding import Rounder, shown_bound

    model = outcome.solutions[outcome.worst].tensors.model
    shown = Rounder(8)(model.objective_formula)
    if outcome.value is not None:
        value = shown_bound(float(outcome.value), model.maximize)
        shown = fm.node("relation", shown, value, datum="<=" if model.maximize else ">=")
    return display(shown, _remarks(outcome))


def _remarks(outcome: Outcome) -> list[str]:
    worst = outcome.solutions[outcome.worst]
    model, message = worst.tensors.model, diagnosis(outcome)
    if outcome.value is None:
        return [f"{outcome.status}: {message}"]
    accuracy = f"relative accuracy {outcome.accuracy:.0e}"
    if worst.quality.absolute:
        accuracy = f"absolute accuracy {abs(worst.in_spec_units(outcome.accuracy)):.0e}; it cannot be told from 0"
    lines = [f"{outcome.status}: a numerical estimate, with {accuracy}"]
    lines += [message] if message else []
    if model.picks:
        skipped = sum(solution.quality.status == "infeasible" for solution in outcome.solutions)
        counts = f"{len(outcome.solutions)} branches" + (f", {skipped} of them infeasible" if skipped else "")
        lines.append(f"worst of {counts}: {', '.join(model.picks)}")
    if names := dict.fromkeys(name for branch in outcome.spec.models for name in branch.only_necessary):
        lines.append(f"The conditions of {' and '.join(names)} are only necessary, so the bound may not be tight.")
    return lines
