"""Solving specs over a grid of parameters."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pepc.alarm import interrupted_with, passing_on_ctrl_c
from pepc.backends.separate_process import usable_cores
from pepc.clock import Deadline
from pepc.limits import Limits
from pepc.output.file_kinds import LATEX_TABLE
from pepc.output.files import require_writable
from pepc.output.progress_display import shown_in_notebook
from pepc.studies.sweeps.cluster import solve_on_cluster
from pepc.studies.sweeps.cores import solve_on_cores
from pepc.studies.sweeps.jobs import require_one_place
from pepc.studies.sweeps.journal import Journal
from pepc.studies.sweeps.planning import Subjects, plan
from pepc.studies.sweeps.sweep_cells import Cell
from pepc.studies.sweeps.tables.rows import Row, described, short
from pepc.studies.sweeps.tables.table import Table
from pepc.studies.sweeps.tables.table_latex import is_latex

_MOST_QUICK_REPORTS, _QUIET_SECONDS = 50, 1.0


@passing_on_ctrl_c
def sweep(
    problems: Subjects,
    over: Mapping[str, Any],
    *,
    params: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    solver: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    limits: Limits | None = None,
    progress: Callable[[str], None] | None = None,
    moments: bool = False,
    window: int | None = None,
) -> Table:
    """Solve each problem at each combination of the values in `over`.

    `problems` is a `Problem`, a path or the name of an example; a list of those; or a dictionary from labels to those.
    `over` gives each parameter an iterable, or an expression such as "1..10" or "linspace(0.5, 1.5, 11)".
    `params` sets other parameters, in each spec that has them.
    `output`, a .csv or .json file, gets the rows as they finish, and the rows that it already holds are reused.
    A .tex file gets the finished table, for a paper.
    The work runs in `jobs` processes, one for each core by default, or on the Dask cluster at the address `scheduler`.
    `progress` gets lines of text; `print` will do.
    With `moments`, all problems are bounded by their means. Otherwise each `Problem` keeps its own reading.
    Likewise `window` is that of all problems.
    Ctrl-C raises `KeyboardInterrupt`, which has the table of the finished rows as its `result`.
    """
    cells = plan(problems, over, params or {}, solver, limits, moments, window)
    printed = output if is_latex(output) else None
    if printed:
        require_writable(printed, LATEX_TABLE)
    with shown_in_notebook(f"solving {len(cells)} cells") as status:
        report = progress or (status.tell if status else lambda line: None)
        table = solve_cells(cells, None if printed else output, jobs, scheduler, report, Deadline())
    if len(table) < len(cells):
        raise interrupted_with(table) if len(table) else KeyboardInterrupt
    if printed:
        table.save(printed)
    return table


def solve_cells(
    cells: Sequence[Cell],
    output: str | os.PathLike[str] | None,
    jobs: int | None,
    scheduler: str | None,
    report: Callable[[str], None],
    watch: Deadline | None = None,
) -> Table:
    """With a `watch`, its time limit or Ctrl-C gives the rows that are finished."""
    require_one_place(jobs, scheduler)
    journal = None if output is None else Journal(output, report)
    rows = journal.reusable(cells) if journal else {}
    missing = [position for position in range(len(cells)) if position not in rows]
    work = [cells[position] for position in missing]
    if scheduler and work:
        finishing = solve_on_cluster(work, scheduler, report)
    else:
        finishing = solve_on_cores(work, jobs or usable_cores())
    quiet = Deadline(_QUIET_SECONDS)

    def following() -> tuple[int, Row] | None:
        if watch and len(rows) < len(cells):
            watch.check()
        return next(finishing, None)

    try:
        with contextlib.closing(finishing):
            for position, row in iter(lambda: watch.attempt(following) if watch else following(), None):
                rows[missing[position]] = row
                if journal:
                    journal.update(rows)
                if len(work) <= _MOST_QUICK_REPORTS or quiet.has_passed():
                    quiet.extend(_QUIET_SECONDS)
                    report(f"[{len(rows)}/{len(cells)}] {_summary(row)}")
    finally:
        if journal:
            journal.flush(rows)
        if journal and 0 < len(rows) < len(cells):
            report(f"{journal.name} holds {len(rows)} of {len(cells)} cells; the same sweep resumes there")
    return Table([rows[at] for at in sorted(rows)], {cell.label: (cell.source, cell.limits) for cell in cells})


def _summary(row: Row) -> str:
    return f"{row.spec} {described(row.cell)}: {row.status}" + ("" if row.value is None else f" {short(row.value)}")
