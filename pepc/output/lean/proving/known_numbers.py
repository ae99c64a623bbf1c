"""The known numbers of one goal, as ratios of polynomials in its symbols.

An entry of a sequence is replaced by its definition. A square root, and a power with the index in its exponent, is one
more symbol, or a multiple of an earlier one.
"""

import math
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz

from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, Symbolic, inverse
from pepc.ir.numbers import Number
from pepc.output.lean import terms as tm
from pepc.output.lean.affine import affine
from pepc.output.lean.proving.atom_forms import Fact
from pepc.output.lean.proving.regions import Edge, Region, Root
from pepc.output.lean.proving.signs import End, NoSign, with_end
from pepc.output.lean.proving.tactics import DECIDED, PRINTER, local
from pepc.output.lean.terms import NUMBER, WHOLE, NotCovered, Term

_ZERO, _ONE = tm.real(tm.numeral(0)), tm.real(tm.ONE)
_LARGEST_POWER = 12


class Limit(NamedTuple):
    """What a hypothesis says of a symbol."""

    at: Term
    strict: bool
    proof: str


class KnownNumbers:
    def __init__(self, region: Region, root_hypothesis: str) -> None:
        self.region, self.reflector, self.script = region, region.reflector, region.script
        self.space, self.field = region.reflector.space, region.reflector.field
        self.definitions: dict[Term, Fact] = {}
        self._meaning = local(root_hypothesis)

    def add_symbol(self, term: Term, symbol: Symbolic | None = None) -> None:
        label = fm.name(PRINTER.text(term).replace("'", ""))
        self.reflector.add_symbol(term, symbol or self.field.symbol(label, Interval(0, None)))
        self.region.box += ((None, None),)

    def limit(self, term: Term, side: int, limit: Limit) -> None:
        """Notes the lower or the upper end of a symbol."""
        symbol, at, ends = list(self.space.symbols).index(term), self.space.number(limit.at), (limit.at, term)
        if isinstance(at, int | Fraction) and self.region.box[symbol][side] is None:
            sides = " ".join(self.reflector.number(own).text for own in ends[:: -1 if side else 1])
            distance = self.reflector.poly((self.space.number(term) - at) * (-1 if side else 1))
            proof = f"Sign.{'ofLt' if limit.strict else 'ofLe'} A₀ {sides} {distance} ({limit.proof}) {DECIDED}"
            end = End(Fraction(at), limit.strict, self.script.have(proof, "s"))
            self.region.box = with_end(self.region.box, symbol, side, end)
            return
        if isinstance(at, Symbolic) and max(self.region.symbols_in(at), default=0) >= symbol:
            return  # Symbols are eliminated from the last to the first.
        polynomial, gap = self.region.gap(*ends[:: -1 if side else 1])
        proof = self.script.have(f"{gap}.{'lt' if limit.strict else 'le'}.mpr ({limit.proof})", "s")
        self.region.edges += (Edge(symbol, side, polynomial, limit.strict, proof),)

    def assume(self, value: Term, proof: str) -> None:
        """That this is not negative. It serves where it is a factor."""
        polynomial, gap = self.region.gap(_ZERO, value)
        if not isinstance(polynomial, Symbolic):
            return
        (factor, _), *others = self.region.factors(polynomial)
        ratio = factor * inverse(polynomial)
        if not others and isinstance(ratio, int | Fraction):
            own, scale = factor * (1 if ratio > 0 else -1), self.region.positive(abs(Fraction(ratio)), strict=False)
            words = f"({scale}.mul ({gap}.le.mpr {proof})).like {self.reflector.vanishing} {self.reflector.poly(own)}"
            self.region.known[own, False] = self.script.have(f"{words} {DECIDED}", "s")

    def proven(self, symbol: str, left: Term, right: Term) -> str:
        """A lemma that states the comparison as it is written here."""
        claim = tm.relation(symbol, left, right)
        return self.script.have(f"show {PRINTER.text(claim)} from {self.region.compare(claim)}")

    def rewritten(self, term: Term) -> tuple[Term, str] | None:
        if term in self.definitions:
            fact = self.definitions[term]
            return fact.claim.parts[1], f"Eq.symm {fact.proof}"
        if term in self.space.symbols or self.space.has_roots:
            return None
        if term.operation == "power":
            return self._power(term)
        is_root = term.operation == "name" and [part.sort for part in term.parts] == [NUMBER]
        return self._root(term) if is_root else None

    def _root(self, term: Term) -> tuple[Term, str] | None:
        (radicand,) = term.parts
        outside, inside = self._square_part(self.space.number(radicand))
        value = self._known_root(inside)
        if value is None and outside == 1:
            self._add_root(term, inside)
            return None
        if value is None:
            value = self._add_root(term._replace(parts=(self.reflector.term(inside),)), inside)
        root = self.reflector.term(outside * value)
        facts = self.proven("≤", _ZERO, root), self.proven("=", tm.combined("*", root, root), radicand)
        return root, f"root_is {self._meaning} _ _ {' '.join(facts)}"

    def _square_part(self, value: Number) -> tuple[Number, Number]:
        """An a that is not negative and a polynomial b, with a^2 b = value."""
        if not isinstance(value, Symbolic):
            return 1, value
        bottom = self.reflector.denominator([value])
        outside = inverse(bottom) * self.region.of(bottom, strict=True)[1]
        whole = value * bottom * bottom
        for factor, power in self.region.factors(whole) if isinstance(whole, Symbolic) else ():
            with suppress(NoSign):
                outside *= math.prod(factor * self.region.of(factor, strict=False)[1] for _ in range(power // 2))
        return outside, value * inverse(outside * outside)

    def _known_root(self, square: Number) -> Number | None:
        symbols = list(self.space.symbols.values())
        for root, own in [(1, 1), *((symbols[symbol], root.square) for symbol, root in self.region.roots.items())]:
            ratio = square * inverse(own)
            if isinstance(ratio, int | Fraction) and ratio >= 0 and (scale := _rational_root(ratio, 2)) is not None:
                return root * scale
        return None

    def _add_root(self, term: Term, square: Number) -> Number:
        (radicand,), reflector = term.parts, self.reflector
        meaning = self.script.have(f"{self._meaning} _ {self.proven('≤', _ZERO, radicand)}")
        root = self.field.root(self.field.ratio(square)[0])
        assert isinstance(root, Symbolic)
        self.add_symbol(term, root)
        atom, written, poly = reflector.numbers[term], reflector.number(radicand), reflector.poly(square)
        sign = f"Sign.ofLe A₀ (.nat 0) (.atom {atom}) {reflector.poly(root)} {meaning}.1 {DECIDED}"
        bottom = self.region.of(written.bottom, strict=True)[0]
        same = f"gap {reflector.vanishing} {written.text} (.poly {poly}) O {self.region.positive(1, strict=True)}"
        same += f" ({bottom}.mul {bottom}) {DECIDED}"
        reflector.vanishing = self.script.have(f"{reflector.vanishing}.root {atom} {poly} ({same}) {meaning}.2", "z")
        self.region.roots[len(self.region.box) - 1] = Root(square, self.script.have(sign, "s"))
        return root

    def _power(self, term: Term) -> tuple[Term, str] | None:
        base, exponent = term.parts
        form = affine(exponent)
        offset = form.pop("", 0)
        if offset < 0 or len(form) > 1 or min(form.values(), default=1) < 0:
            raise NotCovered("a power whose exponent may be negative, or holds both the index and the horizon")
        fixed = Term("^", NUMBER, (base,), offset)
        if not form:
            return fixed, f"power_nat _ {offset} _ (by omega)"
        ((name, slope),) = form.items()
        symbol, times = self._geometric(base, slope, tm.name(name, WHOLE))
        if symbol == term:
            return None
        own, index = symbol.parts
        factor, ratio = (symbol, own) if times >= 0 else (tm.combined("/", _ONE, part) for part in (symbol, own))
        same = self.proven("=", Term("^", NUMBER, (base,), slope), Term("^", NUMBER, (ratio,), abs(times)))
        words = f"_ {PRINTER.argument(own)} {slope} {offset} {abs(times)} {PRINTER.argument(index)} _ (by omega) {same}"
        lemma = "power_split" if times >= 0 else "power_inverse"
        return tm.combined("*", Term("^", NUMBER, (factor,), abs(times)), fixed), f"{lemma} {words}"

    def _geometric(self, base: Term, slope: int, index: Term) -> tuple[Term, int]:
        """A symbol b^index, and the m with b^m = base^slope."""
        value = self.space.number(base)
        ratio = math.prod([value] * slope)
        for symbol in (own for own in self.space.symbols if own.operation == "power" and own.parts[1] == index):
            for times in range(_LARGEST_POWER + 1):
                power = math.prod([self.space.number(symbol.parts[0])] * times)
                if ratio == power or ratio * power == 1:
                    return symbol, times if ratio == power else -times
        degree = 1
        if isinstance(value, int | Fraction) and value > 0 and value != 1:
            degree = max(n for n in range(1, _LARGEST_POWER + 1) if _rational_root(value, n) is not None)
            base = base if degree == 1 else self.reflector.term(_rational_root(value, degree) or 0)
        self._add_power(symbol := Term("power", NUMBER, (base, index)))
        return symbol, 0 if ratio == 1 else slope * degree

    def _add_power(self, symbol: Term) -> None:
        base, index = symbol.parts

        def shown(order: str, left: Term, right: Term) -> str | None:
            with suppress(NoSign):
                return self.proven(order, left, right)
            return None

        large, positive = shown("≤", _ONE, base), shown("<", _ZERO, base)
        signed, small = shown("≤", _ZERO, base), shown("≤", base, _ONE)
        self.add_symbol(symbol)
        whole = f"{PRINTER.argument(index)} (by omega)"
        if large:
            self.limit(symbol, 0, Limit(_ONE, False, f"power_large {large} {whole}"))
        elif signed:
            proof = f"power_positive {positive}" if positive else f"power_nonneg {signed}"
            self.limit(symbol, 0, Limit(_ZERO, bool(positive), f"{proof} {whole}"))
        if signed and small and not large:
            self.limit(symbol, 1, Limit(_ONE, False, f"power_small {signed} {small} {whole}"))


def _rational_root(value: int | Fraction, degree: int) -> Fraction | None:
    root = Fraction(*(int(fmpz(part).root(degree)) for part in value.as_integer_ratio()))
    return root if root**degree == value else None
