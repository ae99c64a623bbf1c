"""Functions and operators while a spec is still evaluating them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pepc.errors import Span
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import GRADIENT, POINT
from pepc.ir.vectors import ZERO, Scalar, Vector
from pepc.lowering.echelon import Echelon
from pepc.lowering.space import Space
from pepc.spec.statements import ClassDefinition

_NO_VALUE = Scalar()


class NeedsEnumeration(Exception):
    """The body of a `forall` cannot be one template, and must run for each tuple of points."""


@dataclass(frozen=True, slots=True)
class Membership:
    """A class with its arguments."""

    definition: ClassDefinition
    bundled: bool
    arguments: tuple[tuple[str, Any], ...]
    separable: bool = False


@dataclass(unsafe_hash=True, slots=True)
class VectorTerm:
    """Terms never change. Each operation makes one, and a frozen class would be three times as slow to make."""

    vector: Vector
    formula: Formula = field(compare=False)
    at: Evaluation | None = None
    """For a point that a class ranges over, the evaluation that it stands for."""

    def written(self, formula: Formula) -> VectorTerm:
        return VectorTerm(self.vector, formula, self.at)


@dataclass(eq=False, slots=True)
class Evaluation:
    oracle: OpenOracle
    index: int
    """The position among the oracle's evaluations; for a slot of a template, -1 - slot."""
    point: Vector
    gradient: Vector
    value: Scalar
    written: Formula
    handed_out: bool = False
    """The spec has seen this subgradient, so the next one that it asks for here may differ."""

    @property
    def name(self) -> Formula:
        return fm.node("slot", datum=-1 - self.index) if self.index < 0 else fm.node("sample", datum=self)

    @property
    def term(self) -> VectorTerm:
        return VectorTerm(self.point, self.name, self)


def formal_unknown(slot: int, field: int) -> int:
    """Templates are written in unknowns with negative numbers."""
    return -1 - (2 * slot + field)


def slot_and_field(formal: int) -> tuple[int, int]:
    return divmod(-1 - formal, 2)


class OpenOracle:
    def __init__(self, space: Space, name: Formula, membership: Membership, span: Span, block: int | None) -> None:
        self.space, self.name, self.membership, self.span = space, name, membership, span
        self.block = block
        """For a term of a separable function, the one block that it sees."""
        self.blocks = space.all_blocks() if block is None else range(block, block + 1)
        self.is_operator = membership.definition.kind == "operator"
        self.trait = membership.definition.trait
        self.is_total = self.trait == "linear"
        """Every member has a value and a subgradient, or an image, at every point. Known from the declaration on."""
        self.evaluations: list[Evaluation] = []
        self.sufficient = False
        self.minimized: list[tuple[str, int]] = []
        self.adjoint: OpenOracle | None = None
        self.is_adjoint = False
        self._by_point: dict[Vector, list[Evaluation]] = {}
        self._by_spelling: dict[Vector, Evaluation] = {}
        self._generation = 0
        self._images = Echelon(space.budget)

    def gradient_formula(self, point: Formula, block: int | None = None) -> Formula:
        if not self.is_operator:
            return fm.node("grad", self.name, point, datum=block)
        image = fm.node("call", self.name, point)
        return image if block is None else fm.node("block", image, datum=block)

    def formal(self, slot: int) -> Evaluation:
        point, gradient = (Vector({(formal_unknown(slot, f), b): 1 for b in self.blocks}) for f in (POINT, GRADIENT))
        return Evaluation(self, -1 - slot, point, gradient, Scalar(values={-1 - slot: 1}), fm.number(0))

    def coinciding(self) -> list[list[Evaluation]]:
        """The evaluations, grouped by their point under all equations so far."""
        if self._generation != self.space.generation:
            self._generation, self._by_point = self.space.generation, {}
            self.space.budget.spend(len(self.evaluations) // 4)
            for evaluation in self.evaluations:
                evaluation.point = self.space.current(evaluation.point)
                self._by_point.setdefault(evaluation.point, []).append(evaluation)
        return list(self._by_point.values())

    def spellings(self) -> list[Vector]:
        """The points as they were written, before equations joined any."""
        return list(self._by_spelling)

    def evaluated_at(self, term: VectorTerm) -> Evaluation | None:
        """The first evaluation at a point. If equations have joined several points, that at the one which is meant."""
        point = self._seen(term)
        if self._generation != self.space.generation:
            self.coinciding()
        return self._by_spelling.get(term.vector) or next(iter(self._by_point.get(point, ())), None)

    def evaluate(self, term: VectorTerm, for_gradient: bool) -> Evaluation:
        if term.at is not None and term.at.oracle is self:
            return term.at
        point = self._seen(term)
        if self._generation != self.space.generation:
            self.coinciding()
        earlier = self._by_point.setdefault(point, [])
        if earlier and (self.trait or not for_gradient or not earlier[0].handed_out):
            earlier[0].handed_out |= for_gradient
            return earlier[0]
        evaluation = Evaluation(self, len(self.evaluations), point, ZERO, _NO_VALUE, term.formula, for_gradient)
        name = evaluation.name
        evaluation.gradient = self.space.new_vector(self.gradient_formula(name), self, self.blocks)
        if earlier:
            evaluation.value = earlier[0].value
        elif not self.is_operator:
            evaluation.value = self.space.new_scalar(fm.node("call", self.name, name), (self, "value"))
        earlier.append(evaluation)
        self._by_spelling.setdefault(term.vector, evaluation)
        self.evaluations.append(evaluation)
        return evaluation

    def gradient(self, term: VectorTerm) -> tuple[Vector, Formula]:
        """A subgradient or image, and the name of its point."""
        if self.trait != "linear" or (term.at is not None and term.at.oracle is self):
            evaluation = self.evaluate(term, True)
            return evaluation.gradient, evaluation.name
        # The image of a combination of earlier points is known. A new unknown for it would leave no interior.
        rest, image = self._images.reduced(self._seen(term))
        if not rest:
            return image, term.formula
        evaluation = self.evaluate(term, True)
        self._images.add(rest, evaluation.gradient - image)
        return evaluation.gradient, evaluation.name

    def _seen(self, term: VectorTerm) -> Vector:
        if term.vector.terms and min(term.vector.terms)[0] < 0:
            raise NeedsEnumeration
        point = self.space.current(term.vector)
        return point if self.block is None else point.block(self.block)
