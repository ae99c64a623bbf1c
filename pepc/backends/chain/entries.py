"""A row of a chain, with the vectors and the scalars that it holds."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from pepc.ir.model import Form, Model, Ref, Row, Sample, expanded, value_index, vector_index
from pepc.ir.numbers import Number, accumulate
from pepc.lowering.chain.shifting import ShiftedVectors

ALONG = -2
"""In place of a family: the product of a shift's pivot with an equation, whose numbers are those of the row."""


class Entry(NamedTuple):
    stage: int
    row: Row | None
    """None for the objective."""
    equality: bool
    forms: Sequence[tuple[Number, Form]]
    samples: Sequence[Sample]
    vectors: set[int]
    scalars: dict[Hashable, Number]
    """With the products along the pivots of shifts."""


class Entries:
    """Makes them, and multiplies each form out only once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._expansions: dict[int, list[tuple[int, Ref, Ref, Number]]] = {}
        self._refs: dict[int, set[Ref]] = {}

    def of_row(self, stage: int, row: Row) -> Entry:
        model = self.model
        return self._made(stage, row, model.source(row).equality, model.weighted_forms(row), model.samples(row))

    def of_objective(self) -> Entry:
        return self._made(0, None, False, [(1 if self.model.maximize else -1, self.model.objective)], ())

    def _made(
        self, stage: int, row: Row | None, equality: bool, forms: Sequence[tuple[Number, Form]], at: Sequence[Sample]
    ) -> Entry:
        entry = Entry(stage, row, equality, forms, at, set(), {})
        for share, form in forms:
            if id(form) not in self._expansions:
                self._expansions[id(form)] = products = list(expanded(form))
                self._refs[id(form)] = {ref for _, left, right, _ in products for ref in (left, right)}
            entry.vectors.update(vector_index(ref, at) for ref in self._refs[id(form)])
            for ref, coefficient in form.values:
                accumulate(entry.scalars, value_index(ref, at), share * coefficient)
        return entry

    def products(self, entry: Entry) -> Iterator[tuple[int, int, int, Number]]:
        """Each with its block, its two vectors and its coefficient."""
        for share, form in entry.forms:
            for block, left, right, c in self._expansions[id(form)]:
                yield block, vector_index(left, entry.samples), vector_index(right, entry.samples), share * c

    def shifted(self, entry: Entry, vectors: ShiftedVectors) -> Entry:
        if not any(vectors.along[index] for index in entry.vectors):
            return entry
        scalars = dict(entry.scalars)
        for block, left, right, coefficient in self.products(entry):
            for key, factor in vectors.products_along(left, right, block):
                accumulate(scalars, key, coefficient * factor)
        return entry._replace(scalars=scalars)
