"""How a value changes between two runs of a spec: one with any positive L[l], and one with every L[l] = 1."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import Literal, NamedTuple


class Dimension(NamedTuple):
    """In the first run, a number is L[block]^degree times what it is in the second.

    Block l of a vector, and item l of a list of weights, is L[l]^degree times that. A number of degree 0 stands for
    anything that does not change: a scalar, a truth, a function, or a list of those.
    """

    kind: Literal["number", "zero", "vector", "weights", "list", "table", "routine", "unknown"]
    degree: Fraction = Fraction(0)
    block: Hashable = None
    """The identity of the block that a number belongs to, or outside which a vector is zero."""
    identity: Hashable = None
    """Two values with one identity are equal. That of a routine is its name or its definition."""
    item: Dimension | None = None
    """What holds for every item of a list or a table."""
    newest: tuple[Hashable, Dimension] | None = None
    """The entry of a table that was bound last, after the identity of its indices."""

    @property
    def is_fixed(self) -> bool:
        return self.kind in ("number", "zero") and not self.degree


FIXED, ZERO, UNKNOWN = Dimension("number"), Dimension("zero"), Dimension("unknown")
POINT, GRADIENT = Dimension("vector", Fraction(-1, 2)), Dimension("vector", Fraction(1, 2))
CONSTANTS = Dimension("weights", Fraction(1))


def number(degree: Fraction, block: Hashable) -> Dimension:
    if not degree:
        return FIXED
    return UNKNOWN if block is None else Dimension("number", degree, block)


def either(a: Dimension, b: Dimension) -> Dimension:
    """What holds for both values, and so for their sum."""
    if a == b:
        return a
    if {a.kind, b.kind} in ({"zero", "number"}, {"zero", "vector"}):
        return (b if a.kind == "zero" else a)._replace(identity=None)
    if a.kind != b.kind or a.degree != b.degree or a.kind == "routine":
        return UNKNOWN
    block = a.block if a.block == b.block else None
    if a.kind == "number":
        return number(a.degree, block)
    return Dimension(a.kind, a.degree, block, item=a.item and b.item and either(a.item, b.item))


def anywhere(value: Dimension) -> Dimension:
    """What is left of it where the blocks that it speaks of vary: over a list, or over the outcomes of a draw."""
    if value.kind == "number":
        return number(value.degree, None)
    if value.kind in ("routine", "weights"):
        return UNKNOWN
    return Dimension(value.kind, value.degree, item=value.item and anywhere(value.item))


def listed(item: Dimension) -> Dimension:
    return FIXED if item.is_fixed else Dimension("list", item=anywhere(item))


def item_of(items: Dimension, position: Hashable) -> Dimension:
    if items.kind == "weights":
        return number(items.degree, position)
    return FIXED if items.is_fixed else items.item or UNKNOWN


def product(a: Dimension, b: Dimension) -> Dimension:
    """Of two numbers, or of a number and a vector. L[l] multiplies only what lives on block l."""
    a, b = (FIXED if factor.is_fixed else factor for factor in (a, b))
    factor, other = (b, a) if a.kind == "vector" or b.is_fixed else (a, b)
    if factor.kind != "number" or other.kind not in ("number", "vector"):
        return UNKNOWN
    if factor.is_fixed:
        return other
    if other.is_fixed:
        return factor
    if factor.block != other.block:
        return UNKNOWN
    degree = factor.degree + other.degree
    return number(degree, other.block) if other.kind == "number" else other._replace(degree=degree)


def power(base: Dimension, exponent: int | Fraction) -> Dimension:
    return number(base.degree * exponent, base.block) if base.kind in ("number", "zero") else UNKNOWN
