"""From a member in floats to an instance in rationals, which only the checker vouches for."""

import decimal
import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import linalg

from pepc.backends import lmi
from pepc.backends.results.outcome import Outcome
from pepc.checker.identity import coordinates, weighted_sum
from pepc.checker.witness.instance_values import Judge
from pepc.checker.witness.witness_check import check
from pepc.checker.witness.witness_format import Bonus, Gram, Membership, WitnessCertificate
from pepc.errors import PepcError, VerificationError
from pepc.ir.linear_systems import projected
from pepc.ir.model import Model, Row
from pepc.ir.notation import text
from pepc.ir.numbers import accumulate, ball_precision, by_monomial
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.witnesses.forced_equalities import Equation, Face, least_face, whole
from pepc.proofs.witnesses.hulls import Solved, inner_answer, solved
from pepc.proofs.witnesses.members import Member, Members, badness, plain_solution
from pepc.proofs.witnesses.programs import Posed, work_of

_BITS = (20, 30, 40, 50, 60)
_LOSS_OF_ROUNDING = 1e-8
_NEAR = 1e-3
_MOST_WORK = 2e11
_DIGITS_OF_THE_BOUND = 9


def certified(outcome: Outcome, members: Members) -> WitnessCertificate:
    """For the worst member that can be made exact. Raises `PepcError` with the reason if none can."""
    reasons = []
    for member in sorted((m for m in members.found if m.kind != "quadratic"), key=badness, reverse=True):
        try:
            return _checked(outcome, member)
        except VerificationError as error:
            reasons.append(f"no instance in rationals was found near the worst case: {error.cause}")
    raise PepcError("; ".join(reasons[:1] or members.notes))


def _checked(outcome: Outcome, member: Member) -> WitnessCertificate:
    spec, model = outcome.spec, outcome.spec.plain_models[member.branch]
    if not member.solved and work_of(model, member.subclasses) > _MOST_WORK:
        raise VerificationError("the problem is too large to write out")
    found = member.solved or solved(plain_solution(outcome, member.branch), member.subclasses, spec.limits)
    face = whole(found.posed)
    if not found.answer.inside:
        face = least_face(found.posed)
        found = found._replace(answer=inner_answer(face.program))
    failure = VerificationError("rounding leaves the set on which all inequalities hold strictly")
    for shared, owns in _roundings(found, face, outcome.solutions[member.branch].quality.absolute):
        certificate = _certificate(spec, found.posed, shared, owns)
        try:
            check(certificate, spec)
            return certificate
        except VerificationError as error:
            failure = error
    raise failure


def _roundings(found: Solved, face: Face, is_zero: bool) -> Iterator[tuple[list[Fraction], list[list[Fraction]]]]:
    """The shared and the own unknowns, the shortest first."""
    posed, at = found.posed, found.answer.unknowns
    if is_zero:
        yield [Fraction(0)] * len(at.shared), [[Fraction(0)] * len(own) for own in at.own]
    if not np.isfinite(at.shared).all():
        return
    equations = _Equations(posed, face)
    for bits in _BITS:
        shared = equations.projected(_rounded(at.shared, bits))
        if equations.are_irrational and np.abs(np.array(shared, float) - at.shared).max() > _NEAR:
            raise VerificationError("its equalities have irrational coefficients")
        owns = [_rounded(own, bits) for own in at.own]
        floats = lmi.Unknowns(np.array(shared, float), [np.array(own, float) for own in owns])
        loss = face.program.objective @ (at.shared - floats.shared)
        if bits == _BITS[-1] or (loss <= _LOSS_OF_ROUNDING and lmi.is_inside(face.program, floats)):
            yield shared, owns


def _rounded(values: Any, bits: int) -> list[Fraction]:
    return [Fraction(round(value * 2**bits), 2**bits) for value in values.tolist()]


def _units(posed: Posed) -> list[Fraction]:
    """Of each shared unknown."""
    sizes = zip(posed.scaling.axes, posed.sizes)
    pairs = (itertools.combinations_with_replacement(map(Fraction, axes[:size]), 2) for axes, size in sizes)
    return [a * b for a, b in itertools.chain.from_iterable(pairs)] + list(map(Fraction, posed.scaling.values))


class _Equations:
    """The equalities of a face, exactly. The entries of a definite matrix inequality need none."""

    def __init__(self, posed: Posed, face: Face) -> None:
        self.with_matrices = bool(face.nulls)
        self.posed, self.model = posed, posed.tensors.model
        self.tables, self.units = coordinates(self.model), _units(posed)
        rows = posed.tensors.origins(posed.rows.taken(face.equality))
        with ball_precision():
            parts = list(map(self._rational_parts, rows))
        self.rows, self.are_irrational = list(itertools.chain(*parts, face.nulls)), any(len(own) > 1 for own in parts)
        used = sorted({column for row in self.rows for column in row if column is not None})
        matrix = np.array([[float(row.get(column, 0)) for column in used] for row in self.rows])
        if used:
            matrix /= np.maximum(np.abs(matrix).max(1, keepdims=True), 1e-300)
        self.columns = [used[i] for i in linalg.qr(matrix, mode="r", pivoting=True)[1]] if used else []

    def _rational_parts(self, row: Row) -> list[Equation]:
        """The unknowns are rational, so each irrational factor has an equation of its own."""
        total, starts = weighted_sum(self.model, {row: 1}, False), self.posed.starts.tolist()
        terms: dict[int | None, Any] = {None: total.constant} | {starts[-1] + i: c for i, c in total.values.items()}
        for block, (products, table) in enumerate(zip(total.products, self.tables)):
            places = lmi.triangle(self.posed.sizes[block])[2]
            for (left, right), coefficient in products.items():
                for (i, a), (j, b) in itertools.product(table[left].items(), table[right].items()):
                    if block >= self.model.blocks and not self.with_matrices:
                        return []
                    accumulate(terms, starts[block] + int(places[i, j]), coefficient * a * b)
        parts: dict[Any, Equation] = {}
        for column, value in terms.items():
            for monomial, c in by_monomial(value).items():
                parts.setdefault(monomial, {})[column] = c * (Fraction(1) if column is None else self.units[column])
        return list(parts.values())

    def projected(self, values: list[Fraction]) -> list[Fraction]:
        """With as few changed as the equations need. The checker notices if they cannot all hold."""
        moved = projected(dict(enumerate(values)), self.rows, self.columns)
        return values if moved is None else list(map(Fraction, moved.values()))


def _certificate(spec: Spec, posed: Posed, shared: list[Fraction], owns: list[list[Fraction]]) -> WitnessCertificate:
    model = posed.model
    values = np.array([value * unit for value, unit in zip(shared, _units(posed))], object)
    blocks = tuple(
        Gram(tuple(text(axis.name) for axis in basis), tuple(tuple(row[: i + 1]) for i, row in enumerate(gram)))
        for basis, gram in zip(model.bases[: model.blocks], posed.grams(values))
    )
    scalars = tuple((text(scalar.name), value) for scalar, value in zip(model.scalars, posed.scalars(values)))
    bonuses: Mapping[int, list[Bonus]] = {index: [] for index in posed.subclasses}
    for (index, group), own in zip(posed.groups, owns[1:]):
        unit = Fraction(posed.units[index])
        bonuses[index].append(Bonus(*group, tuple(coefficient * unit for coefficient in own)))
    members = tuple(Membership(i, subclass.convex, tuple(bonuses[i])) for i, subclass in posed.subclasses.items())
    name = spec.source.name.replace("\\", "/").rpartition("/")[2]
    bound = _bound(model, blocks, [value for _, value in scalars])
    return WitnessCertificate(
        name, spec.source.text, spec.overrides, spec.maximize, bound, model.picks, blocks, scalars, members
    )


def _bound(model: Model, blocks: tuple[Gram, ...], scalars: list[Fraction]) -> Fraction:
    """The objective, rounded to its safe side."""
    with ball_precision():
        value = float(Judge(model, [gram.rows for gram in blocks], scalars).balls.of(model.objective))
    if value:
        value = math.nextafter(value, -math.inf if model.maximize else math.inf)
    rounding = decimal.ROUND_FLOOR if model.maximize else decimal.ROUND_CEILING
    return Fraction(decimal.Context(_DIGITS_OF_THE_BOUND, rounding).create_decimal_from_float(value))
