"""A `Model` as the text of a spec."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pepc.api.importing.evaluation_writer import Method
from pepc.api.importing.float_reading import Numbers
from pepc.api.importing.identifiers import Names
from pepc.api.importing.laws import arity
from pepc.api.importing.pepit_model import Function, Model, Row, Scalar, Vector
from pepc.api.importing.scalar_writer import Scalars
from pepc.api.importing.vector_writer import Vectors

_WIDTH = 116


Places = dict[str, tuple[str, np.ndarray]]
"""The function and the point of each function value, by its text."""


class Unrolled(NamedTuple):
    """The text, and what it was made from."""

    text: str
    header: str
    names: Names
    method: Method
    scalars: Scalars
    arguments: list[tuple[str, Vector]]
    places: Places
    rows: list[Row]
    metric_names: list[str | None]


def unrolled_spec(model: Model, numbers: Numbers) -> Unrolled:
    names = Names(_given_names(model))
    functions = _function_names(model, names)
    method = Method(model, names, numbers, functions)
    classes, declarations, arguments = _declarations(functions, names, numbers)
    method.evaluate_all()
    for name, vector in arguments:
        method.declare(vector.leaves)
        method.write(f"assume {name} == {method.vectors.text(method.vectors.combination(vector.leaves))}")
    scalars = Scalars(model.scalar_names, method.vectors, method.declare, names, numbers)
    claims, places, equations = _values(method, scalars, functions, names)
    rows = equations + model.rows
    claims += [line for row in rows for line in scalars.assumption(row)]
    claims += [line for matrix in model.matrices for line in scalars.semidefinite(matrix)]
    objective, metric_names = _objective(model.metrics, scalars, names)
    unknowns = [f"scalar {', '.join(scalars.unknowns[at : at + 10])}" for at in range(0, len(scalars.unknowns), 10)]
    blocks = [f"blocks {model.blocks}"] if model.blocks > 1 else []
    header = [blocks, *classes, declarations]
    text = paragraphs([*header, method.lines() + unknowns, claims + objective])
    return Unrolled(text, paragraphs(header), names, method, scalars, arguments, places, rows, metric_names)


def paragraphs(parts: Iterable[list[str]]) -> str:
    return "\n".join("".join(f"{_wrapped(line)}\n" for line in part) for part in parts if part)


def _given_names(model: Model) -> list[str | None]:
    evaluations = [evaluation for function in model.functions for evaluation in function.evaluations]
    named = (*model.functions, *model.metrics, *(part for evaluation in evaluations for part in evaluation))
    return [*model.leaf_names, *model.scalar_names, *(each.name for each in named)]


def _function_names(model: Model, names: Names) -> dict[Function, str]:
    """Of those that are evaluated. A smooth function is f, any other h, an indicator C, and an operator A."""

    def letter(function: Function) -> str:
        kind = function.membership.name
        if function.membership.is_operator:
            return "T" if kind in ("Lipschitz", "Nonexpansive") else "A"
        return "C" if kind == "Indicator" else "h" if kind == "Convex" and has_smooth_term else "f"

    has_smooth_term = any("Smooth" in function.membership.name for function in model.functions)
    live = {f: None for each in model.functions if each.evaluations for f in (each.adjoint_of, each) if f}
    totals = Counter(letter(function) for function in live if not function.name and not function.adjoint_of)
    seen, found = Counter[str](), dict[Function, str]()
    for function in live:
        if function.adjoint_of:
            found[function] = f"adjoint({found[function.adjoint_of]})"
        elif given := names.kept(function.name):
            found[function] = given
        else:
            seen[first := letter(function)] += 1
            found[function] = names.made_up(f"{first}{seen[first]}" if totals[first] > 1 else first)
    return found


def _declarations(
    functions: dict[Function, str], names: Names, numbers: Numbers
) -> tuple[list[list[str]], list[str], list[tuple[str, Vector]]]:
    """The definitions of classes, the declarations, and the vectors that are arguments of a class.

    Such a vector may depend on the function itself, so it is declared as any point, and fixed later.
    """
    classes: dict[tuple[str, ...], str] = {}
    lines, vectors = [], []
    for function, name in functions.items():
        if function.adjoint_of:
            continue
        membership = function.membership
        kind, arguments = membership.name, list(membership.arguments)
        if membership.vector:
            keyword, vector = membership.vector
            vectors.append((names.made_up(keyword), vector))
            lines.append(f"point {vectors[-1][0]}")
            arguments.append(f"{keyword}={vectors[-1][0]}")
        if membership.trait:
            definition = (kind, membership.trait, *_class_body(function, numbers))
            if definition not in classes:
                classes[definition] = names.kept(kind) or names.made_up("Class")
            kind = classes[definition]
        lines.append(f"{'operator' if membership.is_operator else 'function'} {name}: {kind}({', '.join(arguments)})")
    return [[f"class {name}() of {trait} f:", *body] for (_, trait, *body), name in classes.items()], lines, vectors


def _class_body(function: Function, numbers: Numbers) -> list[str]:
    if function.laws is None:
        return ["    necessary  # Its conditions stand among the assumptions."]
    vectors = Vectors(function.laws, numbers)
    scalars = Scalars([], vectors, lambda leaves: None, Names([]), numbers)
    for index, point in reversed(list(enumerate("xy"))):
        vectors.unknown(point, 2 * index, True)
        vectors.unknown(f"f({point})" if function.membership.is_operator else f"grad(f, {point})", 2 * index + 1, False)
        scalars.identify(f"f({point})", function, {index: 1.0})
    lines = []
    for count, points in ((1, "x"), (2, "x, y")):
        if body := [line for row in function.laws.rows if arity(row) == count for line in scalars.assumption(row)]:
            lines += [f"    forall {points}:", *(f"        {line}" for line in body)]
    return lines or ["    necessary"]


def _values(
    method: Method, scalars: Scalars, functions: dict[Function, str], names: Names
) -> tuple[list[str], Places, list[Row]]:
    """Gives the leaves their meaning as function values. An operator has none, so its leaves stay any scalars."""
    lines, equations = [], []
    bound: dict[str, str] = {}
    found: Places = {}
    places = [place for place in method.places if not (place[0].membership.is_operator or place[0].has_two_values)]
    for function, evaluation, point in sorted(places, key=lambda place: len(place[1].value.expression)):
        text = f"{functions[function]}({point})"
        if text not in bound:
            bound[text] = names.kept(evaluation.value.name) or text
            found[bound[text]] = functions[function], evaluation.point.leaves
            if bound[text] != text:
                lines.append(f"{bound[text]} = {text}")
        equations.append(scalars.identify(bound[text], function, evaluation.value.expression))
    return lines, found, [row for row in equations if row]


def _objective(metrics: list[Scalar], scalars: Scalars, names: Names) -> tuple[list[str], list[str | None]]:
    """The lines, and the name that each metric has in them."""
    lines, texts, given = [], [], []
    for metric in metrics:
        texts.append(scalars.text(metric.expression))
        given.append(name := names.kept(metric.name) if metric.name != texts[-1] else None)
        if name:
            lines.append(f"{name} = {texts[-1]}")
            texts[-1] = name
    if len(texts) == 1:
        return [*lines, f"maximize {texts[0]}"], given
    return [*lines, "maximize min(\n" + "".join(f"    {text},\n" for text in texts) + ")"], given


def _wrapped(line: str) -> str:
    """A long formula continues inside brackets, with a sign at the start of each line."""
    statement = re.fullmatch(r"( *)(assume (?:\w+: )?|maximize |\S+ = )(.*)", line)
    if len(line) <= _WIDTH or not statement:
        return line
    indent, head, formula = statement.groups()
    lines = [f"{indent}{head}("]
    for term in _terms(formula):
        if len(lines[-1] + term) > _WIDTH and term[0] == " ":
            lines.append(f"{indent}   ")
        lines[-1] += term
    return "\n".join(lines) + ")"


def _terms(formula: str) -> list[str]:
    """Cut before each sign outside brackets, and before those inside a term that is too long for a line."""
    groups: list[list[str]] = []
    depth = 0
    for piece in re.split(r"(?= (?:[-+]|[<>=]=) )", formula):
        if depth == 0:
            groups.append([])
        groups[-1].append(piece)
        depth += piece.count("(") - piece.count(")")
    return [term for group in groups for term in (group if len("".join(group)) > _WIDTH - 8 else ["".join(group)])]
