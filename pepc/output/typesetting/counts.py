"""Numbers of a spec that are a multiple of its horizon plus a constant, such as the ends of its loops."""

from fractions import Fraction
from typing import NamedTuple

from pepc.spec import expressions as ex


class Affine(NamedTuple):
    least: Fraction
    """Its value at the least horizon."""
    slope: Fraction = Fraction(0)

    def plus(self, other: "Affine", sign: int = 1) -> "Affine":
        return Affine(self.least + sign * other.least, self.slope + sign * other.slope)

    def is_below(self, other: "Affine") -> bool:
        """At every horizon."""
        return self.least < other.least and self.slope <= other.slope


class Counts:
    def __init__(self, horizon: tuple[str, int] | None) -> None:
        self._names: dict[str, Affine | None] = {}
        if horizon:
            self._names[horizon[0]] = Affine(Fraction(horizon[1]), Fraction(1))

    def define(self, name: str, value: ex.Step) -> None:
        self._names[name] = self.affine(value)

    def is_in_order(self, first: ex.Step, last: ex.Step) -> bool:
        """Whether last >= first - 1 is sure for every horizon, so that last - first + 1 counts the passes."""
        low, high = self.affine(first), self.affine(last)
        return low is not None and high is not None and high.least >= low.least - 1 and high.slope >= low.slope

    def affine(self, node: ex.Step) -> Affine | None:
        if isinstance(node, ex.Literal):
            return Affine(Fraction(node.value))
        if isinstance(node, ex.Name):
            return self._names.get(node.tag)
        if not isinstance(node, ex.Unary | ex.Chain):
            return None
        operands = list(map(self.affine, node.parts))
        total = Affine(Fraction(0)) if isinstance(node, ex.Unary) else operands.pop(0)
        for symbol, operand in zip(node.tag.split(), operands):
            total = _combined(symbol, total, operand) if total and operand else None
        return total


def _combined(symbol: str, left: Affine, right: Affine) -> Affine | None:
    if symbol in ("+", "-"):
        return left.plus(right, 1 if symbol == "+" else -1)
    if symbol == "*" and not (left.slope and right.slope):
        return Affine(left.least * right.least, left.least * right.slope + left.slope * right.least)
    return None
