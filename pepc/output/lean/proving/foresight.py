"""An invariant may say that a function has a subgradient at a point where the run evaluates it only later."""

from collections.abc import Mapping

from pepc.output.lean import terms as tm
from pepc.output.lean.affine import tidied
from pepc.output.lean.lean_statement import Hypothesis
from pepc.output.lean.proving.goals import Goal
from pepc.output.lean.proving.invariants import Invariant, evaluations
from pepc.output.lean.proving.tactics import PRINTER, local
from pepc.output.lean.stating.general_translator import Granted
from pepc.output.lean.terms import WHOLE, NotCovered, Term


def foreseen(goal: Goal, invariant: Invariant, own: Granted, point: Term, boundary: Term) -> str:
    """The proof of that: from what follows the loop, or else from the next pass unless this boundary is the last."""
    translator, later = invariant.translator, list(invariant.later_evaluations(own))
    loop, horizon = translator.induction, translator.horizon
    assert loop and horizon

    def is_there(at: Term, values: Mapping[str, Term]) -> bool:
        return goal.ground(goal.substituted(at).replaced(values)).term == point

    def proof(reason: Hypothesis, values: Mapping[str, Term], text: str) -> str:
        text = goal.ground(goal.substituted(reason.claim).replaced(values)).from_written(text)
        return text if reason.claim.operation == "∃" or own.oracle.gradient else f"Exists.intro _ ({text})"

    for reason in (reason for at, reason in later if is_there(at, {})):
        return proof(reason, {}, local(reason.name))
    index = tidied(tm.combined("+", translator.cut(loop, boundary), tm.ONE))
    in_pass, at_end = {loop.binder.variables[0].datum: index}, {horizon.datum: boundary}
    inside = (reason for at, reason in evaluations(loop.body, own.oracle, (loop.binder,)) if is_there(at, in_pass))
    first, last = next(inside, None), next((reason for at, reason in later if is_there(at, at_end)), None)
    if first is None or (last is None and not invariant.scheme.last):
        raise NotCovered(
            "an invariant that rests on the convexity of a set, or on a subgradient that the run never takes"
        )
    passing = proof(first, in_pass, f"{local(first.name)} {PRINTER.argument(index)} (by omega) (by omega)")
    if last is None or invariant.scheme.last:
        return passing
    count, ending = tm.name("n'", WHOLE), PRINTER.text(tm.relation("=", horizon, boundary))
    motive = PRINTER.text(goal.substituted(last.claim).replaced({horizon.datum: count}))
    ended = proof(last, at_end, f"(congrArg (fun {PRINTER.text(count)} : Int => {motive}) ends).mp {local(last.name)}")
    claim = PRINTER.text(translator.has_gradient(own.oracle, point))
    return f"show {claim} from if ends : {ending} then {ended} else {passing}"
