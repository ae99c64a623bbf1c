"""Which classes have members that are defined everywhere."""

import pytest

import pepc
from pepc.errors import Source
from pepc.lowering.lowered_spec import Spec
from pepc.spec import library
from pepc.spec.statements import ClassDefinition

PARTIAL = [
    "Convex()", "StronglyConvex(1)", "Indicator(1)", "Support()", "DifferentiableConvex()", "Monotone()",
    "StronglyMonotone(1)", "Comonotone(1)",
]  # fmt: skip
TOTAL = [
    "BlockSmooth([1])", "BlockSmoothConvex([1])", "BlockSmoothStronglyConvex(1, [2])", "Cocoercive(1)",
    "CocoerciveStronglyMonotone(0, 1)", "ConvexQuadraticGrowth(1)", "Linear(1)", "Lipschitz(1)", "LipschitzConvex(1)",
    "LipschitzStronglyMonotone(0, 1)", "Lojasiewicz(1, 2)", "Nonexpansive()", "Quadratic(0, 1)",
    "RestrictedSecant(1, 2)", "SkewLinear(1)", "Smooth(1)", "SmoothConvex(1)", "SmoothLipschitzConvex(1, 1)",
    "SmoothStronglyConvex(1, 2)", "Support(1)", "SymmetricLinear(0, 1)",
]  # fmt: skip
USE = "\npoint x\nmaximize norm(grad(f, x))^2"


def totality(declaration):
    return [o.is_total for o in Spec(Source("spec", declaration + USE), {}, pepc.Limits()).models[0].oracles]


def test_each_bundled_class_is_total_or_not():
    classes = {name for name in library.names() if isinstance(library.definition(name), ClassDefinition)}
    assert {text.partition("(")[0] for text in PARTIAL + TOTAL} == classes
    for text in PARTIAL + TOTAL:
        kind = library.definition(text.partition("(")[0]).kind
        assert set(totality(f"{kind} f: {text}")) == {text in TOTAL}, text


def test_each_term_of_a_separable_function_is_total():
    assert totality("blocks 2\nfunction f: Separable(Support(1))") == [True, True]


def test_a_class_of_ones_own_says_it():
    own = "total = 1\nclass C(a) of differentiable function f:\n    if a == total: total  # A name too.\nfunction f: "
    assert (totality(own + "C(1)"), totality(own + "C(2)")) == ([True], [False])
    with pytest.raises(pepc.PepcError, match="total stands directly in its class"):
        totality("class C() of function f:\n    forall x: total\nfunction f: C()")
    with pytest.raises(pepc.PepcError, match="total stands only inside a class"):
        totality("total")
