"""The two quantities in which all conditions of the smooth block classes are written. See docs/brackets.md."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.model import FIXED, GRADIENT, POINT, Combination, Form, Oracle, Product, Ref, Sample
from pepc.ir.numbers import Number, accumulate, reciprocal, sign

_BLOCK_CLASSES = ("BlockSmoothConvex", "BlockSmoothStronglyConvex", "BlockSmooth")


class Place(NamedTuple):
    """How a form refers to one evaluation."""

    point: Ref
    gradient: Ref
    value: Ref

    @staticmethod
    def slot(slot: int) -> "Place":
        return Place(Ref(slot, POINT), Ref(slot, GRADIENT), Ref(slot, 0))

    @staticmethod
    def of(sample: Sample) -> "Place":
        assert sample.value is not None, "a function has values"
        return Place(*(Ref(FIXED, item) for item in (sample.vectors[POINT], sample.vectors[GRADIENT], sample.value)))


class Curvature(NamedTuple):
    """F = f + sum of shift[l] |x on block l|^2 / 2 is convex, and smooth along block l with L[l] + shift[l]."""

    L: tuple[Number, ...]
    shift: tuple[Number, ...]

    @property
    def curved(self) -> list[int]:
        """Along any other block F is affine, and the class states that as an equation."""
        return [block for block in range(len(self.L)) if sign(self.constant(block)) > 0]

    def constant(self, block: int) -> Number:
        return self.L[block] + self.shift[block]

    def gap(self, x: Place, y: Place) -> Form:
        """How far F lies at x above its tangent at y."""
        blocks, step = tuple(range(len(self.L))), _difference(x.point, y.point)
        products = [Product(-1, blocks, ((y.gradient, 1),), step)]
        products += [Product(c * Fraction(1, 2), (block,), step, step) for block, c in enumerate(self.shift) if c]
        return Form(0, _difference(x.value, y.value), tuple(products))

    def change(self, block: int, x: Place, y: Place) -> Form:
        """The squared change of the gradient of F on a block, over twice its constant."""
        change, shift = _difference(x.gradient, y.gradient), self.shift[block]
        change += ((x.point, shift), (y.point, -shift)) if shift else ()
        return Form(0, (), (Product(reciprocal(2 * self.constant(block)), (block,), change, change),))


def _difference(first: Ref, second: Ref) -> Combination:
    return (first, 1), (second, -1)


def combined(terms: Iterable[tuple[Number, Form]]) -> Form:
    """A weighted sum of forms that have no constant."""
    values: dict[Ref, Number] = {}
    products: list[Product] = []
    for weight, form in terms:
        for ref, coefficient in form.values:
            accumulate(values, ref, weight * coefficient)
        products += [product._replace(coefficient=weight * product.coefficient) for product in form.products]
    return Form(0, tuple(values.items()), tuple(products))


def is_of_block_class(oracle: Oracle) -> bool:
    return oracle.bundled is not None and oracle.bundled[0] in _BLOCK_CLASSES


def curvature_of_all(oracle: Oracle) -> Curvature | None:
    """One that every member of the class has, if it is a block class with one."""
    name, listed = oracle.bundled or ("", ())
    arguments = dict(listed)
    if not is_of_block_class(oracle) or (name == "BlockSmooth" and arguments["rho"] is None):
        return None
    shift = arguments["rho"] if name == "BlockSmooth" else -arguments.get("mu", 0)
    return Curvature(arguments["L"], (shift,) * len(arguments["L"]))


def curvature_of_some(oracle: Oracle, blocks: int, convex: bool) -> Curvature | None:
    """One that only members of the class have. With `convex` they are convex too."""
    name, listed = oracle.bundled or ("", ())
    arguments = dict(listed)
    if name not in ("Smooth", "BlockSmooth"):
        return curvature_of_all(oracle)
    L = (arguments["L"],) * blocks if name == "Smooth" else arguments["L"]
    rho = 0 if convex else arguments.get("rho")
    return Curvature(L, tuple(c if rho is None or sign(rho - c) > 0 else rho for c in L))
