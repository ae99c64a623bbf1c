"""Formulas in the user's own names. They are for reading; nothing is computed from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pepc.ir.numbers import Number

CLOSED_FORMS = ("product", "quotient", "power", "root")
"""The operations that spell a number out. What stands in them is never rounded."""


class NamedIndex(int):
    """In the place of a number among the indices of a name, or of a block: any member, or a drawn one."""

    name: str

    def __new__(cls, name: str) -> NamedIndex:
        index = super().__new__(cls, 10**19)  # No spec can write an index of so many digits.
        index.name = name
        return index

    def __getnewargs__(self) -> tuple[str]:  # type: ignore[override]
        return (self.name,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NamedIndex) and self.name == other.name

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return self.name

    def __format__(self, style: str) -> str:
        return format(self.name, style)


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
    mean      the item            the names of the index and of the count that it runs to
    if_drawn, if_not_drawn        a vector: for each member or block, its value where that one is drawn, or is not
    only_drawn                    a vector: the family that has it at the drawn member, and zero elsewhere
    in_outcome                    a vector, and the number of an outcome of the latest draws: its value there
    fluctuation                   a vector in each outcome: the one that is drawn, less their mean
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


def on_block(vector: Formula, block: int) -> Formula:
    is_gradient = vector.operation == "grad" and vector.datum is None
    return node("grad", *vector.parts, datum=block) if is_gradient else node("block", vector, datum=block)


def for_index(formula: Formula, each: str, drawn: NamedIndex) -> Formula:
    """What a formula for any member or block says of a drawn one."""

    def replaced(index: Any) -> Any:
        return drawn if index == NamedIndex(each) else index

    if formula.operation == "mean":
        return formula
    if formula.operation == "name":
        return name(formula.datum._replace(indices=tuple(map(replaced, formula.datum.indices))))
    if formula.operation == "if_drawn":
        return for_index(formula.parts[0], each, drawn)
    parts = (for_index(part, each, drawn) for part in formula.parts)
    return node(
        formula.operation, *parts, datum=replaced(formula.datum) if type(formula.datum) is NamedIndex else formula.datum
    )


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
