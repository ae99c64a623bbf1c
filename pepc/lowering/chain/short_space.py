"""A space whose vectors stay short however long the run is."""

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.numbers import Number
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.budget import Budget
from pepc.lowering.space import Space

LONGEST_SUM = 12
"""One of more terms is added up a term at a time, so that no equation ties many iterations together."""


class ShortSpace(Space):
    """Two vectors may be equal without looking so. Then the run has two evaluations for one, which only relaxes it."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.definitions: dict[Vector, Basis] = {}
        """For a sum within one block, the basis vector that stands for it."""
        self.in_points: set[Basis] = set()

    def short(self, vector: Vector, name: Formula) -> Vector:
        """The same vector, with one term in each block."""
        if any(unknown < 0 for unknown, _ in vector.terms):
            return vector  # It is part of a template.
        terms: dict[Basis, Number] = {}
        for block, part in self.current(vector).by_block().items():
            addends = [Vector({(unknown, block): part[unknown]}) for unknown in sorted(part)]
            total = addends[0]
            for rest in [[addend] for addend in addends[1:]] if len(addends) > LONGEST_SUM else [addends[1:]]:
                total = self._defined(Vector.sum([total, *rest]), block, name) if rest else total
            terms.update(total.terms)
        return vector if terms == vector.terms else Vector(terms)

    def _defined(self, total: Vector, block: int, name: Formula) -> Vector:
        if total not in self.definitions:
            self.budget.count_coefficients(total.terms.values())
            shown = name if name.size <= LONGEST_SUM else fm.name("sum")
            (self.definitions[total],) = self.new_vector(shown, "defined", [block]).terms
        return Vector({self.definitions[total]: 1})

    def current(self, vector: Vector) -> Vector:
        while (reduced := super().current(vector)) is not vector:
            vector = reduced
        return vector

    def equate(self, zero: Vector, unknown: int | None = None) -> bool:
        """Oracles sort all their points again in each generation, so one passes only if a point may have changed."""
        generation, touches_a_point = self.generation, False
        for block, part in self.current(zero).by_block().items():
            touches_a_point |= (max(part), block) in self.in_points
        is_new = super().equate(zero)
        self.generation = generation + touches_a_point
        return is_new

    def substitute(self, solved: dict[Basis, Vector], eliminated: Basis, solution: Vector) -> None:
        """The earlier solutions wait for `current`. That ends, since each holds only older unknowns."""
        self.budget.count_coefficients(solution.terms.values())
        solved[eliminated] = solution

    def finish_substitutions(self) -> None:
        for basis in sorted(self.solved):
            self.solved[basis] = self.current(self.solved[basis])

    def equations(self) -> list[Vector]:
        """For each definition, a vector that is zero."""
        return [self.current(total - Vector({basis: 1})) for total, basis in self.definitions.items()]
