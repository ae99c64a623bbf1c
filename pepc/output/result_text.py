"""A numerical result, in a few lines."""

from pepc.backends.results.diagnosis import diagnosis
from pepc.backends.results.outcome import Outcome
from pepc.checker.passages import BY_MEANS, conclusion
from pepc.errors import printable
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.notation import text
from pepc.ir.statement import Statement


def outcome_text(outcome: Outcome) -> str:
    claim = []
    if outcome.value is not None:
        statement = _statement(outcome)
        sign = "<=" if outcome.spec.maximize else ">="
        claim = [f"{text(statement.objective)} {sign} {outcome.value:.7g}", *map(text, _definitions(statement))]
    return "\n".join(map(printable, [*claim, *_remarks(outcome)]))


def outcome_lines(outcome: Outcome) -> list[str | Formula]:
    """What a notebook shows."""
    from pepc.output.typesetting.expression_formulas import formula_of_text

    statement = _statement(outcome)
    shown = statement.objective
    if outcome.spec.is_by_means:
        shown = formula_of_text(shown.datum, outcome.spec.limits)
    if outcome.value is not None:
        shown, _ = conclusion(shown, float(outcome.value), outcome.spec.maximize)
    return [shown, *_definitions(statement), *_remarks(outcome)]


def _statement(outcome: Outcome) -> Statement:
    model = outcome.solutions[outcome.worst].tensors.model
    if not outcome.spec.is_by_means:
        return model.statement()
    from pepc.checker.general.listed_method import written_objective

    return Statement((), (), written_objective(outcome.spec.program), frozenset())


def _definitions(statement: Statement) -> list[Formula]:
    """Those of the names in the objective that the spec does not have."""
    wanted, found = statement.invented.intersection(fm.nodes(statement.objective)), []
    for clause in reversed(statement.clauses if wanted else ()):
        if not wanted.isdisjoint(clause.introduces):
            found.append(fm.phrase("  where ", clause.formula))
            wanted |= statement.invented.intersection(fm.nodes(clause.formula))
    return found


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
    if count := sum(map(len, outcome.spec.cuts)):
        lines.append(f"refined by {count} further {'inequality' if count == 1 else 'inequalities'} of the classes")
    if names := dict.fromkeys(name for branch in outcome.spec.models for name in branch.only_necessary):
        lines.append(f"The conditions of {' and '.join(names)} are only necessary, so the bound may not be tight.")
    return [*lines, BY_MEANS] if outcome.spec.is_by_means else lines
