"""Whether a chain of potentials proves a bound.

The objective plus all weighted rows is at least the objective. Its function values must cancel, which leaves a constant
and a quadratic form Q[s] from each stage s. Each Q[s] + V[s] - V[s - 1] must be nowhere positive, where V is the
potential, and zero before the first stage and after the last. That sum telescopes, so the constant is a bound.
Nothing here depends on which rows a stage has, or on how many stages there are.
"""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

from pepc.checker.chain.chain_format import ChainCertificate, Quadratic, Stage
from pepc.checker.definite import first_failure
from pepc.checker.finite_check import compare_with_claim, stated_rows
from pepc.checker.identity import Sum
from pepc.errors import VerificationError
from pepc.ir.model import Row
from pepc.ir.model_text import row_name
from pepc.ir.notation import text
from pepc.ir.numbers import Number, Undecidable, accumulate, ball, ball_precision, midpoint
from pepc.ir.vanishing import ZeroTest
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.budget import Budget, bit_length
from pepc.lowering.chain.chain_spec import ChainSpec, LongLimits
from pepc.lowering.chain.fronts import Front, fronts
from pepc.lowering.chain.shifting import ShiftedVectors

Key = int | Basis
"""A vector of the model, or a basis vector."""
Products = Mapping[tuple[Key, Key], Number]
_ENTRIES_PER_STEP = 30
_BITS = 256


def check(certificate: ChainCertificate, spec: ChainSpec) -> None:
    """Raises `VerificationError` unless the spec obeys the certificate's bound."""
    if certificate.maximize != spec.maximize:
        raise VerificationError("the sense of the certificate is not that of its spec")
    if not certificate.stages or any(part.coefficients for part in certificate.stages[-1].potential):
        raise VerificationError("a chain must end with a stage that leaves no potential")
    try:
        with ball_precision(_BITS):
            proven = _Chain(certificate, spec).proven_constant()
    except Undecidable as error:
        raise VerificationError(f"a coefficient cannot be decided exactly: {error}") from None
    compare_with_claim(proven, certificate.bound, spec.maximize)


class _Chain:
    def __init__(self, certificate: ChainCertificate, spec: ChainSpec) -> None:
        self.spec, self.model, self.stages = spec, spec.model, certificate.stages
        self.budget = Budget(LongLimits(*spec.limits))
        self._spend(len(certificate.shifts) ** 2 * sum(len(v.terms) for v in (*self.model.vectors, *spec.equations)))
        self.vectors = ShiftedVectors(self.model.vectors, certificate.shifts)
        self.constant: Number = 0
        self.scalars: dict[Hashable, Number] = {}
        """The coefficients that have not cancelled so far."""

    def _spend(self, steps: int) -> None:
        self.budget.spend(steps, "the check")

    def proven_constant(self) -> Number:
        rows = stated_rows(self.model, (weight for stage in self.stages for weight in stage.weights))
        forms, before = [], tuple[Quadratic, ...]()
        for number, stage in enumerate(self.stages, 1):
            own = self._summed(stage, itertools.islice(rows, len(stage.weights)), number == len(self.stages))
            self._add_potential(own, stage.potential, 1)
            self._add_potential(own, before, -1)
            forms.append(own)
            before = stage.potential
        self._require_cancelled()
        used = [{b for products in own for pair in products for key in pair for b in self._terms(key)} for own in forms]
        equations = [list(map(self._main_equation, stage.equations)) for stage in self.stages]
        for number, (own, front) in enumerate(
            zip(forms, fronts(used, equations, {*self.spec.defined}, self.budget)), 1
        ):
            for block, products in enumerate(own):
                if not self._is_nowhere_positive(products, block, front):
                    where = f"stage {number}" + (f", block {block + 1}," if len(own) > 1 else "")
                    raise VerificationError(f"the remainder of {where} cannot be shown to be a sum of squares")
        return self.constant

    def _summed(self, stage: Stage, rows: Iterable[Row], is_last: bool) -> list[dict[tuple[Key, Key], Number]]:
        """The inner products of the stage in each block. All else goes to the constant and the scalars."""
        total = Sum(self.model)
        self._spend(len(total.products))
        if is_last:
            total.add(1 if self.model.maximize else -1, self.model.objective)
        for row, (*_, weight) in zip(rows, stage.weights, strict=True):
            if weight < 0 and not self.model.source(row).equality:
                raise VerificationError(f"the weight of {row_name(self.model, row)} is negative")
            self._spend(sum(len(p.blocks) for _, form in self.model.weighted_forms(row) for p in form.products))
            total.add_row(weight, row)
        self.constant = self.budget.sized(self.constant + total.constant)
        if bit_length(self.constant) > 2 * _BITS:  # The sum of many constants would have all their denominators.
            self.constant = midpoint(ball(self.constant).upper())
        for key, coefficient in itertools.chain(total.values.items(), self._products_along(stage, total)):
            accumulate(self.scalars, key, coefficient)
            self.budget.sized(self.scalars.get(key, 0))
        return [dict(products.items()) for products in total.products]

    def _products_along(self, stage: Stage, total: Sum) -> Iterator[tuple[Hashable, Number]]:
        for shift, number, weight in stage.products:
            if not 0 <= shift < len(self.vectors.shifts):
                raise VerificationError(f"the certificate has no shift {str(shift)[:20]}")
            yield from ((key, weight * c) for key, c in self.vectors.times_pivot(self._equation(number), shift))
        for block, products in enumerate(total.products if self.vectors.shifts else ()):
            for (left, right), coefficient in products.items():
                for key, factor in self.vectors.products_along(left, right, block):
                    self._spend(1)
                    yield key, coefficient * factor

    def _add_potential(
        self, form: Sequence[dict[tuple[Key, Key], Number]], potential: Sequence[Quadratic], sign: int
    ) -> None:
        if len(potential) > len(form):
            raise VerificationError(f"a potential has {len(potential)} blocks, and the spec has {len(form)}")
        for block, (unknowns, coefficients) in enumerate(potential):
            pairs = itertools.combinations_with_replacement([(unknown, block) for unknown in unknowns], 2)
            for pair, coefficient in zip(pairs, coefficients, strict=True):
                accumulate(form[block], pair, coefficient if sign > 0 else -coefficient)

    def _require_cancelled(self) -> None:
        zeros = ZeroTest()
        for key, coefficient in self.scalars.items():
            if not zeros.vanishes(coefficient):
                name = text(self.model.scalars[key].name) if type(key) is int else "a product with the pivot of a shift"
                raise VerificationError(f"{name[:200]} does not cancel")

    def _terms(self, key: Key) -> Mapping[Basis, Number]:
        return self.vectors.main[key].terms if isinstance(key, int) else {key: 1}

    def _equation(self, number: int) -> Vector:
        if not 0 <= number < len(self.spec.equations):
            raise VerificationError(f"the spec has no equation {str(number)[:20]}")
        self._spend(len(self.spec.equations[number].terms) * (1 + len(self.vectors.shifts)))
        return self.spec.equations[number]

    def _main_equation(self, number: int) -> Vector:
        main, along = self.vectors.split(self._equation(number))
        if along:
            raise VerificationError(f"a shift changes equation {number}")
        return main

    def _is_nowhere_positive(self, products: Products, block: int, front: Front) -> bool:
        places = {key: place for place, key in enumerate({key: None for pair in products for key in pair})}
        own = ({basis: c for basis, c in self._terms(key).items() if basis[1] == block} for key in places)
        vectors = list(map(front.coordinates, own))
        axes = {basis: axis for axis, basis in enumerate(sorted(set().union(*vectors)))}
        self._spend((len(places) + len(axes)) ** 2 * len(axes) // _ENTRIES_PER_STEP)
        table = [{axes[basis]: c for basis, c in vector.items()} for vector in vectors]
        numbered = {(places[left], places[right]): c for (left, right), c in products.items()}
        return not axes or first_failure(numbered, table, len(axes)) is None
