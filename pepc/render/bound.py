"""A numerical result, in a few lines."""

from pepc.ir.notation import text
from pepc.results.diagnosis import diagnosis
from pepc.results.outcome import Outcome


def outcome_text(outcome: Outcome) -> str:
    worst = outcome.solutions[outcome.worst]
    model, message = worst.tensors.model, diagnosis(outcome)
    if outcome.value is None:
        return f"{outcome.status}: {message}"
    measure = "absolute" if worst.quality.absolute else "relative"
    lines = [
        f"{text(model.objective_formula)} {'<=' if model.maximize else '>='} {outcome.value:.7g}",
        f"{outcome.status}: a numerical estimate, with {measure} accuracy {outcome.accuracy:.0e}",
    ]
    lines += [message] if message else []
    if model.picks:
        skipped = sum(solution.quality.status == "infeasible" for solution in outcome.solutions)
        counts = f"{len(outcome.solutions)} branches" + (f", {skipped} of them infeasible" if skipped else "")
        lines.append(f"worst of {counts}: {', '.join(model.picks)}")
    if model.only_necessary:
        lines.append(
            f"The conditions of {' and '.join(model.only_necessary)} are only necessary, so the bound may not be tight."
        )
    return "\n".join(lines)
