"""What a `forall` says when two of its names stand for one evaluation.

A plain run states nothing there. A run with symbols does, if two of its points are one for some values or at some pass.
That is harmless where the inequality then holds by itself, as it does for each bundled class.
"""

import itertools
from collections.abc import Iterator, Sequence

from pepc.ir.algebra.symbolic import is_nonnegative
from pepc.ir.vectors import Scalar, Vector
from pepc.lowering.ledger import Ledger
from pepc.lowering.oracles import OpenOracle, slot_and_field
from pepc.lowering.values import Mixture, Relation


def mergers(oracles: Sequence[OpenOracle]) -> Iterator[tuple[int, ...]]:
    """Each way for some names to be one. For each name, it gives the first name that is the same."""
    for merger in itertools.product(*(range(slot + 1) for slot in range(len(oracles)))):
        is_partition = all(merger[first] == first and oracles[first] is own for first, own in zip(merger, oracles))
        if is_partition and len(set(merger)) < len(merger):
            yield merger


def holds_by_itself(relation: Relation, ledger: Ledger) -> bool:
    slack = relation.slack
    if isinstance(slack, Vector):
        return not slack
    if isinstance(slack, Mixture):
        first, second, discount = (part.scalar for part in slack.parts)
        return all(_is_plainly_nonnegative(part, ledger) for part in (first, second, discount * -1))
    return ledger.vanishes(slack) if relation.equality else _is_plainly_nonnegative(slack, ledger)


def _is_plainly_nonnegative(scalar: Scalar, ledger: Ledger) -> bool:
    """A constant and squares, and a rest that cancels."""
    squares = {pair: c for pair, c in scalar.products.items() if pair[0] == pair[1] and is_nonnegative(c)}
    rest = scalar - Scalar(scalar.constant)
    cancels = ledger.vanishes(rest) or ledger.vanishes(rest - Scalar(products=squares))
    return cancels and is_nonnegative(scalar.constant)


def named_slots(relation: Relation) -> set[int]:
    """The names of the `forall` that the inequality depends on."""
    slack = relation.slack
    if isinstance(slack, Vector):
        slack = Scalar.dot(slack, slack)
    scalars = [part.scalar for part in slack.parts] if isinstance(slack, Mixture) else [slack]
    vectors = [vector for scalar in scalars for pair in scalar.products for vector in pair]
    of_points = {slot_and_field(unknown)[0] for vector in vectors for unknown, _ in vector.terms if unknown < 0}
    return of_points | {-1 - index for scalar in scalars for index in scalar.values if index < 0}
