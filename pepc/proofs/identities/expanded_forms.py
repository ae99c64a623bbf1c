"""Rows and goals, multiplied out in the unknowns of a run."""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.model import FIXED, Combination, Form, Model, Row, Sample, value_index, vector_index
from pepc.ir.numbers import Number, accumulate
from pepc.ir.vectors import Scalar, Vector
from pepc.lowering.space import Space

Key = tuple[int, ...]
"""Empty for the constant; an unknown scalar; or a block and two unknown vectors, in rising order."""
Quadratic = dict[Key, Number]
UNIT: Quadratic = {(): 1}


class ExpandedRow(NamedTuple):
    row: Row
    equality: bool
    form: Quadratic
    variant: str = ""
    """The name of the weaker inequality that the form is, if it is not the row itself."""


def expanded(scalar: Scalar, space: Space) -> Quadratic:
    form: Quadratic = {(index,): coefficient for index, coefficient in scalar.values.items()}
    accumulate(form, (), scalar.constant)
    for (left, right), coefficient in scalar.products.items():
        add_product(form, coefficient, space.current(left), space.current(right), range(space.blocks))
    return form


def combined(parts: Iterable[tuple[Number, Quadratic]]) -> Quadratic:
    total: Quadratic = {}
    for factor, form in parts:
        for key, coefficient in form.items():
            accumulate(total, key, coefficient * factor)
    return total


def add_product(form: Quadratic, factor: Number, left: Vector, right: Vector, blocks: Iterable[int]) -> None:
    lefts, rights = left.by_block(), right.by_block()
    for block in blocks:
        for i, a in lefts.get(block, {}).items():
            scaled = factor * a
            for j, b in rights.get(block, {}).items():
                accumulate(form, (block, min(i, j), max(i, j)), scaled * b)


def stated(model: Model) -> Iterator[Row]:
    yield from (Row(FIXED, (index,)) for index in range(len(model.constraints)))
    for index, family in enumerate(model.families):
        t = Fraction(1, 2) if len(family.forms) > 1 else None
        every = itertools.product(*(range(len(model.oracles[oracle].samples)) for oracle in family.oracles))
        for at in every if family.tuples is None else family.tuples:
            are_distinct = len(set(zip(family.oracles, at))) == len(at)
            if family.tuples is not None or (are_distinct and not (family.symmetric and at[-2] > at[-1])):
                yield Row(index, tuple(at), t)


def expanded_row(model: Model, row: Row) -> ExpandedRow:
    forms = [expanded_form(model, form, model.samples(row), share) for share, form in model.weighted_forms(row)]
    total = forms[0] if len(forms) == 1 else combined((1, form) for form in forms)
    return ExpandedRow(row, model.source(row).equality, total)


def expanded_form(model: Model, form: Form, samples: list[Sample], factor: Number) -> Quadratic:
    total: Quadratic = {}
    accumulate(total, (), factor * form.constant)
    for ref, coefficient in form.values:
        accumulate(total, (value_index(ref, samples),), factor * coefficient)
    for coefficient, blocks, left, right in form.products:
        add_product(total, factor * coefficient, _vector(model, left, samples), _vector(model, right, samples), blocks)
    return total


def _vector(model: Model, combination: Combination, samples: list[Sample]) -> Vector:
    return Vector.sum(model.vectors[vector_index(ref, samples)] * coefficient for ref, coefficient in combination)
