"""The rows and terms that a short proof at one point uses. A proof for a whole cell is first sought among them."""

from collections.abc import Hashable, Iterable

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import Role
from pepc.lowering.induction.obligations import EXIT, STEP
from pepc.proofs.identities.system import System

_SMALL_PROGRAM = 100


def short_support(system: System, face: Face) -> frozenset[Hashable]:
    is_small = len(face.program.roles) <= _SMALL_PROGRAM
    return frozenset(system.sparse_support(_with_few_terms(system, face) if is_small else face))


def support_like_the_step(system: System, face: Face) -> frozenset[Hashable]:
    """An exit that runs a pass argues as the step does, and then about the objective alone.

    At one point, other exits are as short. But their weights are too involved for the check on a whole cell.
    """
    face = _with_few_terms(system, face)
    support = system.sparse_support(face)
    labels = [(task, row, task.label(row.row)) for task, weights in system.weights.items() for row, _ in weights]
    used = {label[2:] for task, _, label in labels if task.obligation == STEP and label in support}
    unused = [label for task, _, label in labels if task.obligation == STEP and label not in support]
    others = [
        (row, label)
        for task, row, label in labels
        if task.obligation == EXIT and label[2:] not in used
        if not set() < {key for key in row.form if len(key) == 1} <= task.objective.keys()
    ]
    for foreign in ([label for _, label in others], [label for row, label in others if not row.equality]):
        if smaller := _without(face, (v for label in (*unused, *foreign) for v in system.groups[label])):
            return frozenset(system.sparse_support(smaller))
    return frozenset(support)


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
