"""A matrix inequality says that a quadratic form is never negative. Its weights are a sum of such instances."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Number
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Hypothesis
from pepc.output.lean.proving.atom_forms import Fact, Products, add, add_product
from pepc.output.lean.proving.instances import Place, Run, Template
from pepc.output.lean.proving.sums import Mismatch, Weighted
from pepc.output.lean.proving.tactics import PRINTER
from pepc.output.lean.terms import Term

Entries = Mapping[tuple[int, ...], Number]
"""The weights of the entries on and above the diagonal."""


def _directions(run: Run, weights: Entries) -> Iterator[tuple[Number, dict[int, Term]]]:
    """An LDL' factorization. The sum that uses it shows the signs of the pivots."""
    form: Products = {((1, min(i, j)), (1, max(i, j))): weight for (i, j), weight in weights.items() if weight}
    while form:
        if (axis := min((i for i, j in form if i == j), default=None)) is None:
            raise Mismatch("the weights of a matrix inequality are no sum of squares")
        pivot = form[axis, axis]
        vector = {i if j == axis else j: c * Fraction(1, 2) for (i, j), c in form.items() if axis in (i, j)}
        vector = add({}, vector | {axis: pivot}, inverse(pivot))
        add_product(form, vector, vector, -pivot)
        yield pivot, {i: run.goal.reflector.term(c) for (_, i), c in vector.items()}


def of_entries(run: Run, hypothesis: Hypothesis, place: Place, weights: Entries) -> Iterator[Weighted]:
    binder = hypothesis.binders[-1]
    for factor, shares in _directions(run, weights):
        values = [shares.get(i, tm.real(tm.numeral(0))) for i in range(len(binder.variables))]
        yield factor, run.fact(hypothesis, place.inside(binder, values, []))


def of_points(run: Run, template: Template, weights: Entries) -> Iterator[Weighted]:
    hypothesis, tuples, place = template
    samples, (first, second, entry) = run.samples[tuples.oracles[0]], hypothesis.claim.parts
    for factor, shares in _directions(run, weights):
        pairs = [(share, samples[i].point) for i, share in shares.items()]
        rows = [
            [
                tm.combined(
                    "*", tm.combined("*", a, b), entry.replaced({**place.values, first.datum: x, second.datum: y})
                )
                for b, y in pairs
            ]
            for a, x in pairs
        ]
        claim = run.goal.ground(tm.relation("≤", tm.numeral(0), _listed_sum([_listed_sum(row) for row in rows])))
        listed = ", ".join(f"({PRINTER.text(share)}, {PRINTER.text(point)})" for share, point in pairs)
        yield (
            factor,
            Fact(run.script.have(claim.from_written(f"{run.applied(hypothesis, place)} [{listed}]")), claim.term),
        )


def _listed_sum(addends: Sequence[Term]) -> Term:
    """As Lean adds up a list."""
    return functools.reduce(
        lambda rest, addend: tm.combined("+", addend, rest), reversed(addends), tm.real(tm.numeral(0))
    )
