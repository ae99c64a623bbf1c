"""The entry, the step and the exit of an induction, over the passes that lie between two boundaries."""

from __future__ import annotations

from collections.abc import Sequence

from pepc.checker.finite_check import stated_rows
from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import Induction
from pepc.errors import Span
from pepc.ir.model import Row
from pepc.ir.numbers import Number, accumulate
from pepc.lowering.induction.obligations import ENTRY, EXIT
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Evaluation, Event, Hypothesis, Loop
from pepc.output.lean.proving.atom_forms import Fact, slack
from pepc.output.lean.proving.goals import Goal, Limit, Symbols
from pepc.output.lean.proving.grounding import Grounded, affine, integer, of_affine
from pepc.output.lean.proving.instances import Place, Run, Sample
from pepc.output.lean.proving.matching import weighted_facts
from pepc.output.lean.proving.sums import Weighted
from pepc.output.lean.proving.tactics import PRINTER, Script
from pepc.output.lean.stating.evaluations import membership
from pepc.output.lean.stating.general_translator import Fold, GeneralTranslator, Granted
from pepc.output.lean.terms import NUMBER, WHOLE, NotCovered, Term

PASSES = tm.name("j'", WHOLE)
"""How many boundaries lie before this one. `passes` is the proof that it is not negative."""


class Invariant:
    def __init__(self, translator: GeneralTranslator, induction: Induction, bound: Term, calls: Sequence[Span]) -> None:
        """`calls` are those of the sums, mins and maxes that the state may refer to."""
        self.translator, self.scheme = translator, induction.scheme
        folded = {slot.name: calls[slot.fold] for slot in self.scheme.state if slot.fold is not None}
        for call in (call for call in folded.values() if call not in translator.folds):
            raise NotCovered("a sum, min or max over all passes that has a condition or several clauses", call)
        self.folds = {name: translator.folds[call] for name, call in folded.items()}
        self.boundary = of_affine(affine(self.after(self.scheme.first)))
        texts = [*self.scheme.terms, *self.scheme.zeros, induction.potential]
        (*terms, potential), self.granted = self.read(texts, self.boundary)
        self.rho = tm.real(translator.read_text(induction.rho))
        for power in (node for node in bound.nodes() if node.operation == "power"):
            self.rho = power.parts[0] if tm.value(power.parts[0]) == tm.value(self.rho) is not None else self.rho
        limit = translator.read_text(induction.constant)
        if self.decays:
            limit = tm.combined("*", limit, Term("power", NUMBER, (self.rho, self.boundary)))
        self.memberships = [claim for own in self.granted for claim in membership(*own[:3])]
        self.zeros = [
            tm.relation("=", zero, tm.ZERO) for zero in terms[len(self.scheme.terms) :] if zero.sort == tm.VECTOR
        ]
        self.inequality = tm.relation("≤", tm.real(potential), limit)
        self.unknowns = [own.unknown for own in self.granted if own.unknown]

    @property
    def decays(self) -> bool:
        return tm.value(self.rho) != 1

    def after(self, start: int) -> Term:
        return tm.combined("+", tm.combined("*", tm.numeral(self.scheme.stride), PASSES), tm.numeral(start))

    def read(self, texts: Sequence[str], boundary: Term) -> tuple[list[Term], list[Granted]]:
        return self.translator.at_boundary(list(texts), self.scheme.counter, boundary, self.folds)

    def predicate(self, values: dict[str, Term]) -> str:
        claims = [
            self.translator.expanded(claim).replaced(values)
            for claim in (*self.memberships, *self.zeros, self.inequality)
        ]
        unknowns = "".join(f"∃ {PRINTER.text(unknown)} : 𝔼, " for unknown in self.unknowns)
        return f"fun {PRINTER.text(PASSES)} : Int => {unknowns}{' ∧ '.join(map(PRINTER.text, claims))}"


class Window(Run):
    """It has the facts that the checker's obligation has, and its evaluations in the same order."""

    def __init__(
        self, invariant: Invariant, identity: Identity, script: Script, symbols: Symbols, values: dict[str, Term]
    ) -> None:
        self.invariant, self.translator, self.identity = invariant, invariant.translator, identity
        rho, rho_sign = self.translator.expanded(invariant.rho).replaced(values), script.name("h")
        own = {**self._whole_symbols(), **symbols}
        decays = invariant.decays and identity.derivation.obligation != ENTRY
        if decays:
            decay = Term("power", NUMBER, (rho, of_affine(affine(invariant.after(0)))))
            own[decay] = Limit(tm.real(tm.numeral(0)), False, f"power_nonneg {rho_sign} _ (by omega)"), None
        super().__init__(Goal(self.translator.statement, script, own, values))
        self._known = {self.goal.ground(term).term for term in self.translator.starts}
        self._only_operands: list[Fact] = []
        if decays:
            claim = tm.relation("≤", tm.numeral(0), rho)
            proof = self.summer.inequality(self.term(claim, Place()))
            script.lines[rho_sign] = f"have {rho_sign} : {PRINTER.text(claim)} := {proof}"
        assert self.translator.induction
        self.loop, events = self.translator.induction, self.translator.statement.events
        self._position = next(position for position, event in enumerate(events) if event is self.loop)
        self._sequences = {node.datum for term in _terms(self.loop) for node in term.nodes() if _is_entry(node)}
        self._granted: list[Sample] = []
        self.walk(events[: self._position], Place())

    def _whole_symbols(self) -> Symbols:
        """The passes so far, and before the exit the horizon, if a coefficient holds it."""
        obligation, scheme, horizon = (
            self.identity.derivation.obligation,
            self.invariant.scheme,
            self.translator.horizon,
        )
        assert horizon and self.translator.least
        least = {} if obligation == ENTRY else {PASSES: 0}
        claims = (item.claim for item in self.translator.statement.given if isinstance(item, Hypothesis))
        if obligation != EXIT and any(tm.real(horizon) in self.translator.expanded(claim).nodes() for claim in claims):
            reached = scheme.first + scheme.last + (0 if obligation == ENTRY else scheme.stride)
            least[horizon] = max(reached, self.translator.least[1])
        return {
            tm.real(whole): (Limit(Term("cast", NUMBER, (tm.numeral(low),)), False, "cast_le _ _ (by omega)"), None)
            for whole, low in least.items()
        }

    def term(self, term: Term, place: Place) -> Term:
        return self._noted(super().term(term, place))

    def fact(self, hypothesis: Hypothesis, place: Place) -> Fact:
        self._noted((fact := super().fact(hypothesis, place)).claim)
        return fact

    def _noted(self, term: Term) -> Term:
        self._known.update(filter(_is_entry, term.nodes()))
        return term

    def use(self, proof: str, passes: Term) -> tuple[str, Fact]:
        """Gives the tactic that takes the invariant apart, and its inequality. Only its state is known from then on."""
        invariant, place = self.invariant, Place({PASSES.datum: passes})
        self._known.clear()
        names = [slot.name for slot in invariant.scheme.state]
        for term in invariant.read(names, invariant.boundary)[0]:
            self.term(term, place)
        claims = [*invariant.memberships, *invariant.zeros, invariant.inequality]
        proofs, facts = [f"known{position}" for position in range(len(claims))], []
        for claim, name in zip(claims, proofs):
            grounded = self.goal.ground(claim, place.values)
            facts.append(Fact(self.script.have(grounded.from_written(name)), grounded.term))
        reasons = iter(facts)
        for oracle, point, gradient, _ in invariant.granted:
            reason = next(reasons).proof if oracle.domain else None
            self._granted.append(self.sample(oracle, self.term(point, place), self.term(gradient, place), reason))
        for fact in facts[len(invariant.memberships) : -1]:
            self.space.equate(fact)
        pattern = _tuple([*map(PRINTER.text, invariant.unknowns), *proofs])
        return f"obtain {pattern} := {proof}" if len(claims) > 1 else f"have {pattern} := {proof}", facts[-1]

    def _cut(self, loop: Loop, boundary: Term) -> Term:
        return of_affine(affine(self.translator.cut(loop, boundary)))

    def _run_between(self, loop: Loop, since: Term | None, until: Term) -> None:
        first = self.goal.substituted(loop.low) if since is None else tm.combined("+", self._cut(loop, since), tm.ONE)
        for index in _between(first, self._cut(loop, until)):
            self.walk(loop.body, self.in_pass(loop, Place(), index))

    def advance(self, since: Term | None, until: Term, is_end: bool) -> None:
        self._run_between(self.loop, since, until)
        for fold in self.invariant.folds.values():
            self._extend(fold, since, until)
        folded = [id(fold.loop) for fold in self.translator.folds.values()]
        in_objective = [id(event) for event in self.translator.objective_events]
        for position, event in enumerate(self.goal.statement.events):
            # The start of a sum in the objective counts at any boundary.
            is_early = id(event) not in in_objective or (isinstance(event, Hypothesis) and not event.source)
            if position > self._position and id(event) not in folded and (is_end or is_early):
                self._attempt(event, Place(), since, until)

    def _extend(self, fold: Fold, since: Term | None, until: Term) -> None:
        """The checker has a new min at each boundary, below the one before. Here one number serves for all."""
        bounded = fold.loop.body[-1]
        if fold.is_sum or not isinstance(bounded, Hypothesis) or not bounded.source:
            return self._run_between(fold.loop, since, until)
        rows = self.rows[bounded.source[:2]]
        if since is not None:
            rows.append(Fact("(Std.le_refl _)", tm.relation("≤", fold.so_far, fold.so_far)))
        self._run_between(fold.loop, since, until)
        self._only_operands += rows if since is None and len(rows) == 1 else []
        return None

    def _attempt(self, event: Event, place: Place, since: Term | None, until: Term) -> None:
        """What follows the loop counts as far as it speaks of known entries."""
        if not isinstance(event, Loop):
            entries = {node for term in _terms(event) for node in self.goal.ground(term, place.values).term.nodes()}
            if all(node in self._known for node in entries if _is_entry(node) and node.datum in self._sequences):
                self.visit(event, place)
            return
        low, high = (self.goal.substituted(end.replaced(place.values)) for end in (event.low, event.high))
        if place.values or not self.translator.expanded(tm.combined("-", event.high, event.low)).names():
            indices = _between(low, high)
        else:
            near = _between(
                low if since is None else tm.combined("-", self._cut(event, since), tm.ONE), self._cut(event, until)
            )
            indices = [
                i
                for i in dict.fromkeys([of_affine(affine(low)), *near])
                if _is_below(low, i) and _is_below(i, self._cut(event, until))
            ]
        for index in indices:
            for inner in event.body:
                self._attempt(inner, self.in_pass(event, place, index), since, until)

    def establish(self, passes: Term, facts: Sequence[Weighted], boundary: Term | None) -> str:
        """The proof of the invariant after this many passes."""
        invariant, values = self.invariant, {PASSES.datum: passes}
        witnesses, proofs = [], []
        for own in invariant.granted:
            point = self.term(own.point, Place(values))
            sample = self._evaluation(own, point)
            if own.unknown:
                witnesses.append(
                    PRINTER.argument(unknown := sample.gradient.parts[1] if own.oracle.block else sample.gradient)
                )
                values[own.unknown.datum] = unknown
            for claim in membership(*own[:3]):
                proofs.append(self.goal.ground(claim, values).to_written(self._moved(sample, own, point)))
        rows = self.weighted_rows(boundary)
        for grounded in (self.goal.ground(zero, values) for zero in invariant.zeros):
            proofs.append(grounded.to_written(self.summer.equation(grounded.term.parts[0], tm.ZERO).proof))
        proofs.append(self.conclude(self.goal.ground(invariant.inequality, values), [*facts, *rows]))
        return _tuple([*witnesses, *proofs])

    def _evaluation(self, own: Granted, point: Term) -> Sample:
        if own.oracle.domain and not own.oracle.totality and not self.at(own.oracle, point):
            raise NotCovered("an invariant that rests on the convexity of a set, which its inequalities do not state")
        first = self.sample(own.oracle, point, None, None)
        sample = next((s for s in self._granted if s in self.at(own.oracle, point)), first)
        sample.is_handed_out = True
        return sample

    def _moved(self, sample: Sample, own: Granted, point: Term) -> str:
        """That the sample's subgradient is one at an equal point."""
        if sample.reason is None or (own.oracle.block and own.unknown and sample.gradient.operation != "block"):
            raise NotCovered("this subgradient in an invariant")
        place = tm.name("point'", tm.VECTOR)
        (claim,) = membership(own.oracle, place, sample.gradient)
        same = self.summer.equation(sample.point, point).proof
        motive = f"(fun {PRINTER.text(place)} => {PRINTER.text(claim)})"
        return sample.reason if sample.point == point else f"(congrArg {motive} {same}).mp {sample.reason}"

    def number(self, text: str, boundary: Term | None) -> Number:
        term = self.invariant.read([text], boundary)[0][0] if boundary else self.translator.read_text(text)
        return self.space.number(self.goal.ground(self._with_rho(tm.real(term))).term)

    def _with_rho(self, term: Term) -> Term:
        if term.operation == "power" and tm.value(term.parts[0]) == tm.value(self.invariant.rho) is not None:
            return term._replace(parts=(self.invariant.rho, term.parts[1]))
        return term._replace(parts=tuple(map(self._with_rho, term.parts)))

    def weighted_rows(self, boundary: Term | None) -> list[Weighted]:
        listed, weights = self.identity.derivation.weights, dict[Row, Number]()
        for row, weight in zip(stated_rows(self.identity.model, listed), listed):
            accumulate(weights, row, self.number(weight.weight, boundary))
        return weighted_facts(self, self.identity.model, weights)

    def conclude(self, claim: Grounded, facts: Sequence[Weighted]) -> str:
        for fact in self._only_operands:  # To the checker, the min of one operand is that operand.
            left = self.summer.remainder(slack(claim.term), facts).values.get(fact.claim.parts[0], 0)
            facts = [*facts, (-left if fact.claim.operation == "≤" else left, fact)]
        return claim.to_written(self.summer.inequality(claim.term, facts))


def _is_entry(term: Term) -> bool:
    return (
        term.operation == "name"
        and bool(term.parts)
        and term.parts[0].sort == WHOLE
        and term.sort in (tm.VECTOR, tm.SCALAR)
    )


def _terms(event: Event) -> list[Term]:
    if isinstance(event, Loop):
        return [term for inner in event.body for term in _terms(inner)]
    if isinstance(event, Evaluation):
        return [event.point]
    return [event.claim] if isinstance(event, Hypothesis) else []


def _between(first: Term, last: Term) -> list[Term]:
    count = integer(of_affine(affine(tm.combined("-", last, first)))) + 1
    return [of_affine(affine(tm.combined("+", first, tm.numeral(offset)))) for offset in range(count)]


def _is_below(left: Term, right: Term) -> bool:
    """For any number of passes."""
    return all(factor >= 0 for factor in affine(tm.combined("-", right, left)).values())


def _tuple(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"⟨{', '.join(items)}⟩"
