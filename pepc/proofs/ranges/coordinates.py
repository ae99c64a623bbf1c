"""What closed forms are written in: each free parameter of a cell, or the square root that takes its place."""

import re
from collections.abc import Sequence
from fractions import Fraction

from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval
from pepc.ir.numbers import Number
from pepc.proofs.identities.number_text import linear_text, operand
from pepc.proofs.ranges.cells import Cell, Position, Values


class Coordinates:
    def __init__(self, cell: Cell, free: Sequence[str]) -> None:
        self.cell, self.free, field = cell, free, Field()
        self.names = [cell.roots[name].text if name in cell.roots else name for name in free]
        self.symbols = [field.symbol(fm.name(name), Interval(0, None)) for name in free]
        """In a field of their own, in which a root may stand in a denominator."""

    def at(self, position: Position) -> list[Fraction]:
        return self.of(self.cell.values(self.free, position))

    def of(self, values: Values) -> list[Fraction]:
        roots = self.cell.roots
        return [roots[name].at(values[name]) if name in roots else values[name] for name in self.free]

    def text(self, value: Number) -> str:
        """Of a number in `symbols`."""

        def power(found: re.Match[str]) -> str:
            if (root := self.cell.roots.get(found[1])) is None:
                return found[0]
            half, odd = divmod(int(found[2] or 1), 2)
            square = operand(root.text.removeprefix("sqrt(").removesuffix(")"))
            return root.text + found[0].removeprefix(found[1]) if odd else square if half == 1 else f"{square}^{half}"

        shortest = min(str(value), linear_text([("1", "1"), ("-1", str(1 - value))]), key=len)
        return re.sub(r"(\w+)(?:\^(\d+))?", power, shortest)
