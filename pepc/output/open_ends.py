"""Bounds for a program that reads the two ends of each range, and not whether they belong to it.

At a special value the worst case may jump. The bound of the range beside it would then be false at its open end.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from pepc.checker.general.general_format import Ranges
from pepc.checker.general.general_theorem import Claim, GeneralTheorem
from pepc.errors import PepcError
from pepc.ir.numbers import Irrational, Number, Undecidable, tidy
from pepc.limits import Limits
from pepc.lowering.branches import evaluate_known
from pepc.lowering.induction.symbolic_machine import Range
from pepc.proofs.identities.number_text import operand

_FURTHER_HORIZONS = (0, 1, 30)


def claims_data(theorem: GeneralTheorem) -> list[dict[str, object]]:
    return [_with_jumps(piece, theorem).data() for piece in theorem.pieces]


def _with_jumps(piece: Claim, theorem: GeneralTheorem) -> Claim:
    """The same bound on its own ranges. At an open end where that is seen to be too good, it has that end's bound."""
    bound = piece.bound
    for name, end, distance in _open_ends(piece.ranges):
        at_end = piece.ranges | {name: Range(end, end)}
        for special in (other.bound for other in theorem.pieces if other.ranges == at_end):
            if _is_better(piece.bound, special, at_end, theorem):
                bound += f" + ({special} - {operand(piece.bound)}) * 0^{operand(distance)}"
    return piece._replace(bound=bound)


def _open_ends(ranges: Ranges) -> Iterator[tuple[str, str, str]]:
    """Each with the distance from it."""
    for name, (low, high, has_low, has_high) in ranges.items():
        if low is not None and not has_low:
            yield name, low, name if low == "0" else f"{name} - {operand(low)}"
        if high is not None and not has_high:
            yield name, high, f"{high} - {name}"


def _is_better(bound: str, other: str, ranges: Ranges, theorem: GeneralTheorem) -> bool:
    """At the middle of the ranges, for a few horizons."""
    values: dict[str, Number] = {}

    def value(text: str) -> Number:
        return evaluate_known(text, "<bound>", Limits(), values)

    with suppress(PepcError, Undecidable):  # A bound with a pole at the end misleads nobody.
        for name, (low, high, *_) in ranges.items():
            middle = f"({low} + {high}) / 2" if low and high else f"{low} + 1" if low else f"{high or 1} - 1"
            values[name] = tidy(value(middle))
        for more in _FURTHER_HORIZONS:
            values |= {theorem.horizon.name: theorem.horizon.least + more} if theorem.horizon else {}
            gap = value(f"{other} - ({bound})")
            if float(gap.ball if isinstance(gap, Irrational) else Fraction(gap)) * (1 if theorem.maximize else -1) > 0:
                return True
    return False
