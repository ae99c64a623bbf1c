"""One formula in an index k for several that differ only in their numbers. It is a guess, which its user must check.

This is anti-unification: the numbers become holes, and each column of numbers is then fitted by a formula in k.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.output.typesetting.display_formulas import DOTS, entry, fenced, related, scaled, series, walk, with_parts

_ARITHMETIC = ("number", "numeral", "name", "sum", "times", *fm.CLOSED_FORMS)
_LARGEST_GUESSED = 12
_MOST_TABLES = 2


class Split(NamedTuple):
    """A formula with holes in the place of its numbers."""

    skeleton: Formula
    numbers: tuple[Formula, ...]
    indices: tuple[int, ...]
    """The holes that are indices of names."""


def split(formula: Formula) -> Split:
    holes = _Holes()
    skeleton = holes.holed(formula)
    return Split(skeleton, tuple(holes.numbers), tuple(holes.indices))


class _Holes:
    """Takes the numbers out of a formula, and keeps them in order."""

    def __init__(self) -> None:
        self.numbers: list[Formula] = []
        self.indices: list[int] = []

    def holed(self, part: Formula) -> Formula:
        operation, datum = part.operation, part.datum
        if operation == "name":
            return fm.name(datum._replace(indices=tuple(map(self._index, datum.indices))))
        if operation in ("number", "times"):
            return self._term(part)
        if operation in ("grad", "block") and type(datum) is int:
            datum = self._hole(fm.number(datum))
        elif isinstance(datum, Formula):
            datum = self.holed(datum)
        return fm.node(operation, *map(self._term if operation == "sum" else self.holed, part.parts), datum=datum)

    def _hole(self, value: Formula) -> Formula:
        self.numbers.append(value)
        return Formula("hole", (), len(self.numbers) - 1)

    def _index(self, index: Any) -> Any:
        if type(index) is int:
            self.indices.append(len(self.numbers))
            return self._hole(fm.number(index))
        return self.holed(index) if isinstance(index, Formula) else index

    def _term(self, part: Formula) -> Formula:
        if part.operation == "number":
            return self._hole(part)
        factor, body = (part.datum, part.parts[0]) if part.operation == "times" else (1, part)
        coefficient = fm.number(factor)
        if body.operation == "product" and len(body.parts) == 2 and _is_constant(body.parts[0]):
            coefficient, body = fm.times(factor, body.parts[0]), body.parts[1]
        return fm.node("term", self._hole(coefficient), self.holed(body))


def _is_constant(formula: Formula) -> bool:
    return all(p.operation in _ARITHMETIC and not (p.operation == "name" and p.datum.indices) for p in walk(formula))


def filled(skeleton: Formula, numbers: Sequence[Formula]) -> Formula:
    if skeleton.operation == "hole":
        return numbers[skeleton.datum]
    formula = with_parts(skeleton, lambda part: filled(part, numbers))
    if formula.operation == "name":
        indices = (i.datum if isinstance(i, Formula) and i.operation == "number" else i for i in formula.datum.indices)
        return fm.name(formula.datum._replace(indices=tuple(indices)))
    return scaled(*formula.parts) if formula.operation == "term" else formula


def progression(rows: Sequence[Split], is_strict: bool) -> int:
    """How many rows from the first have an index that rises evenly; if `is_strict`, all their indices move evenly."""
    if len(rows) < 2:
        return len(rows)
    steps = {hole: rows[1].numbers[hole].datum - rows[0].numbers[hole].datum for hole in rows[0].indices}
    moving = [hole for hole, step in steps.items() if step]
    if not moving or steps[moving[0]] < 0:
        return 1
    for count, (row, following) in enumerate(itertools.pairwise(rows), 1):
        watched = steps if is_strict else moving[:1]
        if any(following.numbers[hole].datum - row.numbers[hole].datum != steps[hole] for hole in watched):
            return count
    return len(rows)


class Sequences:
    """The index, and the sequences of numbers that patterns need a name for."""

    def __init__(self, new_name: Callable[[str], str]) -> None:
        self._new_name = new_name
        self.index = fm.name(new_name("kjin"))
        self.values: dict[Label, Formula] = {}
        self.definitions: dict[str, Formula] = {}
        """By the name of the sequence."""
        self._names: dict[Any, str] = {}

    def _named(self, key: Any, letters: str, values: dict[int, Formula]) -> str:
        if key not in self._names:
            self._names[key] = self._new_name(letters)
        self.values |= {Label(self._names[key], (at,)): value for at, value in values.items()}
        return self._names[key]

    def cycle(self, period: int, shift: int, ks: range) -> Formula:
        """It runs through 1 to `period`, again and again."""
        near = range(ks[0] - 2, ks[-1] + 3)
        name = self._named((period, shift), "ℓijm", {k: fm.number((k + shift) % period + 1) for k in near})
        dividend = fenced(self.affine(1, shift)) if shift else self.index
        remainder = fenced(related(dividend, "mod", fm.number(period)))
        self.definitions[name] = related(entry(name, self.index), "=", fm.total([remainder, fm.number(1)]))
        return entry(name, self.index)

    def table(self, values: dict[int, Formula], at: Formula, letters: str) -> Formula:
        name = self._named(tuple(values.items()), letters, values)
        entries = [entry(name, position) for position in sorted(values)]
        is_long = len(entries) > 3 and max(values) - min(values) == len(values) - 1
        left = series(entries[0], DOTS, entries[-1]) if is_long else series(*entries)
        self.definitions[name] = related(fenced(left), "=", fenced(series(*map(values.__getitem__, sorted(values)))))
        return entry(name, at)

    def affine(self, slope: Any, offset: Any) -> Formula:
        terms = [fm.times(slope, self.index), fm.number(offset)] if slope else [fm.number(offset)]
        return fm.total(terms[::-1] if slope < 0 < offset else terms)


def generalized(rows: Sequence[Split], sequences: Sequences, with_tables: bool) -> tuple[Formula, range] | None:
    """For rows with one skeleton that form a `progression`: the pattern, and the values of its index."""
    columns = list(zip(*(row.numbers for row in rows)))
    ks = _range([[number.datum for number in columns[hole]] for hole in rows[0].indices])
    found = {column: _closed(column, ks, sequences, hole in rows[0].indices) for hole, column in enumerate(columns)}
    found |= {columns[hole]: _closed(columns[hole], ks, sequences, True) for hole in rows[0].indices}
    irregular = [column for column, formula in found.items() if formula is None]
    if irregular and (not with_tables or len(irregular) > _MOST_TABLES or len(rows) < 3):
        return None
    if any(columns[hole] in irregular for hole in rows[0].indices):
        return None
    cycles = {formula: column for column, formula in found.items() if formula and _period(column)}
    numbers = [found[column] or _tabulated(column, ks, cycles, sequences) for column in columns]
    return filled(rows[0].skeleton, numbers), ks


def _range(columns: list[list[int]]) -> range:
    """So that the latest index is k + 1 if an earlier one stands beside it, and otherwise k."""
    lead = next(column for column in columns if column[0] != column[1])
    step = lead[1] - lead[0]
    starts = {c[0] for c in columns if all(b - a == step for a, b in itertools.pairwise(c))}
    lead_of_latest = 1 if len(starts) > 1 else 0
    first = min(starts) // step if step > 1 else max(starts) - lead_of_latest
    return range(first, first + len(lead))


def _rationals(column: Sequence[Formula]) -> list[Fraction] | None:
    is_rational = all(item.operation == "number" and isinstance(item.datum, int | Fraction) for item in column)
    return [Fraction(item.datum) for item in column] if is_rational else None


def _period(column: Sequence[Formula]) -> int | None:
    values = _rationals(column)
    if values is None or any(value.denominator > 1 for value in values):
        return None
    period = int(max(values))
    is_cycle = 1 < period < len(values) and all(v == (values[0] + i - 1) % period + 1 for i, v in enumerate(values))
    return period if is_cycle else None


def _closed(column: Sequence[Formula], ks: range, sequences: Sequences, is_index: bool) -> Formula | None:
    if len(set(column)) == 1:
        return column[0]
    values = _rationals(column)
    if values is None or (len(values) < 3 and not is_index):
        return None
    if period := _period(column):
        return sequences.cycle(period, (int(values[0]) - 1 - ks[0]) % period, ks)
    sign = -1 if max(values) <= 0 and not is_index else 1
    values = [sign * value for value in values]
    slope = values[1] - values[0]
    if all(value == values[0] + slope * position for position, value in enumerate(values)):
        return fm.times(sign, sequences.affine(slope, values[0] - slope * ks[0]))
    if is_index or not (ratio := _ratio(values, ks)):
        return None
    return fm.times(sign, fm.node("quotient", sequences.affine(*ratio[:2]), sequences.affine(*ratio[2:])))


def _ratio(values: list[Fraction], ks: range) -> tuple[int, ...] | None:
    """Whole a, b, c, d with (a k + b) / (c k + d) for the values. Any three fit, so those must give small ones."""
    (u, v, w), k = values[:3], ks[0]
    if u - 2 * v + w == 0:
        return None
    d = 2 * (v - w) / (u - 2 * v + w) - k
    a = v * (k + 1 + d) - u * (k + d)
    b = u * (k + d) - a * k
    if any(at + d == 0 or value * (at + d) != a * at + b for at, value in zip(ks, values)):
        return None
    scale = math.lcm(a.denominator, b.denominator, d.denominator)
    whole = tuple(int(scale * coefficient) for coefficient in (a, b, 1, d))
    is_plain = k + d > 0 and (len(values) > 3 or max(map(abs, whole)) <= _LARGEST_GUESSED)
    return whole if is_plain else None


def _tabulated(
    column: Sequence[Formula], ks: range, cycles: dict[Formula, tuple[Formula, ...]], sequences: Sequences
) -> Formula:
    """A step size that depends on the block alone is listed by block."""
    sign = -1 if all(item.operation in ("number", "times") and item.datum < 0 for item in column) else 1
    values = [fm.times(sign, item) for item in column]
    for cycle, blocks in cycles.items():
        by_block = {block.datum: value for block, value in zip(blocks, values)}
        if [by_block[block.datum] for block in blocks] == values:
            return fm.times(sign, sequences.table(by_block, cycle, "γαβηc"))
    are_counts = sign > 0 and all(value.operation == "number" and type(value.datum) is int for value in values)
    return fm.times(sign, sequences.table(dict(zip(ks, values)), sequences.index, "ℓijm" if are_counts else "γαβηc"))
