"""Unknowns that know the latest draw on which they may depend, and whether they differ between members."""

import math
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import BLOCKS, MEMBERS, Averaging
from pepc.ir.numbers import Number
from pepc.ir.vectors import Basis, Scalar, Vector
from pepc.lowering.means.members import Asymmetric, Member
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.space import Space

MEAN, DEVIATION = range(2)
"""The two blocks of a family of vectors."""
ON_BLOCK = 1
"""Where the count is that of the blocks, this marks a vector's part on any one block. It enters no row."""
LATE = math.inf
"""The time of what may depend on every draw."""


class TimedSpace(Space):
    averaging: Averaging

    def start(self, averaging: Averaging, index: str) -> None:
        self.averaging, self.over, self.each = averaging, averaging.over, fm.NamedIndex(index)
        self.count: Number | None = None
        self.now = 0
        """Counts the draws. What has the time 0 is not random."""
        self.members: list[Member] = []
        """Of the loops and sums over the count that are running, from the outermost."""
        self.vector_times: list[float] = []
        self.scalar_times: list[float] = []
        self.free_points: dict[int, list[Member]] = {}
        """The unknowns of `point` statements, with the running indices. Each outcome and member makes its own."""
        self._pinned: float | None = None
        self._blocks_of: list[set[int]] = []
        if self.over == MEMBERS:
            self.blocks, self.blocks_fixed = 2, True

    @property
    def moving_blocks(self) -> range:
        return range(1) if self.over == MEMBERS else range(self.blocks)

    @property
    def counted(self) -> Number:
        if self.count is None:
            raise PepcError(f"the count {self.averaging.count} has no value yet")
        return self.count

    @property
    def moment(self) -> float:
        """The time of what the worst case may pick here."""
        return self.now if self._pinned is None else self._pinned

    @contextmanager
    def pinned(self, time: float) -> Iterator[None]:
        outer, self._pinned = self._pinned, time
        try:
            yield
        finally:
            self._pinned = outer

    @contextmanager
    def among(self, members: Iterable[Member]) -> Iterator[None]:
        outer, self.members = self.members, list(members)
        try:
            yield
        finally:
            self.members = outer

    def require_free_time(self) -> None:
        if self._pinned is not None:
            raise PepcError("nothing can be drawn here: draw in the method's own statements or steps, and name it")

    def advance(self) -> int:
        self.require_free_time()
        self.now += 1
        return self.now

    def require_one_index(self) -> None:
        """For a pick of the worst case, which differs between all values of the running indices."""
        if self.members and self.over == BLOCKS:
            raise Asymmetric("this is a new unknown for each block")
        self.require_no_pair()

    def require_no_pair(self) -> None:
        if len(self.members) > 1:
            raise Asymmetric("this is a new unknown for each pair of members")

    def new_vector(self, name: Formula, origin: Hashable, blocks: Iterable[int]) -> Vector:
        if isinstance(origin, OpenOracle):
            return self.timed_vector(name, origin, blocks, LATE)  # Until the evaluation is settled.
        self.require_one_index()
        is_common = self.over == MEMBERS and not self.members
        return self.timed_vector(name, origin, self.moving_blocks if is_common else blocks, self.moment)

    def timed_vector(self, name: Formula, origin: Hashable, blocks: Iterable[int], time: float) -> Vector:
        vector = super().new_vector(name, origin, blocks)
        self.vector_times.append(time)
        self._blocks_of.append({block for _, block in vector.terms})
        return vector

    def blocks_of(self, unknown: int) -> list[int]:
        return sorted(self._blocks_of[unknown])

    def new_scalar(self, name: Formula, origin: Hashable) -> Scalar:
        is_value = isinstance(origin, tuple) and isinstance(origin[0], OpenOracle)
        if not is_value and self.members and (self.over == BLOCKS or len(self.members) > 1):
            raise Asymmetric("this is a new scalar for each block, or for each pair of members")
        self.scalar_times.append(LATE if is_value else self.moment)
        return super().new_scalar(name, origin)

    def time(self, vector: Vector) -> float:
        self.budget.spend(len(vector.terms) // 16)
        return max((self.vector_times[u] for u, _ in self.current(vector).terms if u >= 0), default=0)

    def scalar_time(self, scalar: Scalar) -> float:
        values = (self.scalar_times[index] for index in scalar.values if index >= 0)
        return max((*values, *(self.time(vector) for pair in scalar.products for vector in pair)), default=0)

    def rank(self, basis: Basis) -> tuple[float, Basis]:
        return self.vector_times[basis[0]], basis

    def varies(self, vector: Vector) -> bool:
        """Whether it depends on the running index."""
        return self.over is not None and any(block == DEVIATION for _, block in self.current(vector).terms)

    def mean_formula(self, formula: Formula) -> Formula:
        return fm.node("mean", formula, datum=(str(self.each), self.averaging.count))

    def part_formula(self, formula: Formula, block: int) -> Formula:
        if self.over != MEMBERS:
            return formula if self.blocks == 1 else fm.node("block", formula, datum=block + 1)
        mean = self.mean_formula(formula)
        return mean if block == MEAN else fm.total([formula, fm.times(-1, mean)])

    def axis_name(self, name: Formula, basis: Basis) -> Formula:
        if self.over != MEMBERS:
            return super().axis_name(name, basis)
        deviation = self.current(Vector({(basis[0], DEVIATION): 1}))
        return self.part_formula(name, basis[1]) if DEVIATION in self._blocks_of[basis[0]] and deviation else name

    def spelled(self, vector: Vector) -> Formula:
        """For a vector that the spec has not written."""
        terms = self.current(vector).terms.items()
        return fm.total([fm.times(c, self.axis_name(self.vectors[basis[0]].name, basis)) for basis, c in terms])
