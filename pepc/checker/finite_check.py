"""Whether weights prove a bound for a spec.

This is weak duality: the objective plus the weighted rows must be a constant minus a sum of squares.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from fractions import Fraction

from pepc.checker.definite import first_failure
from pepc.checker.finite_format import Case, Certificate
from pepc.checker.identity import coordinates, weighted_sum
from pepc.checker.irrational_weights import Values
from pepc.errors import PepcError, VerificationError, suggestion
from pepc.ir.model import FIXED, Model, Row
from pepc.ir.model_text import row_name
from pepc.ir.notation import decimal, text
from pepc.ir.numbers import BALL_BITS, Number, Undecidable, accumulate, ball, ball_precision, may_vanish
from pepc.ir.vanishing import ZeroTest
from pepc.limits import Limits
from pepc.lowering.budget import Budget
from pepc.lowering.draws import unspaced
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.readings import require_whole_count

_BYTES_PER_BALL = 300
_ENTRIES_PER_STEP = 30
_IDENTITY_WORK_PER_AXIS = 25_000


def check(certificate: Certificate, spec: Spec) -> None:
    """Raises `VerificationError` unless every branch of the spec obeys the certificate's bound."""
    if certificate.maximize != spec.maximize:
        raise VerificationError("the sense of the certificate is not that of its spec")
    spec = spec.read_as(certificate.means)
    try:
        require_whole_count(spec.program, spec.parameters)
    except PepcError as error:
        raise VerificationError(error.cause, error.span) from None
    if certificate.means is not None and any(case.cuts for case in certificate.cases):
        raise VerificationError("cuts hold in each outcome, so a certificate by means has none")
    listed = [tuple(map(unspaced, case.picks)) for case in certificate.cases]
    branches = [tuple(map(unspaced, model.picks)) for model in spec.models]
    if listed != branches:
        lacking = set(branches).difference(listed, [()])
        missing = next((f": it lacks {', '.join(m.picks)}" for m, b in zip(spec.models, branches) if b in lacking), "")
        counts = f"the spec has {len(spec.models)} branches and the certificate {len(certificate.cases)} cases"
        raise VerificationError(f"{counts}, which must match in order{missing}")
    spec = spec.refined([case.cuts for case in certificate.cases])
    _require_affordable(certificate, spec, spec.limits)
    budget = Budget(spec.limits)
    for case, model in zip(certificate.cases, spec.models):
        try:
            proven = proven_constant(model, rows_of(model, case, budget), not case.infeasible)
            compare_with_claim(proven, None if case.infeasible else certificate.bound, model.maximize)
        except VerificationError as error:
            raise (
                VerificationError(f"in the branch {', '.join(model.picks)}, {error.cause}") if model.picks else error
            ) from None


def _require_affordable(certificate: Certificate, spec: Spec, limits: Limits) -> None:
    model = max(spec.models, key=lambda model: len(model.vectors))
    megabytes = round(4 * _BYTES_PER_BALL * len(model.vectors) ** 2 / 1e6)
    limits.enforce("memory", megabytes, f"the check needs about {megabytes} megabytes")
    eliminations = sum(len(basis) ** 3 // 6 for model in spec.models for basis in model.bases)
    forms = [form for model in spec.models for form in model.forms() if form is not model.objective]
    longest = max((sum(len(p.blocks) * len(p.left) * len(p.right) for p in form.products) for form in forms), default=0)
    terms = longest * sum(len(case.weights) for case in certificate.cases)
    limits.enforce("steps", (eliminations + 10 * terms) / _ENTRIES_PER_STEP, "the check takes too many steps")


def compare_with_claim(proven: Number, bound: Fraction | None, maximize: bool) -> None:
    sign = ZeroTest().sign
    try:
        with ball_precision():
            if bound is None and sign(proven) >= 0:
                raise VerificationError("the weights show no contradiction: their constant is not negative")
            if bound is not None and sign(proven - (bound if maximize else -bound)) > 0:
                shown = decimal(proven if maximize else -proven)
                raise VerificationError(f"the weights prove {shown}, which is weaker than the claimed {decimal(bound)}")
    except Undecidable:
        raise VerificationError("the proven constant cannot be told from the claimed one") from None


def rows_of(model: Model, case: Case, budget: Budget) -> dict[Row, Number]:
    found: dict[Row, Number] = {}
    # A sum of weights is as long as all their monomials together.
    monomials = {monomial for *_, weight in case.weights if isinstance(weight, dict) for monomial in weight}
    budget.spend(len(case.weights) * len(monomials) // 16)
    with _precision(model):
        numbers = Values(model, case.numbers, budget)
        for row, (name, _, _, weight) in zip(stated_rows(model, case.weights), case.weights):
            accumulate(found, row, numbers.of(weight, f"a weight of {name}") if isinstance(weight, dict) else weight)
    return found


def stated_rows(model: Model, weights: Iterable[tuple[str, tuple[int, ...], Fraction | None, object]]) -> Iterator[Row]:
    """Each named row, after a check that the spec really states it."""
    constraints = {row.name: index for index, row in enumerate(model.constraints)}
    families = {family.name: index for index, family in enumerate(model.families)}
    listed = [None if family.tuples is None else set(family.tuples) for family in model.families]
    for name, at, t, _ in weights:
        if name not in (families if at else constraints):
            advice = suggestion(name, families if at else constraints)
            raise VerificationError(f"the spec has no {'family' if at else 'single row'} called {name[:80]}{advice}")
        row = Row(families[name], at, t) if at else Row(FIXED, (constraints[name],))
        if at and not _is_stated(model, row, listed[row.family]):
            raise VerificationError(f"the spec does not state {name} at {str(list(at))[:80]}")
        is_mixture = bool(at) and len(model.families[row.family].forms) > 1
        if is_mixture != (t is not None) or (t is not None and not 0 <= t <= 1):
            raise VerificationError(f"{name} takes {'a t between 0 and 1' if is_mixture else 'no t'}")
        yield row


def _is_stated(model: Model, row: Row, listed: set[tuple[int, ...]] | None) -> bool:
    if listed is not None:
        return row.at in listed
    oracles = model.families[row.family].oracles
    in_range = all(0 <= index < len(model.oracles[oracle].samples) for oracle, index in zip(oracles, row.at))
    return in_range and len(row.at) == len(oracles) == len(set(zip(oracles, row.at)))


def _precision(model: Model) -> AbstractContextManager[None]:
    return ball_precision(max(BALL_BITS, 6 * max(map(len, model.bases))))


def proven_constant(
    model: Model, weights: Mapping[Row, Number], with_objective: bool, pause: Callable[[], None] = lambda: None
) -> Number:
    """A number that the objective (its negative under `minimize`; 0 without `with_objective`) cannot exceed.

    `pause` is called now and then, and may raise to end the work.
    """
    zeros = ZeroTest(_IDENTITY_WORK_PER_AXIS * max(40, *map(len, model.bases)), pause)
    with _precision(model):
        for row, weight in weights.items():
            if not (model.source(row).equality or ball(weight) >= 0 or zeros.vanishes(weight)):
                verdict = "is negative" if ball(weight) < 0 else "cannot be told from a negative one"
                raise VerificationError(f"the weight of {row_name(model, row)} {verdict}")
        total = weighted_sum(model, weights, with_objective, pause)
        for index, coefficient in total.values.items():
            if not zeros.vanishes(coefficient):
                verdict = "cannot be shown to" if may_vanish(coefficient) else "does not"
                left = f"the sum leaves it with the coefficient {decimal(coefficient)}"
                raise VerificationError(f"{text(model.scalars[index].name)} {verdict} cancel: {left}")
        for block, (products, table) in enumerate(zip(total.products, coordinates(model))):
            if failure := first_failure(products, table, len(model.bases[block]), zeros):
                verdict = "is not" if failure[1] else "cannot be shown to be"
                axis = text(model.bases[block][failure[0]].name)
                where = f" in block {block + 1}" if model.blocks > 1 and block < model.blocks else ""
                raise VerificationError(f"the remainder{where} {verdict} a sum of squares: it fails at {axis}")
        return zeros.simplified(total.constant)
