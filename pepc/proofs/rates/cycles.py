"""A state that returns after a few passes while the objective stays positive.

The idea is that of Goujaud, Dieuleveut and Taylor (arXiv:2303.10503).
"""

import itertools
from collections.abc import Sequence

from pepc.backends.conic.exact_points import exact_points
from pepc.backends.conic.facial_reduction import reduced
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic, is_nonnegative
from pepc.ir.ldl import Indefinite, completed_squares
from pepc.ir.numbers import Number
from pepc.lowering.induction.obligations import EXIT
from pepc.lowering.scope import Scope
from pepc.lowering.values import Value, as_vector
from pepc.proofs.identities.instants import DataProgram
from pepc.proofs.identities.tasks import Task
from pepc.proofs.rates.induction_layout import Layout, obligation_of
from pepc.proofs.rates.trial_runs import Explorer

_LONGEST = 6


class _Returning(Explorer):
    def run_after(self, scopes: list[Scope], since: Value, until: Value, is_end: bool) -> None:
        for slot in self.scheme.state:
            ends = self.read(slot.name, self.before.scope), self._held(scopes[0], *self.place(slot, until))
            start, end = (as_vector(value, "the state").vector for value in ends)
            self.ledger.space.equate(end - start)
        super().run_after(scopes, since, until, is_end)


def cycle_note(layout: Layout) -> str | None:
    """For a loop that is the same at each pass, without draws or choices."""
    scheme, run = layout.scheme, obligation_of(layout.steps[0])
    is_plain = all(slot.kind == "vector" and slot.fold is None for slot in scheme.state)
    if not is_plain or not layout.is_stationary or run.is_random or run.picks or layout.setting.ranges:
        return None
    if layout.setting.program.means is not None:  # Means need not come from a run.
        return None
    for passes in range(scheme.stride, _LONGEST * scheme.stride + 1, scheme.stride):
        try:
            returning = _Returning(layout.setting, scheme._replace(last=passes, terms=(), zeros=())).explore(EXIT)
            task = Task(EXIT, 0, returning, None, layout.context._replace(allowed=lambda model: lambda row: True))
        except PepcError:
            return None
        if _has_positive_objective(task):
            found = f"A cycle exists: some state returns after {passes} {'pass' if passes == 1 else 'passes'}"
            found += " with a positive objective, by data that was checked exactly. "
            if task.model.only_necessary:
                return found + "The conditions are only necessary, so it may not be real; but they allow no invariant."
            return found + "So the method need not converge from every state, and no invariant of its state can fall."
    return None


def _has_positive_objective(task: Task) -> bool:
    task.drop_dependent([task.objective])
    forms = [task.objective, *(row.form for row in task.rows)]
    if any(isinstance(c, Symbolic) and c.varies for form in forms for c in form.values()):
        return False
    data = DataProgram(task, [task.objective])
    objective = data.slack(data.linear(task.objective))
    if (face := reduced(data.program)) is None or objective in face.program.zeros:
        return False
    blocks = [matrix for _, matrix in data.grams.values()]
    for point in itertools.islice(exact_points(face), 3):
        values = [sum(c * point[variable] for variable, c in data.linear(form).items()) for form in forms]
        holds = (value == 0 if row.equality else is_nonnegative(value) for value, row in zip(values[1:], task.rows))
        if not is_nonnegative(-values[0]) and all(holds) and all(_is_gram(block, point) for block in blocks):
            return True
    return False


def _is_gram(block: list[list[int]], point: Sequence[Number]) -> bool:
    matrix = {i: {j: point[v] for j, v in enumerate(row) if j >= i and point[v]} for i, row in enumerate(block)}
    try:
        return all(is_nonnegative(square.factor) for square in completed_squares(matrix))
    except Indefinite:
        return False
