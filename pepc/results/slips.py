"""Warnings about specs that are valid, but probably not what was meant."""

from collections.abc import Iterator

from pepc.errors import Span
from pepc.frontend import statements as st
from pepc.frontend.expressions import Call, Step
from pepc.ir.linear import Basis, Vector
from pepc.ir.model import GRADIENT, POINT, START, Model, expanded
from pepc.spec import Spec

_SOLUTIONS = ("minimizer", "zero", "fixed_point")


def warnings(spec: Spec) -> list[str]:
    found = [*_unused(spec), *_idle_blocks(spec), *_idle_iteration(spec)]
    return [span.annotate(f"warning: {message}") for span, message in found]


def _unused(spec: Spec) -> Iterator[tuple[Span, str]]:
    parts = list(st.walk(spec.program.body))
    read = {name for part in parts if isinstance(part, Step) for name in part.names()}
    used = {(a.unknown, block) for model in spec.models for block in range(model.blocks) for a in model.bases[block]}
    for part in parts:
        if isinstance(part, st.Param) and part.name not in read:
            yield part.span, f"the parameter {part.name} is never used"
        elif isinstance(part, st.Unknowns | st.Declare) or (isinstance(part, st.Assign) and _is_solution(part.value)):
            kind = "point" if isinstance(part, st.Assign) else part.kind
            for target in part.targets:
                if target.name not in read:
                    yield target.span, f"the {kind} {target.name} is never used"
                elif kind == "point" and not isinstance(part, st.Assign) and _is_idle(spec.models[0], target, used):
                    yield target.span, f"the point {target.span.text} is never used"


def _is_solution(node: Step) -> bool:
    return isinstance(node, Call) and node.parts[0].tag in _SOLUTIONS


def _is_idle(model: Model, target: st.Target, used: set[Basis]) -> bool:
    """Whether the point enters no row, though its name is read."""
    written = target.span.text.replace(" ", "")
    first = next((v for label, v in model.named if str(label._replace(version=0, outcome=())) == written), None)
    return isinstance(first, Vector) and bool(first) and not used & first.terms.keys()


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
    iterates = {frozenset(moves & vector.terms.keys()) for vector in _iterates(model)}
    for _, left, right, _ in expanded(model.objective):
        for terms in (model.vectors[left.item].terms.keys(), model.vectors[right.item].terms.keys()):
            moved = moves & terms
            if moved - first_gradients or (moved and (terms - moves or any(moved <= step for step in iterates))):
                return True
    return False
