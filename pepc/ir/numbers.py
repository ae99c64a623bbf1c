"""Exact real numbers: rationals, and polynomials in irrational atoms with a rigorous enclosure.

Two numbers are equal only when their polynomials are, so equality is never an effect of rounding. The converse may
fail: a long sum is folded into a new atom before it is multiplied, which keeps recursions such as Nesterov's theta at
constant size, and may hide an identity. Hiding one costs tightness at worst, never soundness.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

Rational = int | Fraction
Monomial = tuple[tuple[int, int], ...]
"""Pairs of an atom and its exponent, sorted by atom."""
Origin = Any
"""How a number was computed: a rational, or a tuple of the name of an operation and the origins of its operands."""
BALL_BITS = 1024
_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "pi", "power", "long")
# A product with longer coefficients becomes an atom, or a recursion that squares would double their digits each pass.
_LONGEST_COEFFICIENT = 2**40


class Undecidable(ArithmeticError):
    """The enclosure of a number is too wide to answer."""


class _Precision:
    """python-flint has one precision for the whole process. It is kept at the highest that any thread asks for.

    Balls are rigorous at every precision, and more bits only narrow them. So no thread waits for the work of another.
    """

    def __init__(self) -> None:
        self.asked: dict[int, int] = {}
        self._lock, self._of_the_host = threading.RLock(), 0

    def ask(self, thread: int, bits: int | None) -> None:
        from flint import ctx

        with self._lock:
            if not self.asked:
                self._of_the_host = ctx.prec
            if bits is None:
                self.asked.pop(thread, None)
            else:
                self.asked[thread] = bits
            ctx.prec = max(self.asked.values(), default=self._of_the_host)


_PRECISION = _Precision()


@contextmanager
def ball_precision(bits: int = BALL_BITS) -> Iterator[None]:
    """At least this many bits."""
    thread = threading.get_ident()
    before = _PRECISION.asked.get(thread)
    try:
        _PRECISION.ask(thread, bits)
        yield
    finally:
        _PRECISION.ask(thread, before)


class Atoms:
    """The irrational atoms of one lowering. The same construction always gives the same atom."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self.constructions: list[Any] = []
        self.balls: list[Any] = []
        """These two are by atom. A construction holds only earlier atoms."""
        self.squares: dict[int, Rational] = {}
        self.keep_origins = False
        """Only while a spec runs. The check of a proof makes far more numbers, and prints none."""

    def noted(self, result: Any, operation: str, *operands: Number) -> Any:
        """The new number `result`, which now knows its origin."""
        if self.keep_origins and isinstance(result, Irrational):
            result.origin = operation, *[part.origin if isinstance(part, Irrational) else part for part in operands]
        return result

    def atom(self, construction: Hashable, enclosure: Any) -> Irrational:
        if not enclosure.is_finite():
            raise Undecidable("the value cannot be enclosed")
        number = self._numbers.setdefault(construction, len(self._numbers))
        if number == len(self.balls):
            self.constructions.append(construction)
            self.balls.append(enclosure)
        atom = Irrational(self, {((number, 1),): 1}, enclosure)
        name, *operands = construction if type(construction) is tuple else (construction,)
        return self.noted(atom, name, *operands) if name in _FUNCTIONS else atom

    def definition(self, atom: int) -> tuple[bool, dict[Monomial, Rational] | None]:
        """Whether the atom is a square root, and the polynomial that it or its square equals, if there is one."""
        match self.constructions[atom]:
            case frozenset() as ratios:
                return False, {monomial: Fraction(*ratio) for monomial, ratio in ratios}
            case "product", terms:
                return False, dict(terms)
            case ("long" | "sqrt") as name, value:
                return name == "sqrt", by_monomial(value)
        return False, None

    def named(self, value: Number) -> Number:
        """The same number as one term, in the atom that a spec gets for it."""
        if not isinstance(value, Irrational):
            return value
        if (construction := ("product", frozenset(value.terms.items()))) in self._numbers:
            return self.atom(construction, value.ball)
        return Irrational(self, dict([value._as_atom(value.terms, value.ball)]), value.ball)

    def sqrt(self, value: Number) -> Number:
        if isinstance(value, Irrational):
            root = self.atom(("sqrt", value), value.ball.sqrt())
            root.square = value
            return root
        product = value.numerator * value.denominator
        if math.isqrt(product) ** 2 == product:
            return tidy(Fraction(math.isqrt(product), value.denominator))
        root = self.atom(("sqrt", product), ball(product).sqrt())
        self.squares[self._numbers["sqrt", product]] = product
        return self.noted(root * Fraction(1, value.denominator), "sqrt", value)


class Irrational:
    """A polynomial in atoms with rational coefficients, and a ball that contains its value."""

    __slots__ = ("_bits", "_folded", "_hash", "atoms", "ball", "origin", "square", "terms")

    def __init__(self, atoms: Atoms, terms: dict[Monomial, Rational], enclosure: Any) -> None:
        self.atoms, self.terms, self.ball = atoms, terms, enclosure
        self.square: Number | None = None
        self.origin: Origin = None
        self._folded: dict[Monomial, Rational] | None = None
        self._bits: int | None = None
        self._hash: int | None = None

    def _made(self, terms: dict[Monomial, Rational], enclosure: Any) -> Number:
        if not terms or (len(terms) == 1 and () in terms):
            return tidy(terms.get((), 0))
        return Irrational(self.atoms, terms, enclosure)

    def _as_atom(self, terms: dict[Monomial, Rational], enclosure: Any) -> tuple[Monomial, Rational]:
        """A multiple of one atom that equals `terms`. Proportional sums share the atom."""
        if len(terms) == 1:
            return next(iter(terms.items()))
        lead = tidy(terms[max(terms)])
        construction = frozenset([(monomial, _ratio(c, lead)) for monomial, c in terms.items()])
        return next(iter(self.atoms.atom(construction, enclosure / ball(lead)).terms)), lead

    def _short(self) -> dict[Monomial, Rational]:
        """The same number as a constant plus one term."""
        if self._folded is None:
            enclosure = self.ball - ball(self.terms[()]) if () in self.terms else self.ball
            monomial, coefficient = self._as_atom({m: c for m, c in self.terms.items() if m}, enclosure)
            self._folded = {monomial: coefficient} | ({(): self.terms[()]} if () in self.terms else {})
        return self._folded

    def __add__(self, other: Number) -> Number:
        terms = dict(self.terms)
        for monomial, coefficient in other.terms.items() if isinstance(other, Irrational) else [((), other)]:
            accumulate(terms, monomial, coefficient)
        return self.atoms.noted(self._made(terms, self.ball + ball(other)), "sum", self, other)

    def __mul__(self, other: Number) -> Number:
        if not isinstance(other, Irrational):
            if other == 1:
                return self
            scaled = {m: c * other for m, c in self.terms.items()} if other else {}
            return self.atoms.noted(self._made(scaled, self.ball * ball(other)), "product", self, other)
        if self.square is not None and self == other:
            return self.square
        return self.atoms.noted(self._times(other), "product", self, other)

    def _times(self, other: Irrational) -> Number:
        terms: dict[Monomial, Rational] = {}
        for left, a in self._short().items():
            for right, b in other._short().items():
                monomial, factor = self._product(left, right)
                accumulate(terms, monomial, a * b if factor == 1 else a * b * factor)
        enclosure = self.ball * other.ball
        if any(terms) and _height(terms) > _LONGEST_COEFFICIENT:
            return self.atoms.atom(("product", frozenset(terms.items())), enclosure)
        return self._made(terms, enclosure)

    def _product(self, left: Monomial, right: Monomial) -> tuple[Monomial, Rational]:
        if not left or not right:
            return left or right, 1
        exponents: dict[int, int] = dict(left)
        factor: Rational = 1
        for atom, exponent in right:
            if atom in exponents and atom in self.atoms.squares:
                pairs, exponents[atom] = divmod(exponents[atom] + exponent, 2)
                factor *= Fraction(self.atoms.squares[atom]) ** pairs
            else:
                exponents[atom] = exponents.get(atom, 0) + exponent
        return tuple(sorted(pair for pair in exponents.items() if pair[1])), factor

    def reciprocal(self) -> Number:
        if self.ball.contains(0):
            raise Undecidable("the divisor cannot be told from zero")
        monomial, coefficient = self._as_atom(self.terms, self.ball)
        # The root of a rational stays in the numerator, so that 1/sqrt(2) equals sqrt(2)/2.
        squares = self.atoms.squares
        divisor = Fraction(coefficient) * math.prod(squares.get(atom, 1) for atom, _ in monomial)
        inverse = tuple((atom, 1 if atom in squares else -power) for atom, power in monomial)
        return self.atoms.noted(self._made({inverse: 1 / divisor}, 1 / self.ball), "reciprocal", self)

    def inverse(self) -> Number:
        return self.reciprocal()

    def sign(self) -> int:
        if self.may_vanish():
            raise Undecidable("the two sides agree to hundreds of digits, but are not known to be equal")
        return 1 if self.ball > 0 else -1

    def may_vanish(self) -> bool:
        return bool(self.ball.contains(0))

    def bits(self) -> int:
        """A measure of its length, for the limits."""
        if self._bits is None:
            mantissa, exponent = self.ball.abs_upper().man_exp()
            magnitude = abs(int(exponent) + mantissa.bit_length())
            self._bits = max(magnitude, len(self.terms), _height(self.terms).bit_length())
        return self._bits

    def spelled(self) -> Any:
        """The `Formula` to print in place of a decimal. A number that depends on symbols has one."""
        return None

    def __radd__(self, other: Number) -> Number:
        return self.atoms.noted(self + other, "sum", other, self)

    __rmul__ = __mul__

    def __neg__(self) -> Number:
        # Not `neg(exact=True)`: in python-flint 0.8 it keeps the sign.
        with ball_precision():
            negated = Irrational(self.atoms, {m: -c for m, c in self.terms.items()}, -self.ball)
        return self.atoms.noted(negated, "product", self, -1)

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return other + -self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Irrational) and self.terms == other.terms

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset([(m, c.as_integer_ratio()) for m, c in self.terms.items()]))
        return self._hash

    def __float__(self) -> float:
        value = float(self.ball)
        if not float(self.ball.rad()) <= 1e-18 * abs(value) + 1e-100:
            raise Undecidable("cancellation left too few digits of a coefficient")
        return value


Number = int | Fraction | Irrational


def _ratio(dividend: Rational, divisor: Rational) -> tuple[int, int]:
    """The quotient in lowest terms, without the cost of a `Fraction`."""
    (a, b), (c, d) = dividend.as_integer_ratio(), divisor.as_integer_ratio()
    common = math.gcd(a * d, b * c) * (1 if c > 0 else -1)
    return a * d // common, b * c // common


def _height(terms: dict[Monomial, Rational]) -> int:
    """The largest numerator or denominator."""
    return max([abs(part) for c in terms.values() for part in c.as_integer_ratio()])


def tidy(value: Any) -> Any:
    """An integer in place of a fraction that is one."""
    return value.numerator if type(value) is Fraction and value.denominator == 1 else value


def accumulate(terms: dict[Any, Any], key: Hashable, amount: Number) -> None:
    """Add to an entry of a sparse table, which never holds a zero."""
    total = terms[key] + amount if key in terms else amount
    if total:
        terms[key] = total
    else:
        terms.pop(key, None)


def reciprocal(value: Number) -> Number:
    if isinstance(value, Irrational):
        return value.reciprocal()
    top, bottom = value.as_integer_ratio()
    return top * bottom if abs(top) == 1 else Fraction(bottom, top)


def inverse(value: Number) -> Number:
    """The reciprocal, also of a number that depends on symbols and vanishes for some of their values."""
    return value.inverse() if isinstance(value, Irrational) else reciprocal(value)


def by_monomial(value: Number) -> dict[Monomial, Rational]:
    """The rational coefficients of a number without symbols."""
    return value.terms if isinstance(value, Irrational) else {(): value}


def sign(value: Number) -> int:
    return value.sign() if isinstance(value, Irrational) else (value > 0) - (value < 0)


def may_vanish(value: Number) -> bool:
    return value.may_vanish() if isinstance(value, Irrational) else not value


def midpoint(enclosure: Any) -> Fraction:
    mantissa, exponent = map(int, enclosure.mid().man_exp())
    return mantissa * Fraction(2) ** exponent


def ball(value: Number) -> Any:
    """A python-flint ball that contains the number."""
    if isinstance(value, Irrational):
        return value.ball
    import flint

    return flint.arb(value) if isinstance(value, int) else flint.arb(value.numerator) / value.denominator
