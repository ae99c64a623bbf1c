"""Numbers of a spec that are a multiple of its horizon plus a constant, such as the ends of its loops."""

from fractions import Fraction
from typing import NamedTuple

from pepc.spec import expressions as ex


class _Affine(NamedTuple):
    least: Fraction
    """Its value at the least horizon."""
    slope: Fraction = Fraction(0)


class Counts:
    def __init__(self, horizon: tuple[str, int] | None) -> None:
        self._names: dict[str, _Affine | None] = {}
        if horizon:
            self._names[horizon[0]] = _Affine(Fraction(horizon[1]), Fraction(1))

    def define(self, name: str, value: ex.Step) -> None:
        self._names[name] = self._affine(value)

    def is_in_order(self, first: ex.Step, last: ex.Step) -> bool:
        """Whether last >= first - 1 is sure for every horizon, so that last - first + 1 counts the passes."""
        low, high = self._affine(first), self._affine(last)
        return low is not None and high is not None and high.least >= low.least - 1 and high.slope >= low.slope

    def _affine(self, node: ex.Step) -> _Affine | None:
        if isinstance(node, ex.Literal):
            return _Affine(Fraction(node.value))
        if isinstance(node, ex.Name):
            return self._names.get(node.tag)
        if not isinstance(node, ex.Unary | ex.Chain):
            return None
        operands = list(map(self._affine, node.parts))
        total = _Affine(Fraction(0)) if isinstance(node, ex.Unary) else operands.pop(0)
        for symbol, operand in zip(node.tag.split(), operands):
            total = _combined(symbol, total, operand) if total and operand else None
        return total


def _combined(symbol: str, left: _Affine, right: _Affine) -> _Affine | None:
    if symbol in ("+", "-"):
        sign = 1 if symbol == "+" else -1
        return _Affine(left.least + sign * right.least, left.slope + sign * right.slope)
    if symbol == "*" and not (left.slope and right.slope):
        return _Affine(left.least * right.least, left.least * right.slope + left.slope * right.least)
    return None
