"""At one horizon, weights that give up a little of the bound to be few and small fractions."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import reduced
from pepc.backends.conic.program import ONE, Linear, Program, Role
from pepc.backends.solving import Exact
from pepc.checker.finite_check import proven_constant
from pepc.checker.identity import coordinates, negated_matrix, weighted_sum
from pepc.clock import Effort
from pepc.errors import VerificationError
from pepc.ir.ldl import completed_squares
from pepc.ir.model import Model, Row
from pepc.ir.numbers import Irrational, Number, accumulate, sign
from pepc.proofs.identities.best_points import short_points
from pepc.proofs.identities.expanded_forms import ExpandedRow, expanded_form, expanded_row
from pepc.proofs.identities.round_bounds import LOSSES, MOST_LOSS, loosened, score
from pepc.proofs.identities.telling import Telling, length, told
from pepc.proofs.identities.textbook import weakened
from pepc.tensors.initial_rows import all_rows, neighbour_rows
from pepc.tensors.tensor_types import Tensors

_MOST_ROWS, _LARGEST_BASIS = 150, 14


class Simple(NamedTuple):
    exact: Exact
    length: int


def _is_nonnegative(number: Number) -> bool:
    return sign(number) >= 0


def telling_of(model: Model, weights: Mapping[Row, Number]) -> Telling:
    """For rational weights that the checker has accepted."""
    products = weighted_sum(model, weights, with_objective=True).products
    squares = [list(completed_squares(negated_matrix(*own))) for own in zip(products, coordinates(model))]
    return told(model, weights, squares, _is_nonnegative)


def is_within_reach(model: Model) -> bool:
    is_rational = not any(isinstance(number, Irrational) for number in model.numbers())
    return is_rational and max(map(len, model.bases)) <= _LARGEST_BASIS


def simple_weights(branches: Sequence[tuple[Tensors, Exact]], effort: Effort) -> list[Exact] | None:
    """For each branch, if together they are a better proof than the given ones."""
    best = max(exact.bound for _, exact in branches)
    if any(isinstance(weight, Irrational) for _, exact in branches for weight in exact.weights.values()):
        least: float = math.inf
    else:
        least = sum(length(exact.weights, telling_of(tensors.model, exact.weights)) for tensors, exact in branches)
    chosen = None
    for bound in dict.fromkeys(loosened(best, loss) for loss in LOSSES):
        found = [_shortest(tensors, bound, effort) for tensors, _ in branches]
        loss = float(max(bound / best, best / bound)) if best else 1
        if (
            all(found)
            and loss <= MOST_LOSS
            and (own := score(sum(each.length for each in found if each), loss)) < least
        ):
            chosen, least = [each.exact for each in found if each], own
    return chosen


def _shortest(tensors: Tensors, bound: Fraction, effort: Effort) -> Simple | None:
    model = tensors.model
    for rows in _row_sets(tensors):
        program, weights = _program(model, rows, bound, effort)
        face, found = reduced(program), []
        for point in short_points(face, [[variable] for variable in weights], effort) if face else ():
            summed: dict[Row, Number] = {}
            for row, variable in zip(rows, weights):
                accumulate(summed, row.row, point[variable])
            try:
                proven = proven_constant(model, summed, with_objective=True)
            except VerificationError:
                continue
            if isinstance(proven, int | Fraction) and proven <= bound:
                found.append(Simple(Exact(summed, Fraction(proven)), length(summed, telling_of(model, summed))))
        if found:
            return min(found, key=lambda own: own.length)
    return None


def _row_sets(tensors: Tensors) -> Iterator[list[ExpandedRow]]:
    """The textbook's inequalities between neighbours first."""
    model = tensors.model
    for rows in (neighbour_rows(tensors), all_rows(tensors)):
        if rows.size <= _MOST_ROWS:
            listed = [expanded_row(model, row) for row in tensors.origins(rows.taken(rows.source > 0))]
            textbook = [own for row in listed for own in weakened(model, row, _is_nonnegative)]
            yield from (textbook, listed) if len(textbook) > len(listed) else (listed,)


def _program(model: Model, rows: Sequence[ExpandedRow], bound: Fraction, effort: Effort) -> tuple[Program, list[int]]:
    """The objective less the bound, plus the weighted rows, plus a constant and squares, is zero."""
    program = Program(effort)
    weights = [program.variable(Role.WEIGHT, not row.equality) for row in rows]
    table: dict[tuple[int, ...], Linear] = {(): {ONE: -bound, program.variable(Role.HIDDEN, True): 1}}
    objective = expanded_form(model, model.objective, [], 1 if model.maximize else -1)
    for variable, form in zip((ONE, *weights), (objective, *(row.form for row in rows))):
        for key, coefficient in form.items():
            accumulate(table.setdefault(key, {}), variable, coefficient)
    for block, basis in enumerate(model.bases):
        matrix = program.matrix(len(basis)).tolist() if basis else []
        for i, j in itertools.combinations_with_replacement(range(len(basis)), 2):
            key = block, *sorted((basis[i].unknown, basis[j].unknown))
            table.setdefault(key, {})[matrix[i][j]] = 1 if i == j else 2
    for equation in table.values():
        program.equate(equation)
    return program, weights
