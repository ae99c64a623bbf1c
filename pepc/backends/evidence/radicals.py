"""The short form, such as a + b sqrt(5), of a number that is made of square roots of fractions.

Elimination leaves towers of quotients, through which the checker may fail to see an identity.
"""

import math
from fractions import Fraction

from pepc.ir.numbers import Atoms, Irrational, Monomial, Number, Rational, accumulate, ball, tidy

Element = dict[frozenset[int], Rational]
"""The coefficient of each product of roots."""
_RATIONAL = frozenset[int]()
_MOST_TERMS, _MOST_BITS = 16, 4000


class _Outside(Exception):
    """The number is of another kind, or has no short form."""


def shortened(values: list[Number]) -> list[Number]:
    """The same numbers; as they are, unless all have a short form. Call it under `ball_precision`."""
    atoms = next((value.atoms for value in values if isinstance(value, Irrational)), None)
    if atoms is None:
        return values
    field = _Radicals(atoms)
    try:
        return [field.number(field.element(v.terms)) if isinstance(v, Irrational) else v for v in values]
    except (_Outside, RecursionError):
        return values


class _Radicals:
    def __init__(self, atoms: Atoms) -> None:
        self.atoms = atoms
        self._known: dict[int, Element] = {root: {frozenset([root]): 1} for root in atoms.squares}

    def element(self, terms: dict[Monomial, Rational]) -> Element:
        total: Element = {}
        for monomial, coefficient in terms.items():
            term: Element = {_RATIONAL: coefficient}
            for atom, power in monomial:
                base = self._atom(atom) if power > 0 else self._inverse(self._atom(atom))
                for _ in range(abs(power)):
                    term = self._product(term, base)
            for roots, part in term.items():
                accumulate(total, roots, part)
        return total

    def number(self, element: Element) -> Number:
        if element.keys() <= {_RATIONAL}:
            return tidy(element.get(_RATIONAL, 0))
        terms = {tuple((root, 1) for root in sorted(roots)): c for roots, c in element.items()}
        parts = (math.prod((self.atoms.balls[root] for root in roots), start=ball(c)) for roots, c in element.items())
        return Irrational(self.atoms, terms, sum(parts))

    def _atom(self, atom: int) -> Element:
        if atom not in self._known:
            is_root, definition = self.atoms.definition(atom)
            if is_root or definition is None:
                raise _Outside
            self._known[atom] = self.element(definition)
        return self._known[atom]

    def _product(self, left: Element, right: Element) -> Element:
        total: Element = {}
        for first, a in left.items():
            for second, b in right.items():
                accumulate(total, first ^ second, a * b * math.prod(self.atoms.squares[r] for r in first & second))
        if len(total) > _MOST_TERMS or any(c.numerator.bit_length() > _MOST_BITS for c in total.values()):
            raise _Outside
        return total

    def _inverse(self, element: Element) -> Element:
        """The product with a conjugate lacks one root."""
        above: Element = {_RATIONAL: 1}
        for root in sorted(_RATIONAL.union(*element)):
            conjugate = {roots: -c if root in roots else c for roots, c in element.items()}
            above, element = self._product(above, conjugate), self._product(element, conjugate)
        if not element:
            raise _Outside
        return self._product(above, {_RATIONAL: 1 / Fraction(element[_RATIONAL])})
