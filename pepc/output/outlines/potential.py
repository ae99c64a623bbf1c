"""A potential with its squares completed. Its vectors are only symbols here, so the value stays whatever they mean."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.formula import Formula
from pepc.ir.ldl import Matrix, Square
from pepc.ir.model import Model
from pepc.ir.numbers import Number, Undecidable, accumulate, inverse, tidy
from pepc.lowering.induction.obligations import Obligation
from pepc.lowering.values import Function
from pepc.output.outlines import combinations as vectors
from pepc.output.outlines.combinations import Combination, Terms
from pepc.output.typesetting.expression_formulas import formula_of_text
from pepc.proofs.identities import short_squares as short

_MOST_VECTORS = 9
Products = dict[tuple[Formula, Formula], Number]


def short_potential(step: Obligation, model: Model, objective: str) -> str:
    """As an expression of the language."""
    with suppress(PepcError, Undecidable):
        shorter = exact(_Potential(step, model, objective).formula())
        return min((shorter, step.potential), key=short.text_cost)
    return step.potential


def sums_of_functions(step: Obligation) -> dict[Formula, Formula]:
    """By their names."""
    functions = ((name, own) for name, own in step.before.scope.plain.items() if isinstance(own, Function))
    return {
        fm.name(name): fm.total([fm.times(share, oracle.name) for oracle, share in function.terms])
        for name, function in functions
        if len(function.terms) > 1
    }


class _Potential:
    def __init__(self, step: Obligation, model: Model, objective: str) -> None:
        self.step, self.model, self.objective = step, model, step.setting.parsed(objective).names()
        self.values: Terms = {}
        self.products: dict[int | None, Products] = {}
        """By block, and under None those of whole vectors."""
        self.rest: list[Formula] = []
        whole = formula_of_text(step.potential, step.setting.limits)
        for addend in whole.parts if whole.operation == "sum" else (whole,):
            self._read(addend)

    def formula(self) -> Formula:
        squares: list[tuple[Number, Combination]] = []
        others: list[Formula] = []
        for block, products in self.products.items():
            if (completed := self._completed(products, block)) is None:
                others += _grouped(products, block)
            squares += completed or []
        terms = [fm.times(coefficient, value) for value, coefficient in self._joined_values().items()]
        for factor, vector in sorted(vectors.merged(squares, self.model.blocks), key=lambda s: vectors.has_minus(s[0])):
            terms.append(fm.times(factor, fm.node("square", vectors.formula_of(vector))))
        return fm.total([*terms, *others, *self.rest])

    def _read(self, addend: Formula) -> None:
        coefficient, term = self._split(addend)
        if term is None:
            self.rest.append(addend)
        elif term.operation == "dot" or (term.operation == "square" and term.datum is None):
            sides = term.parts[0], term.parts[-1]
            left, right = map(vectors.combination_of, sides)
            block = left.block if left.block == right.block and not self.model.averaging else None
            pair = sides if block is None else [vectors.formula_of(Combination(own.terms)) for own in (left, right)]
            accumulate(self.products.setdefault(block, {}), (pair[0], pair[1]), coefficient)
        else:
            accumulate(self.values, term, coefficient)

    def _split(self, addend: Formula) -> tuple[Number, Formula | None]:
        """A number, and what it multiplies."""
        if self._number(addend) is not None:
            return 1, None
        if addend.operation == "times":
            coefficient, term = self._split(addend.parts[0])
            return coefficient * addend.datum, term
        if addend.operation == "product" and (factor := self._number(fm.node("product", *addend.parts[:-1]))):
            return factor, addend.parts[-1]
        return 1, addend

    def _number(self, formula: Formula) -> Number | None:
        with suppress(PepcError):
            return self.step.number(exact(formula), self.step.before.scope)
        return None

    def _joined_values(self) -> Terms:
        """Those of the terms of a sum, as values of the sum that the objective names."""
        values = dict(self.values)
        for name, function in self.step.before.scope.plain.items():
            if name not in self.objective or not isinstance(function, Function) or len(function.terms) < 2:
                continue
            (first, share), *_ = function.terms
            for value, coefficient in list(values.items()):
                own = {_with_callee(value, first.name, oracle.name): c for oracle, c in function.terms}
                factor, whole = tidy(coefficient * inverse(share)), _with_callee(value, first.name, fm.name(name))
                if _is_linear_in(value, first.name) and all(values.get(v) == factor * c for v, c in own.items()):
                    rest = {term: c for term, c in values.items() if term not in own}
                    values = vectors.added([(factor, {whole: 1}), (1, rest)])
        return values

    def _completed(self, products: Products, block: int | None) -> list[tuple[Number, Combination]] | None:
        axes = list(dict.fromkeys(vector for pair in products for vector in pair))
        matrix: Matrix = {}
        for pair, coefficient in products.items():
            i, j = sorted(map(axes.index, pair))
            accumulate(matrix.setdefault(i, {}), j, coefficient if i == j else tidy(coefficient * inverse(2)))
        found = filter(_has_no_pole, short.candidates(matrix) if len(axes) <= _MOST_VECTORS else ())
        written = [[self._square(square, axes, block) for square in squares] for squares in found]
        best = min(written, key=_cost, default=None)
        as_it_is = short.text_cost(exact(fm.total(list(_grouped(products, block)))))
        return best if best is not None and _cost(best) <= as_it_is else None

    def _square(self, square: Square, axes: list[Formula], block: int | None) -> tuple[Number, Combination]:
        given = {axes[i]: c for i, c in square.vector.items()}
        spread = vectors.added((c, vectors.terms_of(vector)) for vector, c in given.items()) or given
        terms = min((vectors.by_differences(spread, vectors.solutions_of(self.model)), given), key=vectors.length)
        return square.factor, Combination(vectors.unsigned(terms), block)


def _cost(squares: list[tuple[Number, Combination]]) -> int:
    terms = [fm.times(factor, fm.node("square", vectors.formula_of(vector))) for factor, vector in squares]
    return short.text_cost(exact(fm.total(terms)))


def _has_no_pole(squares: list[Square]) -> bool:
    numbers = (number for factor, vector in squares for number in (factor, *vector.values()))
    return not any(map(may_have_pole, numbers))


def may_have_pole(number: Number) -> bool:
    if not isinstance(number, Symbolic) or number.bottom.is_one():
        return False
    with suppress(PepcError, Undecidable):
        return not number.field.excludes_zeros(number.bottom)
    return True


def _grouped(products: Products, block: int | None) -> Iterator[Formula]:
    """The squares of differences that are there to see, and then one inner product for each vector."""
    rest = dict(products)

    def shown(terms: Terms) -> Formula:
        return vectors.formula_of(Combination(terms, block))

    for (left, right), coefficient in products.items():
        half = tidy(coefficient * inverse(-2))
        if left != right and rest.get((left, left)) == rest.get((right, right)) == half:
            del rest[left, left], rest[right, right], rest[left, right]
            yield fm.times(half, fm.node("square", shown({left: 1, right: -1})))
    for vector in [left for left, right in rest if left == right]:
        yield fm.times(rest.pop((vector, vector)), fm.node("square", shown({vector: 1})))
    while rest:
        ((vector, _),) = Counter(own for pair in rest for own in pair).most_common(1)
        pairs = [pair for pair in rest if vector in pair]
        partner = vectors.added((rest.pop(pair), {pair[pair[0] == vector]: 1}) for pair in pairs)
        for factor in list(partner.values())[:1]:
            scaled = {own: tidy(c * inverse(factor)) for own, c in partner.items()}
            is_better = not any(map(may_have_pole, scaled.values())) and vectors.length(scaled) < vectors.length(
                partner
            )
            product = fm.node("dot", shown({vector: 1}), shown(scaled if is_better else partner))
            yield fm.times(factor if is_better else 1, product)


def _is_linear_in(value: Formula, function: Formula) -> bool:
    """Whether it is a combination of its values, at points that do not depend on it."""
    return all(
        term.operation == "call" and term.parts[0] == function and all(p.operation == "name" for p in term.parts)
        for term in vectors.terms_of(value)
    )


def _with_callee(value: Formula, old: Formula, new: Formula) -> Formula:
    return value.rewritten(lambda part: new if part == old else None)
