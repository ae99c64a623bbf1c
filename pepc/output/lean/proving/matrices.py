"""A matrix inequality says that a quadratic form is never negative. Its weights are a sum of such instances."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from pepc.ir.ldl import Matrix, completed_squares
from pepc.ir.numbers import Number
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Hypothesis
from pepc.output.lean.proving.atom_forms import Fact
from pepc.output.lean.proving.instances import Place, Run, Template
from pepc.output.lean.proving.sums import Weighted
from pepc.output.lean.proving.tactics import PRINTER
from pepc.output.lean.terms import NotCovered, Term

Entries = Mapping[tuple[int, ...], Number]
"""The weights of the entries on and above the diagonal."""


def _directions(weights: Entries) -> Iterator[tuple[Number, dict[int, Term]]]:
    if not all(isinstance(weight, int | Fraction) for weight in weights.values()):
        raise NotCovered("a matrix inequality whose weights hold symbols")
    matrix: Matrix = {}
    for (i, j), weight in weights.items():
        matrix.setdefault(i, {})[j] = weight if i == j else weight * Fraction(1, 2)
    for factor, vector in completed_squares(matrix):
        yield factor, {i: tm.real(tm.numeral(c)) for i, c in vector.items() if isinstance(c, int | Fraction)}


def of_entries(run: Run, hypothesis: Hypothesis, place: Place, weights: Entries) -> Iterator[Weighted]:
    binder = hypothesis.binders[-1]
    for factor, shares in _directions(weights):
        values = [shares.get(i, tm.real(tm.numeral(0))) for i in range(len(binder.variables))]
        yield factor, run.fact(hypothesis, place.inside(binder, values, []))


def of_points(run: Run, template: Template, weights: Entries) -> Iterator[Weighted]:
    hypothesis, tuples, place = template
    samples, (first, second, entry) = run.samples[tuples.oracles[0]], hypothesis.claim.parts
    for factor, shares in _directions(weights):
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
