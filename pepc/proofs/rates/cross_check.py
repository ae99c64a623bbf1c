"""A second line of defence: a general theorem is held against plain solves before anyone sees it.

Those solves run the whole spec on numbers, so they share no reasoning about loops or symbols with the checker.
A theorem by means is held against the tree of outcomes, as far as that is small.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from pepc.backends.results.outcome import Outcome
from pepc.backends.solution import Watch
from pepc.checker.general.general_format import GeneralCertificate, Piece, Ranges
from pepc.errors import LimitError, PepcError, Source, VerificationError
from pepc.ir import formula as fm
from pepc.ir.numbers import Irrational, Number, ball, ball_precision, midpoint, tidy
from pepc.ir.vectors import Vector
from pepc.lowering.branches import evaluate_known, lower_with, parsed_overrides
from pepc.lowering.budget import Budget
from pepc.lowering.class_machine import Machine
from pepc.lowering.induction.symbolic_machine import Setting, origin_of
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.means.layering import read_by_means
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.recording import Recorder
from pepc.lowering.scope import Scope
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.proofs.rates.probing import Probes, basis_size
from pepc.spec import expressions as ex
from pepc.spec.parser import parse_expression
from pepc.spec.randomness import calls_noise, draws
from pepc.spec.statements import Means

Values = dict[str, Fraction]

CHECKED_HORIZONS = 3
_MOST_VECTORS = 60
"""Past this many basis vectors in a solve, no longer horizon is tried."""
_MOST_POINTS_OF_A_TREE, _MOST_MEMBERS = 60, 6
_TOLERANCE = 1e-5
"""Ten times the relative error of a solve whose status is optimal."""
_NEAR_AN_OPEN_END = Fraction(1, 64)
_SECONDS_PAST_A_STOP = 0.5


class Conflict(VerificationError):
    """The checker and a plain solve disagree, so one of them is wrong."""

    def __init__(self, values: Values, finding: str) -> None:
        place = ", ".join(f"{name} = {value}" for name, value in values.items())
        super().__init__(
            f"this is a fault of pepc: its checker accepted a theorem, but at {place} {finding}. "
            "No theorem is given and no certificate is written; please report the spec"
        )


def cross_checked(outcome: GeneralOutcome, spec: Spec, probes: Probes) -> GeneralOutcome:
    """Raises `Conflict`. A search that was stopped keeps its theorem, with a note if the solves did not end."""
    watch = probes.watch
    own = Watch(_SECONDS_PAST_A_STOP) if watch.stopped else watch
    probes.status.activity, probes.status.place = "comparing the theorem with plain solves", ""
    check = CrossCheck(outcome.certificate, spec, probes.under(own))
    own.attempt(check.run)
    if not own.stopped:
        return outcome._replace(worst_cases=tuple(check.worst_cases()))
    note = "The exact check accepted this theorem, but pepc was stopped before it had compared it with plain solves."
    return outcome._replace(notes=(*outcome.notes, note), stopped=watch.stopped)


class CrossCheck:
    def __init__(self, certificate: GeneralCertificate, spec: Spec, probes: Probes) -> None:
        self.certificate, self.spec, self.probes, self.watch = certificate, spec, probes, probes.watch
        self._solved: dict[tuple[tuple[str, Fraction], ...], Outcome | None] = {}

    @property
    def _count(self) -> str | None:
        return self.certificate.means.count if self.certificate.means else None

    def run(self) -> None:
        horizon = self.certificate.horizon
        for piece in self.certificate.pieces:
            for values in self._corners(piece.ranges, {}):
                if horizon is None:
                    self.compare(piece, values)
                    continue
                for count in range(horizon.least, horizon.least + CHECKED_HORIZONS):
                    solved = self.compare(piece, values | {horizon.name: Fraction(count)})
                    if solved is None or basis_size(solved.spec) > _MOST_VECTORS:
                        break

    def worst_cases(self) -> Iterator[tuple[int, float]]:
        """Those of the solves so far, if only the horizon ranges."""
        if self.certificate.horizon and not any(piece.ranges for piece in self.certificate.pieces):
            for ((_, count),), solved in self._solved.items():
                is_sound = solved and solved.status == "optimal" and not solved.solutions[solved.worst].quality.absolute
                if solved and is_sound and solved.value is not None:
                    yield int(count), solved.value

    def _corners(self, ranges: Ranges, earlier: Values) -> Iterator[Values]:
        """Each combination of ends. An open or irrational end gives a value near it, and an infinite one a far one."""
        if len(earlier) == len(ranges):
            yield earlier
            return
        name, span = list(ranges.items())[len(earlier)]
        exact = [None if end is None else self._value(end, earlier) for end in span[:2]]
        low, high = (None if end is None else _nearest_fraction(end) for end in exact)
        if name == self._count and low is not None:
            least = math.ceil(low) if span.has_low else math.floor(low) + 1
            for whole in map(Fraction, (least, least + 1)):
                if high is None or whole < high or (whole == high and span.has_high):
                    yield from self._corners(ranges, earlier | {name: whole})
            return
        if low is None:
            low = (high or Fraction(0)) - 2 * max(Fraction(1), abs(high or Fraction(0)))
        if high is None:
            high = low + 2 * max(Fraction(1), abs(low))
        margin = (high - low) * _NEAR_AN_OPEN_END
        has_low, has_high = (has and not isinstance(end, Irrational) for has, end in zip(span[2:], exact))
        for value in dict.fromkeys([low if has_low else low + margin, high if has_high else high - margin]):
            if margin > 0 or (margin == 0 and has_low and has_high):
                yield from self._corners(ranges, earlier | {name: value})

    def _value(self, text: str, values: Mapping[str, Fraction]) -> Number:
        return evaluate_known(text, "<expression>", self.spec.limits, {name: tidy(v) for name, v in values.items()})

    def samples(self, ranges: Ranges) -> Iterator[Values]:
        """The middle, and the corners."""
        corners = list(self._corners(ranges, {}))
        if len(corners) > 1:
            middle = {name: sum(own[name] for own in corners) * Fraction(1, len(corners)) for name in ranges}
            yield {name: corners[0][name] if name == self._count else value for name, value in middle.items()}
        yield from corners

    def solved(self, values: Values) -> Outcome | None:
        """None where it is past a limit."""
        self.watch.check()
        if (key := tuple(values.items())) not in self._solved:
            self._solved[key] = self._solve(values)
        return self._solved[key]

    def compare(self, piece: Piece, values: Values) -> Outcome | None:
        if finding := self.excess(piece, values):
            raise Conflict(values, finding)
        return self.solved(values)

    def excess(self, piece: Piece, values: Values) -> str | None:
        """In words, if the worst case passes the bound."""
        if (solved := self.solved(values)) is None:
            return None
        bound = (min if self.certificate.maximize else max)(claimed_values(piece, solved.spec, values))
        if self._passes(solved, bound) and _may_gain_from_points(solved.spec):
            # The invariant may evaluate where the spec does not, and with such conditions that lowers the bound.
            if solved.spec.is_by_means or not self._names_its_points(piece):
                return None
            solved = self.probes.solved(_evaluated_everywhere(solved.spec))
        if not self._passes(solved, bound):
            return None
        found = "no bound" if solved.status == "unbounded" else f"the numerical estimate {solved.value:.7g}"
        return f"it claims {float(bound):.7g}, where a plain solve gives {found}"

    def _solve(self, values: Values) -> Outcome | None:
        overrides = self.certificate.params | {name: str(value) for name, value in values.items()}
        try:
            if self.spec.is_by_means:  # The search has solved by means, and the reference may be the tree.
                return self.probes.solved(spec) if (spec := self._lowered(overrides, values)) else None
            return self.probes.with_values(self.spec, overrides, lambda: self._lowered(overrides, values))
        except Conflict:
            raise
        except PepcError:
            return None  # Its numbers are out of the range of floats, or it is too large.

    def _lowered(self, overrides: Mapping[str, str], values: Values) -> Spec | None:
        try:
            return self._reference(overrides)
        except LimitError:
            return None
        except PepcError as error:
            if origin_of(error) is None:
                raise Conflict(values, f"the spec does not run ({error.cause})") from None
            return None

    def _reference(self, overrides: Mapping[str, str]) -> Spec | None:
        """The spec as its theorem means it: by the tree, unless it has noise. None if it has too many members."""
        spec, program = self.spec, self.spec.program
        if program.means is None:
            return spec.with_values(overrides)
        has_noise = calls_noise(program.body, program)
        if has_noise and (self._count is None or draws(program.body, program._replace(means=None))):
            return spec.with_values(overrides)
        if self._count and spec.with_values(overrides).parameters[self._count] > _MOST_MEMBERS:
            return None
        small = spec.limits._replace(points=min(spec.limits.points, _MOST_POINTS_OF_A_TREE))
        return Spec(spec.source, overrides, small, spec.edition, Means() if has_noise else None)

    def _passes(self, solved: Outcome, bound: Fraction) -> bool:
        """Whether the worst case lies beyond the bound by more than the solve can err."""
        if solved.status != "optimal" or solved.value is None or not math.isfinite(solved.value):
            return solved.status == "unbounded"
        excess = (Fraction(solved.value) - bound) * (1 if self.certificate.maximize else -1)
        return not solved.solutions[solved.worst].quality.absolute and excess > _TOLERANCE * abs(solved.value)

    def _names_its_points(self, piece: Piece) -> bool:
        """Whether the invariants evaluate functions only at vectors that have a name in the spec."""
        setting = Setting(self.spec.program, {}, {}, self.spec.limits)
        for scheme in (part.induction.scheme for part in piece.parts if part.induction):
            folds = {slot.name for slot in scheme.state if slot.fold is not None}
            for call in (node for node in map(setting.parsed, scheme.terms) if isinstance(node, ex.Call)):
                if call.names() & folds or any(isinstance(argument, ex.Chain) for argument in call.parts[1:]):
                    return False
        return True


def claimed_values(piece: Piece, spec: Spec, values: Values) -> tuple[Fraction, Fraction]:
    """Its bound, and its sharp bound or else the bound again."""
    names = {name: tidy(value) for name, value in values.items()}
    bound = _nearest_fraction(evaluate_known(piece.bound, "<expression>", spec.limits, names))
    return bound, bound if piece.sharp is None else _final_value(piece.sharp, spec, values)


def _nearest_fraction(value: Number) -> Fraction:
    if not isinstance(value, Irrational):
        return Fraction(value)
    with ball_precision(64):
        return midpoint(+ball(value))


def _final_value(text: str, spec: Spec, values: Values) -> Fraction:
    """In the names of a plain run, at its end."""
    overrides = spec.overrides | {name: str(value) for name, value in values.items()}
    machine = Machine(Budget(spec.limits), parsed_overrides(spec.program, overrides, spec.limits), ())
    if spec.is_by_means:
        read_by_means(machine, spec.program, merges=True)
    with ball_precision():
        scope = machine.run(spec.program.body, [Scope()])[0]
        names = Scope(scope, None, {name: tidy(value) for name, value in values.items()})
        return _nearest_fraction(machine.evaluate(parse_expression(Source("<sharp>", text), spec.limits), names))


def _may_gain_from_points(spec: Spec) -> bool:
    return any(oracle.is_total and not oracle.sufficient for model in spec.models for oracle in model.oracles)


class _EvaluatingEverywhere(Recorder):
    """Evaluates each total function at each vector that the spec has named."""

    def close_classes(self) -> None:
        named = [b.value for b in self.ledger.names.ordered if not b.local and isinstance(b.value, Vector)]
        for oracle, vector in itertools.product(list(self.ledger.oracles), named):
            if oracle.is_total:
                oracle.evaluate(VectorTerm(vector, fm.name("point")), False)
        super().close_classes()


def _evaluated_everywhere(spec: Spec) -> Spec:
    given = parsed_overrides(spec.program, spec.overrides, spec.limits)
    lowered = lower_with(
        spec.program, spec.limits, lambda budget, script: _EvaluatingEverywhere(budget, given, script, spec.edition)
    )
    return spec.with_models(lowered.models)
