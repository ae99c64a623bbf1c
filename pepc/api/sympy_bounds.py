"""Bounds as sympy expressions. They are built from the syntax tree, so no text reaches sympify."""

import functools
import operator
from typing import Any

from pepc.checker.general.general_theorem import Claim, GeneralTheorem
from pepc.errors import Source
from pepc.limits import Limits
from pepc.spec import expressions as ex
from pepc.spec.parser import parse_expression

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}


def sympy_expression(theorem: GeneralTheorem, limits: Limits) -> Any:
    import sympy

    def expression(text: str) -> Any:
        return _converted(parse_expression(Source("<expression>", text), limits))

    def condition(piece: Claim) -> Any:
        relations = []
        for name, span in piece.ranges.items():
            symbol = sympy.Symbol(name)
            relations += [(sympy.Ge if span.has_low else sympy.Gt)(symbol, expression(span.low))] if span.low else []
            relations += [(sympy.Le if span.has_high else sympy.Lt)(symbol, expression(span.high))] if span.high else []
        return sympy.And(*relations)

    if theorem.bound is not None:
        return expression(theorem.bound)
    return sympy.Piecewise(*((expression(piece.bound), condition(piece)) for piece in theorem.pieces))


def _converted(node: ex.Step) -> Any:
    import sympy

    if isinstance(node, ex.Literal):
        return sympy.Rational(node.value.numerator, node.value.denominator)
    if isinstance(node, ex.Name):
        return sympy.pi if node.tag == "pi" else sympy.Symbol(node.tag)
    if isinstance(node, ex.Call):
        name = node.parts[0].tag
        return getattr(sympy, name.capitalize() if name in ("min", "max") else name)(*map(_converted, node.parts[1:]))
    first, *rest = map(_converted, node.parts)
    if isinstance(node, ex.Unary):
        return -first if node.tag == "-" else first
    return functools.reduce(lambda left, pair: _OPERATORS[pair[0]](left, pair[1]), zip(node.tag.split(), rest), first)
