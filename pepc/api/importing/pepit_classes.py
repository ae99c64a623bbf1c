"""The classes of PEPit that pepc has too."""

import math
from collections.abc import Callable
from typing import Any

from pepc.api.importing.float_reading import Numbers
from pepc.api.importing.pepit_model import Membership, Vector
from pepc.errors import PepcError, Source
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.spec import library
from pepc.spec.statements import ClassDefinition

# The class of pepc, and the attributes that are its arguments. One with `=` is left out if it is None or infinite.
_BUNDLED = {
    "ConvexFunction": ("Convex",),
    "StronglyConvexFunction": ("StronglyConvex", "mu"),
    "SmoothFunction": ("Smooth", "L"),
    "SmoothConvexFunction": ("SmoothConvex", "L"),
    "SmoothStronglyConvexFunction": ("SmoothStronglyConvex", "mu", "L"),
    "SmoothStronglyConvexQuadraticFunction": ("Quadratic", "mu", "L"),
    "ConvexLipschitzFunction": ("LipschitzConvex", "M"),
    "SmoothConvexLipschitzFunction": ("SmoothLipschitzConvex", "L", "M"),
    "ConvexIndicatorFunction": ("Indicator", "D=", "R="),
    "ConvexSupportFunction": ("Support", "M="),
    "ConvexQGFunction": ("ConvexQuadraticGrowth", "L"),
    "RsiEbFunction": ("RestrictedSecant", "mu", "L"),
    "SmoothQuadraticLojasiewiczFunctionCheap": ("Lojasiewicz", "mu", "L", "alpha="),
    "SmoothQuadraticLojasiewiczFunctionExpensive": ("Lojasiewicz", "mu", "L", 'conditions="refined"'),
    "BlockSmoothConvexFunctionCheap": ("BlockSmoothConvex", "L"),
    "BlockSmoothConvexFunctionExpensive": ("BlockSmoothConvex", "L", 'conditions="three_point"'),
    "MonotoneOperator": ("Monotone",),
    "StronglyMonotoneOperator": ("StronglyMonotone", "mu"),
    "CocoerciveOperator": ("Cocoercive", "beta"),
    "NegativelyComonotoneOperator": ("Comonotone", "-rho"),
    "LipschitzOperator": ("Lipschitz", "L"),
    "NonexpansiveOperator": ("Nonexpansive",),
    "LipschitzStronglyMonotoneOperatorCheap": ("LipschitzStronglyMonotone", "mu", "L"),
    "CocoerciveStronglyMonotoneOperatorCheap": ("CocoerciveStronglyMonotone", "mu", "beta"),
    "LinearOperator": ("Linear", "L"),
    "SymmetricLinearOperator": ("SymmetricLinear", "mu", "L"),
    "SkewSymmetricLinearOperator": ("SkewLinear", "L"),
}
_NOT_MONOTONE = (*library.NOT_CONVEX, "Comonotone", "Lipschitz", "Nonexpansive", "Linear")


def bundled_class(
    function: Any, single_valued: bool, blocks: int, numbers: Numbers, vector: Callable[[Any], Vector]
) -> Membership | None:
    """None for a subclass, and for constants that pepc's class does not take."""
    kind = type(function)
    if not kind.__module__.startswith("PEPit.") or kind.__name__ not in _BUNDLED:
        return None
    name, *attributes = _BUNDLED[kind.__name__]
    if name == "Convex" and single_valued:
        name = "DifferentiableConvex"
    definition = library.definition(name)
    assert isinstance(definition, ClassDefinition)
    try:
        arguments = tuple(filter(None, (_argument(function, attribute, numbers) for attribute in attributes)))
        declaration = f"blocks {blocks}\n{definition.kind} f: {name}({', '.join(arguments)})\nmaximize 0"
        Spec(Source(name, declaration), {}, Limits())
    except (PepcError, TypeError, ValueError, OverflowError):
        return None
    given = None
    if name == "Indicator" and math.isfinite(function.R):
        given = "center", vector(function.center)
    elif name == "Nonexpansive" and function.v is not None:
        given = "v", vector(function.v)
    is_monotone = name not in _NOT_MONOTONE and getattr(function, "mu", 0) >= 0
    has_a_size = any(math.isfinite(getattr(function, size, math.inf)) for size in "MDR")
    return Membership(name, arguments, definition.kind == "operator", is_monotone, vector=given, has_a_size=has_a_size)


def _argument(function: Any, attribute: str, numbers: Numbers) -> str | None:
    if '"' in attribute:
        return attribute
    value = getattr(function, attribute.strip("-="))
    if attribute.endswith("="):
        return None if value is None or value == math.inf else attribute + numbers.text(value)
    if isinstance(value, list):
        return f"[{', '.join(map(numbers.text, value))}]"
    return numbers.text(-value if attribute.startswith("-") else value)
