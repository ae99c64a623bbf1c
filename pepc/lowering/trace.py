"""What a run did, in order. The statement of a theorem is written from this."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pepc.ir.formula import Formula, Label
from pepc.ir.numbers import Number
from pepc.ir.vectors import Vector
from pepc.lowering.oracles import Evaluation, OpenOracle


@dataclass(eq=False, slots=True)
class Aside:
    """A part of a formula that a proof prints in one way, and a statement in another."""

    shown: Formula
    """What a proof prints."""

    @property
    def formula(self) -> Formula:
        return Formula("aside", (), self, self.shown.size)


@dataclass(eq=False, slots=True)
class Place(Aside):
    """The point of evaluations, as the spec wrote it there."""

    written: Formula
    evaluations: tuple[Evaluation, ...]
    for_gradient: bool


@dataclass(eq=False, slots=True)
class Alias(Aside):
    """A name for a long sum of functions, or for a long formula in a `forall`."""

    written: Formula


@dataclass(eq=False, slots=True)
class Result(Aside):
    """One of the values that a bundled step returned."""

    vector: Vector | None


@dataclass(eq=False, slots=True)
class Call:
    """A bundled step, with all that it did."""

    name: str
    given: list[Any]
    named: dict[str, Any]
    events: list[Event]
    is_unique: bool
    is_superseded: bool
    """It ran with the meaning of an earlier edition, for which its name no longer stands."""
    results: list[Result] = field(default_factory=list)


class Declared(NamedTuple):
    label: Label
    oracles: tuple[OpenOracle, ...]


class Bound(NamedTuple):
    name: Formula
    """Points to the binding."""
    written: Formula | None
    """None for an unknown."""
    is_used: bool = True
    """Later formulas hold the name. Otherwise they repeat what is written."""


class Constant(NamedTuple):
    label: Label
    value: Number


class Assumed(NamedTuple):
    formula: Formula


class Law(NamedTuple):
    """A `forall` of a class that the spec defines."""

    formula: Formula
    oracles: tuple[OpenOracle, ...]
    tuples: tuple[tuple[int, ...], ...] | None


Event = Place | Call | Declared | Bound | Constant | Assumed | Law
