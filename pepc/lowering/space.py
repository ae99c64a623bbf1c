"""The unknowns of one branch, and the equations between vectors that eliminate some of them."""

from collections.abc import Hashable, Iterable

from pepc.errors import PepcError
from pepc.ir.formula import Formula, on_block
from pepc.ir.model import START, Averaging, Unknown
from pepc.ir.numbers import reciprocal
from pepc.ir.vectors import Basis, Scalar, Vector
from pepc.lowering.budget import Budget

# Each unknown scalar costs far less than a vector, and a separable function has one for each block of a point.
_SCALARS_PER_POINT = 10


class Space:
    averaging: Averaging | None = None

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.blocks = 1
        self.blocks_fixed = False
        self.vectors: list[Unknown] = []
        self.scalars: list[Unknown] = []
        self.solved: dict[Basis, Vector] = {}
        self.generation = 0
        """Counts the equations solved, so that others can tell when their vectors are out of date."""
        self._groups: dict[Hashable, int] = {None: START}

    def set_blocks(self, count: int) -> None:
        if self.blocks_fixed:
            raise PepcError("'blocks' stands once, before every function, operator and point")
        if count < 1:
            raise PepcError(f"the number of blocks must be at least 1, not {count}")
        self.budget.limits.enforce("points", count, "the space has too many blocks")
        self.blocks, self.blocks_fixed = count, True

    def all_blocks(self) -> range:
        self.blocks_fixed = True
        return range(self.blocks)

    @property
    def moving_blocks(self) -> range:
        """Those that a translation of all points changes."""
        return range(self.blocks)

    def axis_name(self, name: Formula, basis: Basis) -> Formula:
        """Of a basis vector, from that of its unknown."""
        return name if self.blocks == 1 else on_block(name, basis[1] + 1)

    def group(self, origin: Hashable) -> int:
        return self._groups.setdefault(origin, len(self._groups))

    def new_vector(self, name: Formula, origin: Hashable, blocks: Iterable[int]) -> Vector:
        """`origin` is what made the vector, and None for a starting point."""
        self.vectors.append(Unknown(name, self.group(origin)))
        self.budget.limits.enforce("points", len(self.vectors), "the spec has too many unknown vectors")
        vector = Vector({(len(self.vectors) - 1, block): 1 for block in blocks})
        self.budget.spend(len(vector.terms))
        return vector

    def new_scalar(self, name: Formula, origin: Hashable) -> Scalar:
        self.scalars.append(Unknown(name, self.group(origin)))
        count = len(self.scalars) / _SCALARS_PER_POINT
        self.budget.limits.enforce("points", count, "the spec has too many unknown scalars")
        return Scalar(values={len(self.scalars) - 1: 1})

    def current(self, vector: Vector) -> Vector:
        if not self.solved:
            return vector
        result = vector.substituted(self.solved)
        if result is not vector:
            self.budget.spend(3 * sum(len(self.solved[basis].terms) for basis in vector.terms if basis in self.solved))
        return result

    def equate(self, zero: Vector, unknown: int | None = None) -> bool:
        """Make a vector zero, by solving each block for this unknown or its newest. False if it was zero already."""
        parts = self.current(zero).by_block()
        for block, part in parts.items():
            newest = unknown if unknown in part else max(part)
            factor = -reciprocal(part.pop(newest))
            self.substitute(self.solved, (newest, block), Vector({(u, block): c * factor for u, c in part.items()}))
            self.generation += 1
        return bool(parts)

    def substitute(self, solved: dict[Basis, Vector], eliminated: Basis, solution: Vector) -> None:
        """Add one solution to others, none of which then holds the eliminated basis vector."""
        self.budget.count_coefficients(solution.terms.values())
        self.budget.spend(len(solved) // 16)
        for basis, vector in solved.items():
            if eliminated in vector.terms:
                self.budget.spend(3 * len(solution.terms))
                solved[basis] = vector.substituted({eliminated: solution})
                self.budget.count_coefficients(solved[basis].terms.values())
        solved[eliminated] = solution
