"""What an expression translates to, beside terms, strings, truth values, `none` and lists (tuples)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.errors import Span
from pepc.output.lean.lean_statement import Oracle
from pepc.output.lean.terms import Term
from pepc.spec.statements import ClassDefinition, StepDefinition

Value = Any
Key = tuple[int, ...]


@dataclass(frozen=True)
class Function:
    terms: tuple[tuple[Oracle, Term], ...]
    """Each with its weight."""
    is_operator: bool


@dataclass(frozen=True)
class Norm:
    square: Term

    factor: Term


@dataclass(frozen=True)
class Mixture:
    parts: tuple[Term, ...]


@dataclass(frozen=True)
class Claims:
    relations: tuple[Term | Mixture, ...]


@dataclass(frozen=True)
class Listed:
    """A list of numbers that has a name in the statement."""

    name: str
    sort: str
    length: int


@dataclass(frozen=True)
class Points:
    oracle: Oracle
    selection: str


@dataclass(frozen=True, eq=False)
class Routine:
    definition: StepDefinition | ClassDefinition
    bundled: bool


@dataclass(frozen=True)
class Membership:
    routine: Routine
    arguments: tuple[tuple[str, Value], ...]
    separable: bool = False


@dataclass(frozen=True)
class Builtin:
    name: str


@dataclass(frozen=True)
class Stale:
    """A name whose value depends on the pass of a loop, outside the part of that loop which has bound it."""

    loop: Span
    before: Value = None
    """In the loop, the value that it had at the start."""


@dataclass
class Sequence:
    """A function of indices. No entry is defined twice, or the hypotheses could contradict each other."""

    name: str
    sort: str
    arity: int
    outcome: tuple[int, ...]
    keys: set[Key] = field(default_factory=set)


@dataclass
class Table:
    """The entries of an indexed name."""

    sequence: Sequence | None = None
    """Where new entries go. It holds all that `others` does not."""
    others: dict[Key, Value] = field(default_factory=dict)


@dataclass(eq=False)
class Destination:
    """The target of an assignment. A step that makes its result as a new unknown may make it right there."""

    site: Span
    make: Callable[[str], Term]
    made: Term | None = None

    def take(self, sort: str) -> Term:
        self.made = self.make(sort)
        return self.made


class Frame(NamedTuple):
    """The step or class that is running."""

    prefix: str
    site: Span
    subject: Oracle | None
    depth: int
    """How many loops were open when it started."""
    destinations: tuple[Destination | None, ...] = ()
    results: tuple[str | None, ...] = ()
    """The name that the step returns at each position, if it is one."""


@dataclass(eq=False)
class Scope:
    parent: Scope | None = None
    frame: Frame | None = None
    plain: dict[str, Value] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    probability: Fraction = Fraction(1)
    outcome: tuple[int, ...] = ()

    def chain(self) -> list[Scope]:
        return [self, *self.parent.chain()] if self.parent else [self]

    def inner(self, frame: Frame | None, plain: dict[str, Value], sees: bool = True) -> Scope:
        return Scope(self if sees else None, frame, plain, outcome=self.outcome)


class Lag(NamedTuple):
    """An entry depends on as many draws as its index at this position, plus the offset."""

    position: int
    offset: int


@dataclass
class Choices:
    """What earlier attempts have found out. Each finding starts the translation again."""

    whole: set[str] = field(default_factory=set)
    """Numbers that serve as indices."""
    unrolled: set[Span] = field(default_factory=set)
    carried: set[tuple[Span, str]] = field(default_factory=set)
    """Names without an index that a loop passes on."""
    indirect: set[Span] = field(default_factory=set)
    """Targets that a step cannot use for its unknowns."""
    has_roots: bool = False
    """Then numbers that follow a recursion are variables with their equations, since they have no exact value."""
    has_sequences: bool = False
    """Likewise, since a recursion runs over the horizon."""
    random_loop: Span | None = None
    """The loop over the horizon that draws."""
    option_counts: list[int] = field(default_factory=list)
    """For each draw in a pass of that loop."""
    lags: dict[str, Lag] = field(default_factory=dict)
    """For each indexed name that this loop binds."""

    @property
    def names_numbers(self) -> bool:
        return self.has_roots or self.has_sequences


class StartAgain(Exception):
    pass
