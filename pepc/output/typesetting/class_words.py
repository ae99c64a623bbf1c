"""The bundled classes in words."""

import re
from collections.abc import Mapping

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.statement import Declaration
from pepc.output.typesetting.display_formulas import fenced
from pepc.spec import library

Words = list[str | Formula]
_BLOCK_SMOOTH = "block-smooth with the constants {L}"
# What stands in square brackets goes with an optional argument. Those that only select inequalities change no class.
WORDS = {
    "BlockSmooth": f"{_BLOCK_SMOOTH}[, and {{rho}}-weakly convex]",
    "BlockSmoothConvex": f"convex and {_BLOCK_SMOOTH}",
    "BlockSmoothStronglyConvex": f"{{mu}}-strongly convex and {_BLOCK_SMOOTH}",
    "Cocoercive": "{beta}-cocoercive",
    "CocoerciveStronglyMonotone": "{mu}-strongly monotone and {beta}-cocoercive",
    "Comonotone": "{rho}-comonotone",
    "Convex": "closed, proper and convex",
    "ConvexQuadraticGrowth": "convex, and exceeds its minimum by at most {L} times half the squared distance to its "
    "minimizers",
    "DifferentiableConvex": "convex, and differentiable wherever it has a subgradient",
    "Indicator": "closed and convex[, of diameter at most {D}][, within the distance {R} of {center}]",
    "Linear": "linear, with singular values at most {L}",
    "Lipschitz": "{L}-Lipschitz",
    "LipschitzConvex": "convex and {M}-Lipschitz",
    "LipschitzStronglyMonotone": "{mu}-strongly monotone and {L}-Lipschitz",
    "Lojasiewicz": "{L}-smooth, and satisfies the Polyak–Łojasiewicz inequality with the constant {mu}",
    "Monotone": "maximally monotone",
    "Nonexpansive": "nonexpansive[, with the infimal displacement vector {v}]",
    "Quadratic": "quadratic, with the eigenvalues of its Hessian between {mu} and {L}",
    "RestrictedSecant": "minimal at one point only, toward which it satisfies the restricted secant inequality with "
    "the constant {mu} and the error bound with the constant {L}",
    "SkewLinear": "linear and skew-symmetric, with singular values at most {L}",
    "Smooth": "{L}-smooth",
    "SmoothConvex": "convex and {L}-smooth",
    "SmoothLipschitzConvex": "convex, {L}-smooth and {M}-Lipschitz",
    "SmoothStronglyConvex": "{mu}-strongly convex and {L}-smooth",
    "StronglyConvex": "closed, proper and {mu}-strongly convex",
    "StronglyMonotone": "maximally monotone and {mu}-strongly monotone",
    "Support": "the support function of a closed convex set[ within the distance {M} of the origin]",
    "SymmetricLinear": "linear and symmetric, with eigenvalues between {mu} and {L}",
}
SET = "Indicator"
_SOME_CENTER = {"center": fm.phrase("some point")}


def arguments_of(call: Formula) -> dict[str, Formula]:
    """Of a bundled class or step, by the names of its parameters. Those that are `none` are left out."""
    callee, *arguments = call.parts
    parameters = (parameter.name for parameter in library.definition(callee.datum).parameters)
    given = dict(zip(parameters, (argument for argument in arguments if argument.operation != "keyword")))
    given |= {argument.datum: argument.parts[0] for argument in arguments if argument.operation == "keyword"}
    return {name: value for name, value in given.items() if value != fm.literal("none")}


def described(declaration: Declaration, is_set: bool) -> Words:
    """What follows "f is"."""
    membership = declaration.membership
    if declaration.is_separable:
        term = described(declaration._replace(membership=membership.parts[1]), False)
        return ["a sum of one function of each block, each of which is ", *term]
    name = membership.parts[0]
    if not declaration.is_bundled:
        trait = f"{declaration.trait} and " if declaration.trait else ""
        return [f"{trait}of the class ", name, " (of which only the conditions below are supposed)"]
    if name.datum not in WORDS:
        return ["of the class ", membership]
    arguments = _SOME_CENTER | arguments_of(membership)
    words = WORDS[name.datum]
    if arguments.get("mu") == fm.number(0):
        words = words.replace("maximally monotone and {mu}-strongly", "maximally").replace("{mu}-strongly ", "")
    if name.datum == SET and not is_set:
        words = f"the indicator function of a set that is {words}"
    return _filled(words, arguments)


def _constant(value: Formula, following: str) -> str | Formula:
    if value.operation == "phrase":
        return "".join(part.datum for part in value.parts)
    is_compound = value.operation in ("sum", "times", "product") or (value.operation == "number" and value.datum < 0)
    return fenced(value) if is_compound and following.startswith("-") else value


def _filled(words: str, values: Mapping[str, Formula]) -> Words:
    def optional(match: re.Match[str]) -> str:
        return match[1] if all(name in values for name in re.findall(r"\{(\w+)\}", match[1])) else ""

    first, *rest = re.split(r"\{(\w+)\}", re.sub(r"\[(.*?)\]", optional, words))
    pairs = ((_constant(values[name], following), following) for name, following in zip(rest[::2], rest[1::2]))
    return [part for part in (first, *(part for pair in pairs for part in pair)) if part != ""]
