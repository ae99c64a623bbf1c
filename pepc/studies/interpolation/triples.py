"""Triples (x, g, f) as arrays, and the spec that evaluates a class at points like theirs."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pepc.api.parameters import expression_text
from pepc.errors import PepcError, Source, suggestion
from pepc.ir.formula import Label
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.spec import library
from pepc.spec.decoding import spec_source
from pepc.spec.parser import parse_program
from pepc.spec.statements import ClassDefinition, StepDefinition
from pepc.tensors.tensor_types import Floats

_LARGEST = 1e100
_OWN_NAMES = ("f", "T", "x", "own", "image", "value")


class Data(NamedTuple):
    points: Floats
    gradients: Floats
    values: Floats | None
    """None for an operator."""
    blocks: tuple[slice, ...]
    """The coordinates of each block."""


def as_vector(given: Any, what: str, dimension: int | None = None) -> Floats:
    try:
        array = np.atleast_1d(np.asarray(given))
        vector = None if array.dtype.kind in "SUc" else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        vector = None
    if vector is None or vector.ndim != 1 or not vector.size or not (np.abs(vector) < _LARGEST).all():
        raise PepcError(f"{what} must be a real number or a flat list of them, each finite and below 1e100 in size")
    if dimension not in (None, len(vector)):
        raise PepcError(f"{what} has {len(vector)} entries, not {dimension}")
    return vector


def read_data(triples: Iterable[Any], is_operator: bool, blocks: Sequence[int] | None, constants: Any) -> Data:
    """`constants` is the class's list with one entry for each block, if it has one."""
    shape = "a pair (x, T(x))" if is_operator else "a triple (x, g, f)"
    try:
        rows = [tuple(row) for row in triples]
    except TypeError:
        rows = []
    if not rows:
        raise PepcError(f"the data must be a list that is not empty, and each item {shape}")
    for number, row in enumerate(rows, 1):
        if len(row) != 3 - is_operator:
            raise PepcError(f"item {number} of the data must be {shape}, but it has {len(row)} parts")
    dimension = len(as_vector(rows[0][0], "the point of item 1"))
    fields = [("point", dimension), ("image" if is_operator else "gradient", dimension), ("value", 1)]
    points, gradients, *values = (
        np.array([as_vector(part, f"the {name} of item {number}", size) for number, part in enumerate(column, 1)])
        for column, (name, size) in zip(zip(*rows), fields)
    )
    return Data(points, gradients, values[0][:, 0] if values else None, _blocks(blocks, dimension, constants))


def _blocks(sizes: Sequence[int] | None, dimension: int, constants: Any) -> tuple[slice, ...]:
    if sizes is None:
        count = len(constants) if isinstance(constants, list | tuple) or np.ndim(constants) == 1 else 1
        if count not in (1, dimension):
            raise PepcError(
                f"there are {count} blocks and {dimension} coordinates; give each block's size: blocks=[...]"
            )
        sizes = [dimension // count] * count
    sizes = list(sizes) if isinstance(sizes, Iterable) else []
    if not all(isinstance(size, Integral) and size > 0 for size in sizes) or sum(sizes) != dimension:
        raise PepcError(f"blocks must list the number of coordinates in each block, and these add up to {dimension}")
    return tuple(itertools.starmap(slice, itertools.pairwise([0, *itertools.accumulate(sizes)])))


def find_class(given: str, limits: Limits) -> tuple[ClassDefinition, str]:
    """A bundled class by its name, or the last class of a text. It comes with the text that a spec needs for it."""
    if not isinstance(given, str):
        raise PepcError(f"a class is given by its name or by the text of its definition, not as {type(given).__name__}")
    if "\n" in given.strip():
        source = spec_source(given, "<class>", limits)
        body = parse_program(source, limits).body
        only_definitions = all(isinstance(statement, ClassDefinition | StepDefinition) for statement in body)
        if not (body and only_definitions and isinstance(body[-1], ClassDefinition)):
            raise PepcError("the text must hold only definitions, and end with: class Name(...) of function f:")
        return body[-1], source.text
    if given in library.names() and isinstance(found := library.definition(given), ClassDefinition):
        return found, ""
    classes = [name for name in library.names() if isinstance(library.definition(name), ClassDefinition)]
    advice = "; give the name alone, and each argument as a keyword" if "(" in given else suggestion(given, classes)
    raise PepcError(f"there is no class {given}{advice}")


def ties(data: Data) -> list[tuple[int, int]]:
    """Each point whose gradient is not zero, with a point of the same value whose gradient is."""
    if data.values is None:
        return []
    moving = [gradient.any() for gradient in data.gradients]
    stationary = {value: i for i, value in enumerate(data.values) if not moving[i]}
    return [(i, stationary[value]) for i, value in enumerate(data.values) if moving[i] and value in stationary]


class Sampling(NamedTuple):
    spec: Spec
    known: dict[Label, Any]
    """The data behind the names of the spec."""


def sampling(
    data: Data,
    definition: ClassDefinition,
    preamble: str,
    arguments: Mapping[str, Any],
    limits: Limits,
    tolerance: float,
) -> Sampling:
    """The spec knows what a class can ask about exactly: which points share a block, which gradients are zero, and
    which values tie with that of a stationary point.
    """
    kinds = {name: kind for name, kind, _ in definition.parameters}
    known: dict[Label, Any] = {}
    lines, overrides, passed = [preamble], {}, []
    for name in arguments.keys() - kinds.keys():
        advice = suggestion(name, kinds) or f"; it has {', '.join(kinds) or 'none'}"
        raise PepcError(f"{definition.name} has no parameter {name}{advice}")
    for name, value in arguments.items():
        alias = f"{name}_" if name in _OWN_NAMES else name
        if kinds[name] == "vector" and value is not None:
            known[Label(alias)] = as_vector(value, name, data.points.shape[1])
        else:
            lines.append(f"param {alias} = " + ('""' if kinds[name] == "string" else "0"))
            overrides[alias] = expression_text(value, name)
        passed.append(f"{name}={alias}")
    lines += [f"blocks {len(data.blocks)}", *(f"point {label}" for label in known)]
    subject = "T" if data.values is None else "f"
    lines.append(f"{definition.kind} {subject}: {definition.name}({', '.join(passed)})")
    lines += [*_point_lines(data), *_evaluation_lines(data, tolerance)]
    known |= _named_data(data)
    # This objective changes under a translation, so no point is moved to the origin.
    lines.append("maximize norm(x[1])^2")
    source = Source("<class>", "\n".join(lines))
    try:
        return Sampling(Spec(source, overrides, limits), known)
    except PepcError as error:
        if error.span and error.span.source == source and error.span.start >= len(preamble):
            error.span = None  # The user never saw these lines.
        raise


def _point_lines(data: Data) -> Iterator[str]:
    # For each block, the first point with the same coordinates there. Adding 0 turns -0.0 into 0.0.
    blocks = (data.points[:, block] + 0.0 for block in data.blocks)
    firsts = [np.unique(block, return_index=True, return_inverse=True, axis=0)[1:] for block in blocks]
    for i in range(1, len(data.points) + 1):
        sources = [first[inverse.ravel()[i - 1]] + 1 for first, inverse in firsts]
        if set(sources) == {i}:
            yield f"point x[{i}]"
        else:
            parts = (f"block({'own' if j == i else 'x'}[{j}], {l})" for l, j in enumerate(sources, 1))
            yield f"point own[{i}]"
            yield f"x[{i}] = sum([{', '.join(parts)}])"


def _evaluation_lines(data: Data, tolerance: float) -> Iterator[str]:
    if data.values is None:
        yield from (f"image[{i}] = T(x[{i}])" for i in range(1, len(data.points) + 1))
        return
    for i, gradient in enumerate(data.gradients, 1):
        yield f"image[{i}] = grad(f, x[{i}])"
        yield f"value[{i}] = f(x[{i}])"
        if not gradient.any():
            yield f"assume norm(image[{i}])^2 == 0"
    for i, stationary in ties(data):
        if tolerance * data.values[i] == 0:  # Else a relative change breaks the tie.
            yield f"assume value[{i + 1}] == value[{stationary + 1}]"


def _named_data(data: Data) -> dict[Label, Any]:
    values = () if data.values is None else data.values
    columns: dict[str, Any] = {"x": data.points, "own": data.points, "image": data.gradients, "value": values}
    return {Label(name, (i,)): entry for name, column in columns.items() for i, entry in enumerate(column, 1)}
