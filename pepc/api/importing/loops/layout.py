"""Where in a run the passes of a loop may lie, and the vectors as seen from one pass."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pepc.api.importing.run import Output, Run, Statement

ARGUMENT = -1
_LONGEST_PASS = 24


class Role(NamedTuple):
    """An output of a statement, or its argument. `slot` counts within a pass, or within the run outside the loop."""

    slot: int
    part: int


class Ref(NamedTuple):
    role: Role
    lag: int | None
    """How many passes ago; None for a statement outside the loop."""
    block: int | None = None
    mean: tuple[int, int] | None = None
    """The mean over the passes from the first number to N plus the second."""


class Layout(NamedTuple):
    start: int
    period: int
    length: int
    """N, the number of whole passes."""
    partial: int
    """How many statements of the pass N follow them."""
    is_cycle: bool
    """A pass holds several like steps, which differ in their coefficients or blocks."""

    @property
    def end(self) -> int:
        return self.start + self.period * self.length + self.partial

    def position(self, k: int, slot: int) -> int:
        return self.start + self.period * k + slot

    def passes(self, slot: int) -> range:
        return range(self.length + (slot < self.partial))

    def place(self, position: int) -> tuple[int, int]:
        """The pass and the slot."""
        return divmod(position - self.start, self.period)


def output_of(statement: Statement, part: int) -> Output | None:
    if part == ARGUMENT:
        return statement.argument
    return statement.outputs[part] if part < len(statement.outputs) else None


def parts_of(statement: Statement) -> range:
    return range(ARGUMENT if statement.argument else 0, len(statement.outputs))


def layouts(run: Run) -> Iterator[Layout]:
    """From the shortest pass and the earliest start on. Most of the work must lie in the loop."""
    signatures = [statement.signature for statement in run.statements]
    work = np.cumsum([0, *(statement.argument is not None for statement in run.statements)])
    for period in range(run.copies, min(_LONGEST_PASS, len(signatures) // 2) + 1, run.copies):
        for first, last in _stretches(signatures, period):
            shorter = range(run.copies, period, run.copies)
            is_multiple = any(signatures[first : last - p] == signatures[first + p : last] for p in shorter)
            for start in range(first, first + period + 1, run.copies):
                length, partial = divmod(last - start, period)
                # Two passes are evidence only if nothing was chosen to make them alike.
                is_chosen = is_multiple or start == first + period
                inside = work[last] - work[start]
                if length < 2 + is_chosen or work[-1] > 2 * inside or work[-1] - work[last] > period + 2:
                    continue
                if not partial and all(each.is_evaluation for each in run.statements[start:last]):
                    # The last evaluations may be those of the objective, and no iteration.
                    layout = Layout(start, period, length, 0, is_multiple)
                    yield layout
                    if length > 2 + is_chosen:
                        yield from (layout._replace(length=length - 1, partial=q) for q in (period, 0))
                else:
                    yield from (Layout(start, period, length, q, is_multiple) for q in dict.fromkeys((partial, 0)))


def _stretches(signatures: list[tuple[str, str]], period: int) -> Iterator[tuple[int, int]]:
    """The longest ranges in which the signatures repeat with that period."""
    first = 0
    for last in range(period, len(signatures) + 1):
        if last == len(signatures) or signatures[last] != signatures[last - period]:
            if last - first >= 2 * period:
                yield first, last
            first = last - period + 1
