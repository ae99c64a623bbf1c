"""Signs where some symbols are square roots, or have ends that hold earlier symbols. Each is eliminated in turn."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, Self

from pepc.ir.algebra.orthant import coefficients
from pepc.ir.algebra.symbolic import Symbolic, inverse
from pepc.ir.numbers import Number, Undecidable, accumulate
from pepc.output.lean.proving.reflecting import Reflector, node
from pepc.output.lean.proving.signs import NoSign, Signs, with_end
from pepc.output.lean.proving.tactics import DECIDED, Script
from pepc.output.lean.terms import Term

_RAISED_DEGREES = (0, 2, 8)
"""By Pólya's theorem, a positive polynomial has no negative coefficient once its degree is raised enough."""
_ROOT_SCALE = 10**12
_GUESS_DENOMINATOR = 20
_Table = dict[tuple[int, int], Number]
"""By the powers of the distances to a lower and an upper end."""


class Edge(NamedTuple):
    """A polynomial that is not negative, and is of the first degree in this symbol."""

    symbol: int
    side: int
    distance: Number
    strict: bool
    proof: str


class Root(NamedTuple):
    square: Number
    proof: str
    """That it is not negative."""


class Region(Signs):
    def __init__(self, reflector: Reflector, script: Script) -> None:
        super().__init__(reflector, script, (), {})
        self.edges: tuple[Edge, ...] = ()
        self.roots: dict[int, Root] = {}
        self._is_guessing = False

    def positive(self, polynomial: Number, strict: bool) -> str:
        """A proof of the `Sign` of this very polynomial."""
        return self._like(self._signed(polynomial, strict), polynomial)

    def _like(self, proof: str, polynomial: Number) -> str:
        return f"({proof}.like {self.reflector.vanishing} {self.reflector.poly(polynomial)} {DECIDED})"

    def gap(self, low: Term, high: Term) -> tuple[Number, str]:
        """A polynomial with the sign of high - low, and the proof of that `Gap`."""
        reflector, space = self.reflector, self.reflector.space
        value, sides = space.number(high) - space.number(low), [reflector.number(side) for side in (low, high)]
        factor = reflector.denominator([value])
        proof, sign = self.of(factor, strict=True)
        bottom = self.of(node("sub", *sides).bottom, strict=True)[0]
        words = [reflector.vanishing, *(side.text for side in sides), reflector.poly(value * factor * sign)]
        return value * factor * sign, f"(gap {' '.join(words)} {proof} ({bottom}.mul {bottom}) {DECIDED})"

    def compare(self, claim: Term) -> str:
        """The proof of an order or an equation between known numbers."""
        symbol = claim.operation
        polynomial, gap = self.gap(*claim.parts[:: -1 if symbol in "≥>" else 1])
        if symbol == "=" and polynomial != 0:
            raise NoSign(polynomial)
        if symbol == "=":
            return f"{gap}.eq"
        return f"{gap}.{'lt' if symbol in '<>' else 'le'}.mp {self.positive(polynomial, symbol in '<>')}"

    def sides(self, factor: Symbolic) -> Iterator[Edge]:
        """The closed ends of its symbols, and of those that their ends hold."""
        symbols = set(self.symbols_in(factor))
        for symbol in reversed(range(len(self.box))):
            own = [edge for edge in self.edges if edge.symbol == symbol and symbol in symbols]
            held = [edge.distance for edge in own] + [r.square for s, r in self.roots.items() if s == symbol in symbols]
            symbols.update(s for value in held if isinstance(value, Symbolic) for s in self.symbols_in(value))
        ends = (end for symbol in sorted(symbols) for end in self._ends(symbol))
        return (edge for edge in ends if not edge.strict)

    def _ends(self, symbol: int) -> list[Edge]:
        fixed = [
            Edge(symbol, side, self.distance(symbol, end.at) * (-1 if side else 1), end.strict, end.proof)
            for side, end in enumerate(self.box[symbol])
            if end
        ]
        return [*(edge for edge in self.edges if edge.symbol == symbol), *fixed]

    def off(self, edge: Edge, proof: str) -> Self:
        """The case in which the distance to this end is positive."""
        inner = self.inner()
        if edge in self.edges:
            inner.edges = tuple(own._replace(strict=True, proof=proof) if own == edge else own for own in self.edges)
        elif end := self.box[edge.symbol][edge.side]:
            inner.box = with_end(self.box, edge.symbol, edge.side, end._replace(strict=True, proof=proof))
        return inner

    def on(self, edge: Edge, value: Number) -> Number:
        """The value where the distance to this end is zero."""
        if not isinstance(value, Symbolic):
            return value
        offset, slope = self._powers(edge.distance, edge.symbol)
        at, field = -offset * inverse(slope), self.reflector.field
        top, bottom = (
            functools.reduce(lambda rest, c: rest * at + c, reversed(self._powers(field.number(part), edge.symbol)))
            for part in (value.top, value.bottom)
        )
        return top * inverse(bottom)

    def _powers(self, polynomial: Number, symbol: int) -> list[Number]:
        """The coefficient of each power of the symbol."""
        if not isinstance(polynomial, Symbolic):
            return [polynomial]
        return list(map(self.reflector.field.number, coefficients(polynomial.top, self.reflector.positions[symbol])))

    def _point(self) -> list[Fraction]:
        point = super()._point()
        for symbol in range(len(point)):
            if symbol in self.roots:
                point[symbol] = _root(self._value(self.roots[symbol].square, point))
            elif any(edge.symbol == symbol for edge in self.edges):
                ends: tuple[list[Fraction], list[Fraction]] = [], []
                for edge in self._ends(symbol):
                    offset, slope = (self._value(own, point) for own in self._powers(edge.distance, symbol))
                    ends[edge.side].append(-offset / slope)
                low, high = max(ends[0], default=None), min(ends[1], default=None)
                point[symbol] = (
                    (high or 0) - Fraction(1) if low is None else low + 1 if high is None else (low + high) / 2
                )
        return point

    def _oriented(self, factor: Symbolic) -> Symbolic:
        known = (own for own in (factor, -factor) if (own, False) in self.known and isinstance(own, Symbolic))
        return next(known, None) or super()._oriented(factor)

    def _derived(self, factor: Symbolic, strict: bool) -> str:
        symbols = self.symbols_in(factor)
        last = max(
            (s for s in symbols if s in self.roots or any(edge.symbol == s for edge in self.edges)), default=None
        )
        if last in self.roots:
            return self._like(self._with_root(factor, strict, last), factor)
        for raised in _RAISED_DEGREES if last is not None else ():
            assert last is not None
            lows, highs = ([edge for edge in self._ends(last) if edge.side == side] for side in (0, 1))
            for ends in ((low, high) for low in (*lows, None) for high in (*highs, None) if low or high):
                with suppress(NoSign):
                    return self._between(factor, strict, last, ends, raised)
        return super()._derived(factor, strict)

    def _with_root(self, factor: Symbolic, strict: bool, symbol: int) -> str:
        """Of a + b sqrt(c), both terms have the sign, or one that has it has the larger square."""
        (rest, share), root = self._powers(factor, symbol), self.roots[symbol]
        term = factor - rest

        def larger(proof: str, first: Number, second: Number) -> str:
            excess = self.positive(first * first - second * second, strict)
            a, b = map(self.reflector.poly, (first, second))
            squares = f"((Poly.mul {a} {a}).add (Poly.mul {b} {b}).neg)"
            same = f"{excess}.like {self.reflector.vanishing} {squares} {DECIDED}"
            return f"({self._like(proof, first)}.dominant {b} ({same}))"

        def with_root() -> str:
            return f"({self.positive(share, False)}.mul {root.proof})"

        for attempt in (
            lambda: f"({self.positive(rest, strict)}.add {with_root()})",
            lambda: f"({larger(with_root(), term, 0)}.add {self.positive(rest, False)})",
            lambda: larger(self.positive(rest, False), rest, term),
            lambda: larger(with_root(), term, rest),
        ):
            with suppress(NoSign):
                return attempt()
        # Each term is the larger somewhere. With a guess u, 2 c u / (c + u^2) <= sqrt(c) <= (c + u^2) / (2 u).
        direction = self.of(share, strict=False)[1]
        for guess in () if self._is_guessing else self._guesses(root.square, -rest * inverse(share)):
            scale = self.reflector.denominator([guess])
            low, high = 2 * guess * scale * scale, (root.square + guess * guess) * scale * scale
            top, bottom = (low * root.square, high) if direction > 0 else (high, low)
            self._is_guessing = True
            try:
                near = self.positive(rest * bottom + share * top, strict)
                error = self.positive(term * bottom - share * top, strict=False)
                return f"({self._cancelled(self.positive(bottom, True), bottom, f'({near}.add {error})', factor)})"
            except NoSign:
                continue
            finally:
                self._is_guessing = False
        raise NoSign(factor)

    def _guesses(self, square: Number, needed: Number) -> Iterator[Number]:
        """Numbers near its root: monomials, and what the root has to be at an end, where a bound is tight."""
        point, far = self._point(), []
        if isinstance(square, Symbolic):
            last = max(self.symbols_in(square))
            *lower, leading = self._powers(square, last)
            if len(lower) % 2 == 0:
                power = math.prod([self.distance(last, Fraction(0))] * (len(lower) // 2))
                far = [power * _short_root(self._value(leading, point))]
                yield from far
                yield power * _short_root(self._value(square, point) / (self._value(power * power, point) or 1))
        yield _short_root(self._value(square, point))
        for edge, leading in itertools.product(self.edges, [*far, 0]):
            with suppress(Undecidable, ZeroDivisionError):
                yield leading + self.on(edge, needed - leading)

    def _cancelled(self, positive: str, scale: Number, proof: str, factor: Number) -> str:
        """From proofs for the scale and for its product with the factor."""
        own = self.reflector.poly(factor)
        product = f"(Poly.mul {self.reflector.poly(scale)} {own})"
        return f"{positive}.cancel {own} ({proof}.like {self.reflector.vanishing} {product} {DECIDED})"

    def _between(self, factor: Symbolic, strict: bool, symbol: int, ends: Sequence[Edge | None], raised: int) -> str:
        """Times a positive number, it is a polynomial in the distances to the ends. Its coefficients have the sign."""
        is_strict = [end is None or end.strict for end in ends]
        if raised and not any(is_strict):
            raise NoSign(factor)
        (b, a), (c, e) = (self._powers(end.distance, symbol) if end else (1, 0) for end in ends)
        # The distances are a x + b and e x + c, or 1 where there is no end.
        width, powers = a * c - b * e, self._powers(factor, symbol)
        variable: _Table = {(1, 0): c, (0, 1): -b}
        unit: _Table = {(1, 0): -e, (0, 1): a}
        spread: _Table = {(1, 0): 1, (0, 1): 1}
        table: _Table = {}
        for power, coefficient in enumerate(powers):
            factors = [variable] * power + [unit] * (len(powers) - 1 - power) + [spread] * raised
            for key, share in functools.reduce(_product, factors, {(0, 0): coefficient}).items():
                accumulate(table, key, share)
        distances = [end.proof if end else self.positive(1, strict=True) for end in ends]

        def term(key: tuple[int, int], strict: bool) -> str:
            factors = (own if strict else f"{own}.weak" for own, power in zip(distances, key) for _ in range(power))
            return functools.reduce(_times, factors, self._signed(table[key], strict))

        terms = {key: term(key, False) for key in table}
        if strict:
            first: dict[tuple[int, int], str] = {}
            for key in (key for key in table if all(own or not power for own, power in zip(is_strict, key))):
                with suppress(NoSign):
                    first = first or {key: term(key, True)}
            if not first:
                raise NoSign(factor)
            terms = first | terms | first
        total = functools.reduce(lambda p, q: f"({p}.add {q})", terms.values())
        span = sum((end.distance if end else 1 for end in ends), start=0)
        scale = math.prod([width] * (len(powers) - 1) + [span] * raised)
        positive_span = "({}.add {})".format(*distances[:: 1 if is_strict[0] else -1])
        proofs = [self._signed(width, True)] * (len(powers) - 1) + [positive_span] * raised
        positive = self._like(functools.reduce(_times, proofs), scale)
        return self._cancelled(positive, scale, total, factor)

    def _signed(self, polynomial: Number, strict: bool) -> str:
        proof, sign = self.of(polynomial, strict)
        if sign < 0:
            raise NoSign(polynomial)
        return proof


def _root(square: Fraction) -> Fraction:
    return Fraction(math.isqrt(math.floor(max(square, Fraction(0)) * _ROOT_SCALE**2)), _ROOT_SCALE)


def _short_root(square: Fraction) -> Fraction:
    return _root(square).limit_denominator(_GUESS_DENOMINATOR) or Fraction(1, _GUESS_DENOMINATOR)


def _times(first: str, second: str) -> str:
    return f"({first}.mul {second})"


def _product(left: _Table, right: _Table) -> _Table:
    product: _Table = {}
    for (i, j), a in left.items():
        for (k, m), b in right.items():
            accumulate(product, (i + k, j + m), a * b)
    return product
