"""Theorems as users hold them: the checker's own tuples, which also display. The checker has no code for that."""

import functools
import os
from typing import Any

from pepc.checker import verification
from pepc.limits import Limits


def verify(path: str | os.PathLike[str], limits: Limits | None = None) -> Any:
    """Check a certificate file exactly, with no solver, and give its `Theorem`. Raises `VerificationError`."""
    return displayed(verification.verify(path, limits))


def displayed(theorem: tuple) -> Any:
    return _displaying(type(theorem))(*theorem)


@functools.cache
def _displaying(kind: Any) -> Any:
    """A subclass is made on demand, so that one kind of theorem loads no checker of another."""

    class Displaying(kind):
        def __repr__(self) -> str:
            from pepc.output.notebook.short_forms import theorem_repr

            return theorem_repr(self)

        def __reduce__(self) -> tuple[Any, ...]:
            return displayed, (kind(*self),)

        def _repr_html_(self) -> str:
            from pepc.output.notebook.statements import theorem_html

            return theorem_html(self)

    Displaying.__name__, Displaying.__qualname__, Displaying.__doc__ = kind.__name__, kind.__name__, kind.__doc__
    return Displaying
