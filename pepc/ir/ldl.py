"""The LDL' factorization of a symmetric matrix, on exact numbers and on balls. It decides semidefiniteness.

Each step completes a square: it takes the pivot's row out of the quadratic form, and leaves the Schur complement. The
form is positive semidefinite exactly if no pivot is negative and each zero pivot has a zero row. See Golub and Van
Loan, Matrix Computations, chapter 4.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from pepc.ir.numbers import Number, accumulate, inverse, sign, tidy

Matrix = dict[int, dict[int, Number]]
"""The upper triangle, by row. Zeros may be left out."""


class Square(NamedTuple):
    """An entry of D, and the column of L that belongs to it."""

    factor: Number
    vector: dict[int, Number]


class Indefinite(Exception):
    def __init__(self, position: int) -> None:
        self.position = position


def completed_squares(matrix: Matrix, vanishes: Callable[[Number], bool] = lambda entry: not entry) -> Iterator[Square]:
    """The form as a sum of squares, with factors of any sign. Raises `Indefinite` at a zero pivot in a nonzero row.

    Each square comes before the work of taking it out, so a caller may stop at one that is negative or too long.
    """
    rows = {i: dict(row) for i, row in matrix.items()}
    while rows:
        position = min(rows)
        row = {i: entry for i, entry in rows.pop(position).items() if not vanishes(entry)}
        if not row:
            continue
        if position not in row:
            raise Indefinite(position)
        pivot = row.pop(position)
        scale = inverse(pivot)
        multipliers = {i: tidy(entry * scale) for i, entry in row.items()}
        yield Square(pivot, {position: 1} | multipliers)
        for i, multiplier in multipliers.items():
            later_row, factor = rows.setdefault(i, {}), -multiplier
            for j, entry in row.items():
                if j >= i:
                    accumulate(later_row, j, factor * entry)


def is_semidefinite(matrix: Matrix) -> bool:
    """Raises `Undecidable` if the sign of a pivot cannot be told."""
    try:
        return all(sign(square.factor) > 0 for square in completed_squares(matrix))
    except Indefinite:
        return False


class DoubtfulPivot(NamedTuple):
    position: int
    pivot: Any
    column: list[Any]
    """The entries below the pivot."""

    @property
    def is_refuting(self) -> bool:
        """Whether the matrix is certainly not semidefinite."""
        return bool(self.pivot < 0 or (self.pivot.is_zero() and not self.column_may_vanish))

    @property
    def column_may_vanish(self) -> bool:
        return all(entry.contains(0) for entry in self.column)


class BallFactorization:
    """Balls can prove that a pivot is positive, but seldom that it is zero. Use it under `ball_precision`."""

    def __init__(self, rows: Sequence[Sequence[Any]]) -> None:
        """Only the lower triangle is read."""
        self._lower = [list(row[: i + 1]) for i, row in enumerate(rows)]
        self._multipliers: dict[int, dict[int, Any]] = {}

    def doubtful_pivots(self, pause: Callable[[], None] = lambda: None) -> Iterator[DoubtfulPivot]:
        """Factorizes, and stops at each row that has no positive pivot and is not plainly zero.

        To go on is to treat that row as zero. So the matrix is semidefinite if the caller can show that for each.
        """
        lower = self._lower
        for k in range(len(lower)):
            pause()
            pivot, column = lower[k][k], [row[k] for row in lower[k + 1 :]]
            if pivot > 0:
                multipliers = {i: entry / pivot for i, entry in enumerate(column, k + 1) if not entry.is_zero()}
                self._multipliers[k] = multipliers
                for i, factor in multipliers.items():
                    lower[i][k + 1 :] = [entry - factor * other for entry, other in zip(lower[i][k + 1 :], column)]
            elif not all(entry.is_zero() for entry in (pivot, *column)):
                yield DoubtfulPivot(k, pivot, column)

    def null_vector(self, position: int) -> dict[int, Any]:
        """By back substitution, the null vector with a 1 at a doubtful position, supposing that its row is zero."""
        import flint

        entries: dict[int, Any] = {position: flint.arb(1)}
        for k in sorted(self._multipliers, reverse=True):
            terms = (self._multipliers[k].get(i, 0) * value for i, value in entries.items())
            entry: Any = -sum(terms, flint.arb(0))
            if not entry.contains(0):
                entries[k] = entry
        return entries
