"""The rows and terms that a short proof at one point uses. A proof for a whole cell is first sought among them."""

import re
from collections.abc import Hashable, Iterable

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import Role
from pepc.ir.model import FIXED
from pepc.lowering.induction.obligations import EXIT, STEP
from pepc.proofs.identities.expanded_forms import ExpandedRow
from pepc.proofs.identities.system import System
from pepc.proofs.identities.tasks import Task

_SMALL_PROGRAM = 100


def short_support(system: System, face: Face) -> frozenset[Hashable]:
    is_small = len(face.program.roles) <= _SMALL_PROGRAM
    return frozenset(system.sparse_support(_with_few_terms(system, face) if is_small else face))


def support_like_the_step(system: System, face: Face) -> frozenset[Hashable]:
    """An exit that runs a pass argues as the step does, and then about the objective alone.

    At one point, other exits are as short. But their weights are too involved for the check on a whole cell.
    """
    rows = [
        (task, row, _kind(task, row), system.groups[task.label(row.row)])
        for task, weights in system.weights.items()
        for row, _ in weights
    ]
    face = _with_few_terms(system, face)
    for family in dict.fromkeys(kind[0] for _, row, kind, _ in rows if not row.equality):
        face = _without(face, (v for _, _, kind, variables in rows if kind[0] == family for v in variables)) or face
    support = system.sparse_support(face)
    used = {kind for task, row, kind, _ in rows if task.obligation == STEP and task.label(row.row) in support}
    others = [
        (task.obligation == EXIT and row.equality, variables)
        for task, row, kind, variables in rows
        if task.obligation in (STEP, EXIT) and kind not in used
        if task.obligation == STEP or not set() < {key for key in row.form if len(key) == 1} <= task.objective.keys()
    ]
    for keeps_equalities in (False, True):
        foreign = (v for is_equality, variables in others if not (keeps_equalities and is_equality) for v in variables)
        if smaller := _without(face, foreign):
            return frozenset(system.sparse_support(smaller))
    return frozenset(support)


def _kind(task: Task, row: ExpandedRow) -> tuple[str, str, Hashable]:
    """Its family, its number and its points; the same in a step and an exit, which name their pass differently."""
    name, at = task.model.source(row.row).name, () if row.row.family == FIXED else row.row.at
    family, _, number = re.sub(r"(?<=\w)\[[^\[\]]*\](?=[\]'.])", "[]", name).partition("#")
    return family, number, at


def _with_few_terms(system: System, face: Face) -> Face:
    """A needless term of the potential may save a row at one point, but gives the weights poles. So it goes first."""
    terms = [own for own in system.groups.values() if own and face.program.roles[own[0]] == Role.COEFFICIENT]
    for variables in reversed(terms):
        if not face.program.zeros.issuperset(variables):
            face = _without(face, variables) or face
    return face


def _without(face: Face, variables: Iterable[int]) -> Face | None:
    smaller = face.program.copied()
    smaller.zeros.update(variables)
    return reduced(smaller)
