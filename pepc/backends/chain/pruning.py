"""Leaving out rows whose weight must be zero, or that repeat others. They would leave no room for rounding."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from pepc.backends.chain.entries import Entries, Entry
from pepc.ir.elimination import Elimination
from pepc.ir.model import GRADIENT
from pepc.ir.numbers import may_vanish, sign
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.budget import Budget


def without_unbounded_vectors(
    rows: list[Entry], objective: Entry, maker: Entries, equations: Sequence[Vector]
) -> list[Entry]:
    """Such as a subgradient at a point where the spec takes only the value: no equation or square holds it."""
    vectors = maker.model.vectors
    samples = [sample for oracle in maker.model.oracles for sample in oracle.samples]
    holders = Counter(basis for sample in samples for index in sample.vectors for basis in vectors[index].terms)
    free = {basis for sample in samples for basis in vectors[sample.vectors[GRADIENT]].terms if holders[basis] == 1}
    free.difference_update(basis for zero in equations for basis in zero.terms)

    def holding(entry: Entry) -> list[tuple[Basis, bool]]:
        """Each free vector of the row, with whether it is squared."""
        if all(free.isdisjoint(vectors[index].terms) for index in entry.vectors):
            return []
        pairs = [(block, vectors[a].terms, vectors[b].terms) for block, a, b, _ in maker.products(entry)]
        pairs += [(block, right, left) for block, left, right in pairs]
        return [(b, b in right) for block, left, right in pairs for b in left if right and b in free and b[1] == block]

    for entry in (objective, *rows):
        free.difference_update([basis for basis, is_squared in holding(entry) if is_squared or entry is objective])
    return [entry for entry in rows if not holding(entry)] if free else rows


def without_lone_scalars(rows: list[Entry], objective: Entry) -> list[Entry]:
    """Those that no other row can cancel."""
    entries = [*rows, objective]
    holders: dict[Hashable, dict[int, int]] = defaultdict(dict)
    for number, entry in enumerate(entries):
        for key, c in entry.scalars.items():
            holders[key][number] = 0 if entry.equality or may_vanish(c) else sign(c)
    signs = {key: Counter(own.values()) for key, own in holders.items()}
    pending, dropped = list(holders), set[int]()
    while pending:
        key = pending.pop()
        if len(holders[key]) < 2 or not (signs[key][0] or (signs[key][1] and signs[key][-1])):
            for number in holders[key].keys() - {len(rows)}:
                dropped.add(number)
                for other in entries[number].scalars:
                    signs[other][holders[other].pop(number)] -= 1
                    pending.append(other)
    return [entry for number, entry in enumerate(rows) if number not in dropped]


def without_repeated_equations(rows: list[Entry], budget: Budget) -> list[Entry]:
    """Between scalars. One with a scalar of its own repeats nothing, and is spared the elimination."""
    counts = Counter(key for entry in rows if entry.equality and not entry.vectors for key in entry.scalars)
    elimination = Elimination[Any](pause=lambda: budget.spend(4))

    def is_new(entry: Entry) -> bool:
        if not entry.equality or entry.vectors or any(counts[key] == 1 for key in entry.scalars):
            return True
        row = elimination.reduced(entry.scalars)
        budget.spend(len(row))
        if pivots := [key for key, c in row.items() if not may_vanish(c)]:
            elimination.solve(row, pivots[-1])
        return bool(pivots)

    return list(filter(is_new, rows))
