"""All that one run of a spec has stated so far."""

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.numbers import Number, accumulate, may_vanish, sign
from pepc.ir.vectors import Scalar, Vector
from pepc.lowering.bindings import Names
from pepc.lowering.budget import Budget
from pepc.lowering.oracles import Evaluation, NeedsEnumeration, OpenOracle, VectorTerm
from pepc.lowering.space import Space
from pepc.lowering.trace import Assumed, Event
from pepc.lowering.values import Function, Mixture, Relation, ScalarTerm, Value


class Statement(NamedTuple):
    """A row that is not yet in its final basis."""

    name: str
    slack: Scalar
    equality: bool
    formula: Formula
    span: Span
    stated: bool
    entry: tuple[int, int, int] | None = None
    """For an entry of a matrix inequality: the matrix, the row and the column."""


class Template(NamedTuple):
    """A family that is not yet in its final basis."""

    name: str
    oracles: tuple[OpenOracle, ...]
    slacks: tuple[Scalar, ...]
    equality: bool
    formula: Formula
    tuples: tuple[tuple[int, ...], ...] | None
    semidefinite: bool


class Extremum(NamedTuple):
    direction: int
    """1 for a min, -1 for a max."""
    operands: tuple[ScalarTerm, ...]
    span: Span


class Ledger:
    def __init__(self, budget: Budget) -> None:
        self.space = Space(budget)
        self.names = Names()
        self.oracles: list[OpenOracle] = []
        self.conjugates: dict[Function, OpenOracle] = {}
        self.mirrored: set[Evaluation] = set()
        """The evaluations that only repeat one of a conjugate."""
        self.statements: dict[Hashable, Statement] = {}
        self.templates: list[Template] = []
        self.equations: list[tuple[Formula, bool]] = []
        """Each with whether the spec itself states it."""
        self.parameters: dict[str, Value] = {}
        self.trace: list[Event] = []
        self.solutions: list[VectorTerm] = []
        """Minimizers, zeros and fixed points."""
        self.relaxed: dict[str, None] = {}
        self._matrices: set[Hashable] = set()
        self.extrema: dict[int, Extremum] = {}
        self.objective: tuple[bool, ScalarTerm] | None = None
        self._extremum_terms: dict[Hashable, ScalarTerm] = {}
        self._defined: set[int] = set()

    def assume(self, name: str, relation: Relation, span: Span, stated: bool) -> None:
        slack = relation.slack
        if isinstance(slack, Mixture):
            raise PepcError("mixture(a, b, c) stands only in a forall of a class, on the points that it names")
        self.space.budget.spend(relation.formula.size // 2)
        zeros = [slack] if isinstance(slack, Vector) else _forced_zeros(slack, relation.equality)
        if isinstance(slack, Vector) or zeros:
            if sum(self.space.equate(zero) for zero in zeros):
                self.equations.append((relation.formula, stated))
                self.trace.append(Assumed(relation.formula))
            return
        if slack.is_constant and (slack.constant == 0 or (not relation.equality and _is_positive(slack.constant))):
            return
        self.use(slack, relation.equality)
        row = Statement(name, slack, relation.equality, relation.formula, span, stated)
        self.trace.append(Assumed(relation.formula))
        self.statements.setdefault((slack, relation.equality), row)

    def semidefinite(self, name: str, matrix: Sequence[Sequence[ScalarTerm]], span: Span, stated: bool) -> None:
        entries = tuple(map(tuple, matrix))
        self.space.budget.spend(sum(entry.formula.size for row in matrix for entry in row))
        if entries in self._matrices:
            return
        self._matrices.add(entries)
        formula = fm.node("psd", fm.node("list", *(fm.node("list", *(e.formula for e in row)) for row in matrix)))
        self.trace.append(Assumed(formula))
        for i, row in enumerate(matrix):
            for j in range(i, len(row)):
                if row[j] != matrix[j][i] and not self.vanishes(row[j].scalar - matrix[j][i].scalar):
                    raise PepcError(
                        f"the matrix must be symmetric, but entries ({i + 1}, {j + 1}) and its mirror differ"
                    )
                self.use(row[j].scalar, True)
                entry = len(self._matrices), i, j
                self.statements[entry] = Statement(name, row[j].scalar, True, formula, span, stated, entry)
        self.space.budget.limits.enforce("points", len(self._matrices), "the spec has too many matrix inequalities")

    def vanishes(self, scalar: Scalar) -> bool:
        """Whether it is zero for all values of the unknowns, however its inner products are written."""
        unordered: dict[tuple[Vector, Vector], Number] = {}
        for (left, right), coefficient in scalar.products.items():
            accumulate(unordered, (right, left) if (right, left) in unordered else (left, right), coefficient)
        expanded: dict[Hashable, Number] = {}
        for pair, coefficient in unordered.items():
            lefts, rights = (self.space.current(vector).by_block() for vector in pair)
            for block in lefts.keys() & rights.keys():
                self.space.budget.spend(len(lefts[block]) * len(rights[block]) // 2)
                for (i, a), (j, b) in itertools.product(lefts[block].items(), rights[block].items()):
                    accumulate(expanded, (block, min(i, j), max(i, j)), coefficient * a * b)
        return not (expanded or scalar.values or scalar.constant)

    def extremum(self, direction: int, operands: tuple[ScalarTerm, ...], span: Span) -> ScalarTerm:
        """An unknown that is at most each operand (for a min). That is exact wherever a larger value is favoured."""
        if any(has_formal(operand.scalar) for operand in operands):
            raise NeedsEnumeration
        if (direction, operands) not in self._extremum_terms:
            self.space.budget.count_formulas(operand.formula for operand in operands)
            word = fm.name(Label("min" if direction > 0 else "max"))
            formula = fm.node("call", word, *(operand.formula for operand in operands))
            scalar = self.space.new_scalar(formula, span)
            self.extrema[next(iter(scalar.values))] = Extremum(direction, operands, span)
            self._extremum_terms[direction, operands] = ScalarTerm(scalar, formula)
        return self._extremum_terms[direction, operands]

    def forget_extrema(self) -> None:
        """The next min or max is a new unknown, whatever its operands."""
        self._extremum_terms.clear()

    def use(self, favoured: Scalar, both_ways: bool) -> None:
        """Check the sign of each min and max in a scalar that should be large, and state the rows that define them."""
        self.space.budget.count_row(favoured)
        pending = [(favoured, both_ways)]
        while pending:
            scalar, both_ways = pending.pop()
            for index in scalar.values.keys() & self.extrema.keys():
                direction, operands, span = self.extrema[index]
                word, good = ("min", "maximized, or") if direction > 0 else ("max", "minimized, or")
                if both_ways or sign(scalar.values[index]) != direction:
                    side = "from below" if direction > 0 else "from above"
                    cause = f"a {word} of unknowns is not affine: it can only be {good} bounded {side}"
                    raise PepcError(f"{cause}; for the other way, pick one operand with choose", span)
                if index not in self._defined:
                    self._defined.add(index)
                    self._define(index, word, direction, operands, span)
                    pending += [(operand.scalar * direction, False) for operand in operands]

    def _define(self, index: int, word: str, direction: int, operands: Sequence[ScalarTerm], span: Span) -> None:
        for operand in operands:
            slack = (operand.scalar - Scalar(values={index: 1})) * direction
            self.space.budget.count_row(slack)
            symbol = "<=" if direction > 0 else ">="
            formula = fm.node("relation", self.space.scalars[index].name, operand.formula, datum=symbol)
            self.statements[slack, False] = Statement(word, slack, False, formula, span, False)


def _is_positive(value: Number) -> bool:
    return not may_vanish(value) and sign(value) > 0


def has_formal(scalar: Scalar) -> bool:
    vectors = (vector for pair in scalar.products for vector in pair)
    return any(index < 0 for index in scalar.values) or any(min(vector.terms)[0] < 0 for vector in vectors)


def _forced_zeros(slack: Scalar, equality: bool) -> list[Vector]:
    """The vectors in a sum of squares that may not be positive. As a row it would leave the problem no interior."""
    if slack.values or slack.constant != 0 or any(left != right for left, right in slack.products):
        return []
    if any(map(may_vanish, slack.products.values())):
        return []
    signs = {sign(coefficient) for coefficient in slack.products.values()}
    return [left for left, _ in slack.products] if signs == {-1} or (equality and signs == {1}) else []
