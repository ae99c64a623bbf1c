"""The coordinates in which polynomials on a region are compared, and how fast their monomials grow there."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from pepc.ir.algebra.orthant import Polynomial, coefficients, variables_of
from pepc.ir.algebra.region import Extent, parametrized
from pepc.ir.algebra.symbolic import Field, Interval, Symbolic, is_nonnegative
from pepc.ir.numbers import ball_precision

Powers = tuple[int, ...]
Degrees = tuple[float, ...]
"""One for each of some symbols. A root counts half of its radicand."""
_HIGHEST_FLOOR = 8


class Chart:
    """Stretches each interval to the positive half-line, where coefficients are those of Bernstein's basis.

    They stay of one size however short the interval is. A symbol under a root keeps its interval, unless that root
    takes its place.
    """

    def __init__(self, field: Field, roots: Mapping[int, Interval], condition: Symbolic | None) -> None:
        """Each of `roots` has a linear radicand. The region is cut down to where `condition` is not negative."""
        self.field, generators = field, field.generators
        self.relations = [(position, relation) for position, relation in field.relations if position not in roots]
        self.extents = extents = dict(field.region.extents)
        self._replaced: dict[int, Polynomial] = {}
        for position, interval in roots.items():
            (symbol,) = variables_of(generators[position].square)
            offset, slope = coefficients(generators[position].square, symbol)
            self._replaced[symbol] = (field.context.gen(position) ** 2 - offset) / slope
            low, high = (None if end is None else field.ratio(end) for end in interval[:2])
            extents[position] = Extent(low, high, False, False)
            del extents[symbol]
        self.symbols = [position for position in extents if generators[position].varies]
        tied = {v for position, _ in self.relations for v in variables_of(generators[position].square)}
        finite = [position for position in self.symbols if extents[position].low and extents[position].high]
        self.stretched = [position for position in finite if position not in tied]
        self.bounded = [position for position in finite if position in tied]
        self.endless = [position for position in self.symbols if position not in finite]
        lows = {position: extents[position].low for position in self.symbols}
        self._from_zero = [p for p, low in lows.items() if p in self.stretched or (low and low[0].is_zero())]
        self._weights: dict[tuple[Powers, bool], list[float]] = {}
        self.nothing = (0,) * field.context.nvars()
        self.conditions = [] if condition is None else self.mapped([condition.top])

    @property
    def replaces(self) -> bool:
        return bool(self._replaced)

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        for position, relation in self.relations:
            if polynomial.degrees()[position] > 1:
                polynomial %= relation
        return polynomial

    def _in_roots(self, polynomial: Polynomial) -> Polynomial:
        for position, square in self._replaced.items():
            if polynomial.degrees()[position] > 0:
                polynomial = sum(part * square**i for i, part in enumerate(coefficients(polynomial, position)))
        return polynomial

    def cancelled(self, polynomials: Sequence[Polynomial], positive: Polynomial) -> list[Polynomial]:
        """In the roots, and without the factors of `positive` that all then share, as 1 - mu and 1 - sqrt(mu) do."""
        result, common = list(map(self._in_roots, polynomials)), self._in_roots(positive)
        for polynomial in result:
            common = common if common.is_constant() else common.gcd(polynomial)
        common *= -1 if float(self.field.number(common)) < 0 else 1
        return [polynomial / common for polynomial in result]

    def mapped(self, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
        """All times one positive function."""
        result = list(map(self._in_roots, polynomials)) if self._replaced else list(polynomials)
        for position in reversed(self.stretched):
            degree = max((int(polynomial.degrees()[position]) for polynomial in result), default=0)
            if degree > 0:
                top, bottom = parametrized(self.extents[position], self.field.context.gen(position))
                powers = [top**i * bottom ** (degree - i) for i in range(degree + 1)]
                parts = (zip(coefficients(polynomial, position), powers) for polynomial in result)
                result = [sum(part * power for part, power in own) for own in parts]
        return result

    def involved(self, polynomials: Iterable[Polynomial]) -> list[int]:
        """The symbols and roots that vary, with all that their radicands and ranges hold."""
        found = {v for polynomial in polynomials if not polynomial.is_constant() for v in variables_of(polynomial)}
        found |= {v for condition in self.conditions for v in variables_of(condition)}
        for position, relation in self.relations:
            found |= {*variables_of(relation)} if position in found else set()
        for position in reversed(self.symbols):
            if position in found and position not in (*self.field.region.hulls, *self.stretched):
                found |= self.extents[position].mentions()
        return sorted(position for position in found if self.field.generators[position].varies)

    def _weighted(self, powers: Powers, symbols: Sequence[int], is_highest: bool) -> list[float]:
        """The symbols are all of them for the highest degrees, and those that start at zero for the lowest."""
        if (powers, is_highest) not in self._weights:
            own = [float(powers[position]) for position in symbols]
            for position, _ in self.relations:
                if powers[position]:
                    radicand = self._extreme([self.field.generators[position].square], symbols, is_highest)
                    own = [a + int(powers[position]) * b / 2 for a, b in zip(own, radicand)]
            self._weights[powers, is_highest] = own
        return self._weights[powers, is_highest]

    def _extreme(self, polynomials: Iterable[Polynomial], symbols: Sequence[int], is_highest: bool) -> Degrees:
        monomials = {m for polynomial in polynomials for m in polynomial.monoms()} if symbols else ()
        weighted = (self._weighted(monomial, symbols, is_highest) for monomial in monomials)
        return tuple(map(max if is_highest else min, zip(*weighted)))

    def degrees(self, powers: Powers) -> Degrees:
        """In each symbol, and last in all that have no end, together."""
        own = self._weighted(powers, self.symbols, True)
        return (*own, sum(degree for degree, position in zip(own, self.symbols) if position in self.endless))

    def highest(self, polynomials: Iterable[Polynomial]) -> Degrees:
        monomials = {m for polynomial in polynomials if not polynomial.is_constant() for m in polynomial.monoms()}
        return tuple(map(max, zip(*map(self.degrees, [self.nothing, *monomials]))))

    def order(self, powers: Powers) -> Degrees:
        """How fast a monomial vanishes as each symbol that starts at zero goes there."""
        return tuple(self._weighted(powers, self._from_zero, False))

    def lowest(self, polynomials: Iterable[Polynomial]) -> Degrees:
        return self._extreme(polynomials, self._from_zero, False)

    def monomials(self, involved: Sequence[int], most: Degrees) -> list[Powers]:
        """Those whose squares may stay within these degrees."""
        tops = dict(zip(self.symbols, most))
        ranges = [range(int(tops.get(i, 2)) // 2 + 1 if i in involved else 1) for i in range(len(self.nothing))]
        return sorted(itertools.product(*ranges), key=lambda powers: self.degrees(powers)[::-1])

    def multipliers(self, involved: Sequence[int]) -> list[Polynomial]:
        """All products of different polynomials that bound the region."""
        bounds, region = list(self.conditions), self.field.region
        for position in involved:
            generator = self.field.context.gen(position)
            if position in self.stretched:
                bounds.append(generator)
            elif position in self.extents:
                extent = self.extents[position]
                low, high, *_ = extent if extent.mentions() <= {*involved} else region.hulls[position]
                bounds += self.mapped([generator * low[1] - low[0]]) if low else []
                bounds += self.mapped([high[0] - generator * high[1]]) if high else []
            else:
                bounds.append(generator - self._floor_of_root(position))
        subsets = (subset for size in range(len(bounds) + 1) for subset in itertools.combinations(bounds, size))
        return [self.reduced(math.prod(subset, start=self.field.one)) for subset in subsets]

    def _floor_of_root(self, position: int) -> int:
        root = Symbolic(self.field, self.field.context.gen(position), self.field.one)
        with ball_precision():
            start = min(math.floor(float(root)), _HIGHEST_FLOOR)
        return next((whole for whole in range(start, 0, -1) if is_nonnegative(root - whole)), 0)
