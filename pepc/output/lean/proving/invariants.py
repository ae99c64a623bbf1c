"""The invariant of a certificate, as claims about the variables of the statement."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pepc.checker.general.general_format import Induction
from pepc.errors import Span
from pepc.lowering.induction.scheme import Slot
from pepc.output.lean import terms as tm
from pepc.output.lean.affine import tidied
from pepc.output.lean.lean_statement import Binder, Branch, Evaluation, Event, Hypothesis, Oracle
from pepc.output.lean.proving.denominators import over_one_denominator
from pepc.output.lean.proving.tactics import PRINTER, local
from pepc.output.lean.stating.evaluations import membership
from pepc.output.lean.stating.general_translator import GeneralTranslator, Granted
from pepc.output.lean.terms import NUMBER, PAST, SCALAR, VECTOR, WHOLE, NotCovered, Term

PASSES = tm.name("j'", WHOLE)
"""How many boundaries lie before this one. `passes` is the proof that it is not negative."""


class Tangent(NamedTuple):
    """That of a convex function at a point after the loop.

    An invariant may hold the function at a running average, where the run has no subgradient. This tangent takes its
    place, as in the proof of Jensen's inequality.
    """

    point: Term
    gradient: Term
    reason: str


def evaluations(
    events: Sequence[Event], oracle: Oracle, binders: tuple[Binder, ...]
) -> Iterator[tuple[Term, Hypothesis]]:
    for event in events:
        if (
            isinstance(event, Evaluation)
            and event.oracle is oracle
            and event.reason
            and event.reason.binders == binders
        ):
            yield event.point, event.reason


class Invariant:
    def __init__(self, translator: GeneralTranslator, induction: Induction, calls: Sequence[Span]) -> None:
        """`calls` are those of the sums, mins and maxes that the state may refer to."""
        self.translator, self.scheme, self.draws = translator, induction.scheme, translator.statement.draws
        folded = {slot.name: calls[slot.fold] for slot in self.scheme.state if slot.fold is not None}
        for call in (call for call in folded.values() if call not in translator.folds):
            raise NotCovered("a sum, min or max over all passes that has a condition or several clauses", call)
        self.folds = {name: translator.folds[call] for name, call in folded.items()}
        self.boundary = tidied(self.after(self.scheme.first))
        self.names = {slot.name: self._own(slot) for slot in self.scheme.state if slot.has_own_name}
        self.points = {self.names[slot.name]: slot for slot in self.scheme.state if slot.kind == "evaluated"}
        """Those that it says there are."""
        (*terms, potential), self.granted = self.read([*self.scheme.terms, *self.scheme.zeros, induction.potential])
        averages = (own for own in self.granted if own.point.names() & translator.partial_sums)
        self.tangents = {own: self._tangent(own) for own in averages if own.oracle.domain and not own.oracle.totality}
        self.rho, limit = tm.real(translator.read_text(induction.rho)), tm.real(self.read([induction.constant])[0][0])
        if self.decays:
            limit = tm.combined("*", limit, Term("power", NUMBER, (self.rho, self.boundary)))
        self.numbers = [claim for slot in self.scheme.state if slot.kind == "number" for claim in self._ranges(slot)]
        self.evaluations = [own for own in self.granted if own not in self.tangents]
        self.memberships = [claim for own in self.evaluations for claim in membership(*own[:3])]
        zeros = (self._on_tangents(zero) for zero in terms[len(self.scheme.terms) :] if zero.sort == VECTOR)
        self.zeros = [tm.relation("=", zero, tm.ZERO) for zero in zeros]
        self.unknowns = [*self.points, *(own.unknown for own in self.evaluations if own.unknown)]
        potential = over_one_denominator(tm.real(self._on_tangents(potential)))
        if self.draws and any(unknown.datum in potential.names() for unknown in self.unknowns):
            raise NotCovered("a potential that holds a subgradient, in a loop that draws")
        if self.draws:
            potential = translator.mean(potential, self.draws_until(self.boundary))
        self.inequality = tm.relation("≤", potential, limit)

    @property
    def decays(self) -> bool:
        return self.translator.value(self.rho) != 1

    def after(self, start: int) -> Term:
        return tm.combined("+", tm.combined("*", tm.numeral(self.scheme.stride), PASSES), tm.numeral(start))

    def draws_until(self, boundary: Term) -> Term:
        assert self.translator.horizon
        return tidied(self.translator.all_draws.replaced({self.translator.horizon.datum: boundary}))

    def read(self, texts: Sequence[str], boundary: Term | None = None) -> tuple[list[Term], list[Granted]]:
        boundary = boundary or self.boundary
        names = self.names | {self.scheme.counter: boundary}
        return self.translator.at_boundary(list(texts), names, boundary, self.folds)

    def _own(self, slot: Slot) -> Term:
        translator = self.translator
        if slot.kind == "chosen":
            raise NotCovered("a potential that holds a subgradient which the spec takes after the loop")
        if slot.kind == "evaluated":
            return tm.name(f"z'{self.scheme.state.index(slot)}", VECTOR)
        scope = translator.after_loop if slot.kind == "final" else translator.before_loop
        return translator.read_text(str(slot.value), scope=scope)

    def _ranges(self, slot: Slot) -> Iterator[Term]:
        def number(text: str) -> Term:
            return tm.real(self.read([text])[0][0])

        entry = number(slot.name)
        if entry.operation != "name":
            return  # The statement has its closed form.
        if slot.value is not None:
            yield tm.relation("=", entry, number(slot.value))
        for span in (span for span in (slot.range, slot.growth) if span and slot.value is None):
            if span.low is not None:
                yield tm.relation("≥" if span.has_low else ">", entry, number(span.low))
            if span.high is not None:
                yield tm.relation("≤" if span.has_high else "<", entry, number(span.high))

    def later_evaluations(self, own: Granted) -> Iterator[tuple[Term, Hypothesis]]:
        """The points after the loop at which the statement says that this function has a subgradient."""
        return evaluations(self._after_loop(), own.oracle, ())

    def _after_loop(self) -> list[Event]:
        events = self.translator.statement.events
        later = events[next(i for i, event in enumerate(events) if event is self.translator.induction) + 1 :]
        return [inner for event in later for inner in (event.body if isinstance(event, Branch) else [event])]

    def _tangent(self, own: Granted) -> Tangent:
        claims = (event.claim for event in self._after_loop() if isinstance(event, Hypothesis) and not event.source)
        values = {claim.parts[0]: claim.parts[1] for claim in claims if claim.operation == "="}
        sequences = {node.datum for node in own.point.nodes() if node.operation == "name" and node.parts}
        for point, reason in self.later_evaluations(own):
            is_its_end = sequences and sequences <= values.get(point, point).names()
            if is_its_end and reason.claim.operation == "∃" and own.oracle.value and own.oracle.block is None:
                name = local(reason.name)
                return Tangent(point, Term("chosen", VECTOR, (), name), f"(Exists.choose_spec {name})")
        raise NotCovered("a potential that evaluates a function at a point before the run does")

    def _on_tangents(self, term: Term) -> Term:
        for own, (point, gradient, _) in self.tangents.items():
            if term == own.gradient:
                return gradient
            if term == tm.name(str(own.oracle.value), SCALAR, own.point):
                rise = tm.dot(gradient, tm.combined("-", own.point, point))
                return tm.combined("+", term._replace(parts=(point,)), rise)
        return term._replace(parts=tuple(map(self._on_tangents, term.parts)))

    def text(self, claim: Term, values: dict[str, Term]) -> str:
        return PRINTER.text(self.translator.expanded(claim).replaced(values))

    def _given(self, claims: Sequence[str]) -> str:
        return "".join(f"∃ {PRINTER.text(unknown)} : 𝔼, " for unknown in self.unknowns) + " ∧ ".join(claims)

    def in_each_outcome(self, values: dict[str, Term]) -> str:
        claims = [self.text(claim, values) for claim in (*self.memberships, *self.zeros)]
        return f"(fun {PRINTER.text(PAST)} : List Nat => {self._given([*claims, 'True'])})"

    def predicate(self, values: dict[str, Term]) -> str:
        numbers, inequality = [self.text(own, values) for own in self.numbers], self.text(self.inequality, values)
        if self.draws:
            chances, count = self.text(self.draws.chances, values), self.text(self.draws_until(self.boundary), values)
            claims = [f"Always ({chances} : List 𝕜) ({count}) {self.in_each_outcome(values)}", inequality]
        else:
            claims = [self._given([*(self.text(own, values) for own in (*self.memberships, *self.zeros)), inequality])]
        return f"fun {PRINTER.text(PASSES)} : Int => {' ∧ '.join([*numbers, *claims])}"
