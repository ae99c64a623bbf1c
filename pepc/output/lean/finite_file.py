"""The theorem of a certificate for fixed parameters."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction

from pepc.checker.finite_check import rows_of
from pepc.checker.finite_format import Case, Certificate
from pepc.errors import Span
from pepc.ir.model import Model, Row
from pepc.ir.numbers import Number
from pepc.ir.vectors import Vector
from pepc.limits import Limits, within_stack
from pepc.lowering.budget import Budget
from pepc.lowering.lowered_spec import Spec
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_file import Theorem, document
from pepc.output.lean.lean_statement import Statement
from pepc.output.lean.proving.diagonal import require_void_diagonal
from pepc.output.lean.proving.goals import Goal, claim_of, introduction
from pepc.output.lean.proving.instances import Place, Run
from pepc.output.lean.proving.matching import weighted_facts
from pepc.output.lean.proving.sums import Mismatch
from pepc.output.lean.proving.tactics import Script
from pepc.output.lean.stating.class_hypotheses import Translator
from pepc.output.lean.stating.translating import Text, each_branch
from pepc.output.lean.terms import BY_MEANS, NotCovered, Term

_PRECISIONS = (15, 25, 45)
"""The digits of square roots, in turn."""


def vector_names(models: Iterable[Model]) -> set[str]:
    return {label.name for model in models for label, value in model.named if isinstance(value, Vector)}


def as_lean(spec: Spec, certificate: Certificate) -> str:
    """One theorem for each branch of `choose`."""
    if certificate.means is not None:
        raise NotCovered(BY_MEANS)
    if any(case.cuts for case in certificate.cases):
        raise NotCovered("the inequalities that --refine adds")
    text = Text(spec.program, spec.overrides, spec.limits, spec.edition, vector_names(spec.models))
    with within_stack(Span(spec.source, 0, 0)):
        translators = each_branch(text, lambda choices: Translator(choices, text.limits, text.vectors, text.edition))
        theorems = [
            _theorem(translator.statement, certificate.bound, model, case, spec.limits)
            for translator, model, case in zip(translators, spec.models, certificate.cases, strict=True)
        ]
        return document(certificate.name, theorems, has_symbols=False)


def _theorem(statement: Statement, bound: Fraction, model: Model, case: Case, limits: Limits) -> Theorem:
    if not all(isinstance(row.weight, int | Fraction) for row in case.weights):
        raise NotCovered("a proof with irrational weights")
    require_void_diagonal(statement, {})
    claim, weights = claim_of(statement, tm.numeral(bound)), rows_of(model, case, Budget(limits))

    def theorem(precision: int) -> Theorem:
        proof = _whole_run(
            Goal(statement, Script(), {}, {}, encloses=True),
            None if case.infeasible else claim,
            model,
            weights,
            precision,
        )
        return Theorem(statement, claim, "\n".join([*introduction(statement), proof]))

    if not statement.root_hypothesis and not statement.omitted:
        return theorem(0)
    for precision in _PRECISIONS if statement.root_hypothesis else (0,):
        with suppress(Mismatch):
            return theorem(precision)
    if statement.root_hypothesis:
        raise NotCovered("a proof that holds only for the exact values of its square roots")
    raise NotCovered(statement.omitted[0][1], statement.omitted[0][0])


def _whole_run(goal: Goal, claim: Term | None, model: Model, weights: Mapping[Row, Number], precision: int) -> str:
    """Without a claim, the hypotheses contradict each other."""
    run = Run(goal, precision)
    run.walk(goal.statement.events, Place())
    facts = weighted_facts(run, model, weights)
    if run.roots:
        run.term(claim or tm.ZERO, Place())
        facts += run.roots.penalties
    if claim is not None:
        grounded = goal.ground(claim)
        return goal.text(grounded.to_written(goal.summer.inequality(grounded.term, facts)))
    remainder = goal.summer.remainder(tm.numeral(0), facts)
    goal.space.eliminate(remainder)
    excess = remainder.values.get(None, 0)
    if not isinstance(excess, int | Fraction) or excess <= 0:
        raise Mismatch("the weights show no contradiction")
    absurd = tm.relation("≤", tm.real(tm.ONE), tm.numeral(0))
    scaled = [(weight * (1 / Fraction(excess)), fact) for weight, fact in facts]
    return goal.text(f"absurd_order (𝕜 := 𝕜) ({goal.summer.inequality(absurd, scaled)})")
