"""That a matrix of polynomials is semidefinite on a region, as equations of a conic program.

The matrix must equal a sum of squares times products of the region's bounds. That is Schmüdgen's form of a
sum-of-squares certificate. For one symbol it loses nothing, by the theorem of Markov and Lukács.
"""

import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pepc.backends.conic.program import Linear, Program
from pepc.errors import PepcError
from pepc.ir.algebra.orthant import Polynomial, to_fraction, variables_of
from pepc.ir.algebra.symbolic import Field, Interval, Symbolic
from pepc.ir.numbers import Number, accumulate
from pepc.proofs.identities.polynomial_charts import Chart, Powers

Pair = tuple[int, int]
Diagonal = dict[int, list[Polynomial]]
"""What the variables of the program add to each diagonal entry."""
Terms = list[tuple[Powers, Number]]
"""Of a polynomial in what varies."""
Basis = list[tuple[int, Powers]]
"""Unknown vectors, each times a monomial."""
_MOST_VARIABLES = 6000


class TooLarge(PepcError):
    pass


class Domain:
    """The region of one field. Its fixed roots become coefficients, in a field that several domains share."""

    def __init__(
        self,
        field: Field,
        constants: Field,
        roots: Mapping[int, Interval] | None = None,
        condition: Symbolic | None = None,
    ) -> None:
        """See `Chart` for `roots` and `condition`."""
        self.field, self.constants, self.chart = field, constants, Chart(field, roots or {}, condition)
        self._splits: dict[Powers, tuple[Powers, Number]] = {}

    def require_zero(self, program: Program, linear: Linear) -> None:
        cleared = self._cleared(linear.values(), self.denominator(linear.values()))
        for equation in _equations(linear, {value: self._terms(own) for value, own in cleared.items()}).values():
            program.equate(equation)

    def require_semidefinite(
        self, program: Program, entries: Mapping[Pair, Linear], poles: Polynomial | None, has_roots: bool
    ) -> None:
        """Of minus the form with these coefficients. With `poles`, all other denominators must cancel."""
        values = dict.fromkeys(value for linear in entries.values() for value in linear.values())
        common = self.denominator(values)
        factor = self.field.one if poles is None or self.chart.replaces else self._positive(common / common.gcd(poles))
        cleared = self._cleared(values, common)
        terms = {value: self._terms(polynomial) for value, polynomial in cleared.items()}
        equations = {pair: _equations(linear, terms) for pair, linear in entries.items()}
        diagonal = {i: [cleared[value] for value in {*linear.values()}] for (i, j), linear in entries.items() if i == j}
        for multiplier, basis in self._squares(cleared.values(), diagonal, self.chart.mapped([factor])[0], has_roots):
            self._add_squares(program, equations, multiplier, basis)
        for table in equations.values():
            for equation in table.values():
                program.equate(equation)

    def require_fixed_squares(
        self, program: Program, entries: Mapping[Pair, Linear], factors: Sequence[Number], moving: Sequence[Linear]
    ) -> None:
        """That minus the form is a sum of the factors, each times a constant semidefinite matrix (Handelman's form).

        Those are matrices in the unknowns and the `moving` combinations of them. That misses other squares whose
        directions move, but it stays small however many symbols there are.
        """
        diagonal = sorted(i for i, j in entries if i == j)
        vectors: list[Linear] = [{i: 1} for i in diagonal]
        vectors += [own for own in moving if own.keys() <= {*diagonal}]
        if len(program.roles) + len(factors) * len(vectors) ** 2 // 2 > _MOST_VARIABLES:
            raise TooLarge(f"the search would need more than {_MOST_VARIABLES} unknowns")
        sums = {pair: dict(linear) for pair, linear in entries.items()}
        for factor in factors if diagonal else ():
            block = program.matrix(len(vectors)).tolist()
            for (p, left), (q, right) in itertools.combinations_with_replacement(enumerate(vectors), 2):
                for (i, a), (j, b) in itertools.product(left.items(), right.items()):
                    share = factor * (a * b * (1 if p == q else 2))
                    accumulate(sums.setdefault((min(i, j), max(i, j)), {}), block[p][q], share)
        for linear in filter(None, sums.values()):
            self.require_zero(program, linear)

    def _squares(
        self, entries: Collection[Polynomial], diagonal: Diagonal, factor: Polynomial, has_roots: bool
    ) -> Iterator[tuple[Polynomial, Basis]]:
        """A square cannot grow faster, or vanish more slowly, than the diagonal that it adds to."""
        chart = self.chart
        involved = chart.involved(entries)
        involved = [position for position in involved if has_roots or position in chart.symbols]
        degrees, overall = {i: chart.highest(own) for i, own in diagonal.items()}, chart.highest(entries)
        # On an interval the highest powers of different multipliers may cancel.
        # So may those of a condition. With two symbols, the room for that would cost too much.
        is_cut = [own[0] for own in map(variables_of, chart.conditions) if len(own) == 1]
        may_cancel = [*(position in (*chart.bounded, *is_cut) for position in chart.symbols), False]
        room = {i: [b if cancels else a for a, b, cancels in zip(degrees[i], overall, may_cancel)] for i in diagonal}
        least = {i: chart.lowest(diagonal[i]) if not is_cut else () for i in diagonal}
        monomials = [(own, chart.degrees(own), chart.order(own)) for own in chart.monomials(involved, overall)]
        is_simple = [p in chart.bounded and not is_cut and not chart.extents[p].mentions() for p in chart.symbols]
        for bound in chart.multipliers(involved):
            multiplier = bound * factor
            used, vanishing = chart.highest([multiplier]), chart.lowest([multiplier])
            if any(simple and (most - own) % 2 == 1 for simple, most, own in zip(is_simple, overall, used)):
                continue  # On an interval, one parity of the multipliers is enough (Markov and Lukács).
            basis = [
                (i, monomial)
                for i in sorted(diagonal)
                for monomial, degree, order in monomials
                if all(a + 2 * b <= c for a, b, c in zip(used, degree, room[i]))
                and all(a + 2 * b >= c for a, b, c in zip(vanishing, order, least[i]))
            ]
            if basis:
                yield multiplier, basis

    def _add_squares(
        self, program: Program, equations: dict[Pair, dict[Powers, Linear]], multiplier: Polynomial, basis: Basis
    ) -> None:
        if len(program.roles) + len(basis) ** 2 // 2 > _MOST_VARIABLES:
            raise TooLarge(f"the search would need more than {_MOST_VARIABLES} unknowns")

        @functools.cache
        def terms(a: Powers, b: Powers) -> Terms:
            monomial = self.field.context.from_dict({tuple(map(sum, zip(a, b))): 1})
            return self._terms(self.chart.reduced(multiplier * monomial))

        block = program.matrix(len(basis)).tolist()
        for (p, (i, a)), (q, (j, b)) in itertools.combinations_with_replacement(enumerate(basis), 2):
            table = equations.setdefault((i, j), {})
            for powers, coefficient in terms(a, b):
                table.setdefault(powers, {})[block[p][q]] = coefficient if p == q else 2 * coefficient

    def denominator(self, values: Iterable[Number]) -> Polynomial:
        common = self.field.one
        for value in values:
            if isinstance(value, Symbolic) and not value.bottom.is_one():
                common *= value.bottom / common.gcd(value.bottom)
        return self._positive(common)

    def _positive(self, polynomial: Polynomial) -> Polynomial:
        return -polynomial if not polynomial.is_one() and float(self.field.number(polynomial)) < 0 else polynomial

    def _cleared(self, values: Iterable[Number], common: Polynomial) -> dict[Number, Polynomial]:
        """Each times the common denominator, in the chart. Few of a matrix's numbers differ."""
        ratios = {value: self.field.ratio(value) for value in dict.fromkeys(values)}
        tops = [top * (common / bottom) for top, bottom in ratios.values()]
        return dict(zip(ratios, self.chart.mapped(self.chart.cancelled(tops, common) if self.chart.replaces else tops)))

    def _terms(self, polynomial: Polynomial) -> Terms:
        if polynomial.is_constant():
            return [] if polynomial.is_zero() else [(self.chart.nothing, _rational(polynomial.coeffs()[0]))]
        terms: dict[Powers, Number] = {}
        for powers, coefficient in polynomial.terms():
            varying, fixed = self._split(powers)
            value = _rational(coefficient)
            accumulate(terms, varying, value if fixed == 1 else fixed * value)
        return list(terms.items())

    def _split(self, powers: Powers) -> tuple[Powers, Number]:
        if powers not in self._splits:
            fixed = tuple(int(p) if p and not self.field.generators[i].varies else 0 for i, p in enumerate(powers))
            number = self.field.number(self.field.context.from_dict({fixed: 1}))
            number = number.substituted({}, self.constants) if isinstance(number, Symbolic) else number
            self._splits[powers] = tuple(int(p) - f for p, f in zip(powers, fixed)), number
        return self._splits[powers]


def _rational(coefficient: Any) -> Number:
    return int(coefficient.p) if coefficient.q == 1 else to_fraction(coefficient)


def _equations(linear: Linear, terms: Mapping[Number, Terms]) -> dict[Powers, Linear]:
    """One for each monomial."""
    table: dict[Powers, Linear] = {}
    for variable, value in linear.items():
        for powers, coefficient in terms[value]:
            table.setdefault(powers, {})[variable] = coefficient
    return table
