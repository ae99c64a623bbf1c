"""The signature and the help of each class, step and built-in function, as Python's tools read them."""

import itertools
import textwrap
from inspect import Parameter, Signature
from typing import NamedTuple

from pepc.spec import expressions as ex
from pepc.spec import statements as st

_BUILTINS = {
    "grad": ("f x l=None", "A gradient or subgradient of f at x. With l, every block but l is set to zero."),
    "found_grad": ("f x l=None", "The first subgradient taken at x: at the result of a step, the one that it found."),
    "block": ("v l", "The vector v with every block but l set to zero. Blocks are numbered from 1."),
    "dot": ("u v", "The inner product of two vectors."),
    "norm": ("v L=None", "The norm of v, for use in norm(v) ** 2. With a list L, block l has the weight L[l]."),
    "dualnorm": ("v L", "The norm in which block l has the weight 1 / L[l], for use in dualnorm(v, L) ** 2."),
    "minimizer": ("f", "A point where a subgradient of f, a function or a sum of functions, is zero."),
    "zero": ("A", "A point x with A(x) = 0."),
    "fixed_point": ("T", "A point x with T(x) = x."),
    "adjoint": ("A", "The transpose of a linear operator."),
    "conjugate": ("f", "The convex conjugate of f, as a function."),
    "Separable": ("membership", "The class of sums of one function of the given class for each block."),
    "component": ("h l", "The term of a separable function h on block l."),
    "expect": ("value", "The mean of a scalar over all outcomes of sample and noise."),
    "noise": ("v", "A new random vector. Given the past, its mean is zero and its mean square is at most v."),
    "sum": ("*items", "The sum of a list, such as one from Method.each, or of several arguments."),
    "min": ("*items", "The least of a list or of several arguments. Of unknown scalars, it may be maximized."),
    "max": ("*items", "The largest of a list or of several arguments. Of unknown scalars, it may be minimized."),
    "all": ("*conditions", "Whether all of the conditions on known values hold."),
    "any": ("*conditions", "Whether one of the conditions on known values holds."),
    "len": ("items", "The length of a list."),
    "permutations": ("items", "The list of all orders of the items."),
    "abs": ("a", "The absolute value. Of an unknown scalar, it may be minimized or bounded from above."),
    "sqrt": ("a", "The square root of a known number, kept exact."),
    "exp": ("a", "The exponential of a known number, kept exact."),
    "log": ("a base=None", "The logarithm of a known number, kept exact; by default the natural one."),
    "sin": ("a", "The sine of a known number, kept exact."),
    "cos": ("a", "The cosine of a known number, kept exact."),
    "floor": ("a", "A known number, rounded down."),
    "ceil": ("a", "A known number, rounded up."),
}


class Help(NamedTuple):
    signature: Signature | None
    text: str


class _Written(str):
    """A signature shows it as the spec has it, with no quotes."""

    __repr__ = str.__str__


def builtin_help(name: str) -> Help:
    arguments, text = _BUILTINS[name]
    return Help(Signature(list(map(_positional, arguments.split()))), text)


def _positional(written: str) -> Parameter:
    if written.startswith("*"):
        return Parameter(written[1:], Parameter.VAR_POSITIONAL)
    name, is_optional, _ = written.partition("=")
    return Parameter(name, Parameter.POSITIONAL_ONLY, default=None if is_optional else Parameter.empty)


def definition_help(definition: st.ClassDefinition | st.StepDefinition) -> Help:
    """The comments above a definition say what it is, and the definition itself says all."""
    lines, first = definition.span.source.text.split("\n"), definition.span.line - 1
    comments = [*itertools.takewhile(lambda line: line.startswith("#"), reversed(lines[:first]))][::-1]
    body = itertools.takewhile(lambda line: not line[:1].strip(), lines[first + 1 :])
    use = "A step. Each call adds it to the method, and gives what it returns."
    if isinstance(definition, st.ClassDefinition):
        call = f"m.{definition.name}({', '.join(own.name for own in definition.parameters if own.default is None)})"
        use = f'A class of {definition.kind}s, for use as in m.{definition.kind}("{definition.subject}", {call}).'
    listing = textwrap.indent("\n".join([lines[first], *body]).rstrip(), "    ")
    paragraphs = ["\n".join(line.lstrip("# ") for line in comments), f"{use} Its definition:", listing]
    return Help(_signature(definition.parameters), "\n\n".join(filter(None, paragraphs)))


def _signature(parameters: tuple[st.Parameter, ...]) -> Signature | None:
    def parameter(own: st.Parameter) -> Parameter:
        kind = _Written(own.kind) if own.kind else Parameter.empty
        return Parameter(own.name, Parameter.POSITIONAL_OR_KEYWORD, default=_default(own.default), annotation=kind)

    try:
        return Signature(list(map(parameter, parameters)))
    except ValueError:  # The language allows names that Python does not, such as lambda.
        return None


def _default(node: ex.Step | None) -> object:
    if node is None:
        return Parameter.empty
    if isinstance(node, ex.Text):
        return node.tag
    return None if node.span.text == "none" else _Written(node.span.text)
