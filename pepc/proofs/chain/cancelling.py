"""Small exact changes of weights, after which all function values cancel.

It is Gaussian elimination along the chain. Of the rows that could serve as a pivot, the one with the largest weight
does, so that no change is large beside the weight that takes it.
"""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.numbers import Rational, accumulate, tidy


class _Combination(NamedTuple):
    terms: dict[int, Rational]
    """By the place of each scalar in the order in which they end."""
    room: float
    number: int


def corrections(
    rows: Sequence[Mapping[Hashable, Rational]], rooms: Sequence[float], residual: Mapping[Hashable, Rational]
) -> list[Rational] | None:
    """Multiples of the rows, which are in the order of the chain, that cancel `residual`. None if there are none."""
    last = dict.fromkeys(residual, 0) | {key: number for number, row in enumerate(rows) for key in row}
    places = {key: place for place, key in enumerate(sorted(last, key=last.__getitem__))}
    pivots: dict[int, _Combination] = {}
    made_of: list[tuple[int, int, Rational]] = []
    for number, (row, room) in enumerate(zip(rows, rooms)):
        own = _Combination({places[key]: c for key, c in row.items()}, room, number)
        while own.terms and (lead := min(own.terms)) in pivots:
            if own.room > pivots[lead].room:
                own, pivots[lead] = pivots[lead], own
            pivot = pivots[lead]
            factor = tidy(Fraction(-own.terms[lead], pivot.terms[lead]))
            made_of.append((own.number, pivot.number, factor))
            own = _Combination(_added(dict(own.terms), factor, pivot.terms), own.room, len(rows) + len(made_of) - 1)
        if own.terms:
            pivots[min(own.terms)] = own
    left = {places[key]: c for key, c in residual.items() if c}
    amounts: list[Rational] = [0] * (len(rows) + len(made_of))
    for place in range(len(places)):
        if place in left:
            if place not in pivots:
                return None
            amounts[pivots[place].number] = amount = -Fraction(left[place]) / pivots[place].terms[place]
            _added(left, amount, pivots[place].terms)
    for number in reversed(range(len(rows), len(amounts))):
        if passed := amounts[number]:
            first, second, share = made_of[number - len(rows)]
            amounts[first] += passed
            amounts[second] += passed * share
    return amounts[: len(rows)]


def _added(terms: dict[int, Rational], factor: Rational, other: Mapping[int, Rational]) -> dict[int, Rational]:
    for place, coefficient in other.items():
        accumulate(terms, place, factor * coefficient)
    return terms
