"""Combinations of vectors and their squares, as one would write them: by differences, and with names for repeats."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.formula import Formula
from pepc.ir.model import Model
from pepc.ir.model_text import vector_formula
from pepc.ir.notation import is_negative, spelled
from pepc.ir.numbers import Number, accumulate, inverse, tidy
from pepc.ir.vectors import Vector

Terms = dict[Formula, Number]
"""The coefficient of each vector."""
_MOST_OWN_POINTS, _WORTH_A_NAME = 14, 12


class Combination(NamedTuple):
    terms: Terms
    block: int | None = None
    """If it is only this block of their sum."""


def terms_of(vector: Formula) -> Terms:
    if vector.operation not in ("sum", "times"):
        return {vector: 1}
    factor = vector.datum if vector.operation == "times" else 1
    return added((factor, terms_of(part)) for part in vector.parts)


def added(parts: Iterable[tuple[Number, Terms]]) -> Terms:
    total: Terms = {}
    for factor, terms in parts:
        for vector, coefficient in terms.items():
            accumulate(total, vector, factor * coefficient)
    return total


def combination_of(vector: Formula) -> Combination:
    """If all its terms are of one block, that is taken out."""
    terms = terms_of(vector)
    blocks = {part.datum if part.operation in ("block", "grad") else None for part in terms}
    if len(blocks) != 1 or type(block := blocks.pop()) is not int:
        return Combination(terms)
    wholes = (part.parts[0] if part.operation == "block" else part._replace(datum=None) for part in terms)
    return Combination(added(zip(terms.values(), map(terms_of, wholes))), block)


def has_minus(coefficient: Number) -> bool:
    """As it is printed."""
    shown = spelled(fm.number(coefficient)) or fm.number(coefficient)
    return shown.operation in ("number", "times") and is_negative(shown.datum)


def formula_of(combination: Combination) -> Formula:
    """It starts with a term that is added, if it has one."""
    terms = list(combination.terms.items())
    terms.insert(0, terms.pop(next((i for i, (_, c) in enumerate(terms) if not has_minus(c)), 0)))
    addends = [fm.times(coefficient, part) for part, coefficient in terms]
    vector = fm.node("sum", *addends) if len(addends) > 1 else addends[0]
    if addends[0].operation == "sum":
        vector = fm.node("sum", *addends[0].parts, *addends[1:])
    return vector if combination.block is None else fm.on_block(vector, combination.block)


def length(terms: Terms) -> int:
    return len(exact(formula_of(Combination(terms))))


def by_differences(terms: Terms, solutions: Sequence[Formula]) -> Terms:
    """Points come first. If their coefficients add up to zero, they are measured from one of them."""
    points = {vector: c for vector, c in terms.items() if vector.operation == "name"}
    others = {vector: c for vector, c in terms.items() if vector not in points}
    if len(points) < 2 or tidy(sum(points.values())) != 0:
        return _in_pairs(points, solutions) | others
    origin = next((point for point in solutions if point in points), next(iter(points)))
    share = points.pop(origin)
    differences = {fm.node("sum", point, fm.times(-1, origin)): c for point, c in points.items()}
    if len(points) == 1:
        return differences | others
    return min((points | {origin: share} | others, differences | others), key=length)


def _in_pairs(points: Terms, solutions: Sequence[Formula]) -> Terms:
    """Opposite multiples of a point and a solution, or of two entries of one sequence, join."""
    paired = dict(points)
    for first, second in itertools.permutations(points, 2):
        is_alike = first not in solutions and (second in solutions or first.datum.name == second.datum.name)
        if is_alike and first in paired and paired.get(second) == -paired[first]:
            del paired[second]
            paired = {fm.node("sum", first, fm.times(-1, second)): paired.pop(first)} | paired
    return paired


def unsigned(terms: Terms) -> Terms:
    """The same up to its sign, which a square does not see."""
    return added([(-1, terms)]) if has_minus(next(iter(terms.values()))) else terms


def merged(squares: Iterable[tuple[Number, Combination]], blocks: int) -> list[tuple[Number, Combination]]:
    """A square that each block has is one square of the whole vector."""
    listed = list(squares)
    for factor, (terms, block) in listed[:]:
        alike = [(factor, Combination(terms, each)) for each in range(1, blocks + 1)]
        if block == 1 and all(square in listed for square in alike):
            listed[listed.index(alike[0])] = factor, Combination(terms)
            for square in alike[1:]:
                listed.remove(square)
    return listed


def solutions_of(model: Model) -> list[Formula]:
    return [sample.name for oracle in model.oracles for sample in oracle.samples if sample.is_solution]


class Shortener:
    """Writes the vectors of one model with the points that its spec has named."""

    def __init__(self, model: Model) -> None:
        self._model, self._solutions = model, solutions_of(model)
        named = [(fm.name(label), value) for label, value in model.named if isinstance(value, Vector)]
        axes = {(axis.unknown, block) for block, basis in enumerate(model.bases) for axis in basis}
        points = {name: point for name, point in named if point.terms.keys() <= axes}
        self._points = points if len(points) <= _MOST_OWN_POINTS and not model.averaging else {}
        self._differences: dict[int | None, list[tuple[Formula, Terms]]] = {}

    def square(self, factor: Number, vector: Formula) -> tuple[Number, Combination]:
        terms, block = self.combination(vector)
        if len(terms) == 1:
            ((only, coefficient),) = terms.items()
            return tidy(factor * coefficient * coefficient), Combination({only: 1}, block)
        return factor, Combination(unsigned(terms), block)

    def combination(self, vector: Formula) -> Combination:
        terms, block = Combination(terms_of(vector)) if self._model.averaging else combination_of(vector)
        return Combination(min(self._variants(terms, block), key=length), block)

    def _variants(self, terms: Terms, block: int | None) -> Iterator[Terms]:
        yield (plain := by_differences(terms, self._solutions))
        for difference, value in self._differences_in(block) if len(plain) > 1 else ():
            if len(value) > 1 and value.keys() <= terms.keys():
                first = next(iter(value))
                share = tidy(terms[first] * inverse(value[first]))
                rest = by_differences(added([(1, terms), (-share, value)]), self._solutions)
                if len(rest) + 1 < len(plain) and not any(part.operation in ("name", "sum") for part in rest):
                    yield {difference: share} | rest

    def _differences_in(self, block: int | None) -> list[tuple[Formula, Terms]]:
        if block not in self._differences:
            values = {name: self._value(point, block) for name, point in self._points.items()}
            self._differences[block] = [
                (fm.node("sum", later, fm.times(-1, earlier)), added([(1, values[later]), (-1, values[earlier])]))
                for earlier, later in itertools.combinations(values, 2)
                if block is not None or self._model.blocks == 1
            ]
        return self._differences[block]

    def _value(self, point: Vector, block: int | None) -> Terms:
        part = point if block is None else point.block(block - 1)
        return combination_of(vector_formula(self._model, part)).terms if part else {}


def short_names(combinations: Iterable[Combination], letters: Iterable[str]) -> dict[Formula, Formula]:
    """For the vectors that repeat, as long as there are letters."""
    counts = Counter(vector for combination in combinations for vector in combination.terms)
    unnamed = ((vector, count) for vector, count in counts.items() if vector.operation != "name")
    worth = [vector for vector, count in unnamed if (count - 1) * (len(exact(vector)) - 1) > _WORTH_A_NAME]
    return {vector: fm.name(letter) for vector, letter in zip(worth, letters)}


def renamed(combination: Combination, names: Mapping[Formula, Formula]) -> Formula:
    terms = {names.get(vector, vector): coefficient for vector, coefficient in combination.terms.items()}
    return formula_of(combination._replace(terms=terms))
