"""Inequalities as sums of weighted facts, multiples of equations, and squares.

The squares are those of an LDL' factorization, taken one step at a time: each pivot is chosen so that Lean can be shown
its sign, and where there is no such pivot the proof splits into cases.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.ir.algebra.symbolic import Symbolic, inverse
from pepc.ir.numbers import Number
from pepc.output.lean import terms as tm
from pepc.output.lean.proving.atom_forms import Axis, Fact, Linear, Products, Quadratic, add, add_product, slack
from pepc.output.lean.proving.reflecting import Reflected, balanced, digits, node
from pepc.output.lean.proving.regions import Region
from pepc.output.lean.proving.signs import NoSign
from pepc.output.lean.proving.tactics import DECIDED, indented
from pepc.output.lean.terms import NotCovered, Term

Weighted = tuple[Number, Fact]
Part = Reflected
"""A proof that a form is not negative, with the denominator of that form."""
_MOST_CASES = 6


class Mismatch(NotCovered):
    def __init__(self, detail: str) -> None:
        super().__init__(f"this proof: in the terms of the statement, {detail}")


class Summer:
    def __init__(self, signs: Region, depth: int = 0) -> None:
        self.signs, self.depth = signs, depth
        self.reflector, self.space, self.script = signs.reflector, signs.reflector.space, signs.script

    def inequality(self, claim: Term, facts: Sequence[Weighted] = ()) -> str:
        goal = slack(claim)
        return f"ordered ({self._nonnegative(goal, node('sub', *map(self.reflector.form, goal.parts)), facts)})"

    def equation(self, left: Term, right: Term, facts: Sequence[Weighted] = ()) -> Fact:
        """Between vectors."""
        claim, gap = tm.relation("=", left, right), tm.combined("-", left, right)
        if left == right:
            return Fact("rfl", claim)
        goal = tm.negated(tm.dot(gap, gap))
        return Fact(self.script.have(f"coincide ({self._nonnegative(goal, self.reflector.form(goal), facts)})"), claim)

    def remainder(self, goal: Term, facts: Sequence[Weighted]) -> Quadratic:
        form = self.space.quadratic(goal)
        for weight, fact in facts:
            form.add(self.space.quadratic(slack(fact.claim)), -weight)
        return form

    def _nonnegative(self, goal: Term, reflected: Reflected, facts: Sequence[Weighted]) -> str:
        form = self.remainder(goal, facts)
        scalars, vectors = self.space.eliminate(form)
        constant = form.values.pop(None, 0)
        if form.values:
            raise Mismatch("the values of functions do not cancel")
        try:
            parts = [self._weighted_fact(weight, fact) for weight, fact in facts if weight]
            parts += [self._weighted_fact(weight, fact) for fact, weight in scalars.items()]
            parts += [part for fact, multiple in vectors.items() for part in self._multiples(fact, multiple)]
            parts += [self._weight(constant)] if constant else []
            for block in sorted({axis[0] for axis, _ in form.products}):
                parts += self._squares({pair: c for pair, c in form.products.items() if pair[0][0] == block})
            return self._sum(reflected, parts)
        except NoSign as failure:
            raise failure.refusal() from None

    def _sum(self, goal: Reflected, parts: Sequence[Part]) -> str:
        parts = parts or [Part("(ratio A₀ 0 1)")]
        common = self.reflector.multiple([goal.bottom, *(part.bottom for part in parts)])
        positive = "(one A₀)"
        if isinstance(common, Symbolic):
            proof, sign = self.signs.of(common, strict=True)
            positive, common = f"{proof}.positive", common * sign

        def cofactor(item: Reflected) -> str:
            return self.reflector.poly(common * inverse(item.bottom))

        lines = [f"(part {cofactor(part)} {part.text})" for part in parts]
        tree = balanced(lambda a, b: f"(both {a}\n{b})", lines)
        head = f"sound A₀ {self.reflector.vanishing} {goal.text} {positive} {cofactor(goal)}"
        return f"{head}\n{indented(tree)}\n  {DECIDED}"

    def _weight(self, weight: Number) -> Part:
        if isinstance(weight, Symbolic):
            bottom = self.reflector.denominator([weight])
            (top_proof, a), (bottom_proof, b) = self.signs.of(weight * bottom, False), self.signs.of(bottom, True)
            if a == b:
                return Part(f"({top_proof}.over {bottom_proof})", bottom * b)
        elif isinstance(weight, int | Fraction) and weight >= 0:
            return Part(f"(ratio A₀ {digits(weight.numerator)} {digits(weight.denominator)})")
        raise Mismatch("a weight or a square is negative")

    def _times(self, weight: Number, part: Part) -> Part:
        factor = self._weight(weight)
        return Part(f"(weighted {factor.text} {part.text})", factor.bottom * part.bottom)

    def _weighted_fact(self, weight: Number, fact: Fact) -> Part:
        left, right = map(self.reflector.form, fact.claim.parts)
        bottom = left.bottom * right.bottom
        if fact.claim.operation == "=":
            factor = self.reflector.ratio(weight)
            return Part(f"(equal A₀ {factor.text} {left.text} {right.text} {fact.proof})", factor.bottom * bottom)
        low, high = (left, right) if fact.claim.operation == "≤" else (right, left)
        return self._times(weight, Part(f"(le A₀ {low.text} {high.text} {fact.proof})", bottom))

    def _multiples(self, fact: Fact, multiple: Linear) -> Iterator[Part]:
        left, right = map(self.reflector.vector, fact.claim.parts)
        for block in sorted({axis[0] for axis in multiple}):
            partner = self.reflector.combination({axis: c for axis, c in multiple.items() if axis[0] == block})
            text = f"(equalVectors A₀ {partner.text} {left.text} {right.text} {fact.proof})"
            yield Part(text, partner.bottom * left.bottom * right.bottom)

    def _square(self, products: Products, axis: Axis) -> tuple[Part, Products]:
        """The square that takes the axis out of the form, and what is left."""
        pivot = products[axis, axis]
        vector = {i if j == axis else j: c * Fraction(1, 2) for (i, j), c in products.items() if axis in (i, j)}
        vector = add({}, vector | {axis: pivot}, inverse(pivot))
        scale = self.reflector.denominator(list(vector.values()))
        side = self.reflector.combination(add({}, vector, scale))
        square = self._times(pivot * inverse(scale * scale), Part(f"(square A₀ {side.text})"))
        return square, add_product(products.copy(), vector, vector, -pivot)

    def _squares(self, products: Products) -> list[Part]:
        """With symbols each remainder is a lemma, since a sum of all squares would have a long denominator."""
        parts: list[Part] = []
        while products and not any(isinstance(c, Symbolic) for c in products.values()):
            square, products = self._square(products, self._pivots(products)[0])
            parts.append(square)
        if products:
            goal = self.reflector.products(products)
            parts.append(Part(self.script.have(self._semidefinite(products, goal), "r"), goal.bottom))
        return parts

    @staticmethod
    def _pivots(products: Products) -> list[Axis]:
        def size(axis: Axis) -> tuple[int, int]:
            pivot = products[axis, axis]
            return len(pivot.top) if isinstance(pivot, Symbolic) else 0, -axis[1]

        if not (axes := sorted((i for i, j in products if i == j), key=size)):
            raise Mismatch("the remainder is no sum of squares")
        return axes

    def _semidefinite(self, products: Products, goal: Reflected) -> str:
        failures = []
        for axis in self._pivots(products):
            try:
                square, rest = self._square(products, axis)
                self.signs.of(self.reflector.denominator(list(rest.values())), strict=True)
            except NoSign as failure:
                failures.append(failure)
            else:
                return self._sum(goal, [square, *self._squares(rest)])
        return self._by_cases(products, goal, failures[0])

    def _by_cases(self, products: Products, goal: Reflected, failure: NoSign) -> str:
        """The pivots vanish on a side of the box, or at a corner. That side is a case of its own."""
        factor, name = failure.factor, self.script.name("c")
        sides = list(self.signs.sides(factor)) if isinstance(factor, Symbolic) else []
        if self.depth == _MOST_CASES or not sides:
            raise failure
        edge = max(sides, key=lambda own: self.signs.on(own, factor) == 0)
        inside, on = (Summer(signs, self.depth + 1) for signs in (self.signs.off(edge, name), self.signs.inner()))
        fixed = add({}, {pair: self.signs.on(edge, c) for pair, c in products.items()})
        change = self.reflector.products(add({}, add(products.copy(), fixed, -1), inverse(edge.distance)))
        face = on._sum(goal, [Part(f"(onFace {name} {change.text})", change.bottom), *on._squares(fixed)])
        proofs = [inside.script.term(inside._semidefinite(products, goal)), on.script.term(face)]
        cases = (indented(f"(fun {name} =>\n{indented(proof)})") for proof in proofs)
        return "\n".join([f"{edge.proof}.face (claim := Nonneg A₀ {goal.text})", *cases])
