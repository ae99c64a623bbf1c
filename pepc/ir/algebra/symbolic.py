"""Ratios of polynomials in symbols and square roots, as numbers that lowering can use.

A `Symbolic` stands for a function that is continuous on its field's region: each divisor is shown to vanish nowhere
there, and each radicand to be nowhere negative. The region is the closure of its interior, or lies within that. So an
identity or a weak inequality that holds off a thin set holds everywhere, and the ratio needs to be right only off one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import flint

from pepc.ir import formula as fm
from pepc.ir.algebra import work
from pepc.ir.algebra.orthant import Polynomial, coefficients, irreducible_factors, to_flint, to_fraction, variables_of
from pepc.ir.algebra.ratio_formulas import exact, ratio_formula
from pepc.ir.algebra.region import Extent, Point, Ratio, Region
from pepc.ir.formula import Formula
from pepc.ir.numbers import Irrational, Number, Undecidable, ball, ball_precision, sign, tidy
from pepc.ir.numbers import inverse as inverse

_GENERATORS = 14
_MOST_BITS = 2**15
_ENCLOSURE_BITS = 128
_TRIAL_DIVISORS = 1000


class SignUnknown(Undecidable):
    """On smaller regions, cut at the zeros of `value`, there may be an answer."""

    def __init__(self, cause: str, value: Symbolic) -> None:
        super().__init__(cause)
        self.value = value


class Interval(NamedTuple):
    """An end that is None is infinite."""

    low: Number | None
    high: Number | None
    has_low: bool = True
    has_high: bool = True


class Generator(NamedTuple):
    name: Formula
    square: Polynomial | None = None
    """For a square root, the radicand. It holds only earlier generators."""
    varies: bool = True
    residue: tuple[int, int] | None = None
    """For an integer, its remainder and the modulus."""


class Field:
    """The symbols of one lowering. Later generators have lower positions, so that division reduces their squares."""

    def __init__(self, spend: work.Spend = lambda steps: None) -> None:
        self.context = flint.fmpq_mpoly_ctx.get(tuple(f"v{i}" for i in range(_GENERATORS)), "lex")
        self.one = self.context.constant(1)
        self.spend = spend
        self.generators: dict[int, Generator] = {}
        self.region = Region(spend)
        self.relations: list[tuple[int, Polynomial]] = []
        self._without_zeros: list[Polynomial] = []

    def _new(self, generator: Generator) -> Symbolic:
        position = _GENERATORS - 1 - len(self.generators)
        if position < 0:
            raise Undecidable(f"it takes more than {_GENERATORS} symbols and irrational numbers")
        self.generators[position] = generator
        if generator.square is not None:
            self.relations.insert(0, (position, self.context.gen(position) ** 2 - generator.square))
        return Symbolic(self, self.context.gen(position), self.one)

    def symbol(
        self, name: Formula, interval: Interval, hull: Interval | None = None, residue: tuple[int, int] | None = None
    ) -> Symbolic:
        """`hull` is a wider interval with fixed ends, for an interval whose ends hold earlier symbols."""
        extents = [self._extent(own) for own in (interval, hull) if own]
        if hull and not _lies_within(interval, hull):
            raise Undecidable(f"the bounds on {exact(name)} that depend on other symbols pass its fixed bounds")
        symbol = self._new(Generator(name, residue=residue))
        for table, extent in zip((self.region.extents, self.region.hulls), extents):
            table[symbol.position] = extent
        return symbol

    def _extent(self, interval: Interval) -> Extent:
        low, high = interval[:2]
        if low is None and high is None:
            raise Undecidable("a range needs one finite end")
        if low is not None and high is not None and (low == high or not is_nonnegative(high - low)):
            raise Undecidable("the lower end of a range is not below its upper end")
        return Extent(self._end(low), self._end(high), *interval[2:])

    def _end(self, value: Number | None) -> Ratio | None:
        if value is None:
            return None
        top, bottom = self.ratio(value)
        if any(self.generators[v].square is not None for v in variables_of(top)):
            raise Undecidable("the end of a range holds a square root")
        direction = 1 if bottom.is_one() else Symbolic(self, bottom, self.one).sign()
        return top * direction, bottom * direction

    def enclosed(self, name: Formula, enclosure: Any) -> Symbolic:
        """A constant that is not algebraic is a symbol with a very short range."""
        for position, generator in self.generators.items():
            if generator.name == name and not generator.varies:
                return Symbolic(self, self.context.gen(position), self.one)
        if not enclosure.is_finite() or enclosure.rel_accuracy_bits() < _ENCLOSURE_BITS + 8:
            raise Undecidable("the value cannot be enclosed")
        mantissa, exponent = map(int, enclosure.mid().man_exp())
        unit = Fraction(2) ** (exponent + mantissa.bit_length() - _ENCLOSURE_BITS)
        whole = mantissa * Fraction(2) ** exponent // unit
        symbol = self.symbol(name, Interval((whole - 1) * unit, (whole + 2) * unit))
        self.generators[symbol.position] = Generator(name, varies=False)
        return symbol

    def sqrt(self, value: Number) -> Number:
        if value == 0:
            return 0
        if not is_nonnegative(value):
            cause = f"{value} may be negative, and then has no root"
            raise SignUnknown(cause, value) if isinstance(value, Symbolic) else Undecidable(cause)
        top, bottom = self.ratio(value)
        constant, factors = self.squarefree(top * bottom)
        whole, rest = _square_part(int(constant.p * constant.q))
        outside, inside = self.one * flint.fmpq(whole, constant.q), self.one * rest
        for factor, power in factors:
            for part in irreducible_factors(factor, self.spend):
                pairs = power // 2 if self._is_signed(self.number(part)) else power // 4 * 2
                outside, inside = outside * part**pairs, inside * part ** (power - 2 * pairs)
        scale = self.number(outside, bottom)
        if not self._is_signed(scale) or not is_nonnegative(self.number(inside)):
            raise Undecidable(f"the root of {value} cannot be simplified safely")
        return (scale if is_nonnegative(scale) else -scale) * self.root(self.reduced(inside))

    def squarefree(self, polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
        """A constant, and coprime factors with their powers."""
        self.spend(work.of_divisor(polynomial, polynomial))
        return polynomial.factor_squarefree()

    @staticmethod
    def _is_signed(value: Number) -> bool:
        return is_nonnegative(value) or is_nonnegative(-value)

    def root(self, square: Polynomial) -> Number:
        if square.is_one():
            return 1
        for position, generator in self.generators.items():
            if generator.square is not None and generator.square == square:
                return Symbolic(self, self.context.gen(position), self.one)
        radicand = self.number(square)
        varies = isinstance(radicand, Symbolic) and radicand.varies
        return self._new(Generator(fm.node("root", formula_of(radicand)), square, varies))

    def ratio(self, value: Number) -> Ratio:
        if isinstance(value, Symbolic):
            assert value.field is self
            return value.top, value.bottom
        if isinstance(value, Irrational):
            raise Undecidable("a number has too many digits to be kept exactly")
        return self.context.constant(to_flint(value)), self.one

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        for position, relation in self.relations:
            if polynomial.degrees()[position] > 1:
                polynomial %= relation
        return polynomial

    def number(self, top: Polynomial, bottom: Polynomial | None = None) -> Number:
        """In lowest terms. `bottom` holds no root."""
        top, bottom = self.reduced(top), self.one if bottom is None else bottom
        if not bottom.is_one():
            self.spend(work.of_divisor(top, bottom))
            common = top.gcd(bottom)
            common *= (bottom / common).leading_coefficient()
            top, bottom = top / common, bottom / common
        if top.is_constant() and bottom.is_one():
            return tidy(to_fraction(top.leading_coefficient())) if not top.is_zero() else 0
        return Symbolic(self, top, bottom)

    def conjugated(self, polynomial: Polynomial) -> Ratio:
        """A multiplier, and its product with the polynomial, which holds no root."""
        multiplier = self.one
        for position, _ in self.relations:
            if polynomial.degrees()[position] > 0:
                rest, factor = coefficients(polynomial, position)
                conjugate = self.context.gen(position) * (1 if rest.is_zero() else -factor) + rest
                self.spend(work.of_product(length := work.words(polynomial), length))
                multiplier, polynomial = self.reduced(multiplier * conjugate), self.reduced(polynomial * conjugate)
        if polynomial.is_zero():
            raise Undecidable("some square roots depend on each other")
        return multiplier, polynomial

    def excludes_zeros(self, polynomial: Polynomial) -> bool:
        for factor in irreducible_factors(polynomial, self.spend):
            if factor not in self._without_zeros:
                if not self.region.excludes_zeros(factor):
                    return False
                self._without_zeros.append(factor)
        return True

    def enclosure(self, polynomial: Polynomial, point: Point) -> Any:
        """At the current precision."""

        def value(position: int) -> Any:
            square = self.generators[position].square
            if square is None:
                return ball(point[position])
            return self.enclosure(square, point).nonnegative_part().sqrt()

        values = {position: value(position) for position in variables_of(polynomial)}
        terms = (
            math.prod((v ** int(p[i]) for i, v in values.items()), start=flint.arb(c)) for p, c in polynomial.terms()
        )
        return sum(terms, flint.arb(0))


class Symbolic(Irrational):
    __slots__ = ("_float", "_hash", "_positions", "_words", "bottom", "field", "top")

    def __init__(self, field: Field, top: Polynomial, bottom: Polynomial) -> None:
        self.field, self.top, self.bottom = field, top, bottom
        self._words, self._hash, self._float = 0, 0, 0.0
        self._positions: frozenset[int] | None = None

    @property
    def words(self) -> int:
        self._words = self._words or work.words(self.top) + work.words(self.bottom)
        return self._words

    @property
    def position(self) -> int:
        """That of a symbol."""
        return variables_of(self.top)[0]

    @property
    def positions(self) -> set[int]:
        if self._positions is None:
            self._positions = frozenset((*variables_of(self.top), *variables_of(self.bottom)))
        return set(self._positions)

    @property
    def varies(self) -> bool:
        return any(self.field.generators[position].varies for position in self.positions)

    def __add__(self, other: Number) -> Number:
        if type(other) is int and other.bit_length() < 64:  # Mostly an index. It stays in lowest terms.
            return Symbolic(self.field, self.top + self.bottom * other, self.bottom)
        top, bottom = self.field.ratio(other)
        self.field.spend(work.of_sum(self.top, top))
        if bottom == self.bottom:
            return self.field.number(self.top + top, bottom)
        self.field.spend(work.of_product(self.words, _words(other)))
        return self.field.number(self.top * bottom + top * self.bottom, self.bottom * bottom)

    def __mul__(self, other: Number) -> Number:
        if isinstance(other, int | Fraction):
            return Symbolic(self.field, self.top * to_flint(other), self.bottom) if other else 0
        top, bottom = self.field.ratio(other)
        self.field.spend(work.of_product(self.words, _words(other)))
        return self.field.number(self.top * top, self.bottom * bottom)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Number:
        return Symbolic(self.field, -self.top, self.bottom)

    def inverse(self) -> Number:
        """The reciprocal off a thin set. It may have poles, so it stands for no value of a spec."""
        multiplier, norm = self.field.conjugated(self.top)
        return self.field.number(self.bottom * multiplier, norm)

    def reciprocal(self) -> Number:
        self.sign()
        return self.inverse()

    def is_nonnegative(self) -> bool:
        """Whether it is nowhere negative. The answer is exact."""
        if not self.varies:
            return self.sign() > 0
        has_root = any(self.field.generators[position].square is not None for position in self.positions)
        parts = [self.field.squarefree(part) for part in (self.field.conjugated(self.top)[1], self.bottom)]
        # The sign can change only at a zero of one of these; without roots, only at one of odd order.
        factors = [f for _, own in parts for f, power in own if has_root or power % 2]
        if has_root:
            # A hull may reach where a radicand is negative, and no cell may cross into that part.
            squares = (self.field.generators[position].square for position in self.reached())
            factors += [self.field.conjugated(square)[1] for square in squares if square is not None]
            return all(self.sign_at(point) > 0 for point in self.field.region.points_between(factors))
        constant = math.prod(constant for constant, _ in parts)
        odd = self.field.number(math.prod(factors, start=self.field.one) * constant)
        if not isinstance(odd, Symbolic):
            return is_nonnegative(odd)
        return all(odd.sign_at(point) > 0 for point in self.field.region.points_between(factors))

    def may_vanish(self) -> bool:
        if not self.varies:
            with ball_precision():
                enclosed = any(position in self.field.region.extents for position in self.positions)
                if not enclosed and not self.ball.contains(0):
                    return False
        if self._has_signed_parts():
            return False
        # The product with the numerator of the inverse is its denominator, everywhere.
        return not self.field.excludes_zeros(self.field.ratio(self.inverse())[1])

    def _has_signed_parts(self) -> bool:
        """Whether the numerator is a + b sqrt(c), with a nowhere zero and b nowhere of the other sign."""
        root = next((position for position, _ in self.field.relations if self.top.degrees()[position] > 0), None)
        if root is None:
            return False
        rest, factor = map(self.field.number, coefficients(self.top, root))
        if rest == 0 or (isinstance(rest, Symbolic) and rest.may_vanish()):
            return False
        return is_nonnegative(factor * rest)

    def sign(self) -> int:
        if self.may_vanish():
            raise SignUnknown(f"{self} may be zero or change its sign", self)
        for attempt in range(1, 9):
            positive = {position: Fraction(position + attempt, 7) for position in self.field.region.extents}
            if direction := self.sign_at(self.field.region.inner_point(positive), strict=False):
                return direction
        raise Undecidable(f"the sign of {self} could not be found")

    def sign_at(self, point: Point, strict: bool = True) -> int:
        bits = 128
        while bits <= _MOST_BITS:
            self.field.spend((len(self.top) + len(self.bottom)) * (4 + bits // 256))
            with ball_precision(bits):
                value = self.field.enclosure(self.top, point) * self.field.enclosure(self.bottom, point)
                if not value.contains(0):
                    return 1 if value > 0 else -1
            bits *= 4
        if strict:
            raise Undecidable(f"the sign of {self} could not be found")
        return 0

    def at(self, point: Point) -> Any:
        """An enclosure of the ratio, at the current precision."""
        return self.field.enclosure(self.top, point) / self.field.enclosure(self.bottom, point)

    @property
    def ball(self) -> Any:
        """Only a constant of rational numbers and their roots has an enclosure of any precision."""
        if self.varies or any(p in self.field.region.extents for p in self.reached()):
            raise Undecidable(f"{self} is not a fixed number")
        return self.at({})

    def reached(self) -> set[int]:
        """Its generators, with those under its roots."""
        reached = self.positions
        for position, relation in self.field.relations:
            if position in reached:
                reached |= {*variables_of(relation)}
        return reached

    def __float__(self) -> float:
        """For a constant."""
        if not self._float or self.varies:
            with ball_precision(256):
                self._float = float(self.at(self.field.region.inner_point()))
        return self._float

    def bits(self) -> int:
        parts = (self.top, self.bottom)
        lengths = [length for part in parts for length in map(flint.fmpq.height_bits, part.coeffs())]
        return int(max(*lengths, len(lengths) // 4, *(8 * part.total_degree() for part in parts)))

    def substituted(self, values: Mapping[int, Number], field: Field) -> Number:
        """With symbols replaced by numbers of `field`. A symbol that is not named stays, if the field is its own."""

        def image(position: int) -> Number:
            square = self.field.generators[position].square
            if position in values:
                return values[position]
            if square is not None:
                return field.sqrt(evaluated(square))
            if field is not self.field:
                raise Undecidable(f"{exact(self.field.generators[position].name)} has no counterpart")
            return Symbolic(field, field.context.gen(position), field.one)

        def evaluated(polynomial: Polynomial) -> Number:
            images = {position: image(position) for position in variables_of(polynomial)}
            terms = (
                math.prod((v for i, v in images.items() for _ in range(powers[i])), start=to_fraction(c))
                for powers, c in polynomial.terms()
            )
            return tidy(sum(terms))

        is_polynomial = field is self.field and self.bottom.is_one() and not field.relations
        if is_polynomial and all(type(value) is int for value in values.values()):
            return field.number(self.top.subs(dict(values)))
        bottom = evaluated(self.bottom)
        return tidy(evaluated(self.top) * (bottom.reciprocal() if isinstance(bottom, Symbolic) else inverse(bottom)))

    def spelled(self) -> Formula:
        names = {position: generator.name for position, generator in self.field.generators.items()}
        return ratio_formula(self.top, self.bottom, names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Symbolic) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        self._hash = self._hash or hash((len(self.top), *map(int, self.top.coeffs()[-2:])))
        return self._hash

    def __str__(self) -> str:
        return exact(self.spelled())

    __repr__ = __str__


def _words(value: Number) -> int:
    if isinstance(value, int | Fraction):
        return 1 + (abs(value.numerator) | value.denominator).bit_length() // 64
    assert isinstance(value, Symbolic)
    return value.words


def is_nonnegative(value: Number) -> bool:
    return value.is_nonnegative() if isinstance(value, Symbolic) else sign(value) >= 0


def is_nonnegative_where(value: Number, condition: Symbolic | None) -> bool:
    """Wherever the condition is positive, and so on the closure of that set. Without one, on the whole region."""
    if (holds := is_nonnegative(value)) or condition is None or not isinstance(value, Symbolic):
        return holds
    field = condition.field
    squares = (field.generators[position].square for position in value.reached() | condition.reached())
    parts = (value.top, value.bottom, condition.top, condition.bottom, *(s for s in squares if s is not None))
    factors = [factor for part in parts for factor, _ in field.squarefree(field.conjugated(part)[1])[1]]
    points = field.region.points_between(factors)
    return all(condition.sign_at(point) < 0 or value.sign_at(point) > 0 for point in points)


def is_positive(value: Number) -> bool:
    """False also where that cannot be shown."""
    return (
        not value.may_vanish() and value.sign() > 0
        if isinstance(value, Symbolic)
        else is_nonnegative(value) and bool(value)
    )


def formula_of(value: Number) -> Formula:
    return value.spelled() if isinstance(value, Symbolic) else fm.number(value)


def lies_in(value: Number, interval: Interval) -> bool:
    """False also where that cannot be shown."""
    return _lies_within(Interval(value, value), interval)


def _lies_within(inner: Interval, outer: Interval) -> bool:
    for end, direction in ((0, 1), (1, -1)):
        own, limit = inner[end], outer[end]
        holds = is_nonnegative if outer[end + 2] or not inner[end + 2] else is_positive
        if limit is not None and (own is None or not holds((own - limit) * direction)):
            return False
    return True


def _square_part(whole: int) -> tuple[int, int]:
    """a and b with a^2 b = whole, and few squares left in b."""
    outside, rest = 1, abs(whole)
    for divisor in range(2, _TRIAL_DIVISORS):
        while rest % divisor**2 == 0:
            outside, rest = outside * divisor, rest // divisor**2
    if math.isqrt(rest) ** 2 == rest:
        outside, rest = outside * math.isqrt(rest), 1
    return outside, rest if whole > 0 else -rest
