"""Geometric sequences, fractional powers and logarithms of the index or the horizon.

None is a ratio of polynomials, so each becomes a symbol whose range surely holds its value. What is shown for the whole
range holds for that value. The range of a later one is relative to an earlier one, which is what an induction needs.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, Symbolic, formula_of, is_nonnegative, is_positive
from pepc.ir.numbers import Number, Undecidable, reciprocal
from pepc.lowering.known_numbers import Known

_EXPONENTS_OF_ONE_BASE = (1, 2, -1, -2, 3, -3, 4, -4, Fraction(1, 2), Fraction(-1, 2))


class Member(NamedTuple):
    """One value of a family."""

    argument: Number
    value: Number


def counters(value: Number) -> list[Symbolic]:
    """The index and the horizon, as far as it holds them."""
    if not isinstance(value, Symbolic):
        return []
    field = value.field
    positions = (position for position in sorted(value.reached()) if field.generators[position].residue)
    return [Symbolic(field, field.context.gen(position), field.one) for position in positions]


class Growth:
    def __init__(self, arithmetic: Known) -> None:
        self.arithmetic = arithmetic
        self.symbols: list[Symbolic] = []
        self._geometric: dict[Symbolic, list[Member]] = {}
        """For each counter n with the least value m: bases b, with b^(n - m)."""
        self._slow: dict[tuple[Symbolic, Fraction | None], list[Member]] = {}
        """For each counter and exponent: arguments, with that power of them; for None, with their logarithm."""

    def exponential(self, raised: Callable[[Number], Number], exponent: Symbolic) -> Number:
        """`raised` is x -> b^x, for some base b."""
        field = exponent.field
        for n in counters(exponent)[:1]:
            slope = exponent.substituted({n.position: n + 1}, field) - exponent
            if not (isinstance(slope, Symbolic) and slope.varies):
                region = field.region
                least = field.number(*region.hulls.get(n.position, region.extents[n.position]).low or ())
                if type(slope) is int and n not in self._geometric and is_positive(raised(1)):
                    self._sequence(raised(1), n, least)  # So that b^n, after b^(2 n), needs no root.
                return self._sequence(raised(slope), n, least) * raised(
                    exponent.substituted({n.position: least}, field)
                )
        raise Undecidable(f"a power with the exponent {exponent} is no geometric sequence")

    def _sequence(self, base: Number, n: Symbolic, least: Number) -> Number:
        """base^(n - least)"""
        if base == 1:
            return 1
        power, known = self.arithmetic.power, self._geometric.setdefault(n, [])
        for other, value in known:
            for exponent in _EXPONENTS_OF_ONE_BASE if is_positive(other) else (1, 2):
                if power(other, exponent.numerator) == power(base, exponent.denominator) and is_nonnegative(base):
                    return power(value, exponent)
        if not is_nonnegative(base):
            raise Undecidable(f"the powers of {base} may change their sign")
        low, high = _side_of_one(base)
        for other, value in (member for member in known if _side_of_one(member.argument) == _side_of_one(base)):
            if is_nonnegative(base - other):
                low = value
            elif is_nonnegative(other - base):
                high = value
        # With a fraction for its base the symbol can be base^n itself, which reads better.
        start = 0 if base and not isinstance(base, Symbolic) else least
        scale = power(base, least - start)
        interval = Interval(low * scale, high and high * scale, low != 0 or not is_positive(base), high is not None)
        symbol = self._symbol(n, fm.node("power", formula_of(base), formula_of(n - start)), interval)
        known.append(Member(base, symbol * reciprocal(scale)))
        return known[-1].value

    def power(self, base: Symbolic, exponent: Fraction) -> Number:
        """Of a positive base. By Bernoulli, r/(1 + (1 - c)(r - 1)) <= r^c <= 1 + c (r - 1) for 0 < c < 1."""
        whole, c = math.floor(exponent), exponent % 1
        is_mirrored = (self._counter(base), 1 - c) in self._slow and 2 * c != 1
        if is_mirrored:
            whole, c = whole + 1, 1 - c

        def ends(r: Number, value: Number) -> tuple[Number, Number]:
            return value * r * reciprocal(1 + (1 - c) * (r - 1)), value * (1 + c * (r - 1))

        part = self._member(base, c, fm.node("power", formula_of(base), fm.number(c)), ends)
        return self.arithmetic.power(base, whole) * (reciprocal(part) if is_mirrored else part)

    def log(self, argument: Symbolic) -> Number:
        """Of a positive argument: 1 - 1/r <= log(r) <= r - 1."""
        name = fm.node("call", fm.name("log"), formula_of(argument))
        return self._member(argument, None, name, lambda r, value: (value + 1 - reciprocal(r), value + r - 1))

    def _member(
        self,
        argument: Symbolic,
        exponent: Fraction | None,
        name: fm.Formula,
        ends: Callable[[Number, Number], tuple[Number, Number]],
    ) -> Number:
        """`ends` bounds it, from the ratio r of its argument to that of the last member, and that member's value."""
        n = self._counter(argument)
        known = self._slow.setdefault((n, exponent), [Member(1, 0 if exponent is None else 1)])
        for other, value in known:
            if other == argument:
                return value
        interval = Interval(*ends(argument * reciprocal(known[-1].argument), known[-1].value))
        known.append(Member(argument, self._symbol(n, name, interval)))
        return known[-1].value

    @staticmethod
    def _counter(argument: Symbolic) -> Symbolic:
        """Beside another symbol that has a hull, the ends of a range might be out of order within that hull."""
        n, *others = counters(argument)
        if others or (argument.reached() - {n.position}) & argument.field.region.hulls.keys():
            raise Undecidable(f"a fractional power or logarithm of {argument} changes with more than one counter")
        return n

    def _symbol(self, n: Symbolic, name: fm.Formula, interval: Interval) -> Symbolic:
        self.symbols.append(n.field.symbol(name, interval))
        return self.symbols[-1]


def _side_of_one(base: Number) -> tuple[Number, Number | None]:
    """Where its powers lie."""
    return (0, 1) if is_nonnegative(1 - base) else (1, None) if is_nonnegative(base - 1) else (0, None)
