"""What one branch takes, defines and assumes, as closed formulas. Every name in it is introduced in it."""

from __future__ import annotations

from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.formula import Formula

FUNCTION, POINT, SCALAR, DEFINITION, ASSUMPTION, EVALUATION, LAW = range(7)
"""The kinds of clauses. A law is a condition of a class that the spec defines, for all points of a function."""
HYPOTHESES = (ASSUMPTION, EVALUATION, LAW)


class Clause(NamedTuple):
    kind: int
    formula: Formula
    """For a point or a scalar, only its name."""
    introduces: tuple[Formula, ...] = ()


class Declaration(NamedTuple):
    """What a clause of the kind FUNCTION says."""

    name: Formula
    is_operator: bool
    membership: Formula
    is_bundled: bool
    trait: str = ""
    """For a class that the spec defines: differentiable, single-valued or linear."""

    @property
    def is_separable(self) -> bool:
        return self.membership.parts[0] == fm.literal("Separable")

    @property
    def formula(self) -> Formula:
        sort = f"{self.trait} {'operator' if self.is_operator else 'function'} ".lstrip()
        return fm.phrase(sort, self.name, " in " if self.is_bundled else " in the spec's class ", self.membership)

    @staticmethod
    def of(formula: Formula) -> Declaration:
        sort, name, link, membership = formula.parts
        *trait, noun = sort.datum.split()
        return Declaration(name, noun == "operator", membership, link.datum == " in ", "".join(trait))


_THERE = {"gradient": ", which is differentiable there", "subgradient": ", which has a subgradient there"}


class Evaluated(NamedTuple):
    """What a clause of the kind EVALUATION says."""

    name: Formula
    points: tuple[Formula, ...]
    claim: str
    """That it has a `gradient`, a `subgradient` or an `image` there; if it is total, only that it is `evaluated`."""

    @property
    def formula(self) -> Formula:
        points = fm.node("series", *self.points)
        if self.claim == "evaluated":
            return fm.phrase(self.name, " is evaluated at ", points)
        return fm.phrase(points, " in the domain of ", self.name, *filter(None, [_THERE.get(self.claim)]))

    @staticmethod
    def of(formula: Formula) -> Evaluated:
        first, _, second, *there = formula.parts
        if second.operation == "series":
            return Evaluated(first, second.parts, "evaluated")
        claims = (claim for claim, words in _THERE.items() if there and there[0].datum == words)
        return Evaluated(second, first.parts, next(claims, "image"))


class Member(NamedTuple):
    name: Formula
    is_operator: bool
    membership: str
    is_set_valued: bool = False
    bundled: str = ""
    """The name of its class, if that comes with pepc and is not separable."""


class Statement(NamedTuple):
    clauses: tuple[Clause, ...]
    """Each stands after those that introduce its names."""
    members: tuple[Member, ...]
    objective: Formula
    invented: frozenset[Formula]
    """The names that the spec does not have."""
