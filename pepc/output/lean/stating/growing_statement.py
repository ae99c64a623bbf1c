"""The statement as it grows: its names, its hypotheses, and the loops that they stand in."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple, NoReturn

from pepc.errors import Span
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Event, Hypothesis, Loop, Source, Statement, Variable
from pepc.output.lean.lean_syntax import RESERVED
from pepc.output.lean.stating.lean_values import Choices, Key, StartAgain
from pepc.output.lean.terms import NUMBER, WHOLE, NotCovered, Term

_LONGEST_DEFINITION = 200


class Rolled(NamedTuple):
    """A loop that is stated once, for all values of its index."""

    site: Span
    loop: Loop

    @property
    def counter(self) -> Term:
        return self.loop.binder.variables[0]


class Recorder:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.statement = Statement()
        self.taken = set(RESERVED)
        self.binders: list[Binder] = []
        self.rolled: list[Rolled] = []
        self.events: list[Event] = self.statement.events
        self.open_loops: set[Span] = set()
        """Those whose length is not known, so that they cannot be written out."""
        self._quantified: set[str] = set()
        self._stated: dict[tuple[tuple[Binder, ...], Term], Hypothesis] = {}

    def unused(self, wish: str) -> str:
        candidates = itertools.chain([wish], (f"{wish}_{count}" for count in itertools.count(2)))
        bound = {variable.datum for binder in self.binders for variable in binder.variables}
        return next(name for name in candidates if name not in self.taken and name not in bound)

    def bound(self, wish: str, sort: str) -> Term:
        """A name for a quantifier. Later variables may have it too."""
        self._quantified.add(name := self.unused(wish))
        return tm.name(name, sort)

    def reserve(self, wish: str) -> str:
        self.taken.add(name := self.unused(wish))
        return name

    def variable(self, wish: str, *sorts: str) -> str:
        name = self.reserve(wish)
        self.statement.given.append(Variable(name, sorts))
        return name

    def unknown(self, wish: str, sort: str) -> Term:
        """A new one for each pass of the loops around."""
        if sum(bool(binder.variables) for binder in self.binders) > len(self.rolled):
            raise NotCovered("new unknowns inside the forall of a class")
        indices = [loop.counter for loop in self.rolled]
        return tm.name(self.variable(wish, *[WHOLE] * len(indices), sort), sort, *indices)

    def suppose(self, wish: str, claim: Term, source: Source | None = None) -> Hypothesis:
        key = tuple(self.binders), claim
        if key not in self._stated or self._stated[key] not in self.statement.given:
            self._stated[key] = Hypothesis(self.reserve(wish), *key, source)
            self.statement.given.append(self._stated[key])
            self.events.append(self._stated[key])
        return self._stated[key]

    def define(self, wish: str, value: Term) -> Term:
        """A name for a number, or for a list of numbers."""
        is_list, name = value.operation == "list", self.unused(wish)
        while name in self._quantified:
            name = self.unused(f"{name}_")
        sort, convert = (WHOLE, self.whole) if name in self.choices.whole else (NUMBER, tm.real)
        value = Term("list", sort, tuple(map(convert, value.parts))) if is_list else convert(value)
        if not is_list and sum(1 for _ in self.expanded(value).nodes()) > _LONGEST_DEFINITION:
            value = convert(tm.numeral(self.known(value, "a number with so long a definition")))
        sorts = (WHOLE, sort) if is_list else (sort,)
        self.variable(name, *sorts)
        term, shown = tm.name(name, sort), Term("item", sort, (value,)) if is_list else value
        self.statement.defining.append(hypothesis := self.reserve(f"{name}_def"))
        self.statement.given.append(Hypothesis(hypothesis, (), tm.relation("=", term, shown)))
        self.statement.definitions[name] = self.expanded(value)
        return term

    def expanded(self, term: Term) -> Term:
        return term.replaced(self.statement.definitions)

    def settled(self, term: Term) -> Term:
        """With numerals for the indices that have a value."""

        def visit(node: Term) -> Term:
            known = tm.value(node) if node.sort == WHOLE else None
            return node._replace(parts=tuple(map(visit, node.parts))) if known is None else tm.numeral(known)

        return visit(self.expanded(term))

    def value(self, term: Term) -> Fraction | None:
        return tm.value(self.expanded(term))

    def is_inexact(self, term: Term) -> bool:
        return self.choices.names_numbers and any(
            n.operation == "name" and n.sort == NUMBER for n in self.expanded(term).nodes()
        )

    def known(self, term: Term, what: str) -> Fraction:
        """`what` names the use, for a refusal."""
        found = self.value(term)
        if found is None and self.choices.has_roots and self.is_inexact(term):
            raise NotCovered(f"{what} that depends on an irrational number")
        return (
            self.unroll(f"{what} that depends on the index of the loop or on a parameter", term)
            if found is None
            else found
        )

    def unroll(self, what: str, term: Term | None = None) -> NoReturn:
        """Write out the innermost loop that the term depends on."""
        blamed = [loop.site for loop in self.rolled if term is None or loop.counter.datum in term.names()]
        if not blamed:
            raise NotCovered(what)
        self.unroll_at(blamed[-1], what)

    def unroll_at(self, site: Span, what: str) -> NoReturn:
        if site in self.open_loops and not self.choices.names_numbers:
            self.choices.has_sequences = True
            raise StartAgain
        if site in self.open_loops:
            raise NotCovered(f"{what}, in a theorem for all horizons")
        self.choices.unrolled.add(site)
        raise StartAgain

    def whole(self, term: Term) -> Term:
        """The same number in the sort of indices."""
        if term.sort == WHOLE:
            return term
        if term.operation == "cast":
            return term.parts[0]
        if term.operation in ("+", "-", "*", "neg") and self._has_whole_leaves(term):
            return Term(term.operation, WHOLE, tuple(map(self.whole, term.parts)))
        if term.operation == "name" and self._has_whole_leaves(term):
            self.choices.whole.add(term.datum)
            raise StartAgain
        return tm.numeral(self.known(term, "an index with a quotient or a power"))

    def _has_whole_leaves(self, term: Term) -> bool:
        if term.operation == "name":
            definition = self.statement.definitions.get(term.datum, term)
            items = definition.parts if definition.operation == "list" else (definition,)
            return term.sort == WHOLE or (term.datum in self.statement.definitions and all(map(self._is_whole, items)))
        is_ring = term.operation in ("+", "-", "*", "neg") and all(map(self._has_whole_leaves, term.parts))
        return is_ring or term.operation in ("numeral", "cast")

    def _is_whole(self, term: Term) -> bool:
        return self._has_whole_leaves(term) if (found := tm.value(term)) is None else found.denominator == 1

    @contextmanager
    def within(self, body: list[Event], *binders: Binder) -> Iterator[None]:
        outer = self.events, self.binders
        self.events, self.binders = body, [*self.binders, *binders]
        try:
            yield
        finally:
            self.events, self.binders = outer

    @contextmanager
    def loop(self, site: Span, wish: str, low: Term, high: Term) -> Iterator[Term]:
        index = self.bound(wish, WHOLE)
        binder = Binder((index,), (tm.relation("≤", low, index), tm.relation("≤", index, high)))
        loop = Loop(binder, low, high, [])
        if self.expanded(tm.combined("-", high, low)).names() - {outer.counter.datum for outer in self.rolled}:
            self.open_loops.add(site)
        self.events.append(loop)
        self.rolled.append(Rolled(site, loop))
        try:
            with self.within(loop.body, binder):
                yield index
        finally:
            self.rolled.pop()

    def keys(self, indices: tuple[Term, ...], horizon: dict[str, Term]) -> list[Key]:
        """The values of the indices in each pass of the loops around."""

        def at(term: Term, values: dict[str, Term]) -> int:
            return int(self.known(self.expanded(term).replaced(values), "an index"))

        passes = [horizon]
        for rolled in self.rolled:
            passes = [
                values | {rolled.counter.datum: tm.numeral(index)}
                for values in passes
                for index in range(at(rolled.loop.low, values), at(rolled.loop.high, values) + 1)
            ]
        return [tuple(at(index, values) for index in indices) for values in passes]
