"""The events of a trace become items.

A bundled step stands as its call where that hides nothing. Otherwise it is written out, as the steps of the spec are.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from pepc.ir import formula as fm
from pepc.ir import statement as kinds
from pepc.ir.formula import Formula, Label
from pepc.ir.numbers import may_vanish, sign
from pepc.ir.statement import Evaluated
from pepc.ir.vectors import Vector
from pepc.lowering.bindings import Binding, Draw
from pepc.lowering.convexity import is_convex
from pepc.lowering.ledger import Ledger
from pepc.lowering.oracles import Evaluation, Membership, OpenOracle
from pepc.lowering.stating.constants import Constants
from pepc.lowering.stating.items import BLANK, Item
from pepc.lowering.trace import Alias, Assumed, Bound, Call, Constant, Declared, Event, Law, Place, Result
from pepc.lowering.values import Function, Norm, Routine, Value, is_known, is_number, kind, shown


class Slots(NamedTuple):
    """What the names of a `forall` stand for: evaluations, or the variables of a binder."""

    fillers: tuple[Any, ...] = ()
    binder: Formula | None = None


_OUTSIDE = Slots()


class Reader:
    def __init__(self, ledger: Ledger, written_out: set[Call]) -> None:
        self.ledger, self.written_out = ledger, written_out
        self.labels = ledger.names.final_labels()
        self.items: list[Item] = []
        self.constant = Constants(self.add)
        self.functions: dict[Item, Declared] = {}
        self.places: dict[Evaluation, list[Formula]] = {}
        """The ways in which the statement can write the point of each evaluation."""
        self.implied: set[Evaluation] = set()
        """Those that a call stands for."""
        self.exposed: set[Call] = set()
        """The calls whose inner values turned out to be used. They must be written out in another reading."""
        self._in_spec = {e for event in ledger.trace if isinstance(event, Place) for e in event.evaluations}
        self._known: dict[Hashable, Formula] = {}
        self._hidden: dict[Hashable, Call] = {}

    def add(self, item: Item) -> Item:
        self.items.append(item)
        return item

    def read(self, events: Sequence[Event]) -> None:
        for event in events:
            getattr(self, f"_{type(event).__name__.lower()}")(event)

    def _declared(self, event: Declared) -> None:
        membership = self.value(event.oracles[0].membership)
        item = self.add(Item(membership, event.label, kinds.FUNCTION, is_named=True, is_needed=True))
        self.functions[item] = event
        self._known[event.label] = item.reference
        for oracle in (oracle for oracle in event.oracles if oracle.block is not None):
            term = fm.node("call", fm.literal("component"), item.reference, fm.number(oracle.blocks[0] + 1))
            self._known[oracle.name.datum] = self.add(Item(term, oracle.name.datum, is_named=True)).reference

    def _bound(self, event: Bound) -> None:
        binding: Binding = event.name.datum
        label, is_local = self.labels[binding], binding.local
        if event.written is None:
            sort = kinds.POINT if isinstance(binding.value, Vector) else kinds.SCALAR
            item = Item(BLANK, label, sort, is_named=True, is_needed=not is_local, is_local=is_local)
            self._known[binding] = self.add(item).reference
            return
        if binding in self._known:
            return
        formula = self.formula(event.written)
        value: Item | None = formula.datum if formula.operation == "item" else None
        if value and (value.is_invented or (value.is_local and not is_local)):
            value.label, value.is_invented, value.is_local = label, False, is_local
            value.is_named |= not is_local
            value.is_needed |= event.is_used and not is_local
            self._known[binding] = formula
        elif event.is_used:
            item = Item(formula, label, is_named=not is_local, is_needed=not is_local, is_local=is_local)
            self._known[binding] = self.add(item).reference

    def _constant(self, event: Constant) -> None:
        formula = self.constant(event.value)
        if formula.operation == "item" and formula.datum.is_invented:
            formula.datum.label, formula.datum.is_invented, formula.datum.is_named = event.label, False, True

    def _assumed(self, event: Assumed) -> None:
        self.add(Item(self.formula(event.formula), kind=kinds.ASSUMPTION, is_needed=True))

    def _place(self, event: Place) -> None:
        written = self.formula(event.written)
        if written.operation == "item" and written.datum.is_local:
            written.datum.is_named = True  # The proof calls the point by this name.
        self._known[event] = self.add(Item(written, Label("p"), is_invented=True)).reference
        for evaluation in event.evaluations:
            self.places.setdefault(evaluation, []).append(self._known[event])

    def _law(self, event: Law) -> None:
        for at in event.tuples or ():
            slots = Slots(tuple(oracle.evaluations[index] for oracle, index in zip(event.oracles, at)))
            self.add(Item(self.formula(event.formula, slots), kind=kinds.ASSUMPTION, is_needed=True))
        if event.tuples is None and all(oracle.evaluations for oracle in event.oracles):
            variables = tuple(fm.node("variable", datum=slot) for slot in range(len(event.oracles)))
            ranges = (fm.node("call", fm.literal("points"), self.formula(oracle.name)) for oracle in event.oracles)
            binders = (fm.phrase(variable, " in ", points) for variable, points in zip(variables, ranges))
            slots = Slots(variables, fm.phrase("for all ", fm.node("series", *binders), ": "))
            formula = fm.phrase(slots.binder or "", self.formula(event.formula, slots))
            self.add(Item(formula, kind=kinds.LAW, is_needed=True))

    def _call(self, call: Call) -> None:
        inner = list(_walk(call.events))
        places = [event for event in inner if isinstance(event, Place)]
        positions = {e: self._position(e, call) for place in places for e in place.evaluations}
        is_superseded = any(event.is_superseded for event in (call, *inner) if isinstance(event, Call))
        if is_superseded or call in self.written_out or self._hides_a_hypothesis(places, positions):
            self.read(call.events)
            self._known |= {result: self.formula(result.shown) for result in call.results}
            return
        self._add_as_call(call)
        for evaluation, position in positions.items():
            if position is not None:
                self.places.setdefault(evaluation, []).append(self._known[call.results[position]])
        self.implied.update(positions)
        for event in inner:
            for key in _made_by(event):
                self._hidden.setdefault(key, call)

    def _hides_a_hypothesis(self, places: list[Place], positions: dict[Evaluation, int | None]) -> bool:
        """Whether a call supposes more of functions that are not defined everywhere than its name would tell."""
        differentiated = (evaluation for place in places if place.for_gradient for evaluation in place.evaluations)
        partial = {evaluation.oracle for evaluation in differentiated if not evaluation.oracle.is_total}
        blocks = [block for oracle in partial for block in oracle.blocks]
        needs_a_sum_rule = len(set(blocks)) < len(blocks)
        not_returned = (evaluation for evaluation, position in positions.items() if position is None)
        unseen = (each for each in not_returned if each not in self.places and each not in self._in_spec)
        return needs_a_sum_rule or not all(evaluation.oracle.is_total for evaluation in unseen)

    def _add_as_call(self, call: Call) -> None:
        named = (fm.node("keyword", self.value(value), datum=name) for name, value in call.named.items())
        formula = fm.node("call", fm.literal(call.name), *map(self.value, call.given), *named)
        item = self.add(
            Item(formula, Label("p"), is_choice=not self._is_determined(call), is_needed=True, is_invented=True)
        )
        if len(call.results) > 1:
            parts = (Item(item.reference, Label("p"), is_named=True, is_needed=True) for _ in call.results)
            item.parts, item.is_named = tuple(map(self.add, parts)), True
        for result, part in zip(call.results, item.parts or (item,)):
            self._known[result], part.is_invented = part.reference, True

    def _is_determined(self, call: Call) -> bool:
        """Whether equal calls mean one point to a reader too. On a nonconvex function they need not."""
        functions = (value for value in (*call.given, *call.named.values()) if isinstance(value, Function))
        return call.is_unique and all(
            not (oracle.is_operator or may_vanish(weight))
            and sign(weight) > 0
            and is_convex(oracle, self.ledger.templates)
            for function in functions
            for oracle, weight in function.terms
        )

    def _position(self, evaluation: Evaluation, call: Call) -> int | None:
        """Which result of the call is the point."""
        current, block = self.ledger.space.current, evaluation.oracle.block
        for position, result in enumerate(call.results):
            vector = result.vector if block is None or result.vector is None else result.vector.block(block)
            if vector is not None and current(vector) == current(evaluation.point):
                return position
        return None

    def value(self, value: Value) -> Formula:
        """An argument of a class or a step."""
        if is_number(value):
            return self.constant(value)
        if type(value) is tuple:
            return fm.node("list", *map(self.value, value))
        if isinstance(value, Membership):
            arguments = [
                self.value(given) if default is None else fm.node("keyword", self.value(given), datum=name)
                for (name, _, default), (_, given) in zip(value.definition.parameters, value.arguments)
                if default is None or (given is not None and given != default.tag)
            ]
            written = fm.node("call", fm.literal(value.definition.name), *arguments)
            return fm.node("call", fm.literal("Separable"), written) if value.separable else written
        if isinstance(value, Routine):
            return fm.literal(value.definition.name)
        if isinstance(value, Norm):
            return fm.node("product", self.constant(value.factor), fm.node("root", self.value(value.square)))
        if hasattr(value, "formula"):
            return self.formula(value.formula)
        return fm.literal(shown(value) if is_known(value) else f"({kind(value)})")

    def formula(self, raw: Formula, slots: Slots = _OUTSIDE) -> Formula:
        operation, datum = raw.operation, raw.datum
        if operation == "number":
            return self.constant(datum)
        if operation == "name":
            return self._known.get(datum) or fm.literal(str(datum))
        if operation == "bound" or (operation == "aside" and not isinstance(datum, Alias)):
            return self._known.get(datum) or self._expose(datum)
        if operation == "aside":
            return self._alias(datum, slots)
        if operation in ("sample", "slot"):
            point = datum if operation == "sample" else slots.fillers[datum]
            return self.point(point) if isinstance(point, Evaluation) else point
        if operation == "expect":
            return self._mean(datum)
        if subgradient := self._subgradient(raw, slots):
            return subgradient
        parts = [self.formula(part, slots) for part in raw.parts]
        if operation == "times":
            return fm.node("product", self.constant(datum), *parts)
        if operation == "square" and datum:
            datum = self._weights(datum[0]), datum[1]
        return fm.node(operation, *parts, datum=datum)

    def point(self, evaluation: Evaluation) -> Formula:
        if evaluation not in self.places:
            self.places[evaluation] = [self.formula(evaluation.written)]
        return self.places[evaluation][0]

    def _expose(self, key: Hashable) -> Formula:
        self.exposed.add(self._hidden[key])
        return BLANK

    def _subgradient(self, raw: Formula, slots: Slots) -> Formula | None:
        """One of several subgradients or images at a point is a value of its own."""
        if raw.operation not in ("grad", "call") or len(raw.parts) != 2:
            return None
        function, at = raw.parts
        sample = at.datum.shown if at.operation == "aside" and isinstance(at.datum, Place) else at
        found = slots.fillers[sample.datum] if sample.operation == "slot" else sample.datum
        if not isinstance(found, Evaluation) or found.oracle.trait or found.oracle.name != function:
            return None
        if found.oracle.is_operator != (raw.operation == "call"):
            return None
        if found in self._hidden:
            return self._expose(found)
        if found not in self._known:
            formula = fm.node(raw.operation, self.formula(function), self.formula(at, slots))
            self._known[found] = self.add(Item(formula, Label("g"), is_choice=True, is_invented=True)).reference
        return self._known[found] if raw.datum is None else fm.node("block", self._known[found], datum=raw.datum)

    def _alias(self, alias: Alias, slots: Slots) -> Formula:
        if (alias, slots) not in self._known:
            item = Item(self.formula(alias.written, slots), alias.shown.datum, is_named=True, binder=slots.binder)
            self._known[alias, slots] = self.add(item).reference
        return self._known[alias, slots]

    def _weights(self, weights: Formula) -> Formula:
        if weights.operation != "name":
            return self.formula(weights)
        if weights not in self._known:
            item = Item(self.value(self.ledger.parameters[weights.datum.name]), weights.datum, is_named=True)
            self._known[weights] = self.add(item).reference
        return self._known[weights]

    def _mean(self, draws: Sequence[Draw]) -> Formula:
        if id(draws) not in self._known:
            formulas = [self.formula(draw.formula) for draw in draws]
            weights: dict[Formula, list[Any]] = {}
            for formula, draw in zip(formulas, draws):
                weights.setdefault(formula, []).append(draw.probability)
            terms = [fm.node("weighted", self._total(chances), formula) for formula, chances in weights.items()]
            positions = {formula: position for position, formula in enumerate(weights)}
            outcomes = tuple((draw.outcome, positions[formula]) for draw, formula in zip(draws, formulas))
            item = Item(fm.node("mean", *terms), Label("mean"), is_choice=True, is_invented=True, draws=outcomes)
            if item.formula not in self._known:
                self._known[item.formula] = formulas[0] if len(terms) == 1 else self.add(item).reference
            self._known[id(draws)] = self._known[item.formula]
        return self._known[id(draws)]

    def _total(self, numbers: list[Any]) -> Formula:
        if all(hasattr(number, "denominator") for number in numbers):
            return self.constant(sum(numbers))
        return fm.node("sum", *map(self.constant, numbers))

    def evaluated(self, oracle: OpenOracle, evaluations: Sequence[Evaluation]) -> None:
        points = dict.fromkeys(map(self._plain_point, evaluations))
        claim = "image" if oracle.is_operator else "gradient" if oracle.trait else "subgradient"
        formula = Evaluated(self.formula(oracle.name), tuple(points), "evaluated" if oracle.is_total else claim).formula
        self.add(Item(formula, kind=kinds.EVALUATION, is_needed=True))

    def _plain_point(self, evaluation: Evaluation) -> Formula:
        point = self.point(evaluation)
        is_only_a_name = point.operation == "item" and point.datum.formula.operation == "item"
        return point.datum.formula if is_only_a_name and not point.datum.is_named else point


def _walk(events: Sequence[Event]) -> Iterator[Event]:
    for event in events:
        yield event
        if isinstance(event, Call):
            yield from _walk(event.events)


def _made_by(event: Event) -> Sequence[Binding | Place | Evaluation | Result]:
    if isinstance(event, Place):
        return (event, *event.evaluations) if event.for_gradient else (event,)
    return event.results if isinstance(event, Call) else (event.name.datum,) if isinstance(event, Bound) else ()
