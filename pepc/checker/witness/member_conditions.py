"""Conditions under which data comes from members of the classes, and its minimizers are true ones.

docs/brackets.md has the proofs.
"""

from collections.abc import Mapping

from pepc.ir import formula as fm
from pepc.ir.curvature import Curvature, Place, combined, curvature_of_some
from pepc.ir.model import GRADIENT, Family, Form, Model, Oracle
from pepc.ir.notation import text
from pepc.ir.numbers import ball_precision, sign

_NOT_CONVEX = ("Smooth", "BlockSmooth")


def loose_functions(model: Model) -> list[int]:
    """Those whose own conditions are not enough, and for which others are known that are."""
    return [
        index
        for index, oracle in enumerate(model.oracles)
        if oracle.samples
        and curvature_of_some(oracle, model.blocks, False)
        and (not oracle.sufficient or (oracle.minimized and _class_name(oracle) in _NOT_CONVEX))
    ]


def obstacles(model: Model) -> tuple[str, ...]:
    """The classes and steps that no known conditions describe exactly."""
    loose = loose_functions(model)
    others = tuple(oracle for index, oracle in enumerate(model.oracles) if index not in loose)
    steps = [(step, direction, model.oracles[i]) for i in loose for step, direction in model.oracles[i].minimized]
    namesakes = set(map(_class_name, others))
    settled = {f"{step} on {_class_name(oracle)}" for step, _, oracle in steps if _class_name(oracle) not in namesakes}
    relaxed = [name for name in model.relaxed if name not in settled]
    # The negative of a member is not convex, so a stationary point of it is no minimizer.
    relaxed += [f"{step} on {_class_name(oracle)}" for step, direction, oracle in steps if direction < 0]
    return model._replace(oracles=others, relaxed=tuple(relaxed)).only_necessary


def _class_name(oracle: Oracle) -> str:
    return oracle.membership.partition("(")[0]


def needs_floor(oracle: Oracle, curvature: Curvature) -> bool:
    """Whether the spec minimizes a function that need not be convex."""
    return bool(oracle.minimized) and any(sign(shift) > 0 for shift in curvature.shift)


def can_have_floor(model: Model, oracle: Oracle) -> bool:
    """Whether it is enough that the function is nowhere below its values at the solutions."""
    solutions = [sample for sample in oracle.samples if sample.is_solution]
    are_stationary = solutions and not any(model.vectors[sample.vectors[GRADIENT]] for sample in solutions)
    return bool(are_stationary) and all(step == "minimizer" for step, _ in oracle.minimized)


def pair_family(model: Model, index: int, name: str, form: Form) -> Family:
    """A row for all pairs of evaluations. No proof prints it."""
    return Family(f"{text(model.oracles[index].name)}.{name}", (index, index), (form,), False, fm.literal(name))


def without_classes(model: Model, indices: list[int]) -> Model:
    """Membership, once shown, implies the rows that this leaves out."""
    prefixes = tuple(f"{text(model.oracles[index].name)}." for index in indices)
    # A class of the spec may state rows about another function. Those carry the name of its own.
    kept = (f for f in model.families if not (f.oracles[0] in indices and f.name.startswith(prefixes)))
    return model._replace(families=tuple(kept))


def weighted_smooth(model: Model, curvatures: Mapping[int, Curvature]) -> Model:
    """These functions become the members whose F is 1-smooth in the norm weighted by its constants."""
    families = list(without_classes(model, list(curvatures)).families)
    for index, curvature in curvatures.items():
        oracle = model.oracles[index]
        if curvature.curved:
            families.append(pair_family(model, index, "weighted_smooth", _smooth_form(curvature)))
        if needs_floor(oracle, curvature):
            assert can_have_floor(model, oracle), "callers take convex members otherwise"
            form = _smooth_form(curvature._replace(shift=(0,) * model.blocks))
            solutions = [j for j, sample in enumerate(oracle.samples) if sample.is_solution]
            pairs = tuple((i, j) for j in solutions for i in range(len(oracle.samples)) if i != j)
            families.append(pair_family(model, index, "above_minimum", form)._replace(tuples=pairs))
    return model._replace(families=tuple(families))


def _smooth_form(curvature: Curvature) -> Form:
    x, y = Place.slot(0), Place.slot(1)
    with ball_precision():
        return combined([(1, curvature.gap(x, y)), *((-1, curvature.change(b, x, y)) for b in curvature.curved)])
