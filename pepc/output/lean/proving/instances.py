"""Instances of the hypotheses along a run. Points are listed as lowering lists them, since certificates count them."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from pepc.errors import Span
from pepc.ir.algebra.symbolic import inverse
from pepc.output.lean import terms as tm
from pepc.output.lean.affine import affine, difference
from pepc.output.lean.lean_statement import (
    ANY_PAST,
    Binder,
    Branch,
    Evaluation,
    Event,
    Hypothesis,
    Loop,
    Oracle,
    Tuples,
)
from pepc.output.lean.proving.atom_forms import Fact, slack
from pepc.output.lean.proving.goals import Goal
from pepc.output.lean.proving.grounding import integer
from pepc.output.lean.proving.interpolation import Interpolation
from pepc.output.lean.proving.linearity import combination, equate_image
from pepc.output.lean.proving.roots import Roots
from pepc.output.lean.proving.tactics import PRINTER, local
from pepc.output.lean.stating.evaluations import on_block, only_gradient
from pepc.output.lean.terms import NUMBER, PAST, SCALAR, VECTOR, NotCovered, Term


@dataclass(eq=False)
class Sample:
    point: Term
    gradient: Term
    reason: str | None
    """The proof that the pair is an evaluation."""
    is_handed_out: bool
    first_point: Term
    """As it was first spelled. The function's value there stands for those at equal points."""
    stand_in: Sample | None = None
    """If the run does not evaluate the function here: the evaluation whose tangent takes its place."""


class Place(NamedTuple):
    """Values for the binders around an event."""

    values: Mapping[str, Term] = {}
    arguments: Mapping[Binder, str] = {}

    def inside(self, binder: Binder, values: Sequence[Term], proofs: Sequence[str]) -> Place:
        named = {variable.datum: value for variable, value in zip(binder.variables, values)}
        text = " ".join([*(PRINTER.argument(value) for value in values[: len(named)]), *proofs])
        return Place({**self.values, **named}, {**self.arguments, binder: text})


class Template(NamedTuple):
    """An inequality of a class, which awaits its points."""

    hypothesis: Hypothesis
    tuples: Tuples
    place: Place


class Run:
    def __init__(self, goal: Goal, precision: int = 0) -> None:
        self.roots = Roots(goal, precision) if goal.space.has_roots else None
        self.goal, self.space, self.script, self.summer = goal, goal.space, goal.script, goal.summer
        self.samples: dict[Oracle, list[Sample]] = {
            own: [] for oracle in goal.statement.oracles for own in (oracle.adjoint, oracle) if own
        }
        self.rows: dict[tuple[Span, str], list[Fact]] = defaultdict(list)
        """The inequalities that are no families, by their place in the spec and their label."""
        self.templates: dict[tuple[Oracle, str], list[Template]] = defaultdict(list)
        self.matrices: dict[tuple[Span, str], list[tuple[Hypothesis, Place]]] = defaultdict(list)
        self._facts: dict[str, Fact] = {}
        self._interpolation = Interpolation(goal)
        self.pasts = [goal.past.draws]
        """The outcomes of the draws so far."""
        self.in_the_mean: dict[Fact, Term] = {}
        """The facts that hold only for the mean over the earlier draws, each as it is written."""
        self.lowest: dict[str, Term] = {}
        """The least value of the horizon, if it has no value."""

    def term(self, term: Term, place: Place) -> Term:
        return self._with_roots(self.goal.ground(term, place.values).term)

    def _with_roots(self, term: Term) -> Term:
        if self.roots:
            self.roots.note(term)
        return term

    def applied(self, hypothesis: Hypothesis, place: Place) -> str:
        if hypothesis.follows_from:
            return self._interpolation.applied(hypothesis, *place)
        return " ".join([local(hypothesis.name), *(place.arguments[binder] for binder in hypothesis.binders)])

    def fact(self, hypothesis: Hypothesis, place: Place) -> Fact:
        applied = self.applied(hypothesis, place)
        if self.goal.past.draws == PAST and tm.has_mean(hypothesis.claim):
            if tm.is_random(hypothesis.claim) or hypothesis.binders:
                raise NotCovered("an assumption on a mean that also reads the draws, or stands in a loop")
            return self.mean_fact(applied, hypothesis.claim)
        if applied not in self._facts:
            claim = self.goal.ground(hypothesis.claim, place.values)
            proof = claim.from_written(applied)
            self._facts[applied] = Fact(
                self.script.have(proof) if " " in proof else proof, self._with_roots(claim.term)
            )
        return self._facts[applied]

    def mean_fact(self, proof: str, claim: Term) -> Fact:
        self.in_the_mean[fact := Fact(proof, self.goal.ground(claim).term)] = self.goal.substituted(claim)
        return fact

    def label(self, hypothesis: Hypothesis, place: Place) -> str:
        assert hypothesis.source
        indices = ",".join(PRINTER.text(self.term(index, place)) for index in hypothesis.source.indices)
        return f"{hypothesis.source.label}[{indices}]" if indices else hypothesis.source.label

    def walk(self, events: Sequence[Event], place: Place) -> None:
        for event in events:
            self.visit(event, place)

    def visit(self, event: Event, place: Place) -> None:
        if isinstance(event, Evaluation):
            self.evaluate(event, place)
        elif isinstance(event, Hypothesis):
            self.note(event, place)
        elif isinstance(event, Loop):
            for inner in self.passes(event, place):
                self.run_pass(event, inner)
        elif isinstance(event, Branch):
            for inner in self.branches(event, place):
                self.walk(event.body, inner)

    def run_pass(self, loop: Loop, place: Place) -> None:
        self.walk(loop.body, place)
        if (draws := self.goal.statement.draws) and draws.loop is loop:
            self.pasts = [tm.drawn(option, past) for past in self.pasts for option in draws.order]

    def branches(self, branch: Branch, place: Place) -> list[Place]:
        if branch.binder == ANY_PAST:
            is_known = ANY_PAST in place.arguments
            return [place] if is_known else [place.inside(ANY_PAST, [past], []) for past in self.pasts]
        condition = self.goal.substituted(branch.binder.conditions[0].replaced(place.values))
        return [place.inside(branch.binder, [], ["(by omega)"])] if self._holds(condition) else []

    def _holds(self, condition: Term) -> bool:
        """For any number of passes, and any horizon from its least value on."""
        above = {name: tm.combined("+", least, tm.name(name, least.sort)) for name, least in self.lowest.items()}
        form = affine(tm.combined("-", *condition.parts).replaced(above))
        least = form.pop("", 0)
        values = {least, *(least + slope * (abs(least) + 1) for slope in form.values())}
        values |= {0} if min(values) < 0 < max(values) else set()
        return all(tm.ORDERS[condition.operation](value, 0) for value in values)

    def passes(self, loop: Loop, place: Place) -> Iterator[Place]:
        low = self.term(loop.low, place)
        for offset in range(integer(self.term(tm.combined("-", loop.high, loop.low), place)) + 1):
            yield self.in_pass(loop, place, tm.combined("+", low, tm.numeral(offset)))

    def in_pass(self, loop: Loop, place: Place, index: Term, last: Term | None = None) -> Place:
        """`last` is the last index for the draws so far. In a later loop over the horizon, an earlier one has fewer."""
        index = self.goal.ground(index).term
        if ANY_PAST in place.arguments and self._is_over_the_horizon(loop):
            age = difference(self.term(loop.high, place) if last is None else last, index)
            place = place.inside(ANY_PAST, [tm.earlier(place.values[PAST.datum], age or 0)], [])
        conditions = (
            self.goal.substituted(c.replaced({**place.values, loop.binder.variables[0].datum: index}))
            for c in loop.binder.conditions
        )
        return place.inside(loop.binder, [index], ["(by omega)" if c.names() else "(by decide)" for c in conditions])

    def _is_over_the_horizon(self, loop: Loop) -> bool:
        length = tm.combined("-", loop.high, loop.low).replaced(self.goal.statement.definitions)
        return not length.names().isdisjoint({*self.goal.values, *self.lowest})

    def note(self, hypothesis: Hypothesis, place: Place) -> None:
        if hypothesis.claim.operation not in ("≤", "≥", "="):
            return
        if hypothesis.source is None and hypothesis.binders == (ANY_PAST,):
            # The start of a sum, which lies some draws back.
            past = place.values[PAST.datum]
            while past.operation == "drawn":
                self._note(hypothesis, place.inside(ANY_PAST, [past := past.parts[0]], []))
        self._note(hypothesis, place)

    def _note(self, hypothesis: Hypothesis, place: Place) -> None:
        if hypothesis.source and any(binder not in place.arguments for binder in hypothesis.binders):
            self.matrices[hypothesis.source.site, self.label(hypothesis, place)].append((hypothesis, place))
            return
        for guard in (binder for binder in hypothesis.binders if binder not in place.arguments):
            (condition,) = guard.conditions  # That a loop has no pass. In an induction it has.
            left, right = (tm.value(self.term(side, place)) for side in condition.parts)
            if left is None or right is None or left >= right:
                return
            place = place.inside(guard, [], ["(by decide)"])
        fact = self.fact(hypothesis, place)
        if fact.claim.parts[0].sort == VECTOR:
            self.space.equate(fact)
        elif hypothesis.source is None and fact.claim.parts[0].sort == NUMBER and self.roots:
            self.roots.definitions[fact.claim.parts[0]] = fact
        elif hypothesis.source is None and fact.claim.parts[0].sort == NUMBER:
            self.define(fact)
        elif hypothesis.source is None:
            self.space.scalar_equations[fact.claim.parts[0]] = fact
        elif fact in self.in_the_mean or not self._forces_zero(fact):
            self.rows[hypothesis.source.site, self.label(hypothesis, place)].append(fact)

    def define(self, fact: Fact) -> None:
        """A number that has a value already is spelled as that value."""
        entry = fact.claim.parts[0]
        if entry.operation == "name" and entry not in self.space.symbols:
            self.goal.numbers.definitions.setdefault(entry, fact)

    def _forces_zero(self, fact: Fact) -> bool:
        """To lowering, a square that may not be positive is an equation between vectors."""
        form = self.space.quadratic(slack(fact.claim))
        squares = [node for node in fact.claim.nodes() if node.operation == "dot" and node.parts[0] == node.parts[1]]
        for square in [] if form.values or not form.products else squares:
            own, key = self.space.quadratic(square).products, next(iter(form.products))
            ratio = own.get(key, 0) * inverse(form.products[key])
            is_multiple = own == {pair: c * ratio for pair, c in form.products.items()}
            if is_multiple and isinstance(ratio, int | Fraction) and (ratio < 0 or fact.claim.operation == "="):
                self.space.equate(self.summer.equation(square.parts[0], tm.ZERO, [(-ratio, fact)]))
                return True
        return False

    def at(self, oracle: Oracle, point: Term) -> list[Sample]:
        reduced = self.space.reduced(point)
        return [sample for sample in self.samples[oracle] if self.space.reduced(sample.point) == reduced]

    def evaluate(self, event: Evaluation, place: Place) -> None:
        oracle, point = event.oracle, self.term(event.point, place)
        gradient = None if event.gradient is None else self.term(event.gradient, place)
        if not self.follows_by_linearity(oracle, point):
            self.sample(oracle, point, gradient, self.fact(event.reason, place).proof if event.reason else None)

    def follows_by_linearity(self, oracle: Oracle, point: Term) -> bool:
        points = [sample.point for sample in self.samples[oracle]]
        if not oracle.linearity or point in points or (shares := combination(self.space, points, point)) is None:
            return False
        equate_image(self.summer, oracle, point, shares)
        return True

    def sample(self, oracle: Oracle, point: Term, gradient: Term | None, reason: str | None) -> Sample:
        earlier = self.at(oracle, point)
        if earlier:
            self._identify(oracle, earlier[0].first_point, point)
            if oracle.gradient or gradient is None:
                return earlier[0]
            if not earlier[0].is_handed_out:
                earlier[0].point, earlier[0].gradient, earlier[0].reason = point, gradient, reason
                earlier[0].is_handed_out = True
                return earlier[0]
        is_handed_out = gradient is not None
        if oracle.gradient:
            gradient = only_gradient(oracle, point)
        elif gradient is None:
            gradient, reason = self._some_gradient(oracle, point, reason)
        self.space.linear(gradient)
        self.samples[oracle].append(
            Sample(point, gradient, reason, is_handed_out, earlier[0].first_point if earlier else point)
        )
        return self.samples[oracle][-1]

    def _some_gradient(self, oracle: Oracle, point: Term, reason: str | None) -> tuple[Term, str]:
        if oracle.totality:
            reason = self.script.have(f"{local(oracle.totality.name)} {PRINTER.argument(point)}")
        if reason is None:
            raise NotCovered("a proof that evaluates a function at a point where the spec does not")
        return on_block(oracle, Term("chosen", VECTOR, (), reason)), f"(Exists.choose_spec {reason})"

    def _identify(self, oracle: Oracle, first: Term, point: Term) -> None:
        """Equal points have equal values, and equal gradients if there is only one."""
        value = tm.name(oracle.value, SCALAR, point) if oracle.value else None
        if point == first or value in self.space.scalar_equations:
            return
        same = self.summer.equation(point, first)
        for function, sort in ((oracle.value, SCALAR), (oracle.gradient, VECTOR)):
            if function:
                claim = tm.relation("=", tm.name(function, sort, point), tm.name(function, sort, first))
                fact = Fact(self.script.have(f"congrArg {local(function)} {same.proof}"), claim)
                if sort == VECTOR:
                    self.space.equate(fact)
                else:
                    self.space.scalar_equations[claim.parts[0]] = fact

    def close(self, families: Mapping[Oracle, set[str]]) -> None:
        """Runs the classes. What `families` names stays a template, and all else is stated for each tuple."""
        for oracle in reversed(self.samples):
            if self.samples[oracle] or (oracle.adjoint and self.samples[oracle.adjoint]):
                self._run_class(oracle.inequalities, Place(), families)
        for oracle, samples in self.samples.items():
            for sample in samples:
                self._identify(oracle, self.at(oracle, sample.point)[0].first_point, sample.first_point)

    def _run_class(self, events: Sequence[Event], place: Place, families: Mapping[Oracle, set[str]]) -> None:
        for event in events:
            if isinstance(event, Loop):
                for inner in self.passes(event, place):
                    self._run_class(event.body, inner, families)
            elif not isinstance(event, Tuples):
                self.visit(event, place)
            elif event.only_first:
                first = next(self._tuples(event, place), None)
                if first is None:
                    raise NotCovered("a class that speaks of a minimizer, in a spec that names none")
                self._run_class(event.body, self.with_points(event, place, first), families)
            else:
                self._run_forall(event, place, families)

    def _run_forall(self, tuples: Tuples, place: Place, families: Mapping[Oracle, set[str]]) -> None:
        found = [(self.label(h, inner), h, inner) for h, inner in self._inequalities(tuples.body, place)]
        labels = families[tuples.oracles[0]]
        for label, hypothesis, inner in found:
            if label in labels:
                self.templates[tuples.oracles[0], label].append(Template(hypothesis, tuples, inner))
        if not any(label in labels for label, _, _ in found):
            for samples in self._tuples(tuples, place):
                self.walk(tuples.body, self.with_points(tuples, place, samples))

    def _inequalities(self, events: Sequence[Event], place: Place) -> Iterator[tuple[Hypothesis, Place]]:
        for event in events:
            if isinstance(event, Hypothesis) and event.source:
                yield event, place
            elif isinstance(event, Loop):
                for inner in self.passes(event, place):
                    yield from self._inequalities(event.body, inner)

    def _tuples(self, tuples: Tuples, place: Place) -> Iterator[tuple[Sample, ...]]:
        ranges = [
            [s for s in self.samples[oracle] if word == "points" or not self.space.reduced(s.gradient)]
            for oracle, word in zip(tuples.oracles, tuples.selections)
        ]
        for chosen in itertools.product(*ranges):
            points = dict(place.values) | {
                binder.variables[0].datum: sample.point for binder, sample in zip(tuples.binders, chosen)
            }
            guards = [c for binder in tuples.binders[len(chosen) :] for c in binder.conditions]
            if len(set(chosen)) == len(chosen) and not any(
                self.space.reduced(slack(self.term(c, Place(points)))) for c in guards
            ):
                yield chosen

    def with_points(self, tuples: Tuples, place: Place, samples: Sequence[Sample]) -> Place:
        for binder, sample in itertools.zip_longest(tuples.binders, samples):
            values = [sample.point, sample.gradient] if sample else []
            known = place.inside(binder, values, [])
            proofs = [self._condition(self.term(condition, known), sample) for condition in binder.conditions]
            place = place.inside(binder, values, proofs)
        return place

    def _condition(self, condition: Term, sample: Sample | None) -> str:
        if condition.operation == "=":
            return self.summer.equation(condition.parts[0], condition.parts[1]).proof
        if sample is None or sample.reason is None:
            raise NotCovered("a proof that evaluates a function at a point where the spec does not")
        return sample.reason
