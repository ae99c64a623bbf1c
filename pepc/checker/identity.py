"""The objective plus a weighted sum of rows, in exact arithmetic."""

from collections.abc import Callable, Mapping, Sequence

from pepc.ir.ldl import Matrix
from pepc.ir.model import Form, Model, Row, Sample, expanded, value_index, vector_index
from pepc.ir.numbers import Number, accumulate, inverse
from pepc.ir.vanishing import ZeroTest


class Sum:
    """A constant, plus multiples of scalars, plus multiples of inner products of the model's vectors in each block."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.constant: Number = 0
        self.values: dict[int, Number] = {}
        self.products: list[dict[tuple[int, int], Number]] = [{} for _ in model.bases]

    def add(self, weight: Number, form: Form, samples: Sequence[Sample] = ()) -> None:
        self.constant += weight * form.constant
        for ref, coefficient in form.values:
            accumulate(self.values, value_index(ref, samples), weight * coefficient)
        for block, left, right, coefficient in expanded(form):
            pair = vector_index(left, samples), vector_index(right, samples)
            accumulate(self.products[block], pair, weight * coefficient)

    def add_row(self, weight: Number, row: Row) -> None:
        for share, form in self.model.weighted_forms(row):
            self.add(weight * share, form, self.model.samples(row))


def weighted_sum(
    model: Model, weights: Mapping[Row, Number], with_objective: bool, pause: Callable[[], None] = lambda: None
) -> Sum:
    """Every row is >= 0 or == 0. So the sum is at least the objective (minus the objective, under `minimize`)."""
    total = Sum(model)
    if with_objective:
        total.add(1 if model.maximize else -1, model.objective)
    for row, weight in weights.items():
        pause()
        total.add_row(weight, row)
    return total


def coordinates(model: Model) -> list[list[dict[int, Number]]]:
    """For each block and vector of the model, the coefficient of each position in the block's basis."""
    positions = {(a.unknown, block): i for block, basis in enumerate(model.bases) for i, a in enumerate(basis)}
    tables: list[list[dict[int, Number]]] = [[{} for _ in model.vectors] for _ in model.bases]
    for index, vector in enumerate(model.vectors):
        for basis, coefficient in vector.terms.items():
            tables[basis[1]][index][positions[basis]] = coefficient
    return tables


def lengths_along(
    table: Sequence[Mapping[int, Number]], along: Mapping[int, Number], zeros: ZeroTest
) -> dict[int, Number]:
    """The product of each vector of the table with a direction, where it is not zero."""
    lengths = (sum(vector[i] * along[i] for i in vector.keys() & along.keys()) for vector in table)
    return {index: plain for index, length in enumerate(lengths) if (plain := zeros.simplified(length))}


def times_vector(
    products: Mapping[tuple[int, int], Number], table: Sequence[Mapping[int, Number]], lengths: Mapping[int, Number]
) -> dict[int, Number]:
    """Twice the symmetric matrix of the products, times the direction that has these `lengths_along` it."""
    shares: dict[int, Number] = {}
    for (left, right), coefficient in products.items():
        if right in lengths:
            accumulate(shares, left, coefficient * lengths[right])
        if left in lengths:
            accumulate(shares, right, coefficient * lengths[left])
    result: dict[int, Number] = {}
    for index, share in shares.items():
        for position, coefficient in table[index].items():
            accumulate(result, position, share * coefficient)
    return result


def negated_matrix(products: Mapping[tuple[int, int], Number], table: Sequence[Mapping[int, Number]]) -> Matrix:
    """Minus the symmetric matrix of the form, in the basis of the block."""
    halves: dict[int, dict[int, Number]] = {}
    for (left, right), coefficient in products.items():
        for position, entry in table[right].items():
            accumulate(halves.setdefault(left, {}), position, coefficient * entry)
    matrix: Matrix = {}
    half = inverse(2)
    for left, partner in halves.items():
        for i, a in table[left].items():
            for j, b in partner.items():
                accumulate(matrix.setdefault(min(i, j), {}), max(i, j), -a * b if i == j else -a * b * half)
    return matrix
