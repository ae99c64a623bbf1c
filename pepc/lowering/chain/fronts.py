"""A small basis for each stage of a chain, by frontal elimination of the equations.

A basis vector is alive from the first stage that mentions it to the last. The equations of a stage, with what those of
all other stages imply for the living, eliminate some of these. The rest are the stage's own basis.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pepc.ir.elimination import Elimination
from pepc.ir.numbers import Number, may_vanish
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.budget import Budget

Terms = Mapping[Basis, Number]


class Front(NamedTuple):
    free: list[Basis]
    carried: list[Basis]
    """Those of `free` that span all that later stages need."""
    coordinates: Callable[[Terms], dict[Basis, Number]]
    """A vector of the stage in terms of `free`. The two are equal in every run."""


def lifetimes(mentioned: Iterable[Iterable[Basis]]) -> tuple[dict[Basis, int], dict[Basis, int]]:
    """The first and the last stage of each basis vector."""
    first: dict[Basis, int] = {}
    last: dict[Basis, int] = {}
    for stage, bases in enumerate(mentioned):
        for basis in bases:
            first.setdefault(basis, stage)
            last[basis] = stage
    return first, last


def fronts(
    used: Sequence[set[Basis]], equations: Sequence[Sequence[Vector]], defined: Collection[Basis], budget: Budget
) -> Iterator[Front]:
    """`used` has what each stage needs beside its `equations`. What is `defined` is eliminated first."""
    mentioned = [own.union(*(zero.terms for zero in zeros)) for own, zeros in zip(used, equations, strict=True)]
    first, last = lifetimes(mentioned)
    from_later: list[list[Terms]] = [[] for _ in used]
    for stage in range(len(used) - 1, 0, -1):
        rows = [*(zero.terms for zero in equations[stage]), *from_later[stage]]
        new = {basis for basis in mentioned[stage] if first[basis] == stage}
        from_later[stage - 1] = _eliminated(rows, new, defined, budget)[1]
    alive: set[Basis] = set()
    from_earlier: list[Terms] = []
    for stage, zeros in enumerate(equations):
        alive |= mentioned[stage]
        budget.spend(len(alive))
        ending = {basis for basis in mentioned[stage] if last[basis] == stage}
        rows = [*from_earlier, *(zero.terms for zero in zeros), *from_later[stage]]
        elimination, from_earlier = _eliminated(rows, ending, defined, budget)
        free = sorted(alive - elimination.solved.keys())
        yield Front(free, [basis for basis in free if basis not in ending], elimination.reduced)
        alive -= ending


def _eliminated(
    rows: Iterable[Terms], leaving: set[Basis], defined: Collection[Basis], budget: Budget
) -> tuple[Elimination[Basis], list[Terms]]:
    """With the equations that follow and hold nothing that is `leaving`. To lose one would only weaken the chain."""
    elimination = Elimination[Basis](pause=lambda: budget.spend(4))
    remaining: list[Terms] = []
    for row in map(elimination.reduced, rows):
        budget.count_coefficients(row.values())
        if pivots := [basis for basis, coefficient in row.items() if not may_vanish(coefficient)]:
            elimination.solve(row, max(pivots, key=lambda basis: (basis in leaving, basis in defined, basis)))
            if leaving.isdisjoint(row):
                remaining.append(row)
    return elimination, remaining
