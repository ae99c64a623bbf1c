"""What all parts of one search share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pepc.ir.algebra.symbolic import Field
from pepc.ir.model import Model, Row


class Exhausted(Exception):
    """The search has used all of its effort."""


class Effort:
    """Counts work in rough seconds of one core. It reads no clock, so a search ends alike on every machine."""

    def __init__(self, check: Callable[[], None]) -> None:
        """`check` raises when the user's time limit has passed."""
        self.check, self.spent, self.limit = check, 0.0, float("inf")

    def __call__(self, work: float = 0) -> None:
        self.spent += work
        self.check()
        if self.spent > self.limit:
            raise Exhausted

    @contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Leaves the block quietly once it has used that much."""
        outer, self.limit = self.limit, min(self.limit, self.spent + work)
        try:
            yield
        except Exhausted:
            if self.spent > outer:
                raise
        finally:
            self.limit = outer

    @contextmanager
    def granting(self, work: float) -> Iterator[None]:
        """Lets a promising piece of work finish, whatever is left."""
        outer, self.limit = self.limit, self.spent + work
        try:
            yield
        finally:
            self.limit = outer


def _every_row(model: Model) -> Callable[[Row], bool]:
    return lambda row: True


class Context(NamedTuple):
    constants: Field
    """Holds the fixed roots of all obligations."""
    effort: Effort
    allowed: Callable[[Model], Callable[[Row], bool]] = _every_row
    prune: bool = True
