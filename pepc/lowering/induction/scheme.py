"""The shape of an induction over a loop. docs/general-certificates.md defines each field."""

from typing import NamedTuple

from pepc.lowering.induction.symbolic_machine import Range

KINDS = ("fixed", "vector", "scalar", "number", "final", "evaluated", "chosen")


class Slot(NamedTuple):
    """One thing that the loop carries from a pass to the next."""

    name: str
    """A name or an entry, such as `x[k - 1]`; for a fold, the name that the invariant gives it."""
    kind: str
    fold: int | None = None
    """Which sum, min or max after the loop it is the part so far of."""
    value: str | None = None
    """A number's closed form.

    For a final or a fixed slot under a name of its own, the entry that holds it after or before the loop. For an
    evaluated point, `[f, j]`: the j-th latest point at which the passes have evaluated f. For a chosen
    vector, the text of the call after the loop that takes it.
    """
    range: Range | None = None
    """Else bounds on the number that do not move,"""
    growth: Range | None = None
    """and perhaps tighter ones that depend on the index."""

    @property
    def has_own_name(self) -> bool:
        """Then only the invariant knows the name, and the spec never sees it."""
        return self.kind in ("evaluated", "chosen") or (self.kind in ("final", "fixed") and self.value is not None)


class Scheme(NamedTuple):
    """The invariant holds at each boundary: where a run with the horizon `counter` would leave the loop."""

    horizon: str
    counter: str
    first: int
    """The first boundary."""
    stride: int
    """From one boundary to the next."""
    last: int
    """The least distance from the last boundary to the horizon."""
    state: tuple[Slot, ...] = ()
    terms: tuple[str, ...] = ()
    """Expressions in the state, evaluated in this order at each boundary."""
    zeros: tuple[str, ...] = ()
    """Vectors that are zero at each boundary."""
    least: int = 1
    """The least horizon that the theorem speaks of."""
    tables: tuple[Slot, ...] = ()
    """For each recurrence before the loop, its entry at a boundary. Its ranges hold at each index of the table."""
