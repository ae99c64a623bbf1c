"""Families of equalities that are bilinear in their two samples, as those of a linear operator or a matrix inequality.

Such a family holds for all combinations of the samples if it holds for the samples, so any basis of them states it.
"""

from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.model import FIXED, Combination, Family, Form, Product, Ref, Row, expanded
from pepc.ir.numbers import Number, accumulate
from pepc.tensors.tensor_types import Grid, Tensors

_Terms = dict[Hashable, Number]


class Pairing(NamedTuple):
    family: int
    oracles: tuple[int, ...]
    products: tuple[Product, ...]
    """The left side is that of the first sample. Both are written with slot 0."""
    mirror: int
    """Exchanging the samples multiplies a row by this. It is 0 for samples of two oracles."""
    diagonal: tuple[int, Fraction] | None = None
    """If another family holds the rows of a sample with itself: that one, and the factor that they have there."""

    def row(self, first: int, second: int) -> tuple[Row, Number]:
        """A row of the model, and the multiple of it that these samples give."""
        if first == second and self.diagonal:
            return Row(self.diagonal[0], (first,)), self.diagonal[1]
        if first > second and self.mirror:
            return Row(self.family, (second, first)), self.mirror
        return Row(self.family, (first, second)), int(first != second or self.mirror >= 0)


def pairings(tensors: Tensors) -> list[Pairing]:
    """Only families of which all rows count."""
    found = (_pairing(tensors, index) for index in range(len(tensors.grids)))
    return [pairing for pairing in found if pairing]


def _pairing(tensors: Tensors, index: int) -> Pairing | None:
    family, grid = tensors.model.families[index], tensors.grids[index]
    if len(family.oracles) != 2 or not grid.allowed.size or not _has_only_products(family):
        return None
    products = tuple(_oriented(family.forms[0]))
    if len(products) < len(family.forms[0].products):
        return None
    pairing = Pairing(index, family.oracles, products, 0)
    if len(set(family.oracles)) == 2:
        return pairing if grid.allowed.all() else None
    terms = _terms(products, ordered=True)
    mirrored = _terms(tuple(p._replace(left=p.right, right=p.left) for p in products), ordered=True)
    if not _has_all_pairs(grid) or not (mirror := next((s for s in (1, -1) if terms == _times(mirrored, s)), 0)):
        return None
    if mirror < 0 or grid.allowed.diagonal().all():
        return pairing._replace(mirror=mirror)
    diagonal = _diagonal(tensors, family, _terms(products, ordered=False))
    return diagonal and pairing._replace(mirror=mirror, diagonal=diagonal)


def _has_only_products(family: Family) -> bool:
    return family.equality and len(family.forms) == 1 and not (family.forms[0].constant or family.forms[0].values)


def _has_all_pairs(grid: Grid) -> bool:
    return all(line[i + 1 :].all() for i, line in enumerate(grid.allowed))


def _oriented(form: Form) -> Iterator[Product]:
    """The products that have one sample on each side."""
    for product in form.products:
        for left, right in ((product.left, product.right), (product.right, product.left)):
            if all(ref.slot != 1 for ref, _ in left) and all(ref.slot != 0 for ref, _ in right):
                yield product._replace(left=left, right=_in_first_slot(right))
                break


def _in_first_slot(side: Combination) -> Combination:
    return tuple((ref if ref.slot == FIXED else Ref(0, ref.item), c) for ref, c in side)


def _terms(products: tuple[Product, ...], ordered: bool) -> _Terms:
    terms: _Terms = {}
    for block, left, right, coefficient in expanded(Form(0, (), products)):
        accumulate(terms, (block, *((left, right) if ordered else sorted((left, right)))), coefficient)
    return terms


def _times(terms: _Terms, factor: int | Fraction) -> _Terms:
    return {key: coefficient * factor for key, coefficient in terms.items()}


def _diagonal(tensors: Tensors, family: Family, terms: _Terms) -> tuple[int, Fraction] | None:
    for index, (other, grid) in enumerate(zip(tensors.model.families, tensors.grids)):
        if other.oracles == family.oracles[:1] and _has_only_products(other) and grid.allowed.all():
            own = _terms(other.forms[0].products, ordered=False)
            ratios = ((terms.get(key), c) for key, c in own.items())
            factors = (
                Fraction(a, b) for a, b in ratios if isinstance(a, int | Fraction) and isinstance(b, int | Fraction)
            )
            if (factor := next(factors, None)) and terms == _times(own, factor):
                return index, factor
    return None
