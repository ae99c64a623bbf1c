"""A count that no inequality of an induction holds, as is usual for the number of terms or workers."""

from fractions import Fraction

from pepc.checker.general.general_format import Piece
from pepc.errors import LimitError, PepcError
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.proofs.ranges.cells import Cell
from pepc.proofs.ranges.subject import Job
from pepc.proofs.rates.claim_search import found_by
from pepc.proofs.rates.horizon_solves import Solves
from pepc.proofs.rates.induction_layout import Reach, find_layout, find_period
from pepc.proofs.rates.lyapunov_search import Search


def is_idle(job: Job, cell: Cell) -> bool:
    """Whether only the count ranges, and neither the smallest induction nor a hint holds it."""
    horizon, hints = job.blank.horizon, job.context.hints
    given = [cell.setting.parsed(hints.claim) if hints.claim else None, hints.potential]
    if not horizon or [*cell.ranges] != [cell.count] or any(cell.count in own.names() for own in given if own):
        return False
    try:
        layout = find_layout(cell.setting, find_period(cell.setting, *horizon, job.context), Reach(), job.context)
    except LimitError:
        raise
    except PepcError:
        return False
    scales = (scale for task in layout.tasks for scale in task.row_scales.values())
    return any(not any(powers.values()) for powers in layout.powers.values()) and all(own == 1 for own in scales)


def pieces_from_one_count(job: Job, cell: Cell) -> list[Piece] | None:
    """The search without ranges knows more kinds of bounds. None if the checker refuses its proofs for the cell."""
    assert job.blank.horizon and cell.count
    least = cell.values([cell.count], (Fraction(0),))[cell.count]
    # A single member has no others to differ from.
    count = least + 1 if least == 1 or not cell.ranges[cell.count].has_low else least
    blank = job.blank._replace(params=job.blank.params | {cell.count: str(count)})
    solves = Solves(job.spec_at({cell.count: count}), job.blank.horizon.name, job.probes)
    setting = Setting(cell.setting.program, blank.params, {}, cell.limits)
    found_by(search := Search(setting, blank, job.context, solves.worst_cases))
    pieces = [
        piece._replace(ranges=cell.ranges, parts=tuple(part._replace(ranges=cell.ranges) for part in piece.parts))
        for piece in search.pieces
    ]
    return pieces if all(map(job.accepts, pieces)) else None
