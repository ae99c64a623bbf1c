"""Warnings about specs that are valid, but probably not what was meant."""

import itertools
import re
from collections.abc import Iterator, Mapping

from pepc.errors import Span
from pepc.ir.formula import Formula, Label
from pepc.ir.model import GRADIENT, POINT, START, Model, expanded
from pepc.ir.vectors import Basis, Vector
from pepc.lowering.builtins import SOLUTIONS
from pepc.lowering.lowered_spec import Spec
from pepc.spec import statements as st
from pepc.spec.expressions import Call, Items, Step
from pepc.spec.hints import KEYWORDS

_MOST_WARNINGS = 20


def warnings(spec: Spec, is_whole: bool = True) -> list[str]:
    """Unless the model `is_whole`, and so has its iterates written out, only the text is looked at."""
    parts = list(st.walk(spec.program.body))
    found = [*_unused(spec, parts, is_whole), *_overwritten(parts), *_decimal_commas(parts)]
    if is_whole:
        found += () if spec.models[0].averaging and spec.models[0].averaging.count else _idle_blocks(spec)
        found += _idle_iteration(spec)
    shown = [span.annotate(f"warning: {message}") for span, message in found[:_MOST_WARNINGS]]
    return [*shown, f"and {len(found) - len(shown)} more warnings"] if len(found) > len(shown) else shown


def _unused(spec: Spec, parts: list[object], is_whole: bool) -> Iterator[tuple[Span, str]]:
    read = {name for part in parts if isinstance(part, Step) for name in part.names()}
    used = {(a.unknown, block) for model in spec.models for block in range(model.blocks) for a in model.bases[block]}
    points = {str(label._replace(version=0, outcome=())): value for label, value in reversed(spec.models[0].named)}
    for part in parts:
        if isinstance(part, st.Target) and part.name in KEYWORDS and part.name not in read and not part.indices:
            yield part.span, f"this binds a name {part.name} that is never used; the statement {part.name} takes no '='"
        elif isinstance(part, st.Param) and part.name not in read:
            yield part.span, f"the parameter {part.name} is never used"
        elif isinstance(part, st.Unknowns | st.Declare) or (isinstance(part, st.Assign) and _is_solution(part.value)):
            kind = "point" if isinstance(part, st.Assign) else part.kind
            declares_points = kind == "point" and not isinstance(part, st.Assign)
            for target in part.targets:
                if target.name not in read:
                    yield target.span, f"the {kind} {target.name} is never used"
                elif is_whole and declares_points and _is_idle(points, target, used):
                    yield target.span, f"the point {target.span.text} is never used"


def _is_solution(node: Step) -> bool:
    return isinstance(node, Call) and node.parts[0].tag in SOLUTIONS


def _is_idle(points: Mapping[str, object], target: st.Target, used: set[Basis]) -> bool:
    """Whether the point enters no row, though its name is read."""
    first = points.get(target.span.text.replace(" ", ""))
    return isinstance(first, Vector) and bool(first) and not used & first.terms.keys()


def _overwritten(parts: list[object]) -> Iterator[tuple[Span, str]]:
    """A parameter that is bound again before anything reads it ignores what the caller sets."""
    unread = set()
    for part in parts:
        if isinstance(part, st.Param):
            unread.add(part.name)
        elif isinstance(part, Step):
            unread -= part.names()
        elif isinstance(part, st.Assign | st.Loop | st.Sample | st.Choose):
            if isinstance(part, st.Assign):
                bound = {target.name for target in part.targets if not target.indices} - part.value.names()
            else:
                bound = {part.name} - (part.items if isinstance(part, st.Loop) else part.options).names()
            for name in sorted(bound & unread):
                yield part.span, f"this replaces the parameter {name} before it is used, so setting it has no effect"
            unread -= bound
        elif isinstance(part, st.Conditional | st.StepDefinition | st.ClassDefinition):
            # What is bound there is local, or may not run.
            unread -= {inner.name for inner in st.walk(part) if isinstance(inner, st.Target | st.Loop)}


def _decimal_commas(parts: list[object]) -> Iterator[tuple[Span, str]]:
    """In [0,5, 1,5] or prox(h, x, 0,5), the commas with no space differ from the others."""
    pending = [part for part in parts if isinstance(part, Step)]
    while pending:
        node = pending.pop()
        pending += node.parts
        if not isinstance(node, Call | Items):
            continue
        items = node.parts[1:] if isinstance(node, Call) else node.parts
        gaps = [Span(a.span.source, a.span.end, b.span.start) for a, b in itertools.pairwise(items)]
        if len({gap.text == "," for gap in gaps}) == 2:
            for gap, a, b in zip(gaps, items, items[1:]):
                left, right = re.search(r"(?<![\w.])\d+$", a.span.text[-30:]), re.match(r"\d+(?![\d.])", b.span.text)
                if gap.text == "," and left and right:
                    decimal = f"{left[0]}.{right[0]}"
                    yield (
                        gap,
                        f"{left[0]},{right[0]} is read as two numbers; write {decimal}, or a space after the comma",
                    )
                    break


def _moves(model: Model) -> set[Basis]:
    """The basis vectors that are neither starting points nor minimizers."""
    return {
        (axis.unknown, block) for block in range(model.blocks) for axis in model.bases[block] if axis.group != START
    }


def _iterates(model: Model) -> list[Vector]:
    """The vectors that add something to a starting point."""
    moves = _moves(model)
    points = [model.vectors[sample.vectors[POINT]] for oracle in model.oracles for sample in oracle.samples]
    named = [value for label, value in model.named if isinstance(value, Vector) and _is_step(model, value, moves)]
    return [vector for vector in points + named if moves & vector.terms.keys()]


def _is_step(model: Model, vector: Vector, moves: set[Basis]) -> bool:
    return not vector.terms.keys() <= moves or any(not basis or basis[0].group != START for basis in model.bases[:1])


def _idle_blocks(spec: Spec) -> Iterator[tuple[Span, str]]:
    updated = set()
    for model in spec.models:
        moves = _moves(model)
        updated |= {basis[1] for vector in _iterates(model) for basis in moves & vector.terms.keys()}
    idle = [str(block + 1) for block in range(spec.models[0].blocks) if block not in updated]
    if updated and idle:
        span = next(part.span for part in st.walk(spec.program.body) if isinstance(part, st.Blocks))
        yield (
            span,
            f"block {idle[0]} is never updated" if len(idle) == 1 else f"blocks {', '.join(idle)} are never updated",
        )


def _idle_iteration(spec: Spec) -> Iterator[tuple[Span, str]]:
    if all(_iterates(model) and not _measures_iterates(model) for model in spec.models):
        span = next(part.span for part in st.walk(spec.program.body) if isinstance(part, st.Objective))
        yield span, "the objective does not depend on the iteration: it measures only starting points and minimizers"


def _measures_iterates(model: Model) -> bool:
    moves = _moves(model)
    samples = [sample for oracle in model.oracles for sample in oracle.samples]
    unmoved = [sample for sample in samples if not moves & model.vectors[sample.vectors[POINT]].terms.keys()]
    if not {ref.item for ref, _ in model.objective.values} <= {sample.value for sample in unmoved}:
        return True
    first_gradients = {basis for sample in unmoved for basis in model.vectors[sample.vectors[GRADIENT]].terms}
    factors = {ref.item for _, left, right, _ in expanded(model.objective) for ref in (left, right)}
    if any((moves & model.vectors[item].terms.keys()) - first_gradients for item in factors):
        return True
    # The first step is a multiple of the first gradient, so only the names tell which of the two is meant.
    unmoving = {label for label, value in model.named if isinstance(value, Vector) and not moves & value.terms.keys()}
    moving = {label for label, _ in model.named} - unmoving
    return bool(_labels(model.objective_formula) & {label._replace(outcome=()) for label in moving})


def _labels(formula: Formula) -> set[Label]:
    own = {formula.datum._replace(outcome=())} if formula.operation == "name" else set()
    return own.union(*map(_labels, formula.parts))
