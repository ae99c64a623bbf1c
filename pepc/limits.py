"""Bounds on the work that one spec or certificate may cause."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pepc.errors import LimitError, Span


class Limits(NamedTuple):
    """Raise one with `Limits(points=5000)` or `--limit points=5000`."""

    file_size: int = 200_000
    """Bytes in a spec. A certificate or a table may be 100 times as large."""
    nesting: int = 60
    """Depth of brackets, operators, indentation and calls of steps."""
    steps: int = 3_000_000
    """Operations while the loops of a spec are unrolled."""
    digits: int = 1000
    """Decimal digits in a number."""
    points: int = 1500
    """Unknown vectors, evaluated points, or blocks."""
    branches: int = 1024
    """Outcomes of `sample`, or branches of `choose`."""
    memory: int = 8000
    """Estimated megabytes for one solve or one verification."""
    cells: int = 20_000
    """Cells of one sweep."""
    effort: int = 34
    """Counted work after which a search that has found no Lyapunov function gives up. The default takes under 15 s."""

    def enforce(self, name: str, amount: float, what: str, span: Span | None = None) -> None:
        """Refuse an `amount` that is past the limit called `name`."""
        limit = getattr(self, name)
        if amount > limit:
            raise LimitError(
                f"{what}, past the limit {name}={limit}; raise it with --limit {name}=N or pepc.Limits({name}=N)", span
            )


@contextmanager
def within_stack(span: Span | None) -> Iterator[None]:
    """The limit that no option raises."""
    try:
        yield
    except RecursionError:
        raise LimitError("the spec nests too deeply for Python's stack; flatten it", span) from None
