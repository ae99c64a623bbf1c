"""Whether a general certificate proves its claims. Each obligation comes from the spec, not from the certificate."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pepc.checker.finite_check import stated_rows
from pepc.checker.general.general_format import (
    DIRECT,
    Derivation,
    GeneralCertificate,
    Horizon,
    Induction,
    Part,
    Piece,
    Ranges,
)
from pepc.checker.identity import coordinates, negated_matrix, weighted_sum
from pepc.errors import LimitError, PepcError, VerificationError
from pepc.ir.ldl import Indefinite, Square, completed_squares
from pepc.ir.model import Model, Row
from pepc.ir.model_text import row_name
from pepc.ir.notation import text
from pepc.ir.numbers import Number, accumulate
from pepc.ir.vectors import Scalar
from pepc.limits import Limits
from pepc.lowering.draws import unspaced
from pepc.lowering.induction.foresight import unpaid
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, TABLES, Obligation, obligations
from pepc.lowering.induction.symbolic_machine import Range, Setting, SymbolicMachine, lowering, origin_of, whole_runs
from pepc.lowering.induction.twin_outcomes import require_certain_objective
from pepc.lowering.readings import is_plain_parameter
from pepc.lowering.scope import Scope
from pepc.spec.parse_tree import normal_name
from pepc.spec.statements import Program

_HORIZONS_TO_RUN = 2


class Identity(NamedTuple):
    """What the check of one derivation found: its goal plus the weighted rows is `constant` minus the squares."""

    derivation: Derivation
    run: SymbolicMachine
    model: Model
    weights: dict[Row, Number]
    squares: list[list[Square]]
    """By block."""
    constant: Number


def check(certificate: GeneralCertificate, program: Program, limits: Limits) -> list[list[list[Identity]]]:
    """Raises `VerificationError` unless each piece holds. Gives the identities by piece and part."""
    return Checker(certificate, program, limits).whole(certificate.pieces)


class Checker:
    """For all certificates that differ from one only in their pieces. It checks no part twice."""

    def __init__(self, certificate: GeneralCertificate, program: Program, limits: Limits) -> None:
        self.blank, self.limits = certificate._replace(pieces=()), limits
        self.program = program._replace(means=certificate.means)
        self._accepted: dict[str, list[Identity]] = {}

    def whole(self, pieces: Sequence[Piece]) -> list[list[list[Identity]]]:
        horizon, params = self.blank.horizon, self.blank.params
        if not pieces:
            raise VerificationError("the certificate has no piece, so it claims nothing")
        if len({tuple(piece.ranges) for piece in pieces}) > 1:
            raise VerificationError("the pieces do not give ranges for the same parameters")
        if not horizon and not pieces[0].ranges:
            raise VerificationError("a general certificate needs a horizon or a range")
        if any(name != normal_name(name) for name in (*params, *pieces[0].ranges)):
            raise VerificationError("the name of a parameter is not in its normal form")
        count = sum(len(piece.parts) for piece in pieces)
        self.limits.enforce("branches", count, f"the certificate has {count} parts")
        identities = list(map(self.piece, pieces))
        for part in (part for piece in pieces for part in piece.parts):
            if horizon:
                _require_meaning(Setting(self.program, params, part.ranges, self.limits), horizon)
        return identities

    def piece(self, piece: Piece) -> list[list[Identity]]:
        if any(list(part.ranges) != list(piece.ranges) for part in piece.parts):
            raise VerificationError("a part does not give ranges for the parameters of its piece, in their order")
        if not _covered(piece.ranges, [part.ranges for part in piece.parts]):
            raise VerificationError("the parts of a piece do not cover its ranges, end to end and in order")
        for part in piece.parts:
            sides = {other.where for other in piece.parts if other.ranges == part.ranges}
            if part.where is not None and not any(f"-({own})" in sides for own in sides - {None}):
                raise VerificationError("a part has a condition, and no part on the same ranges has the opposite one")
            if part.where is not None and piece.sharp is not None:
                raise VerificationError("a piece with a sharp bound has a part with a condition")
        return [self.part(piece, part) for part in piece.parts]

    def part(self, piece: Piece, part: Part) -> list[Identity]:
        """Of the piece, only its bounds are read."""
        bounds = Piece({}, piece.bound, (), piece.sharp)
        if (key := repr((bounds, part))) not in self._accepted:
            try:
                setting = Setting(self.program, self.blank.params, part.ranges, self.limits, part.where)
                with lowering(setting):
                    self._accepted[key] = list(_PartChecker(self.blank, setting, bounds, part).identities())
            except (LimitError, VerificationError):
                raise
            except PepcError as error:
                cause = f"the spec does not run as the certificate says: {error.cause}"
                raise VerificationError(cause, error.span) from None
        return self._accepted[key]


def _require_meaning(setting: Setting, horizon: Horizon) -> None:
    """A statement that no obligation can run is still part of the theorem, so it must name what exists."""
    for count in range(horizon.least, horizon.least + _HORIZONS_TO_RUN):
        try:
            whole_runs(setting, {horizon.name: count}, may_withhold=True)
        except LimitError:
            return  # The proof does not rest on these runs.
        except PepcError as error:
            if origin_of(error) is None:
                raise VerificationError(f"at {horizon.name} = {count}, {error.cause}", error.span) from None


def _covered(ranges: Ranges, parts: Sequence[Ranges]) -> bool:
    """Ends are compared as text. That each lies above the one before is checked when the part runs."""
    if not ranges or not parts:
        return bool(parts)
    name, *others = ranges
    reached = Range(None, ranges[name].low, has_high=not ranges[name].has_low)
    for position, (span, group) in enumerate(itertools.groupby(parts, lambda part: part[name])):
        is_joined = span.low == reached.high and (span.has_low or reached.has_high)
        if not is_joined or (position and span.low is None):
            return False
        if not _covered({other: ranges[other] for other in others}, list(group)):
            return False
        reached = span
    return reached.high == ranges[name].high and (reached.has_high or not ranges[name].has_high)


class _PartChecker:
    def __init__(self, certificate: GeneralCertificate, setting: Setting, piece: Piece, part: Part) -> None:
        self.certificate, self.setting, self.piece, self.induction = certificate, setting, piece, part.induction
        self.derivations = {(d.obligation, d.at, tuple(map(unspaced, d.picks))): d for d in part.derivations}

    def identities(self) -> Iterator[Identity]:
        horizon, induction = self.certificate.horizon, self.induction
        if horizon is None or induction is None:
            assert horizon is induction
            yield from self._direct(0, {})
            return
        scheme = induction.scheme._replace(horizon=horizon.name, least=horizon.least)
        if scheme.tables:
            obligations(self.setting, scheme, TABLES)
        require_certain_objective(self.setting, scheme)
        entries = obligations(self.setting, scheme, ENTRY, induction.potential)
        for run in entries:
            goal = run.mean_after() - self._limit(run, induction, scheme.first)
            yield self._identity(self._derivation(ENTRY, 0, run), run, goal, run.constants())
        steps = obligations(self.setting, scheme, STEP, induction.potential)
        for run in steps:
            yield self._step(self._derivation(STEP, 0, run), run, induction)
        for remainder in range(scheme.stride):
            for run in obligations(self.setting, scheme, EXIT, induction.potential, remainder):
                if all(run.granted != step.granted for step in steps):
                    cause = "two points of the invariant meet at the last boundary, where their subgradients may differ"
                    raise VerificationError(cause)
                for term in unpaid([own.foresight for own in entries], [own.foresight for own in (*steps, run)]):
                    raise VerificationError(f"nothing shows that the function has a subgradient at the point of {term}")
                yield self._exit(self._derivation(EXIT, remainder, run), run, induction)
        for count in range(horizon.least, scheme.first + scheme.last):
            yield from self._direct(count, {horizon.name: count})

    def _direct(self, at: int, values: dict[str, int]) -> Iterator[Identity]:
        for run in whole_runs(self.setting, values, may_withhold=True):
            yield self._identity(self._derivation(DIRECT, at, run), run, self._excess(run), None)

    def _step(self, derivation: Derivation, run: Obligation, induction: Induction) -> Identity:
        rho, goal = self._rho(run, induction), run.mean_after()
        if rho == 1:
            now, later = (self._limit(run, induction, run.index + passes) for passes in (0, induction.scheme.stride))
            goal = goal - later + (now - run.before.potential) * self._multiplier(derivation, run)
        else:
            goal = goal - run.before.potential * run.arithmetic.power(rho, induction.scheme.stride)
        return self._identity(derivation, run, goal, run.before.scope)

    @staticmethod
    def _multiplier(derivation: Derivation, run: Obligation) -> Number:
        if not run.is_nonnegative(multiplier := run.number(derivation.multiplier, run.before.scope)):
            raise VerificationError(f"in {_described(derivation)}, the weight of the invariant is negative somewhere")
        return multiplier

    def _exit(self, derivation: Derivation, run: Obligation, induction: Induction) -> Identity:
        invariant = self._limit(run, induction, run.index) - run.before.potential
        goal = self._excess(run) + invariant * self._multiplier(derivation, run)
        return self._identity(derivation, run, goal, run.before.scope)

    def _limit(self, run: Obligation, induction: Induction, boundary: Number) -> Scalar:
        """Only if rho is 1 does a step compare the limits at its two ends, so only then may they hold the index."""
        rho = self._rho(run, induction)
        names = run.constants({induction.scheme.counter: boundary} if rho == 1 else None)
        return Scalar(run.number(induction.constant, names) * run.arithmetic.power(rho, boundary))

    @staticmethod
    def _rho(run: SymbolicMachine, induction: Induction) -> Number:
        if not run.is_nonnegative(rho := run.number(induction.rho)):
            raise VerificationError("rho is negative somewhere")
        return rho

    def _excess(self, run: SymbolicMachine) -> Scalar:
        """By how much the objective passes the bound."""
        maximize, objective = run.objective()
        if maximize != self.certificate.maximize:
            raise VerificationError("the sense of the certificate is not that of its spec")
        bound, sense = run.bound(self.piece.bound), 1 if maximize else -1
        sharp = bound if self.piece.sharp is None else run.final_number(self.piece.sharp)
        if not run.is_nonnegative((bound - sharp) * sense):
            raise VerificationError("the bound does not follow from the sharp one")
        return (objective - Scalar(sharp)) * sense

    def _derivation(self, obligation: str, at: int, run: SymbolicMachine) -> Derivation:
        picks = tuple(pick for _, _, pick in run.picks)
        if found := self.derivations.get((obligation, at, tuple(map(unspaced, picks)))):
            return found
        raise VerificationError(
            f"the certificate has no weights for {_described(Derivation(obligation, at, picks, ()))}"
        )

    def _require_count(self, run: SymbolicMachine) -> None:
        """A count that ranges is a real symbol here, and the theorem is stated for its whole values."""
        means, horizon = self.certificate.means, self.certificate.horizon
        if means is None or (count := means.count) is None:
            return
        if not is_plain_parameter(self.setting.program, count) or (horizon and horizon.name == count):
            raise VerificationError(f"{count[:40]} is no parameter that can be the count")
        if count not in self.setting.ranges and type(run.parameters.get(count)) is not int:
            raise VerificationError(f"{count} is the count, so it must range or be a whole number")
        if not run.is_nonnegative(run.parameters[count] - 1):
            raise VerificationError(f"{count} is the count, so it must be at least 1")

    def _identity(self, derivation: Derivation, run: SymbolicMachine, goal: Scalar, names: Scope | None) -> Identity:
        self._require_count(run)
        try:
            return _nowhere_positive(derivation, run, goal, names)
        except VerificationError as error:
            raise VerificationError(f"in {_described(derivation)}, {error.cause}") from None


def _nowhere_positive(derivation: Derivation, run: SymbolicMachine, goal: Scalar, names: Scope | None) -> Identity:
    model, weights = run.model(goal), dict[Row, Number]()
    rowless = {family.name for family in model.families if family.tuples == ()}
    if run.withheld and any(weight.name in rowless for weight in derivation.weights):
        raise run.withheld
    values = run.budget.counted_addends(run.number(weight.weight, names) for weight in derivation.weights)
    for row, value in zip(stated_rows(model, derivation.weights), values):
        accumulate(weights, row, value)
    for row, value in weights.items():
        if not model.source(row).equality and not run.is_nonnegative(value):
            raise VerificationError(f"the weight of {row_name(model, row)} is negative somewhere")
    total = weighted_sum(model, weights, with_objective=True)
    for index in total.values:
        raise VerificationError(f"{text(model.scalars[index].name)} does not cancel")
    if not run.is_nonnegative(-total.constant):
        raise VerificationError("the constant that is left is positive somewhere")
    squares = []
    for basis, products, table in zip(model.bases, total.products, coordinates(model)):
        run.budget.spend(len(basis) ** 3 // 6)
        try:
            squares.append(list(completed_squares(negated_matrix(products, table))))
            for factor, vector in squares[-1]:
                if not run.is_nonnegative(factor):
                    raise Indefinite(min(vector))
        except Indefinite as failure:
            axis = text(basis[failure.position].name)
            raise VerificationError(f"the remainder is not everywhere a sum of squares: it fails at {axis}") from None
    return Identity(derivation, run, model, weights, squares, total.constant)


def _described(derivation: Derivation) -> str:
    where = f"the {derivation.obligation}" if derivation.obligation != DIRECT else "the direct run"
    if derivation.at:
        where += f" at {derivation.at}"
    if derivation.picks:
        where += f" of the branch {', '.join(derivation.picks)}"
    return where
