"""A semidefinite form as a sum of squares that is short to write. Each candidate is exact."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from pepc.ir.algebra.orthant import to_fraction, variables_of
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.ldl import Indefinite, Matrix, Square, completed_squares
from pepc.ir.numbers import Number, Undecidable, accumulate, inverse, sign, tidy

IsNonnegative = Callable[[Number], bool]
SHORT_NUMERAL = 4
_LONG_DIGIT, _TERM, _SQUARE = 150, 8, 10
_RATIOS = ("1", "2", "1/2", "3", "1/3", "4", "1/4", "3/2", "2/3", "8", "1/8")
_ALL_ORDERS_UP_TO, _LARGEST_TO_REORDER = 4, 12


def text_cost(text: str) -> int:
    """About the characters that it takes, with a penalty for each digit of a long numeral."""
    return len(text) + _LONG_DIGIT * sum(max(len(digits) - SHORT_NUMERAL, 0) for digits in re.findall(r"\d+", text))


def cost(squares: Iterable[Square]) -> int:
    return sum(
        _SQUARE + text_cost(str(factor)) + sum(_TERM + text_cost(str(c)) * (c not in (1, -1)) for c in vector.values())
        for factor, vector in squares
    )


def has_long_numerals(squares: Iterable[Square]) -> bool:
    texts = (str(number) for factor, vector in squares for number in (factor, *vector.values()))
    return any(text_cost(text) > len(text) for text in texts)


def short_squares(matrix: Matrix, is_nonnegative: IsNonnegative) -> list[Square] | None:
    """None unless it is shown to be semidefinite. A `Matrix` holds the entries of a symmetric one, not twice those."""
    matrix = {i: own for i, row in matrix.items() if (own := {j: entry for j, entry in row.items() if entry})}
    for squares in sorted(candidates(matrix), key=cost):
        try:
            if all(is_nonnegative(square.factor) for square in squares):
                return squares
        except Undecidable:
            continue
    return None


def candidates(matrix: Matrix) -> list[list[Square]]:
    """Sums of squares that equal the form. Their factors may have any sign."""
    return [*_by_powers(matrix), *_by_pivots(matrix)]


def is_semidefinite(matrix: Matrix, is_nonnegative: IsNonnegative) -> bool:
    try:
        return all(is_nonnegative(square.factor) for square in completed_squares(matrix))
    except (Indefinite, Undecidable):
        return False


def _by_pivots(matrix: Matrix) -> Iterator[list[Square]]:
    """One for each order of elimination that is worth a try."""
    axes = sorted({*matrix, *(j for row in matrix.values() for j in row)})
    is_plain = not any(isinstance(entry, Symbolic) for row in matrix.values() for entry in row.values())
    if len(axes) <= _ALL_ORDERS_UP_TO + is_plain:
        orders: Iterable[Sequence[int]] = itertools.permutations(axes)
    else:
        orders = [axes, axes[::-1], *([_greedy_order(matrix, axes)] if len(axes) <= _LARGEST_TO_REORDER else [])]
    for order in orders:
        try:
            squares = list(_in_order(matrix, order))
        except Indefinite:
            return
        yield (whole := list(map(primitive, squares)))
        if len(squares) > 1 and has_long_numerals(whole[-2:]):
            yield from (whole[:-2] + list(map(primitive, three)) for three in _without_determinant(*squares[-2:]))


def _without_determinant(first: Square, last: Square) -> Iterator[list[Square]]:
    """Three squares for two, whose factors are as short as the entries of their matrix of size 2."""
    numbers = (first.factor, last.factor, *first.vector.values(), *last.vector.values())
    if not all(isinstance(number, int | Fraction) for number in numbers):
        return
    pivot = next(axis for axis, c in last.vector.items() if c == 1)
    share = first.vector.get(pivot, 0)
    # The form is a |u|² + 2 b <u, v> + c |v|².
    u, v = _added(first.vector, -share, last.vector), last.vector
    entries: Any = first.factor, first.factor * share, first.factor * share * share + last.factor
    a, b, c = entries
    for ratio in (Fraction(own) * (1 if b > 0 else -1) for own in _RATIOS):
        factors = b / ratio, a - b / ratio, c - b * ratio
        if b and min(factors) >= 0:
            yield [Square(tidy(f), own) for f, own in zip(factors, (_added(u, ratio, v), u, v)) if f]
            return


def _added(vector: dict[int, Number], factor: Number, other: dict[int, Number]) -> dict[int, Number]:
    total = dict(vector)
    for axis, c in other.items():
        accumulate(total, axis, tidy(factor * c))
    return dict(sorted(total.items()))


def _in_order(matrix: Matrix, order: Sequence[int]) -> Iterator[Square]:
    places, moved = {axis: place for place, axis in enumerate(order)}, Matrix()
    for i, j, entry in ((i, j, entry) for i, row in matrix.items() for j, entry in row.items()):
        moved.setdefault(min(places[i], places[j]), {})[max(places[i], places[j])] = entry
    for factor, vector in completed_squares(moved):
        yield Square(factor, dict(sorted((order[place], c) for place, c in vector.items())))


def _greedy_order(matrix: Matrix, axes: list[int]) -> list[int]:
    """Each pivot in turn is the one whose square is the shortest."""
    order: list[int] = []
    while pivots := [i for i in axes if matrix.get(i, {}).get(i)]:
        first = {i: next(_in_order(matrix, [i, *(j for j in axes if j != i)])) for i in pivots}
        order.append(min(pivots, key=lambda i: cost([primitive(first[i])])))
        matrix = less_square(matrix, first[order[-1]])
    return order + [axis for axis in axes if axis not in order]


def less_square(matrix: Matrix, square: Square) -> Matrix:
    rest = {i: dict(row) for i, row in matrix.items()}
    for (i, a), (j, b) in itertools.combinations_with_replacement(sorted(square.vector.items()), 2):
        accumulate(rest.setdefault(i, {}), j, -square.factor * a * b)
    return rest


def primitive(square: Square) -> Square:
    """Without fractions inside, where that is shorter."""
    entries = list(square.vector.values())
    scale = common_denominator(entries)
    whole = Square(tidy(square.factor * inverse(scale * scale)), {i: tidy(c * scale) for i, c in square.vector.items()})
    return min((whole, square), key=lambda own: cost([own]))


def common_denominator(numbers: Sequence[Number]) -> Number:
    """Times this they are polynomials with whole coefficients. It is positive somewhere."""
    symbolic = [number for number in numbers if isinstance(number, Symbolic)]
    scale: Number = 1
    if symbolic:
        field, common = symbolic[0].field, symbolic[0].field.one
        for number in symbolic:
            common *= number.bottom / common.gcd(number.bottom)
        scale = field.number(common if float(field.number(common)) > 0 else -common)
    return tidy(scale * math.lcm(*(c.denominator for own in numbers for c in _coefficients(tidy(own * scale)))))


def _coefficients(value: Number) -> list[Fraction]:
    if isinstance(value, Symbolic):
        divisor = to_fraction(value.bottom.leading_coefficient())
        return [to_fraction(c) / divisor for c in value.top.coeffs()]
    return [Fraction(value)] if isinstance(value, int | Fraction) else []


def _by_powers(matrix: Matrix) -> Iterator[list[Square]]:
    """With fixed vectors: the matrix of each monomial on its own, in the symbols or in their distances from below."""
    symbolic = [entry for row in matrix.values() for entry in row.values() if isinstance(entry, Symbolic)]
    if not symbolic:
        return
    field, divisor = symbolic[0].field, common_denominator(symbolic)
    cleared = {(i, j): field.ratio(entry * divisor) for i, row in matrix.items() for j, entry in row.items()}
    generators, extents = field.context.gens(), field.region.extents
    used = {position for top, _ in cleared.values() for position in variables_of(top)}
    ends = {p: low[0] / low[1] for p in used & extents.keys() if (low := extents[p].low) and low[1].is_constant()}
    for shifts in ({}, ends) if any(ends.values()) else ({},):
        raised, lowered = ([own + way * shifts.get(p, 0) for p, own in enumerate(generators)] for way in (1, -1))
        parts: dict[tuple[int, ...], Matrix] = {}
        for (i, j), (top, bottom) in cleared.items():
            for powers, coefficient in (top / bottom).compose(*raised).terms():
                parts.setdefault(tuple(powers), {}).setdefault(i, {})[j] = tidy(to_fraction(coefficient))
        factors: dict[tuple[tuple[int, Number], ...], Number] = {}
        for powers, part in parts.items():
            if (squares := short_squares(part, lambda number: sign(number) >= 0)) is None:
                break
            monomial = field.number(field.context.from_dict({powers: 1}).compose(*lowered)) * inverse(divisor)
            for factor, vector in squares:
                lead = next(iter(vector.values()))
                accumulate(
                    factors,
                    tuple((i, tidy(c * inverse(lead))) for i, c in vector.items()),
                    monomial * factor * lead * lead,
                )
        else:
            yield [primitive(Square(tidy(factor), dict(vector))) for vector, factor in factors.items()]
