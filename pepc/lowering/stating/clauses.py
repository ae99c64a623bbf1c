"""Items get their names, or are written in place, and become the clauses of a statement."""

import itertools
from collections import Counter
from collections.abc import Iterator

from pepc.ir import formula as fm
from pepc.ir import statement as kinds
from pepc.ir.formula import Formula, Label
from pepc.ir.notation import text
from pepc.ir.numbers import ball_precision
from pepc.ir.statement import Clause, Declaration, Member, Statement
from pepc.limits import within_stack
from pepc.lowering.ledger import Ledger
from pepc.lowering.oracles import Evaluation
from pepc.lowering.stating.constants import product
from pepc.lowering.stating.items import Item, plan
from pepc.lowering.stating.trace_reader import Reader
from pepc.lowering.trace import Call

_TRAITS = {"single_valued": "single-valued"}


def statement_of(ledger: Ledger, objective: Formula) -> Statement:
    written_out: set[Call] = set()
    ledger.space.budget.steps = 0  # The work is in proportion to that of the run, which the limits have admitted.
    with ball_precision(), within_stack(None):
        while True:
            reader = Reader(ledger, written_out)
            reader.read(ledger.trace)
            goal = reader.add(Item(reader.formula(objective), kind=kinds.ASSUMPTION, is_needed=True))
            _add_evaluations(reader)
            if not reader.exposed:
                return _Writer(reader).statement(goal)
            written_out |= reader.exposed


def _add_evaluations(reader: Reader) -> None:
    """An evaluation that may fail is a hypothesis. Any other adds inequalities, and is listed if it is not in sight."""
    visible = plan(reader.items)

    def is_in_sight(evaluation: Evaluation) -> bool:
        return evaluation in reader.implied or any(p.datum in visible for p in reader.places.get(evaluation, ()))

    for oracle in reader.ledger.oracles:
        listed = [
            evaluation
            for evaluation in oracle.evaluations
            if evaluation not in reader.ledger.mirrored and not (oracle.is_total and is_in_sight(evaluation))
        ]
        if listed:
            reader.evaluated(oracle, listed)


class _Writer:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.in_place = plan(reader.items)
        self.items = [item for item in reader.items if item in self.in_place]
        self.written: dict[Item, Formula] = {}
        self.bindings = {label: binding for binding, label in reader.labels.items() if label.outcome}
        self.means: dict[Formula, Item] = {}
        self.invented: set[Formula] = set()
        named = [item for item in self.items if item.label and not self.in_place[item] and not item.parts]
        self.words = {item.label.name for item in named if item.label and not item.is_invented}
        self.variables = [fm.name(word) for word in itertools.islice(self._free_words("uvw"), 3)]
        self.labels = dict(self._labels(named))

    def _free_words(self, letters: str) -> Iterator[str]:
        words = (letter * count for count in itertools.count(1) for letter in letters)
        return (word for word in words if word not in self.words)

    def _labels(self, named: list[Item]) -> Iterator[tuple[Item, Label]]:
        """No two are alike, and the decorations of the names of constants stay only where they tell them apart."""
        wanted = {item: item.label for item in named if item.label}
        bound = set(self.reader.labels.values())
        namesakes = Counter((item.is_invented, *label[:2]) for item, label in wanted.items())
        versions = Counter(label[:3] for label in wanted.values())
        counts: Counter[str] = Counter()
        taken = {Label("pi")} if any(item.formula == fm.literal("pi") for item in self.items) else set()
        for item, label in sorted(wanted.items(), key=lambda pair: pair[0].kind != kinds.FUNCTION):
            is_alone = namesakes[item.is_invented, *label[:2]] == 1
            if item.is_invented:
                counts[label.name] += 1
                label = Label(next(self._free_words(label.name[0])), () if is_alone else (counts[label.name],))
            elif is_alone and item.kind != kinds.FUNCTION and label not in bound:
                label = Label(*label[:2])
            elif label not in bound and versions[label[:3]] == 1:
                label = label._replace(outcome=())
            while label in taken:
                label = label._replace(version=max(label.version, 1) + 1)
            taken.add(label)
            yield item, label

    def statement(self, goal: Item) -> Statement:
        clauses = [clause for item in self.items if item is not goal for clause in self._clauses(item)]
        members = tuple(map(self._member, self.reader.functions))
        # A repeated assumption says nothing new, even if it holds a subgradient that is chosen anew.
        return Statement(tuple(dict.fromkeys(clauses)), members, self._filled(goal.formula), frozenset(self.invented))

    def _name(self, item: Item) -> Formula:
        self.written[item] = fm.name(self.labels[item])
        if item.is_invented:
            self.invented.add(self.written[item])
        return self.written[item]

    def _clauses(self, item: Item) -> Iterator[Clause]:
        if item in self.written:
            return
        if item.draws:
            yield from self._mean(item)
            return
        formula = self._filled(item.formula)
        if self.in_place[item]:
            self.written[item] = formula
        elif item.label is None:
            yield Clause(item.kind, formula)
        elif item.kind == kinds.DEFINITION:
            names = tuple(map(self._name, item.parts or (item,)))
            definition = fm.node("relation", fm.node("series", *names), formula, datum="=")
            if item.binder:
                yield Clause(kinds.LAW, fm.phrase(self._filled(item.binder), definition), names)
            else:
                yield Clause(item.kind, definition, names)
        else:
            name = self._name(item)
            yield Clause(item.kind, self._declaration(item, formula) if item.kind == kinds.FUNCTION else name, (name,))

    def _declaration(self, item: Item, membership: Formula) -> Formula:
        oracle = self.reader.functions[item].oracles[0]
        is_bundled = bool(oracle.membership.bundled)
        trait = "" if is_bundled or not oracle.trait else _TRAITS.get(oracle.trait, oracle.trait)
        return Declaration(self.written[item], oracle.is_operator, membership, is_bundled, trait).formula

    def _member(self, item: Item) -> Member:
        oracle = self.reader.functions[item].oracles[0]
        membership = oracle.membership
        bundled = membership.definition.name if membership.bundled and not membership.separable else ""
        return Member(
            self.written[item], oracle.is_operator, text(self._filled(item.formula)), not oracle.trait, bundled
        )

    def _mean(self, item: Item) -> Iterator[Clause]:
        """It is called expect(e) if one formula e, with each name taken in its own outcome, gives all its terms."""
        terms = [[self._filled(part) for part in term.parts] for term in item.formula.parts]
        total = fm.total([product(*term) for term in terms])
        general, *others = {formula.rewritten(_without_outcome): None for _, formula in terms}
        name = fm.node("expect", general)
        fits = not others and all(self._is_own(terms[position][1], outcome) for outcome, position in item.draws)
        if fits and self.means.setdefault(name, item) is item:
            self.written[item] = name
        elif self.in_place[item]:
            self.written[item] = total
            return
        else:
            name = self._name(item)
        yield Clause(kinds.DEFINITION, fm.node("relation", fm.node("series", name), total, datum="="), (name,))

    def _is_own(self, formula: Formula, outcome: tuple[str, ...]) -> bool:
        if formula.operation == "name" and formula.datum.outcome:
            binding = self.bindings.get(formula.datum)
            return binding is not None and binding.is_own(outcome)
        return all(self._is_own(part, outcome) for part in formula.parts)

    def _filled(self, formula: Formula) -> Formula:
        operation, datum = formula.operation, formula.datum
        if operation == "item":
            return self.written[datum]
        if operation == "variable":
            return self.variables[datum]
        if not formula.parts:
            return formula
        parts = [self._filled(part) for part in formula.parts]
        if operation == "product":
            return product(*parts)
        if operation == "times":
            return product(fm.number(datum), *parts)
        if operation == "sum":
            return fm.total(parts)
        if operation == "series":
            parts = list(dict.fromkeys(parts))
        if operation == "square" and datum:
            datum = self._filled(datum[0]), datum[1]
        return fm.node(operation, *parts, datum=datum)


def _without_outcome(formula: Formula) -> Formula | None:
    return fm.name(formula.datum._replace(outcome=())) if formula.operation == "name" else None
