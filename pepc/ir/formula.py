"""Formulas in the user's own names. They are for reading; nothing is computed from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pepc.ir.numbers import Number

CLOSED_FORMS = ("product", "quotient", "power", "root")
"""The operations that spell a number out. What stands in them is never rounded."""


class Label(NamedTuple):
    """A name as proofs print it."""

    name: str
    indices: tuple[int, ...] = ()
    version: int = 0
    """Tells apart the values of a name that was bound again; 0 if it was not."""
    outcome: tuple[str, ...] = ()
    """The draws of `sample` that led to this value, where outcomes differ."""

    def __str__(self) -> str:
        indices = f"[{','.join(map(str, self.indices))}]" if self.indices else ""
        outcome = f"{{{','.join(self.outcome)}}}" if self.outcome else ""
        return f"{self.name}{indices}{f'#{self.version}' if self.version else ''}{outcome}"


class Formula(NamedTuple):
    """A tree. The operations, with their parts and datum:

    number    -                   the Number
    name      -                   a Label
    numeral   -                   the digits of a number that is not negative
    literal   -                   a word of the language, or a string with its quotes
    words     -                   a piece of a sentence, in letters and spaces
    phrase    words and formulas  -
    series    the items           -
    keyword   the argument        the name of its parameter
    slot      -                   the position of a point in a family's tuple
    primed    a point             which further subgradient at that point is meant, from 1
    sum       the addends         -
    times     the multiplied      the Number that multiplies it
    product   the factors         -
    quotient  dividend, divisor   -
    power     base, exponent      -
    root      the radicand        -
    call      callee, arguments   -
    grad      function, point     a block from 1, or None
    block     the vector          a block from 1
    dot       two vectors         -
    square    the vector          None for |v|², or (weights, dual) for a weighted norm
    expect    the random value    -
    list      the items           -
    relation  two sides           one of <=, >=, ==; or = for a definition
    psd       a list of lists, or the entry at slots 0 and 1
    mixture   a, b, c             None, or the Number t of t a + (1-t) b - t (1-t) c
    """

    operation: str
    parts: tuple[Formula, ...] = ()
    datum: Any = None
    size: int = 1

    def rewritten(self, rule: Callable[[Formula], Formula | None]) -> Formula:
        """The tree with each outermost node that `rule` answers for replaced by the answer."""
        replacement = rule(self)
        if replacement is not None:
            return replacement
        if not self.parts:
            return self
        return node(self.operation, *[part.rewritten(rule) for part in self.parts], datum=self.datum)


def node(operation: str, *parts: Formula, datum: Any = None) -> Formula:
    size = 1
    for part in parts:
        size += part.size
    return tuple.__new__(Formula, (operation, parts, datum, size))  # Twice as fast as Formula(...).


def number(value: Number) -> Formula:
    return Formula("number", (), value)


def name(label: Label | str) -> Formula:
    return node("name", datum=Label(label) if isinstance(label, str) else label)


def numeral(digits: str) -> Formula:
    return Formula("numeral", (), digits)


def literal(word: str) -> Formula:
    return Formula("literal", (), word)


def phrase(*parts: str | Formula) -> Formula:
    return node("phrase", *(Formula("words", (), part) if isinstance(part, str) else part for part in parts))


def nodes(formula: Formula) -> Iterator[Formula]:
    """All parts of the tree, with the weights of its norms."""
    yield formula
    for part in (*formula.parts, *(formula.datum[:1] if formula.operation == "square" and formula.datum else ())):
        yield from nodes(part)


def times(factor: Number, formula: Formula) -> Formula:
    if formula.operation == "number":
        return number(factor * formula.datum)
    if formula.operation == "times":
        factor, formula = factor * formula.datum, formula.parts[0]
    return formula if factor == 1 else node("times", formula, datum=factor)


def total(addends: list[Formula]) -> Formula:
    if len(addends) == 1 and addends[0].operation not in ("sum", "number"):
        return addends[0]
    flat = [
        part
        for addend in addends
        for part in (addend.parts if addend.operation == "sum" else (addend,))
        if part.operation != "number" or part.datum != 0
    ]
    return node("sum", *flat) if len(flat) > 1 else flat[0] if flat else number(0)
