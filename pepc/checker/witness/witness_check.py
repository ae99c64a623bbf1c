"""Whether an instance comes from members of the classes, meets the assumptions of a spec, and reaches a value."""

import itertools
import math
from collections.abc import Iterator, Sequence

from pepc.checker.witness.bonus_check import check_bonus, require_shapes, steps_to_check
from pepc.checker.witness.instance_values import Judge, Values, is_semidefinite, sign_of
from pepc.checker.witness.member_conditions import (
    can_have_floor,
    loose_functions,
    needs_floor,
    obstacles,
    weighted_smooth,
    without_classes,
)
from pepc.checker.witness.witness_format import Membership, WitnessCertificate
from pepc.errors import VerificationError
from pepc.ir.curvature import Curvature, curvature_of_some, is_of_block_class
from pepc.ir.model import FIXED, GRADIENT, Model, Row
from pepc.ir.model_text import row_name
from pepc.ir.notation import decimal, text
from pepc.ir.numbers import ball_precision
from pepc.lowering.lowered_spec import Spec

_ENTRIES_PER_STEP = 10


def check(certificate: WitnessCertificate, spec: Spec) -> Model:
    """The branch that the instance belongs to. Raises `VerificationError` unless it reaches the bound."""
    model = _branch(certificate, spec)
    _require_unknowns(certificate, model)
    with ball_precision():
        curvatures = {member.function: _curvature(model, member) for member in certificate.members}
        smooth = {member.function: curvatures[member.function] for member in certificate.members if not member.bonuses}
        rest = weighted_smooth(without_classes(model, list(curvatures)), smooth)
        _require_affordable(certificate, rest, spec)
        judge = Judge(model, [gram.rows for gram in certificate.blocks], [value for _, value in certificate.scalars])
        for block in range(model.blocks):
            if not judge.holds(lambda values, own: is_semidefinite(values.grams[own]), block):
                raise VerificationError(f"no vectors have the inner products of block {block + 1}")
        _check_rows(judge, rest)
        _check_minimizers_of_growth(judge, model)
        for member in certificate.members:
            for bonus in member.bonuses:
                check_bonus(judge, model.oracles[member.function], curvatures[member.function], bonus)
        if not judge.holds(_reaches, model, certificate):
            reached = float(judge.balls.of(model.objective))
            raise VerificationError(
                f"the instance gives {reached:.10g}, short of the claimed {decimal(certificate.bound)}"
            )
    return model


def _branch(certificate: WitnessCertificate, spec: Spec) -> Model:
    if certificate.maximize != spec.maximize:
        raise VerificationError("the sense of the certificate is not that of its spec")
    model = next((model for model in spec.models if model.picks == certificate.picks), None)
    if model is None:
        raise VerificationError(f"the spec has no branch with the picks [{', '.join(certificate.picks)[:80]}]")
    if names := obstacles(model):
        raise VerificationError(f"the conditions of {' and '.join(names)} are only necessary, so data proves nothing")
    return model


def _require_unknowns(certificate: WitnessCertificate, model: Model) -> None:
    wanted = [[text(axis.name) for axis in basis] for basis in model.bases[: model.blocks]]
    if [list(gram.vectors) for gram in certificate.blocks] != wanted:
        raise VerificationError("the vectors are not those of the spec, which pepc compile --emit ir lists")
    if [name for name, _ in certificate.scalars] != [text(scalar.name) for scalar in model.scalars]:
        raise VerificationError("the scalars are not those of the spec, which pepc compile --emit ir lists")
    if [member.function for member in certificate.members] != (loose := loose_functions(model)):
        raise VerificationError(f'"members" must have one entry for each of the functions {loose}, and no other')


def _curvature(model: Model, member: Membership) -> Curvature:
    oracle = model.oracles[member.function]
    curvature = curvature_of_some(oracle, model.blocks, member.convex)
    assert curvature is not None, "every loose function has one"
    if needs_floor(oracle, curvature) and (member.bonuses or not can_have_floor(model, oracle)):
        raise VerificationError(
            f"the spec minimizes {text(oracle.name)}, and this member of its class need not be convex"
        )
    if member.bonuses:
        if not (curvature.curved and is_of_block_class(oracle)):
            raise VerificationError(f"bonuses do not show that {text(oracle.name)} is in {oracle.membership}")
        require_shapes(oracle, member.bonuses)
    return curvature


def _require_affordable(certificate: WitnessCertificate, model: Model, spec: Spec) -> None:
    counts = [len(oracle.samples) for oracle in model.oracles]
    entries = sum(len(basis) * (len(basis) + len(model.vectors)) ** 2 // 4 for basis in model.bases)
    for family in model.families:
        rows = math.prod(counts[oracle] for oracle in family.oracles) if family.tuples is None else len(family.tuples)
        entries += rows * sum(len(p.blocks) * len(p.left) * len(p.right) for f in family.forms for p in f.products)
    bonuses = ((bonus, counts[member.function]) for member in certificate.members for bonus in member.bonuses)
    steps = entries / _ENTRIES_PER_STEP + sum(
        steps_to_check(bonus.degree, count, model.blocks) for bonus, count in bonuses
    )
    spec.limits.enforce("steps", steps, "the check takes too many steps")


def _rows(model: Model) -> Iterator[Row]:
    """The entries of a matrix come together, by rows of its upper triangle."""
    yield from (Row(FIXED, (index,)) for index in range(len(model.constraints)))
    for index, family in enumerate(model.families):
        tuples = itertools.product(*(range(len(model.oracles[oracle].samples)) for oracle in family.oracles))
        distinct = (at for at in tuples if len(set(zip(family.oracles, at))) == len(at))
        yield from (Row(index, at) for at in (distinct if family.tuples is None else family.tuples))


def _check_rows(judge: Judge, model: Model) -> None:
    for matrix, group in itertools.groupby(_rows(model), lambda row: model.source(row).matrix):
        if matrix is None:
            for row in group:
                if not judge.holds(_meets, model, row):
                    raise VerificationError(f"the instance fails {row_name(model, row)}")
        elif not judge.holds(_meets_matrix, model, rows := list(group)):
            raise VerificationError(f"the instance fails the matrix inequality {model.source(rows[0]).name}")


def _meets(values: Values, model: Model, row: Row) -> bool:
    forms = (model.constraints[row.at[0]].form,) if row.family == FIXED else model.families[row.family].forms
    slacks = [values.of(form, model.samples(row)) for form in forms]
    if model.source(row).equality:
        return not any(map(sign_of, slacks))
    if len(slacks) == 1:
        return sign_of(slacks[0]) >= 0
    # t a + (1 - t) b - t (1 - t) c has the Bernstein coefficients a, -excess / 2 and b.
    a, b, c = slacks
    excess = c - a - b
    return min(sign_of(a), sign_of(b)) >= 0 and (sign_of(excess) <= 0 or sign_of(4 * a * b - excess * excess) >= 0)


def _meets_matrix(values: Values, model: Model, rows: Sequence[Row]) -> bool:
    size = math.isqrt(2 * len(rows))
    places = itertools.combinations_with_replacement(range(size), 2)
    entries = dict(zip(places, (values.of(model.weighted_forms(r)[0][1], model.samples(r)) for r in rows), strict=True))
    return is_semidefinite([[entries[j, i] for j in range(i + 1)] for i in range(size)])


def _check_minimizers_of_growth(judge: Judge, model: Model) -> None:
    """Quadratic growth holds toward every minimizer, and the rows know only those that the spec calls so."""
    for oracle in model.oracles:
        if oracle.samples and oracle.membership.startswith("ConvexQuadraticGrowth("):
            lowest = [sample.value for sample in oracle.samples if not model.vectors[sample.vectors[GRADIENT]]]
            for sample in oracle.samples:
                if lowest and sample.value not in lowest and not judge.holds(_is_above, sample.value, lowest[0]):
                    raise VerificationError(f"{text(sample.name)} is a minimizer that the spec does not know of")


def _is_above(values: Values, higher: int, lower: int) -> bool:
    return sign_of(values.scalars[higher] - values.scalars[lower]) > 0


def _reaches(values: Values, model: Model, certificate: WitnessCertificate) -> bool:
    excess = sign_of(values.of(model.objective) - values.number(certificate.bound))
    return excess >= 0 if model.maximize else excess <= 0
