"""That a matrix of polynomials is semidefinite on a region, as equations of a conic program.

The matrix must equal a sum of squares times products of the region's bounds. For one symbol that loses nothing.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from pepc.algebra.orthant import Polynomial, to_fraction, variables_of
from pepc.algebra.region import Extent
from pepc.algebra.symbolic import Field, Symbolic, is_nonnegative
from pepc.conic.program import Linear, Program
from pepc.errors import PepcError
from pepc.ir.numbers import Number, accumulate, ball_precision, tidy

Powers = tuple[int, ...]
Degrees = tuple[float, ...]
"""In each symbol, and last in all unbounded ones together. A root counts half of its radicand."""
_MOST_VARIABLES = 9000


class TooLarge(PepcError):
    pass


class Domain:
    """The region of one field. Its fixed roots become coefficients, in a field that several domains share."""

    def __init__(self, field: Field, constants: Field) -> None:
        self.field, self.constants = field, constants
        self._splits: dict[Powers, tuple[Powers, Number]] = {}
        generators, extents = field.generators, field.region.extents
        self.symbols = [position for position in extents if generators[position].varies]
        tied = {v for g in generators.values() if g.square is not None for v in variables_of(g.square)}
        # Monomials are far from independent on a short interval, unless it is moved to [0, 1].
        self._moved = list(field.context.gens())
        for position in self.symbols:
            low, high, *_ = extent = extents[position]
            if position not in tied and low and high and not extent.mentions():
                start, end = low[0] / low[1], high[0] / high[1]
                self._moved[position] = start + (end - start) * self._moved[position]
        self._is_moved = self._moved != list(field.context.gens())

    def require_zero(self, program: Program, linear: Linear) -> None:
        for equation in self._equations(self._cleared(linear, self.denominator(linear.values()))).values():
            program.equate(equation)

    def require_semidefinite(
        self, program: Program, entries: Mapping[tuple[int, int], Linear], poles: Polynomial | None
    ) -> None:
        """Of minus the form with these coefficients. With `poles`, all other denominators must cancel."""
        common = self.denominator(value for linear in entries.values() for value in linear.values())
        factor = self.field.one if poles is None else self._positive(common / common.gcd(poles))
        cleared = {pair: self._cleared(linear, common) for pair, linear in entries.items()}
        equations = {pair: self._equations(polynomials) for pair, polynomials in cleared.items()}
        involved = self._involved(p for polynomials in cleared.values() for p in polynomials.values())
        degrees = {pair: self._highest(polynomials.values()) for pair, polynomials in cleared.items()}
        overall = tuple(map(max, zip(*degrees.values())))
        is_bounded = [*map(self._is_bounded, self.symbols), False]
        room = {
            i: tuple(most if bounded else own for own, most, bounded in zip(degrees[i, j], overall, is_bounded))
            for i, j in degrees
            if i == j
        }
        monomials = self._monomials(involved, overall)
        for multiplier in self._multipliers(involved):
            multiplier = self._in_unit(multiplier * factor)
            used = self._highest([multiplier])
            basis = [
                (i, monomial)
                for i in sorted(room)
                for monomial, degree in monomials
                if all(a + 2 * b <= c for a, b, c in zip(used, degree, room[i]))
            ]
            if basis:
                self._add_squares(program, equations, multiplier, basis)
        for table in equations.values():
            for equation in table.values():
                program.equate(equation)

    def _add_squares(
        self,
        program: Program,
        equations: dict[tuple[int, int], dict[Powers, Linear]],
        multiplier: Polynomial,
        basis: Sequence[tuple[int, Powers]],
    ) -> None:
        if len(program.roles) + len(basis) ** 2 // 2 > _MOST_VARIABLES:
            raise TooLarge(f"the search would need more than {_MOST_VARIABLES} unknowns")

        @functools.cache
        def terms(a: Powers, b: Powers) -> list[tuple[Powers, Number]]:
            monomial = self.field.context.from_dict({tuple(map(sum, zip(a, b))): 1})
            table = self._equations({0: self.field.reduced(multiplier * monomial)})
            return [(powers, linear[0]) for powers, linear in table.items() if linear]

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
        return -polynomial if float(self.field.number(polynomial)) < 0 else polynomial

    def _in_unit(self, polynomial: Polynomial) -> Polynomial:
        return polynomial.compose(*self._moved) if self._is_moved else polynomial

    def _cleared(self, linear: Linear, common: Polynomial) -> dict[int, Polynomial]:
        ratios = ((variable, self.field.ratio(value)) for variable, value in linear.items())
        return {variable: self._in_unit(top * (common / bottom)) for variable, (top, bottom) in ratios}

    def _equations(self, polynomials: Mapping[int, Polynomial]) -> dict[Powers, Linear]:
        table: dict[Powers, Linear] = {}
        for variable, polynomial in polynomials.items():
            if polynomial.is_constant():
                value = tidy(to_fraction(polynomial.leading_coefficient()))
                table.setdefault(self._split(self._nothing)[0], {})[variable] = value
                continue
            for powers, coefficient in polynomial.terms():
                varying, fixed = self._split(powers)
                value = tidy(to_fraction(coefficient))
                accumulate(table.setdefault(varying, {}), variable, value if fixed == 1 else fixed * value)
        return table

    @functools.cached_property
    def _nothing(self) -> Powers:
        return (0,) * self.field.context.nvars()

    def _split(self, powers: Powers) -> tuple[Powers, Number]:
        if powers not in self._splits:
            fixed = tuple(int(p) if p and not self.field.generators[i].varies else 0 for i, p in enumerate(powers))
            number = self.field.number(self.field.context.from_dict({fixed: 1}))
            number = number.substituted({}, self.constants) if isinstance(number, Symbolic) else number
            self._splits[powers] = tuple(int(p) - f for p, f in zip(powers, fixed)), number
        return self._splits[powers]

    def _is_bounded(self, position: int) -> bool:
        return all(self.field.region.extents[position][:2])

    def _involved(self, polynomials: Iterable[Polynomial]) -> list[int]:
        """The symbols and roots that vary, with all that their radicands hold."""
        found = {v for polynomial in polynomials if not polynomial.is_constant() for v in variables_of(polynomial)}
        for position, relation in self.field.relations:
            found |= {*variables_of(relation)} if position in found else set()
        for position in reversed(self.symbols):
            if position in found and position not in self.field.region.hulls:
                found |= self.field.region.extents[position].mentions()
        return sorted(position for position in found if self.field.generators[position].varies)

    def _degrees(self, powers: Sequence[int]) -> Degrees:
        own = [float(powers[position]) for position in self.symbols]
        own.append(sum(degree for degree, position in zip(own, self.symbols) if not self._is_bounded(position)))
        for position, _ in self.field.relations:
            if powers[position]:
                radicand = self._highest([self.field.generators[position].square])
                own = [a + int(powers[position]) * b / 2 for a, b in zip(own, radicand)]
        return tuple(own)

    def _highest(self, polynomials: Iterable[Polynomial]) -> Degrees:
        monomials = {m for polynomial in polynomials if not polynomial.is_constant() for m in polynomial.monoms()}
        return tuple(map(max, zip(*map(self._degrees, [self._nothing, *monomials]))))

    def _monomials(self, involved: Sequence[int], most: Degrees) -> list[tuple[Powers, Degrees]]:
        tops = dict(zip(self.symbols, most))
        ranges = [range(int(tops.get(i, 2)) // 2 + 1 if i in involved else 1) for i in range(len(self._nothing))]
        return sorted(((p, self._degrees(p)) for p in itertools.product(*ranges)), key=lambda pair: pair[1][::-1])

    def _multipliers(self, involved: Sequence[int]) -> list[Polynomial]:
        """All products of different bounds."""
        bounds, region = [], self.field.region
        for position in involved:
            generator = self.field.context.gen(position)
            if position not in region.extents:
                bounds.append(generator - self._floor_of_root(position))
                continue
            extent: Extent = region.extents[position]
            low, high, *_ = extent if extent.mentions() <= {*involved} else region.hulls[position]
            bounds += [generator * low[1] - low[0]] if low else []
            bounds += [high[0] - generator * high[1]] if high else []
        subsets = (subset for size in range(len(bounds) + 1) for subset in itertools.combinations(bounds, size))
        return [self.field.reduced(math.prod(subset, start=self.field.one)) for subset in subsets]

    def _floor_of_root(self, position: int) -> int:
        root = Symbolic(self.field, self.field.context.gen(position), self.field.one)
        with ball_precision():
            start = math.floor(float(root))
        return next((whole for whole in range(min(start, 8), 0, -1) if is_nonnegative(root - whole)), 0)
