"""The entry, the step and the exit of an induction, over the passes that lie between two boundaries."""

from __future__ import annotations

from collections.abc import Sequence

from pepc.checker.finite_check import stated_rows
from pepc.checker.general.general_check import Identity
from pepc.ir.model import Row
from pepc.ir.numbers import Number, accumulate
from pepc.lowering.induction.obligations import ENTRY, EXIT
from pepc.output.lean import terms as tm
from pepc.output.lean.affine import affine, tidied
from pepc.output.lean.lean_statement import ANY_PAST, Branch, Evaluation, Event, Hypothesis, Loop, Oracle
from pepc.output.lean.proving.atom_forms import Fact, slack
from pepc.output.lean.proving.foresight import foreseen
from pepc.output.lean.proving.goals import Goal, Symbols
from pepc.output.lean.proving.grounding import integer
from pepc.output.lean.proving.instances import Place, Run, Sample
from pepc.output.lean.proving.invariants import PASSES, Invariant
from pepc.output.lean.proving.known_numbers import Limit
from pepc.output.lean.proving.matching import weighted_facts
from pepc.output.lean.proving.outcomes import Past
from pepc.output.lean.proving.sums import Weighted
from pepc.output.lean.proving.tactics import PRINTER, Script, anonymous, local
from pepc.output.lean.stating.evaluations import membership
from pepc.output.lean.stating.general_translator import Fold, Granted
from pepc.output.lean.terms import NUMBER, PAST, SCALAR, WHOLE, NotCovered, Term

_REMAINING = tm.name("r'", WHOLE)
_BY_OMEGA = "cast_le _ _ (by omega)"


class Window(Run):
    """It has the facts that the checker's obligation has, and its evaluations in the same order."""

    def __init__(
        self,
        invariant: Invariant,
        identity: Identity,
        script: Script,
        symbols: Symbols,
        values: dict[str, Term],
        passes: Term | None = None,
    ) -> None:
        """It starts at the boundary after these passes; or, without them, where the spec does."""
        self.invariant, self.translator, self.identity = invariant, invariant.translator, identity
        self.start = passes and invariant.boundary.replaced({PASSES.datum: passes})
        self._passes, least = passes, self._least_values()
        wholes = {tm.real(whole): (Limit(_cast(low), False, _BY_OMEGA), None) for whole, low in least.items()}
        goal = Goal(self.translator.statement, script, {**wholes, **symbols}, values)
        if invariant.draws and self.start:
            goal.past = Past(PAST, invariant.draws_until(self.start))
        super().__init__(goal)
        self._note_horizon(least)
        self._known = {self.goal.ground(term).term for term in self.translator.starts}
        self._only_operands: list[Fact] = []
        self._above_tangents: list[tuple[Oracle, Sample, Sample]] = []
        assert self.translator.induction
        self.loop, events = self.translator.induction, self.translator.statement.events
        self._position = next(position for position, event in enumerate(events) if event is self.loop)
        self._sequences = {node.datum for term in _terms(self.loop) for node in term.nodes() if _is_entry(node)}
        self._granted: list[Sample] = []
        self._reached = tm.numeral(0)
        self._visits: list[tuple[Oracle, Term]] = []
        self._passed: list[tuple[Oracle, Term]] = []
        """Where the passes have evaluated a function."""
        self.walk(events[: self._position], Place())

    def _least_values(self) -> dict[Term, int]:
        """Of the whole numbers that are symbols."""
        obligation, scheme = self.identity.derivation.obligation, self.invariant.scheme
        assert self.translator.horizon and self.translator.least
        if obligation == ENTRY:
            return {self.translator.horizon: max(scheme.first + scheme.last, self.translator.least[1])}
        return {PASSES: 0} if obligation == EXIT else {PASSES: 0, _REMAINING: 0}

    def _note_horizon(self, least: dict[Term, int]) -> None:
        horizon, scheme = self.translator.horizon, self.invariant.scheme
        assert horizon
        if horizon in least:
            self.lowest = {horizon.datum: tm.numeral(least[horizon])}
        if _REMAINING in least:
            self.lowest = {horizon.datum: tidied(self.invariant.after(scheme.first + scheme.stride + scheme.last))}
            parts = (Term("cast", NUMBER, (whole,)) for whole in (self.lowest[horizon.datum], _REMAINING))
            claim = self.goal.ground(tm.relation("=", tm.real(horizon), tm.combined("+", *parts)))
            proof = claim.from_written("cast_sum (𝕜 := 𝕜) _ _ _ ending")
            self.goal.numbers.definitions[tm.real(horizon)] = Fact(self.script.have(proof), claim.term)

    def remaining(self) -> str:
        """The tactic that names by how much the horizon lies beyond the least that reaches the next boundary."""
        ((name, least),), rest = self.lowest.items(), PRINTER.text(_REMAINING)
        horizon, start = local(name), PRINTER.argument(least)
        claim = f"∃ {rest} : Int, 0 ≤ {rest} ∧ {horizon} = {start} + {rest}"
        return f"obtain ⟨{rest}, remaining, ending⟩ : {claim} := ⟨{horizon} - {start}, by omega⟩"

    def term(self, term: Term, place: Place) -> Term:
        return self._noted(super().term(term, place))

    def fact(self, hypothesis: Hypothesis, place: Place) -> Fact:
        self._noted((fact := super().fact(hypothesis, place)).claim)
        return fact

    def _noted(self, term: Term) -> Term:
        self._known.update(filter(_is_entry, term.nodes()))
        return term

    def evaluate(self, event: Evaluation, place: Place) -> None:
        self._visits.append((event.oracle, self.term(event.point, place)))
        super().evaluate(event, place)

    def use(self, proof: str) -> tuple[str, Fact]:
        """Gives the tactic that takes the invariant apart, and its inequality. Only its state is known from then on."""
        names = [*self._use_numbers(), *self._use_state(), "known"]
        tactic = f"{'obtain' if len(names) > 1 else 'have'} {anonymous(names)} := {proof}"
        return tactic, self._assumed(self.invariant.inequality, "known")

    def _place(self) -> Place:
        assert self._passes
        return Place({PASSES.datum: self._passes})

    def _assumed(self, claim: Term, name: str) -> Fact:
        grounded = self.goal.ground(claim, self._place().values)
        return Fact(self.script.have(grounded.from_written(name)), grounded.term)

    def _use_numbers(self) -> list[str]:
        names = [f"number{position}" for position in range(len(self.invariant.numbers))]
        for claim in self.invariant.numbers:  # A symbol comes after those that its ends hold.
            for power in (node for node in claim.nodes() if node.operation == "power"):
                self.term(power, self._place())
        for claim, name in zip(self.invariant.numbers, names):
            fact = self._assumed(claim, name)
            (entry, end), order = fact.claim.parts, claim.operation
            if order == "=":
                self.define(fact)
                continue
            if entry not in self.space.symbols:
                self.goal.numbers.add_symbol(entry)
            self.goal.numbers.limit(entry, int(order in "≤<"), Limit(end, order in "<>", fact.proof))
        return names

    def _use_state(self) -> list[str]:
        """Gives the names of its unknowns, and of the claims about them."""
        invariant, place = self.invariant, self._place()
        self._known.clear()
        for term in invariant.read([slot.name for slot in invariant.scheme.state])[0]:
            self.term(term, place)
        claims = [*invariant.memberships, *invariant.zeros]
        names = [f"known{position}" for position in range(len(claims))]
        facts = list(map(self._assumed, claims, names))
        reasons = iter(facts)
        for own in invariant.granted:
            oracle, point = own.oracle, self.term(own.point, place)
            if own in invariant.tangents:
                self._on_tangent(own, point, is_there=self.identity.derivation.obligation == EXIT and self._is_at_end())
            elif not self.follows_by_linearity(oracle, point):
                reason = next(reasons).proof if oracle.domain else None
                self._granted.append(self.sample(oracle, point, self.term(own.gradient, place), reason))
        for fact in facts[len(invariant.memberships) :]:
            self.space.equate(fact)
        return [*map(PRINTER.text, invariant.unknowns), *names]

    def _is_at_end(self) -> bool:
        return self.invariant.scheme.last + self.identity.derivation.at == 0

    def _on_tangent(self, own: Granted, point: Term, is_there: bool = False) -> None:
        """`is_there` says that the point is the one where the tangent touches."""
        touching, gradient, reason = self.invariant.tangents[own]
        touching = self.goal.ground(touching).term
        stand_in = Sample(touching, gradient, reason, True, touching)
        if is_there:
            self.sample(own.oracle, touching, gradient, reason)
        elif not (earlier := self.at(own.oracle, point)):
            self.sample(own.oracle, point, gradient, None).stand_in = stand_in
        elif not earlier[0].stand_in:
            self._above_tangents.append((own.oracle, earlier[0], stand_in))

    def _cut(self, loop: Loop, boundary: Term) -> Term:
        return tidied(self.translator.cut(loop, boundary))

    def _run_between(self, loop: Loop, since: Term | None, until: Term, place: Place) -> None:
        first = self.goal.substituted(loop.low) if since is None else tm.combined("+", self._cut(loop, since), tm.ONE)
        for index in _between(first, last := self._cut(loop, until)):
            self.run_pass(loop, self.in_pass(loop, place, index, last))

    def advance(self, until: Term, is_end: bool) -> None:
        self._visits, self._reached = [], until
        self._run_between(self.loop, self.start, until, Place())
        self._passed = list(self._visits)
        for fold in self.invariant.folds.values():
            for place in self.branches(Branch(ANY_PAST, []), Place()) if self.invariant.draws else [Place()]:
                self._extend(fold, self.start, until, place)
        folded = [id(fold.loop) for fold in self.translator.folds.values()]
        in_objective = [id(event) for event in self.translator.objective_events]

        def attempt(events: Sequence[Event], place: Place) -> None:
            for event in (event for event in events if id(event) not in folded):
                # The start of a sum in the objective counts at any boundary.
                is_early = id(event) not in in_objective or (isinstance(event, Hypothesis) and not event.source)
                if isinstance(event, Branch):
                    for inner in self.branches(event, place):
                        attempt(event.body, inner)
                elif is_end or is_early:
                    self._attempt(event, place, self.start, until)

        attempt(self.goal.statement.events[self._position + 1 :], Place())

    def _extend(self, fold: Fold, since: Term | None, until: Term, place: Place) -> None:
        """The checker has a new min at each boundary, below the one before. Here one number serves for all."""
        bounded = fold.loop.body[-1]
        if fold.is_sum or not isinstance(bounded, Hypothesis) or not bounded.source:
            return self._run_between(fold.loop, since, until, place)
        rows = self.rows[bounded.source[:2]]
        if since is not None:
            rows.append(Fact("(Std.le_refl _)", tm.relation("≤", fold.so_far, fold.so_far)))
        self._run_between(fold.loop, since, until, place)
        self._only_operands += rows if since is None and len(rows) == 1 else []
        return None

    def _attempt(self, event: Event, place: Place, since: Term | None, until: Term) -> None:
        """What follows the loop counts as far as it speaks of known entries."""
        if isinstance(event, Branch):
            for within in self.branches(event, place):
                for own in event.body:
                    self._attempt(own, within, since, until)
            return
        if not isinstance(event, Loop):
            if all(self._is_known(term, place) for term in _terms(event)):
                self.visit(event, place)
            return
        low, high = (self.goal.substituted(end.replaced(place.values)) for end in (event.low, event.high))
        if (
            place.values.keys() - {PAST.datum}
            or not self.translator.expanded(tm.combined("-", event.high, event.low)).names()
        ):
            indices = _between(low, high)
        else:
            near = _between(
                low if since is None else tm.combined("-", self._cut(event, since), tm.ONE), self._cut(event, until)
            )
            indices = [
                i
                for i in dict.fromkeys([tidied(low), *near])
                if _is_below(low, i) and _is_below(i, self._cut(event, until))
            ]
        for index in indices:
            for inner in event.body:
                self._attempt(inner, self.in_pass(event, place, index, self._cut(event, until)), since, until)

    def _is_known(self, term: Term, place: Place) -> bool:
        """Before the exit, a point that only the invariant takes from the end of the run is not."""
        if self.lowest and tm.has_mean(term):
            return False
        entries = [node for node in self.goal.ground(term, place.values).term.nodes() if _is_entry(node)]
        own = [node for node in entries if node.datum in self._sequences]
        return all(node in self._known and node.names().isdisjoint(self.lowest) for node in own)

    def establish(self, passes: Term, facts: Sequence[Weighted]) -> str:
        """The tactics that prove the invariant after this many passes."""
        values = {PASSES.datum: passes}
        numbers = [self.goal.compare(claim, values) for claim in self.invariant.numbers]
        witnesses, proofs = self.state(values)
        rows = self.weighted_rows()
        proofs += self.zeros(values)
        inequality = self.conclude(self.invariant.inequality.replaced(values), [*facts, *rows])
        return self.goal.text(anonymous([*numbers, *witnesses, *proofs, inequality]))

    def state(self, values: dict[str, Term]) -> tuple[list[str], list[str]]:
        """The witnesses, and the proofs of their memberships. The witnesses are added to the values."""
        invariant, proofs = self.invariant, []
        for unknown, slot in invariant.points.items():
            values[unknown.datum] = self._evaluated_point(str(slot.value))
        for own in invariant.granted:
            point = self.term(own.point, Place(values))
            if own in invariant.tangents:
                self._on_tangent(own, point)
            elif not self.follows_by_linearity(own.oracle, point):
                sample = self._evaluation(own, point)
                if own.unknown:
                    values[own.unknown.datum] = sample.gradient.parts[1] if own.oracle.block else sample.gradient
                for claim in membership(*own[:3]):
                    proofs.append(self.goal.ground(claim, values).to_written(self._moved(sample, own, point)))
        return [PRINTER.argument(values[unknown.datum]) for unknown in invariant.unknowns], proofs

    def zeros(self, values: dict[str, Term]) -> list[str]:
        grounded = [self.goal.ground(zero, values) for zero in self.invariant.zeros]
        return [own.to_written(self.summer.equation(own.term.parts[0], tm.ZERO).proof) for own in grounded]

    def _evaluated_point(self, text: str) -> Term:
        """For `[f, j]`, the j-th latest of the different points at which the passes have evaluated f."""
        function, count = self.translator.read_text(text, scope=self.translator.after_loop)  # type: ignore[misc]
        points = (point for oracle, point in reversed(self._passed) if oracle is function.terms[0][0])
        return list({self.space.reduced(point): point for point in points}.values())[integer(count) - 1]

    def _evaluation(self, own: Granted, point: Term) -> Sample:
        reason = None
        if own.oracle.domain and not own.oracle.totality and not self.at(own.oracle, point):
            reason = self.script.have(foreseen(self.goal, self.invariant, own, point, self._reached))
        first = self.sample(own.oracle, point, None, reason)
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

    def number(self, text: str) -> Number:
        term = self.invariant.read([text], self.start)[0][0] if self.start else self.translator.read_text(text)
        return self.space.number(self.goal.ground(tm.real(term)).term)

    def weighted_rows(self) -> list[Weighted]:
        listed, weights = self.identity.derivation.weights, dict[Row, Number]()
        for row, weight in zip(stated_rows(self.identity.model, listed), listed):
            accumulate(weights, row, self.number(weight.weight))
        return weighted_facts(self, self.identity.model, weights)

    def finish(self, claim: Term, facts: Sequence[Weighted], plain: Term | None) -> str:
        """The tactics that prove the claim, and the plain bound that follows from it."""
        proof = self.conclude(claim, [*facts, *self.weighted_rows()])
        return self.goal.text(with_plain_bound(proof, claim, plain and self.goal.compare(plain)))

    def conclude(self, written: Term, facts: Sequence[Weighted]) -> str:
        claim = self.goal.ground(written)
        for fact in self._only_operands:  # To the checker, the min of one operand is that operand.
            left = self.summer.remainder(slack(claim.term), facts).values.get(fact.claim.parts[0], 0)
            facts = [*facts, (-left if fact.claim.operation == "≤" else left, fact)]
        for oracle, sample, stand_in in self._above_tangents:  # To the checker, the function has its own value here.
            value = tm.name(str(oracle.value), SCALAR, stand_in.point)
            left = self.summer.remainder(slack(claim.term), facts).values.get(value, 0)
            for hypothesis, tuples, place in self.templates[oracle, "convex"]:
                facts = [*facts, (-left, self.fact(hypothesis, self.with_points(tuples, place, [sample, stand_in])))]
        return claim.to_written(self.summer.inequality(claim.term, facts))


def with_plain_bound(proof: str, claim: Term, comparison: str | None) -> str:
    lemma = "sharpAbove" if claim.operation == "≤" else "sharpBelow"
    return proof if comparison is None else f"{lemma} ({proof}) {comparison}"


def _cast(whole: int) -> Term:
    return Term("cast", NUMBER, (tm.numeral(whole),))


def _is_entry(term: Term) -> bool:
    return (
        term.operation == "name"
        and bool(term.parts)
        and term.parts[0].sort == WHOLE
        and term.sort in (tm.VECTOR, tm.SCALAR)
    )


def _terms(event: Event) -> list[Term]:
    if isinstance(event, Loop | Branch):
        return [term for inner in event.body for term in _terms(inner)]
    if isinstance(event, Evaluation):
        return [event.point]
    return [event.claim] if isinstance(event, Hypothesis) else []


def _between(first: Term, last: Term) -> list[Term]:
    count = integer(tidied(tm.combined("-", last, first))) + 1
    return [tidied(tm.combined("+", first, tm.numeral(offset))) for offset in range(count)]


def _is_below(left: Term, right: Term) -> bool:
    """For any number of passes."""
    return all(factor >= 0 for factor in affine(tm.combined("-", right, left)).values())
