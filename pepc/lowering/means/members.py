"""The indices of a family whose members are treated alike, and the values that depend on one."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pepc.errors import PepcError, Span
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.scope import Scope
from pepc.lowering.values import Opaque

Key = tuple[Any, ...]


class Asymmetric(PepcError):
    """One member cannot stand for all here. A run that is seen only in part must not pass over this."""

    def __init__(self, what: str, span: Span | None = None) -> None:
        super().__init__(f"{what}, so one block or member cannot stand for all", span)


@dataclass(eq=False)
class Member(Opaque):
    """The index of a loop or a sum over the count. The body runs once, for all its values."""

    described = "an index that stands for any member"
    outer: frozenset[Scope] = frozenset()
    """The scopes that were there before the body began."""
    temporaries: frozenset[tuple[Scope, str]] = frozenset()
    """The names that each member binds for itself, with the scope in which it does."""
    has_noise: bool = False
    written: set[tuple[str, Key]] = field(default_factory=set)
    read_by_others: set[tuple[str, Key]] = field(default_factory=set)
    """The entries that the body reads under another index."""


class OwnIndex(Opaque):
    """The item of the list 1..n."""


@dataclass(frozen=True)
class Lost(Opaque):
    """What a name holds where no one value is right. Reading it raises the error."""

    described = "no longer known"
    error: type[PepcError]
    cause: str


@dataclass(frozen=True)
class Aspect:
    """In a sum of functions: the member or the block of a draw, or (for None) the mean over the members."""

    oracle: OpenOracle
    draw: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(self.oracle, name)


def plain(oracle: OpenOracle | Aspect) -> OpenOracle:
    return oracle.oracle if isinstance(oracle, Aspect) else oracle
