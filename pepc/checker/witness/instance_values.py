"""Forms on an instance in rationals. Balls decide most signs, and exact numbers the rest."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from pepc.checker.identity import coordinates
from pepc.ir import ldl
from pepc.ir.model import Form, Model, Sample, expanded, value_index, vector_index
from pepc.ir.numbers import Irrational, Number, Undecidable, ball, sign

Triangle = Sequence[Sequence[Any]]
"""The lower one of a symmetric matrix."""


class Values:
    """Computes with what `number` makes of exact numbers. Call it under `ball_precision`."""

    def __init__(
        self, model: Model, grams: Sequence[Triangle], scalars: Sequence[Fraction], number: Callable[[Number], Any]
    ) -> None:
        self.number, self.scalars = number, list(map(number, scalars))
        self.grams = [[list(map(number, row)) for row in gram] for gram in grams]
        self._tables = [[{i: number(c) for i, c in v.items()} for v in table] for table in coordinates(model)]
        self._images: dict[tuple[int, int], list[Any]] = {}
        self._products: dict[tuple[int, int, int], Any] = {}
        self._terms: dict[int, tuple[Form, list[Any]]] = {}

    def of(self, form: Form, samples: Sequence[Sample] = ()) -> Any:
        """Without the products in auxiliary blocks: an entry of a matrix inequality gives the entry itself."""
        if id(form) not in self._terms:
            terms = [(b, u, v, self.number(c)) for b, u, v, c in expanded(form) if b < len(self.grams)]
            self._terms[id(form)] = form, terms
        total = self.number(form.constant)
        for ref, coefficient in form.values:
            total += self.number(coefficient) * self.scalars[value_index(ref, samples)]
        for block, left, right, factor in self._terms[id(form)][1]:
            total += factor * self._product(block, vector_index(left, samples), vector_index(right, samples))
        return total

    def _product(self, block: int, left: int, right: int) -> Any:
        key, table, gram = (block, min(left, right), max(left, right)), self._tables[block], self.grams[block]
        if key not in self._products:
            if (block, left) not in self._images:
                self._images[block, left] = [
                    sum(c * gram[max(i, j)][min(i, j)] for i, c in table[left].items()) for j in range(len(gram))
                ]
            self._products[key] = sum(c * self._images[block, left][j] for j, c in table[right].items())
        return self._products[key]


class Judge:
    def __init__(self, model: Model, grams: Sequence[Triangle], scalars: Sequence[Fraction]) -> None:
        self.balls = Values(model, grams, scalars, ball)
        self.exact = Values(model, grams, scalars, lambda value: value)

    def holds(self, claim: Callable[..., bool], *arguments: Any) -> bool:
        """`claim` takes `Values` and the arguments. What cannot be decided does not hold."""
        for values in (self.balls, self.exact):
            try:
                return claim(values, *arguments)
            except Undecidable:
                continue
        return False


def _is_exact(value: Any) -> bool:
    return isinstance(value, int | Fraction | Irrational)


def sign_of(value: Any) -> int:
    if _is_exact(value):
        return sign(value)
    if value > 0 or value < 0 or value.is_zero():
        return (value > 0) - (value < 0)
    raise Undecidable("the ball holds zero")


def is_semidefinite(triangle: Triangle) -> bool:
    """The entries are exact numbers or balls. Raises `Undecidable` if they do not tell."""
    if all(_is_exact(entry) for row in triangle for entry in row):
        # With its indices negated, the lower triangle is an upper one. The last row is then the first pivot.
        return ldl.is_semidefinite({-i: {-j: c for j, c in enumerate(row)} for i, row in enumerate(triangle)})
    balls = [[ball(entry) if _is_exact(entry) else entry for entry in row] for row in triangle]
    doubt = next(ldl.BallFactorization(balls).doubtful_pivots(), None)
    if doubt and not doubt.is_refuting:
        raise Undecidable("the ball of a pivot holds zero")
    return doubt is None
