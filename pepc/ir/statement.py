"""What one branch takes, defines and assumes, as closed formulas. Every name in it is introduced in it."""

from typing import NamedTuple

from pepc.ir.formula import Formula

FUNCTION, POINT, SCALAR, DEFINITION, ASSUMPTION, EVALUATION, LAW = range(7)
"""The kinds of clauses. A law is a condition of a class that the spec defines, for all points of a function."""
HYPOTHESES = (ASSUMPTION, EVALUATION, LAW)


class Clause(NamedTuple):
    kind: int
    formula: Formula
    """For a point or a scalar, only its name."""
    introduces: tuple[Formula, ...] = ()


class Member(NamedTuple):
    name: Formula
    is_operator: bool
    membership: str
    is_set_valued: bool = False


class Statement(NamedTuple):
    clauses: tuple[Clause, ...]
    """Each stands after those that introduce its names."""
    members: tuple[Member, ...]
    objective: Formula
    invented: frozenset[Formula]
    """The names that the spec does not have."""
