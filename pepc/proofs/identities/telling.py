"""An identity as it is best told: by the textbook's inequalities where they suffice, and with short squares."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pepc.checker.general.general_check import Identity
from pepc.ir.ldl import Matrix, Square
from pepc.ir.model import Model, Row
from pepc.ir.numbers import Number, accumulate, inverse
from pepc.proofs.identities import short_squares as short
from pepc.proofs.identities.expanded_forms import Quadratic
from pepc.proofs.identities.remainders import Remainder, remainder
from pepc.proofs.identities.textbook import DESCENT_LEMMA, IsNonnegative, Weakening, weakenings

_ROW, _ROW_BY_NAME = 30, 20
_MOST_ROWS, _LARGEST_BASIS = 40, 14


class Telling(NamedTuple):
    """With each of the `textbook` rows weakened so, the identity holds with these remainders."""

    textbook: dict[Row, Weakening]
    remainders: Sequence[Remainder]
    """For each of `model.bases`, in the positions of its axes."""


def told(
    model: Model, weights: Mapping[Row, Number], squares: Sequence[Sequence[Square]], is_nonnegative: IsNonnegative
) -> Telling:
    """`squares` are those that the checker has found. A long identity stays as it is."""
    if len(weights) > _MOST_ROWS or max(map(len, model.bases), default=0) > _LARGEST_BASIS:
        return Telling({}, list(map(Remainder, squares)))
    matrices = [_matrix(block) for block in squares]
    tellings = [_with_squares({}, matrices, is_nonnegative) or Telling({}, list(map(Remainder, squares)))]
    options = {row: own for row in weights if (own := list(weakenings(model, row, is_nonnegative)))}
    for descent_first in (False, True) if options else ():
        chosen, rest = {}, matrices
        for row, own in options.items():
            for weakening in sorted(own, key=lambda each: (each.name == DESCENT_LEMMA) != descent_first):
                smaller = _less(rest, model, weakening.excess, weights[row])
                if all(short.is_semidefinite(matrix, is_nonnegative) for matrix in smaller):
                    chosen[row], rest = weakening, smaller
                    break
        tellings += filter(None, [_with_squares(chosen, rest, is_nonnegative)] if chosen else [])
        if len(chosen) == len(options):
            return tellings[-1]
    return min(tellings, key=lambda own: sum(rest.cost for rest in own.remainders) + _ROW * bool(own.textbook))


def _with_squares(
    textbook: dict[Row, Weakening], matrices: list[Matrix], is_nonnegative: IsNonnegative
) -> Telling | None:
    found = [remainder(matrix, is_nonnegative) for matrix in matrices]
    return None if None in found else Telling(textbook, list(filter(None, found)))


def _matrix(squares: Sequence[Square]) -> Matrix:
    matrix: Matrix = {}
    for factor, vector in squares:
        matrix = short.less_square(matrix, Square(-factor, vector))
    return matrix


def _less(matrices: list[Matrix], model: Model, form: Quadratic, weight: Number) -> list[Matrix]:
    rest = [{i: dict(row) for i, row in matrix.items()} for matrix in matrices]
    places = {(block, axis.unknown): i for block, basis in enumerate(model.bases) for i, axis in enumerate(basis)}
    for (block, first, second), coefficient in form.items():
        i, j = sorted((places[block, first], places[block, second]))
        accumulate(rest[block].setdefault(i, {}), j, -weight * coefficient * (1 if i == j else inverse(2)))
    return rest


def told_identity(identity: Identity) -> Telling:
    return told(identity.model, identity.weights, identity.squares, identity.run.is_nonnegative)


def length(weights: Mapping[Row, Number], telling: Telling) -> int:
    """About the characters that it takes to print."""
    rows = sum(_ROW_BY_NAME if row in telling.textbook else _ROW for row in weights)
    rows += sum(short.text_cost(str(own)) for own in weights.values())
    return rows + sum(rest.cost for rest in telling.remainders)
