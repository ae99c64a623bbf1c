"""Values that the method reaches on true members of its classes. They bound the worst case from the other side."""

from pathlib import Path
from typing import NamedTuple

from pepc.backends.solution import Watch
from pepc.backends.solving import OWN_SOLVER, Solution, solve_tensors
from pepc.errors import Source
from pepc.frontend import statements as st
from pepc.frontend.parser import parse_program
from pepc.ir.model import Model
from pepc.limits import Limits
from pepc.lowering.branches import lower
from pepc.lowering.builtins import NAMES
from pepc.results.outcome import Outcome
from pepc.spec import Spec
from pepc.tensors.compile import compile_model
from pepc.witnesses.coordinates import Point, principal
from pepc.witnesses.hessians import CLASSES
from pepc.witnesses.instance import Instance, tidy_instance
from pepc.witnesses.quadratics import TooLarge, searched
from pepc.witnesses.reduction import reduced
from pepc.witnesses.running import Quadratic

ACCEPTED = 1e-7
"""The largest violation of data that counts as coming from members, in units where the data are near 1."""
_ARGMIN = "argmin on "
_SEARCHED_BRANCHES = 3


class Member(NamedTuple):
    kind: str
    """`interpolated`, `weighted_smooth` or `quadratic`."""
    instance: Instance
    quadratics: dict[str, Quadratic]


class Members(NamedTuple):
    found: list[Member]
    notes: list[str]
    """Why a kind is missing."""


def true_members(outcome: Outcome, witness: Instance) -> Members:
    models = outcome.spec.models
    if not any(outcome.selection) and not witness.model.only_necessary:
        if witness.violation <= ACCEPTED:
            return Members([Member("interpolated", witness, {})], [])
        return Members([], ["the solver's data does not meet all inequalities"])
    if unknown := dict.fromkeys(name for model in models for name in _without_members(model)):
        cause = f"the conditions of {' and '.join(unknown)} are only necessary, and pepc knows no exact case of them"
        return Members([], [cause])
    order = [b for b, solution in enumerate(outcome.solutions) if solution.value is not None]
    order.sort(key=lambda branch: -_badness(models[branch], outcome.solutions[branch].value))
    members = Members([], [])
    _add_smooth(members, outcome, order)
    if _block_oracles(witness.model):
        _add_quadratic(members, outcome, order[:_SEARCHED_BRANCHES])
    return members


def worst(members: list[Member]) -> Member | None:
    return max(members, key=lambda member: _badness(member.instance.model, member.instance.value), default=None)


def _badness(model: Model, value: float | None) -> float:
    assert value is not None, "branches without a value are left out"
    return value if model.maximize else -value


def _can_beat(solution: Solution, members: list[Member]) -> bool:
    best, model = worst(members), solution.tensors.model
    return best is None or _badness(model, solution.value) > _badness(model, best.instance.value)


def _block_oracles(model: Model) -> list[int]:
    return [i for i, o in enumerate(model.oracles) if o.samples and o.bundled and o.bundled[0] in CLASSES]


def _without_members(model: Model) -> tuple[str, ...]:
    covered = _block_oracles(model)
    others = tuple(o for i, o in enumerate(model.oracles) if i not in covered)
    return model._replace(
        oracles=others, relaxed=tuple(s for s in model.relaxed if not s.startswith(_ARGMIN))
    ).only_necessary


def _inexact_argmin(model: Model) -> set[str]:
    """The classes on which `argmin`, known only as a stationary point that descends, may be no minimizer."""
    return {step.removeprefix(_ARGMIN) for step in model.relaxed if step.startswith(_ARGMIN)}


def _smooth_models(spec: Spec) -> tuple[Model, ...] | None:
    """The spec, with exact subclasses under the names of the block classes. None if it hides what they call."""
    for part in st.walk(spec.program.body):
        names = [target.name for target in part.targets] if isinstance(part, st.Declare) else []
        if NAMES & {*names, *([part.name] if isinstance(part, st.StepDefinition) else [])}:
            return None
    path = Path(__file__).with_name("subclasses.pep")
    subclasses = parse_program(Source(path.name, path.read_text("utf-8")), Limits()).body
    return lower(spec.program._replace(body=(*subclasses, *spec.program.body)), spec.overrides, spec.limits).models


def _add_smooth(members: Members, outcome: Outcome, order: list[int]) -> None:
    spec, kind = outcome.spec, "weighted_smooth" if any(map(_block_oracles, outcome.spec.models)) else "interpolated"
    if any(map(_inexact_argmin, spec.models)):
        return members.notes.append("on a function that is not convex, the conditions of argmin are only necessary")
    if (models := _smooth_models(spec)) is None:
        return members.notes.append("the spec redefines a built-in function that the smooth subclass needs")
    found: list[Member] = []
    for branch in order:
        original = outcome.solutions[branch]
        if _can_beat(original, found):
            solver = "auto" if original.solver == OWN_SOLVER else original.solver
            solution = solve_tensors(compile_model(models[branch], spec.limits), solver, spec.limits, Watch())
            if solution.value is not None and _can_beat(solution, found):
                instance = tidy_instance(solution.tensors, solution.scaling, reduced(solution))
                found += [Member(kind, instance, {})] * (instance.violation <= ACCEPTED)
    if best := worst(found):
        return members.found.append(best)
    return members.notes.append("no data was found that meets the assumptions and exact conditions of the classes")


def _add_quadratic(members: Members, outcome: Outcome, order: list[int]) -> None:
    found: list[Member] = []
    note = "the search found no quadratic on which the assumptions hold"
    for solution in (outcome.solutions[branch] for branch in order):
        model, candidate = solution.tensors.model, solution.candidate
        inexact, oracles = _inexact_argmin(model), _block_oracles(model)
        if inexact - {"BlockSmooth"}:
            return
        if candidate and oracles and _can_beat(solution, found):
            tensors = solution.scaling.apply(compile_model(model, outcome.spec.limits))
            hint = Point(principal(tensors, candidate.factor)[0], candidate.scalars)
            unit = 1.0 if solution.quality.absolute else abs(solution.quality.bound)
            try:
                runs = searched(tensors, solution.scaling, oracles, bool(inexact), hint, unit)
                for instance, quadratics in runs:
                    # Of two that are as bad, the one with fewer coordinates reads better.
                    best = _badness(model, found[-1].instance.value) if found else None
                    if best is None or _badness(model, instance.value) > best + 1e-7 * abs(best):
                        found.append(Member("quadratic", instance, quadratics))
            except TooLarge:
                note = "the problem is too large to search for quadratics"
    members.found.extend(found[-1:])
    members.notes.extend([] if found else [note])
