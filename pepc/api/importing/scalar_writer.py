"""Expressions, constraints and matrix inequalities, in the function values and vectors of the spec."""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.api.importing.factoring import Product, factored
from pepc.api.importing.float_reading import ROUNDING, Numbers, is_simple, sum_text
from pepc.api.importing.identifiers import Names, identifier
from pepc.api.importing.pepit_model import Expression, Key, Matrix, Row
from pepc.api.importing.vector_writer import Vectors

Pieces = list[tuple[str, Fraction]]


class _Side(NamedTuple):
    """A vector in a product is `factor` times `text`."""

    factor: float
    text: str
    blocks: set[int]


class Scalars:
    def __init__(
        self,
        leaf_names: Sequence[str | None],
        vectors: Vectors,
        declare: Callable[[np.ndarray], None],
        names: Names,
        numbers: Numbers,
    ) -> None:
        """`declare` gives the spec the unknowns that a vector needs."""
        self._leaf_names, self._vectors, self._declare = leaf_names, vectors, declare
        self._names, self._numbers = names, numbers
        self.unknowns: list[str] = []
        self._solved: dict[int, Expression] = {}
        self._owners: dict[str, Hashable] = {}
        self._sides: dict[bytes, _Side] = {}

    def identify(self, text: str, owner: Hashable, expression: Expression) -> Row | None:
        """A function value of the spec takes the place of a leaf of the expression. If none is left, an equation."""
        self._owners[text] = owner
        difference = self._substituted({key: -c for key, c in expression.items()} | {text: 1.0})
        leaf = max((key for key in difference if isinstance(key, int)), default=None)
        if leaf is None:
            return Row(difference, True) if difference else None
        factor = -1 / difference.pop(leaf)
        self._solved[leaf] = {key: c * factor for key, c in difference.items()}
        return None

    def _substituted(self, expression: Expression) -> Expression:
        total: Expression = {}
        sizes: Expression = {}
        pending = list(expression.items())
        for key, coefficient in pending:
            if isinstance(key, int) and key in self._solved:
                pending += [(inner, coefficient * c) for inner, c in self._solved[key].items()]
            else:
                total[key], sizes[key] = total.get(key, 0) + coefficient, sizes.get(key, 0) + abs(coefficient)
        return {key: c for key, c in total.items() if abs(c) > ROUNDING * sizes[key]}

    def parts(self, expression: Expression) -> tuple[Pieces, list[Product], float]:
        """The values and unknown scalars, the products, and the constant."""
        for leaf in [key for key in self._substituted(expression) if isinstance(key, int)]:
            self.unknowns.append(self._names.kept(self._leaf_names[leaf]) or self._names.indexed("s"))
            self._solved[leaf] = {self.unknowns[-1]: 1.0}
        expression = self._substituted(expression)
        products = {key: c for key, c in expression.items() if isinstance(key, tuple)}
        return self._values(expression), factored(products, self._vectors.scales), expression.get(None, 0)

    def pieces(self, expression: Expression) -> Pieces:
        """The terms; the constant is last, and has no name."""
        values, products, constant = self.parts(expression)
        terms = [*values, *map(self._product, products), ("", self._numbers.exact(constant))]
        return [(name, c) for name, c in terms if c]

    def _values(self, expression: Expression) -> Pieces:
        """Where a constant added to a function changes nothing but for rounding, it changes nothing."""
        by_owner: dict[Hashable, dict[str, float]] = {}
        for key, coefficient in expression.items():
            if isinstance(key, str):
                by_owner.setdefault(self._owners.get(key, key), {})[key] = coefficient
        pieces: Pieces = []
        for given in by_owner.values():
            noise = ROUNDING * sum(map(abs, given.values()))
            exact = {name: self._numbers.exact(c) for name, c in given.items() if abs(c) > noise}
            if abs(error := sum(exact.values(), Fraction(0))) <= 2 * noise:
                exact[max(exact, key=lambda name: (not is_simple(exact[name]), abs(exact[name])))] -= error
            pieces += exact.items()
        return sorted(pieces, key=lambda piece: piece[1] < 0)

    def _product(self, product: Product) -> tuple[str, Fraction]:
        coefficient, left, right = product
        first, second = self._side(left), self._side(left if right is None else right)
        if not first.blocks & second.blocks:
            return "", Fraction(0)
        shorter, longer = sorted((first.text, second.text), key=len)
        text = f"norm({shorter})^2" if right is None else f"dot({shorter}, {longer})"
        return text, self._numbers.exact(coefficient * first.factor * second.factor)

    def _side(self, leaves: np.ndarray) -> _Side:
        if (key := leaves.tobytes()) not in self._sides:
            self._declare(leaves)
            factor, terms = self._vectors.direction(leaves)
            self._sides[key] = _Side(factor, self._vectors.text(terms), self._vectors.blocks_of(leaves))
        return self._sides[key]

    def text(self, expression: Expression) -> str:
        return sum_text(sorted(self.pieces(expression), key=lambda piece: piece[1] < 0))

    def assumption(self, row: Row) -> list[str]:
        """No line for a row that says nothing."""
        pieces = self.pieces(row.expression)
        if not pieces:
            return []
        left, right = [piece for piece in pieces if piece[1] > 0], [(name, -c) for name, c in pieces if c < 0]
        if pieces[-1][0] == "":
            left, right = sorted(pieces[:-1], key=lambda piece: piece[1] < 0), [("", -pieces[-1][1])]
        symbol = "==" if row.equality else "<="
        if not left:
            left, right, symbol = right, left, symbol.replace("<", ">")
        return [f"assume {_label(row.name)}{sum_text(left)} {symbol} {sum_text(right)}"]

    def semidefinite(self, matrix: Matrix) -> list[str]:
        """PEPit takes any square matrix, and constrains it to be symmetric."""
        size, lines = len(matrix.entries), []
        upper = {(i, j): self.text(matrix.entries[i][j]) for i in range(size) for j in range(i, size)}
        for i, j in upper:
            if difference := _difference(matrix.entries[i][j], matrix.entries[j][i]):
                lines += self.assumption(Row(difference, True, f"{matrix.name or ''} symmetric"))
        rows = (", ".join(upper[min(i, j), max(i, j)] for j in range(size)) for i in range(size))
        return [*lines, f"semidefinite {_label(matrix.name)}[\n" + "".join(f"    [{row}],\n" for row in rows) + "]"]


def _label(name: str | None) -> str:
    return f"{label}: " if (label := identifier(name)) else ""


def _difference(first: Expression, second: Expression) -> Expression:
    terms: dict[Key, list[float]] = {}
    for sign, expression in ((1, first), (-1, second)):
        for key, c in expression.items():
            terms.setdefault((min(key), max(key)) if isinstance(key, tuple) else key, []).append(sign * c)
    return {key: sum(cs) for key, cs in terms.items() if abs(sum(cs)) > ROUNDING * sum(map(abs, cs))}
