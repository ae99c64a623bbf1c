"""What is left of an identity on one block: squares; or their matrix, where only that has short numerals."""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.ldl import Matrix, Square, completed_squares
from pepc.ir.numbers import Number, inverse, tidy
from pepc.proofs.identities import short_squares as short
from pepc.proofs.identities.short_squares import IsNonnegative

_MATRIX, _ENTRY, _LARGEST_MATRIX = 150, 6, 6


class SemidefiniteForm(NamedTuple):
    """`factor` times the sum over i and j of `entries[i][j]` <`vectors[i]`, `vectors[j]`>."""

    factor: Number
    """It is positive."""
    vectors: Sequence[dict[int, Number]]
    entries: Sequence[Sequence[Number]]
    minors: Sequence[Number] | None
    """The leading principal ones, if none is zero throughout. They are nowhere negative."""


class Remainder(NamedTuple):
    squares: Sequence[Square]
    form: SemidefiniteForm | None = None
    """The same, if it is the shorter way."""

    @property
    def cost(self) -> int:
        return short.cost(self.squares) if self.form is None else _cost(self.form)


def remainder(matrix: Matrix, is_nonnegative: IsNonnegative) -> Remainder | None:
    """None unless it is shown to be semidefinite."""
    if (squares := short.short_squares(matrix, is_nonnegative)) is None:
        return None
    form = _as_form(matrix, is_nonnegative) if short.has_long_numerals(squares) else None
    return Remainder(squares, form if form and _cost(form) < short.cost(squares) else None)


def _cost(form: SemidefiniteForm) -> int:
    entries = (form.factor, *(entry for i, row in enumerate(form.entries) for entry in row[i:]))
    vectors = short.cost(Square(1, vector) for vector in form.vectors)
    return _MATRIX + vectors + sum(_ENTRY + short.text_cost(str(entry)) for entry in entries)


def _as_form(matrix: Matrix, is_nonnegative: IsNonnegative) -> SemidefiniteForm | None:
    """An axis whose row is a fixed multiple of an earlier one joins that, as a minimizer joins a point."""
    axes = sorted({axis for i, row in matrix.items() for j, entry in row.items() if entry for axis in (i, j)})
    rows = {i: [matrix.get(min(i, j), {}).get(max(i, j), 0) for j in axes] for i in axes}
    vectors: dict[int, dict[int, Number]] = {}
    for axis, row in rows.items():
        for first, vector in vectors.items():
            ratio = tidy(row[axes.index(first)] * inverse(rows[first][axes.index(first)]))
            if isinstance(ratio, int | Fraction) and all(a == ratio * b for a, b in zip(row, rows[first])):
                vector[axis] = ratio
                break
        else:
            vectors[axis] = {axis: 1}
    kept = [[rows[i][axes.index(j)] for j in vectors] for i in vectors]
    scale = short.common_denominator([entry for row in kept for entry in row])
    if len(vectors) > _LARGEST_MATRIX or (isinstance(scale, Symbolic) and not is_nonnegative(scale)):
        return None
    entries = [[tidy(entry * scale) for entry in row] for row in kept]
    upper = {i: {j: entry for j, entry in enumerate(row) if j >= i} for i, row in enumerate(entries)}
    pivots = [square.factor for square in completed_squares(upper)]
    minors = list(itertools.accumulate(pivots, lambda minor, pivot: tidy(minor * pivot)))
    return SemidefiniteForm(
        inverse(scale), list(vectors.values()), entries, minors if len(minors) == len(kept) else None
    )
