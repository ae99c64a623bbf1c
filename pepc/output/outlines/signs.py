"""Why a number that depends on symbols is not negative, where that is not plain to see. Each reason is exact."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from pepc.errors import LimitError
from pepc.ir import formula as fm
from pepc.ir.algebra.orthant import Polynomial, coefficients, to_fraction, variables_of
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.algebra.symbolic import Field, Symbolic, is_nonnegative, is_positive
from pepc.ir.formula import Formula
from pepc.ir.numbers import Number, Undecidable, tidy
from pepc.output.document import Inline
from pepc.output.outlines.wording import joined, relation
from pepc.output.typesetting.display_formulas import listed
from pepc.proofs.identities.short_squares import text_cost

Clause = tuple[Inline, ...]
_MOST_TERMS, _LONGEST_REASON, _MOST_SMALL_CASES = 40, 220, 3
_CENTRES = tuple(map(Fraction, ("1", "2", "1/2", "3", "4", "1/3", "1/4", "6", "8")))


class Signs:
    """Of the numbers of one run. A factor is plain if its terms have one sign, or is a symbol less a bound."""

    def __init__(self, field: Field, condition: Symbolic | None = None) -> None:
        """The `condition` is positive in the case at hand."""
        self.field, self._condition = field, condition
        self.has_unexplained = False

    def reasons(self, values: Iterable[Number]) -> list[Clause]:
        """For values that are known not to be negative."""
        found, seen = [], []
        for factor in (factor for value in values for factor in self._doubtful(value)):
            if factor not in seen:
                seen.append(factor)
                reason = self._reason(factor)
                self.has_unexplained |= reason is None
                found += [reason] if reason else []
        return found

    def by_range(self, value: Number) -> Clause | None:
        """The bound on one symbol, if that is all that the value says."""
        for factor in (doubtful := self._doubtful(value))[: len(doubtful) == 1]:
            for own in (factor, -factor):
                for bound, least in self._least_values(own):
                    if least == 0:
                        return bound
        return None

    def why_positive(self, values: Sequence[Number]) -> Clause | None:
        """Of polynomials in one symbol: that their coefficients are positive, perhaps after a few small cases."""
        positions = {position for value in values if isinstance(value, Symbolic) for position in value.positions}
        tops, bottoms = zip(*map(self.field.ratio, values))
        if len(positions) != 1 or not all(bottom.is_one() for bottom in bottoms):
            return None
        if (low := self._fixed_low(position := positions.pop())) is None:
            return None
        symbol, is_whole = self._symbol(position), bool(self.field.generators[position].residue)
        for start in (*([0] if low > 0 else []), *_from(low, 1 + _MOST_SMALL_CASES * is_whole)):
            shifted = [self._shifted(top, position, start) for top in tops]
            small = _from(low, int(start - low))
            cases = (self._at(top, position, place) for top in tops for place in (*small, start))
            if all(min(own.coeffs()) > 0 for own in shifted) and all(map(is_positive, cases)):
                places = relation(fm.number(symbol), "=", fm.node("series", *map(fm.number, small)))
                first = ("are positive at ", places, " and ") if small else ()
                return *first, "have only positive coefficients in ", fm.number(symbol - start)
        return None

    def _doubtful(self, value: Number) -> list[Polynomial]:
        if not isinstance(value, Symbolic) or not value.varies:
            return []
        parts = [part for part in (value.top, value.bottom) if not self._has_one_sign(part)]
        factors = (own for part in parts for own in ([(part, 1)] if len(part) > _MOST_TERMS else part.factor()[1]))
        return [factor for factor, power in factors if power % 2 and not self._is_plain(factor)]

    def _symbol(self, position: int) -> Symbolic:
        return Symbolic(self.field, self.field.context.gen(position), self.field.one)

    def _ends(self, position: int) -> list[Number | None]:
        extent = self.field.region.extents.get(position)
        return [end and self.field.number(*end) for end in extent[:2]] if extent else [None, None]

    def _fixed_low(self, position: int) -> Fraction | None:
        low = self._ends(position)[0]
        return Fraction(low) if isinstance(low, int | Fraction) else None

    def _has_one_sign(self, polynomial: Polynomial) -> bool:
        odd = {position for powers in polynomial.monoms() for position, power in enumerate(powers) if power % 2}
        return len({c > 0 for c in polynomial.coeffs()}) < 2 and all(map(self._is_never_negative, odd))

    def _is_never_negative(self, position: int) -> bool:
        if self.field.generators[position].square is not None:
            return True
        low = self._ends(position)[0]
        return low is not None and self._plain_sign(low) in (0, 1)

    def _is_plain(self, factor: Polynomial) -> bool:
        return self._sign_of_factor(factor) is not None

    def _sign_of_factor(self, factor: Polynomial) -> int | None:
        leading = 1 if factor.leading_coefficient() > 0 else -1
        if self._has_one_sign(factor):
            return leading
        if factor.total_degree() == 1 and len(variables := variables_of(factor)) == 1:
            for end, side in zip(self._ends(variables[0]), (leading, -leading)):
                if end is not None and self._plain_sign(self._at(factor, variables[0], end)) in (0, side):
                    return side
        if self._condition and not isinstance(ratio := self.field.number(factor) * self._condition.inverse(), Symbolic):
            return 1 if is_nonnegative(ratio) else -1
        if (sides := self._root_and_rest(factor)) and not isinstance(sides[1], Symbolic):
            root, rest = sides
            return (self._plain_sign(root * root - rest * rest) or 0) * (self._plain_sign(root) or 0) or None
        return None

    def _root_and_rest(self, polynomial: Polynomial) -> tuple[Number, Number] | None:
        """If it is their difference, and they plainly have the same sign."""
        roots = [own for own in variables_of(polynomial) if self.field.generators[own].square is not None]
        if len(roots) != 1:
            return None
        rest, factor = map(self.field.number, coefficients(polynomial, roots[0]))
        is_alike = self._plain_sign(factor) in (1, -1) and self._plain_sign(factor) == self._plain_sign(-rest)
        return (factor * self._symbol(roots[0]), -rest) if is_alike else None

    def _by_squaring(self, polynomial: Polynomial) -> Iterator[Clause]:
        if sides := self._root_and_rest(polynomial):
            larger, smaller = sides if self._plain_sign(sides[0]) == 1 else (-sides[1], -sides[0])
            if self._plain_sign(excess := tidy(larger * larger - smaller * smaller)) in (0, 1):
                yield (
                    relation(fm.number(larger), ">=", fm.number(smaller)),
                    " as their squares differ by ",
                    fm.number(excess),
                )

    def _plain_sign(self, value: Number) -> int | None:
        """1 if it is plainly nowhere negative, and -1 if nowhere positive."""
        if not isinstance(value, Symbolic):
            return 0 if value == 0 else 1 if is_nonnegative(value) else -1
        sign = 1
        for part in (value.top, value.bottom):
            if len(part) > _MOST_TERMS:
                return None
            constant, factors = part.factor()
            signs = [self._sign_of_factor(factor) for factor, power in factors if power % 2]
            if None in signs:
                return None
            sign *= math.prod(filter(None, signs)) * (1 if constant > 0 else -1)
        return sign

    def _at(self, polynomial: Polynomial, position: int, value: Number) -> Number:
        total: Number = 0
        for coefficient in reversed(coefficients(polynomial, position)):
            total = total * value + self.field.number(coefficient)
        return tidy(total)

    def _shifted(self, polynomial: Polynomial, position: int, start: Number) -> Polynomial:
        """Its coefficients are those of the powers of the symbol less `start`."""
        return self.field.ratio(self._at(polynomial, position, self._symbol(position) + start))[0]

    def _reason(self, factor: Polynomial) -> Clause | None:
        found: list[Clause] = []
        for own in (factor, -factor) if len(factor) <= _MOST_TERMS else ():
            with suppress(Undecidable, LimitError):
                found += [
                    *self._in_one_symbol(own),
                    *self._at_an_end(own),
                    *self._from_the_ends(own),
                    *self._by_squaring(own),
                ]
        return min((reason for reason in found if _cost(reason) <= _LONGEST_REASON), key=_cost, default=None)

    def _in_one_symbol(self, polynomial: Polynomial) -> Iterator[Clause]:
        position, *others = variables_of(polynomial)
        if others or self.field.generators[position].square is not None:
            return
        symbol, shown = self._symbol(position), fm.number(self.field.number(polynomial))
        own = [to_fraction(c.leading_coefficient()) if c else Fraction(0) for c in coefficients(polynomial, position)]
        if len(own) == 3 and own[2] > 0 and own[1] ** 2 < 4 * own[0] * own[2]:
            centre = -own[1] / (2 * own[2])
            square = fm.times(tidy(own[2]), _times_square(symbol, 0, centre))
            yield (relation(shown, "==", fm.total([square, fm.number(self._at(polynomial, position, centre))])),)
        if (low := self._fixed_low(position)) is None or low < 0:
            return
        if squares := _absorbing_squares(own):
            terms = [fm.times(c, _times_square(symbol, power, centre)) for c, power, centre in squares]
            yield (relation(shown, ">=", fm.total(terms)),)
        for count in range(1, _MOST_SMALL_CASES + 1) if self.field.generators[position].residue else ():
            small = [self._at(polynomial, position, low + step) for step in range(count)]
            if all(map(is_nonnegative, small)) and min(self._shifted(polynomial, position, low + count).coeffs()) > 0:
                values, places = (fm.node("series", *map(fm.number, each)) for each in (small, _from(low, count)))
                rest = " and has no negative coefficient in powers of ", fm.number(symbol - low - count)
                yield shown, " is ", values, " at ", relation(fm.number(symbol), "=", places), *rest

    def _least_values(self, polynomial: Polynomial) -> Iterator[tuple[Clause, Number]]:
        """For a symbol in which it plainly rises or falls: the bound on that symbol, and the value there."""
        for position in variables_of(polynomial):
            if any(own.square is not None for p, own in self.field.generators.items() if polynomial.degrees()[p] > 0):
                return
            slope, symbol = self.field.number(polynomial.derivative(position)), self._symbol(position)
            if (side := self._plain_sign(slope)) and (end := self._ends(position)[side < 0]) is not None:
                bound = relation(fm.number(symbol), ">=" if side > 0 else "<=", fm.number(end))
                yield (bound, *_source_of_bounds(symbol)), self._at(polynomial, position, end)

    def _at_an_end(self, polynomial: Polynomial) -> Iterator[Clause]:
        for bound, least in self._least_values(polynomial):
            smaller = relation(fm.number(self.field.number(polynomial)), ">=", fm.number(least))
            if self._plain_sign(least) in (0, 1):
                yield smaller, " as ", *bound
            elif isinstance(least, Symbolic) and len(doubtful := self._doubtful(least)) == 1:
                is_simpler = len(variables_of(doubtful[0])) < len(variables_of(polynomial))
                if is_simpler and (further := self._reason(doubtful[0])) and least.is_nonnegative():
                    yield smaller, " as ", *bound, ", where ", *further

    def _from_the_ends(self, polynomial: Polynomial) -> Iterator[Clause]:
        """Between two ends, these are the coefficients in Bernstein's basis."""
        mapped, distances = polynomial, []
        for position in variables_of(polynomial):
            low, high = (end if isinstance(end, int | Fraction) else None for end in self._ends(position))
            symbol = self._symbol(position)
            if low is not None and high is not None:
                above, below = (self.field.ratio(own)[0] for own in (tidy(symbol * high + low), symbol + 1))
                parts = coefficients(mapped, position)
                mapped = sum(c * above**power * below ** (len(parts) - 1 - power) for power, c in enumerate(parts))
            elif low is not None:
                mapped = self._shifted(mapped, position, low)
            elif high is not None:
                mapped = self.field.ratio(self._at(mapped, position, high - symbol))[0]
            else:
                return
            distances += [] if low is None else [symbol - low]
            distances += [] if high is None else [high - symbol]
        if min(mapped.coeffs()) > 0:
            names = listed([(fm.number(distance),) for distance in distances], " and ")
            yield fm.number(self.field.number(polynomial)), " is a polynomial with positive coefficients in ", *names


def _from(low: Fraction, count: int) -> list[Fraction | int]:
    return [tidy(low + step) for step in range(count)]


def _source_of_bounds(symbol: Symbolic) -> Clause:
    name = symbol.field.generators[symbol.position].name
    if name.operation == "power" and isinstance(name.parts[1].datum, Fraction):
        return (" by Bernoulli's inequality",)
    return (" by the concavity of the logarithm",) if name.operation == "call" and symbol.varies else ()


def _absorbing_squares(polynomial: Sequence[Fraction]) -> list[tuple[int, int, Fraction]] | None:
    """Terms c x^power (x - centre)^2 that leave no negative coefficient, if it has one."""
    rest, squares = list(polynomial), []
    for power in reversed(range(len(rest))):
        for centre in _CENTRES if rest[power] < 0 and 0 < power < len(rest) - 1 else ():
            c = math.ceil(-rest[power] / (2 * centre))
            if c <= rest[power + 1] and c * centre**2 <= rest[power - 1]:
                for offset, share in ((1, 1), (0, -2 * centre), (-1, centre**2)):
                    rest[power + offset] -= c * share
                squares.append((c, power - 1, centre))
                break
    return squares if min(rest) >= 0 else None


def _times_square(symbol: Symbolic, power: int, centre: Fraction) -> Formula:
    square = fm.node("power", fm.node("sum", fm.number(symbol), fm.number(tidy(-centre))), fm.number(2))
    return fm.node("product", fm.number(math.prod([symbol] * power)), square) if power else square


def _cost(clause: Clause) -> int:
    return sum(text_cost(exact(part) if isinstance(part, Formula) else str(part)) for part in clause)


def sentence_of(reasons: Sequence[Clause]) -> Clause:
    return ("For the signs, ", *joined(reasons, "; "), ".") if reasons else ()
