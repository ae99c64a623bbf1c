"""Lean's terms, as far as statements need them."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.errors import PepcError, Span
from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Number

WHOLE, NUMBER, SCALAR, VECTOR, CLAIM = "whole", "number", "scalar", "vector", "claim"
"""The sorts. A number is known once parameters and indices are, and a scalar is not."""
DRAWS = "draws"
"""The sort of the options that a loop has drawn so far, with the latest first."""
ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "≤": operator.le, "≥": operator.ge, "<": operator.lt, ">": operator.gt, "=": operator.eq, "≠": operator.ne,
}  # fmt: skip


BY_MEANS = "a theorem by means, as --moments, noise and a count that ranges give: it needs probability spaces"


class NotCovered(PepcError):
    """The theorem is beyond what can be written for Lean."""

    def __init__(self, what: str, span: Span | None = None) -> None:
        super().__init__(f"the Lean format does not cover {what}", span)
        self.what = what


class Undecided(NotCovered):
    """A narrower range might do."""


class Term(NamedTuple):
    """The operations, with their parts and datum:

    numeral     -                      an integer, which is negative only in the sort WHOLE
    name        its arguments          the name
    list        the items              -
    item        a list, a position     -
    cast        a whole number         -
    + - * / %   two operands           -
    neg         one operand            -
    ^           the base               a natural number
    power       base, whole exponent   -
    •           a number, a vector     -
    zero        -                      -
    block       a position, a vector   -
    dot         two vectors            -
    ≤ ≥ < > = ≠  two sides             -
    no_draws    -                      -
    drawn       the earlier draws      the option that the latest took
    earlier     draws                  -
    mean        the chances, the number of draws, a scalar in PAST
    semidefinite  two points, the entry  -
    ∧           two claims             -
    ∃           the claim              the name of the vector
    chosen      -                      in a proof, the lemma that says that this vector exists
    """

    operation: str
    sort: str
    parts: tuple[Term, ...] = ()
    datum: Any = None

    def nodes(self) -> Iterator[Term]:
        yield self
        for part in self.parts:
            yield from part.nodes()

    def names(self) -> set[str]:
        return {node.datum for node in self.nodes() if node.operation == "name"}

    def replaced(self, values: Mapping[str, Term]) -> Term:
        """With terms in place of names. A list takes the place of a name that has an index."""
        if self.operation == "mean":
            values = {name: value for name, value in values.items() if name != PAST.datum}
        parts = tuple(part.replaced(values) for part in self.parts)
        if self.operation != "name" or self.datum not in values:
            return self._replace(parts=parts)
        value = values[self.datum]
        return Term("item", self.sort, (value, *parts)) if parts else value


ZERO = Term("zero", VECTOR)


def name(text: str, sort: str, *arguments: Term) -> Term:
    return Term("name", sort, arguments, text)


def numeral(value: int | Fraction) -> Term:
    if value.denominator == 1:
        return Term("numeral", WHOLE, (), int(value))
    return combined("/", numeral(value.numerator), numeral(value.denominator))


ONE = numeral(1)
PAST, NO_DRAWS = name("ω", DRAWS), Term("no_draws", DRAWS)


def drawn(option: int, past: Term) -> Term:
    return Term("drawn", DRAWS, (past,), option)


def earlier(past: Term, count: int = 1) -> Term:
    """Without the latest draws."""
    if count <= 0 or past == NO_DRAWS:
        return past
    return earlier(past.parts[0] if past.operation == "drawn" else Term("earlier", DRAWS, (past,)), count - 1)


def is_random(term: Term) -> bool:
    """Whether it reads the draws outside a mean."""
    return term == PAST or (term.operation != "mean" and any(map(is_random, term.parts)))


def has_mean(term: Term) -> bool:
    return any(node.operation == "mean" for node in term.nodes())


def real(term: Term) -> Term:
    """A whole number as an element of the field, with the casts at its leaves."""
    if term.sort != WHOLE:
        return term
    if term.operation == "numeral":
        size = Term("numeral", NUMBER, (), abs(term.datum))
        return size if term.datum >= 0 else negated(size)
    if term.operation in ("+", "-", "*", "neg"):
        return Term(term.operation, NUMBER, tuple(map(real, term.parts)))
    return Term("cast", NUMBER, (term,))


def negated(term: Term) -> Term:
    if term.operation == "numeral" and term.sort == WHOLE:
        return numeral(-term.datum)
    return Term("neg", term.sort, (term,))


def combined(symbol: str, left: Term, right: Term) -> Term:
    """One of + - * / on terms of any sort."""
    if VECTOR in (left.sort, right.sort):
        if symbol in "+-":
            return Term(symbol, VECTOR, (vector(left), vector(right)))
        factor, scaled = (right, left) if left.sort == VECTOR else (left, right)
        return Term("•", VECTOR, (real(factor) if symbol == "*" else combined("/", ONE, factor), scaled))
    if left.sort == right.sort == WHOLE and symbol != "/":
        is_plain = left.operation == right.operation == "numeral"
        return numeral(_ARITHMETIC[symbol](left.datum, right.datum)) if is_plain else Term(symbol, WHOLE, (left, right))
    return Term(symbol, SCALAR if SCALAR in (left.sort, right.sort) else NUMBER, (real(left), real(right)))


def vector(term: Term) -> Term:
    """Lowering has checked that a number in the place of a vector is 0."""
    return term if term.sort == VECTOR else ZERO


def total(addends: Sequence[Term]) -> Term:
    return functools.reduce(functools.partial(combined, "+"), addends) if addends else numeral(0)


def weighted(weight: Term, term: Term) -> Term:
    return term if real(weight) == real(ONE) else combined("*", weight, term)


def dot(left: Term, right: Term) -> Term:
    return Term("dot", SCALAR, (vector(left), vector(right)))


def block(position: Term, term: Term) -> Term:
    return Term("block", VECTOR, (position, vector(term)))


def relation(symbol: str, left: Term, right: Term) -> Term:
    if left.sort == right.sort == WHOLE:
        return Term(symbol, CLAIM, (left, right))
    convert = vector if VECTOR in (left.sort, right.sort) else real
    return Term(symbol, CLAIM, (convert(left), convert(right)))


def value(term: Term) -> Fraction | None:
    """That of a term without names."""
    operation, _, parts, datum = term
    if operation == "numeral":
        return Fraction(datum)
    if term.sort == DRAWS:
        return None
    if operation == "item":
        position, items = value(parts[1]), parts[0].parts
        return value(items[int(position) - 1]) if position is not None and 1 <= position <= len(items) else None
    values = [found for found in map(value, parts) if found is not None]
    if len(values) < len(parts) or not parts or (operation in "/%" and values[1] == 0):
        return None
    if operation == "/" and term.sort == WHOLE:
        return Fraction(values[0] // values[1])
    if operation in ("^", "power"):
        return values[0] ** (datum if operation == "^" else int(values[1]))
    return _ARITHMETIC[operation](*values) if operation in _ARITHMETIC else None


def number(term: Term, symbols: Mapping[Term, Number], inverse: Callable[[Number], Number] = inverse) -> Number:
    """The value of a term in the field of its symbols."""
    if (known := value(term)) is not None:
        return known
    if term in symbols:
        return symbols[term]
    if term.operation not in ("+", "-", "*", "/", "neg", "^"):
        raise NotCovered("a coefficient that is no ratio of polynomials in the index of the loop and the parameters")
    parts = [number(part, symbols, inverse) for part in term.parts]
    if term.operation == "^":
        return math.prod(parts * term.datum)
    return parts[0] * inverse(parts[1]) if term.operation == "/" else _ARITHMETIC[term.operation](*parts)


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod,
    "neg": operator.neg, "cast": Fraction,
}  # fmt: skip
