"""The statements of a spec."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pepc.errors import Source, Span
from pepc.spec.expressions import Step


class Target(NamedTuple):
    span: Span
    name: str
    indices: tuple[Step, ...] = ()


class Param(NamedTuple):
    span: Span
    name: str
    default: Step


class Blocks(NamedTuple):
    span: Span
    number: Step


class Declare(NamedTuple):
    span: Span
    kind: str
    targets: tuple[Target, ...]
    membership: Step


class Unknowns(NamedTuple):
    span: Span
    kind: str
    targets: tuple[Target, ...]


class Assign(NamedTuple):
    span: Span
    targets: tuple[Target, ...]
    value: Step


class Assume(NamedTuple):
    span: Span
    name: Step | None
    claim: Step
    semidefinite: bool


class Objective(NamedTuple):
    span: Span
    maximize: bool
    value: Step


class Sample(NamedTuple):
    span: Span
    name: str
    options: Step
    weights: Step | None


class Choose(NamedTuple):
    span: Span
    name: str
    options: Step


class Require(NamedTuple):
    span: Span
    condition: Step
    message: str


class Sufficient(NamedTuple):
    """`sufficient` in a class, or `necessary` in a step or a spec."""

    span: Span
    holds: bool


class Total(NamedTuple):
    """Every member of the class has a value and a subgradient, or an image, at every point."""

    span: Span


class Return(NamedTuple):
    span: Span
    value: Step


class Loop(NamedTuple):
    span: Span
    name: str
    items: Step
    body: tuple[Statement, ...]


class Conditional(NamedTuple):
    span: Span
    cases: tuple[tuple[Step, tuple[Statement, ...]], ...]
    otherwise: tuple[Statement, ...]


class Forall(NamedTuple):
    span: Span
    binders: tuple[tuple[str, Step | None], ...]
    along: Step | None
    body: tuple[Statement, ...]


class Parameter(NamedTuple):
    name: str
    kind: str | None
    default: Step | None


class StepDefinition(NamedTuple):
    span: Span
    name: str
    parameters: tuple[Parameter, ...]
    body: tuple[Statement, ...]
    unique: bool


class ClassDefinition(NamedTuple):
    span: Span
    name: str
    parameters: tuple[Parameter, ...]
    body: tuple[Statement, ...]
    trait: str | None
    kind: str
    subject: str


Statement = (
    Param | Blocks | Declare | Unknowns | Assign | Assume | Objective | Sample | Choose | Require | Sufficient
    | Total | Return | Loop | Conditional | Forall | StepDefinition | ClassDefinition
)  # fmt: skip


class Means(NamedTuple):
    """A spec is read by the means of its inner products, and not by its tree of outcomes."""

    count: str | None = None  # type: ignore[assignment]
    """The name of the number of blocks, terms or workers, if one of them is to stand for all."""
    scales: str | None = None
    """The name of a list of constants that only rescale the blocks. It is read as ones, for any positive list."""


class Program(NamedTuple):
    source: Source
    body: tuple[Statement, ...]
    claim: Step | None = None
    potential: Step | None = None
    """These two are hints to the search for a general theorem. They are no part of the problem."""
    means: Means | None = None

    @property
    def parameters(self) -> dict[str, Param]:
        return {statement.name: statement for statement in self.body if isinstance(statement, Param)}


def walk(tree: tuple[object, ...]) -> Iterator[object]:
    """Every statement, target and whole expression in a tree of statements."""
    for item in tree:
        yield item
        if isinstance(item, tuple) and not isinstance(item, Span):
            yield from walk(item)
