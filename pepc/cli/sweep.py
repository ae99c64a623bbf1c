"""Compute the bound over a grid of parameters, as a table and a plot."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pepc.cli import options as shared
from pepc.errors import PepcError, printable
from pepc.output.file_kinds import LATEX_TABLE, PLOT, TABLE
from pepc.output.files import write_file

if TYPE_CHECKING:
    from pepc.studies.sweeps.sweep_cells import Cell
    from pepc.studies.sweeps.tables.fits import Fit
    from pepc.studies.sweeps.tables.table import Table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("specs", nargs="+", metavar="SPEC", help="a file, - for standard input, or a bundled example")
    values = "1..10, a list, linspace(FIRST, LAST, COUNT) or geomspace(FIRST, LAST, COUNT); repeats"
    parser.add_argument("--over", action="append", required=True, metavar="NAME=VALUES", help=values)
    shared.add_settings(parser)
    shared.add_moments(parser)
    shared.add_window(parser)
    shared.add_solver(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop then, with the cells that are done")
    shared.add_json(parser)
    outputs = "a .csv or .json table, from which a sweep resumes; a .tex table for a paper; or, repeated, one of each"
    parser.add_argument("-o", "--output", action="append", default=[], metavar="FILE", help=outputs)
    parser.add_argument("--plot", metavar="FILE", help="a .png, .svg or .pdf chart")
    parser.add_argument("--title", metavar="TEXT", help="of the chart, and the caption of a .tex table")
    parser.add_argument("--xlabel", metavar="TEXT", help="of the chart (default: the parameter)")
    parser.add_argument("--ylabel", metavar="TEXT", help="of the chart (default: the objective)")
    parser.add_argument("--x", metavar="NAME", help="the parameter of plots and fits (default: that with most values)")
    parser.add_argument("--y", metavar="NAME", help="draw a map, with this parameter upward")
    told = "logarithmic axes (default: where values span decades)"
    parser.add_argument("--log", choices=("x", "y", "xy", "none"), default="", help=told)
    parser.add_argument("--scale", metavar="EXPR", help="also show the bound times this, such as K")
    parser.add_argument("--reference", action="append", default=[], metavar="EXPR", help="a curve to compare; repeats")
    models = "fit a * x^b, or a / (x + b); repeats"
    parser.add_argument("--fit", action="append", default=[], choices=("power", "reciprocal"), help=models)
    parser.add_argument("--conjecture", action="store_true", help="look for a simple rational closed form")
    parser.add_argument("--fit-from", type=float, metavar="X", help="fit and conjecture on the values from X on")
    parser.add_argument("--jobs", type=int, metavar="N", help="local processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(options: argparse.Namespace) -> int:
    from pepc.backends.solution import Watch
    from pepc.studies.sweeps.planning import plan
    from pepc.studies.sweeps.sweeping import solve_cells
    from pepc.studies.sweeps.tables.table_latex import is_latex
    from pepc.studies.sweeps.tables.table_text import table_text

    over = shared.assignments(options.over, "--over")
    if len(over) < len(options.over):
        raise PepcError("a parameter stands in two --over; give all its values in one list")
    settings = shared.assignments(options.set, "--set")
    cells = plan(options.specs, over, settings, options.solver, shared.limits(options), options.moments, options.window)
    stored, printed = ([None, *(p for p in options.output if is_latex(p) == kind)][-1] for kind in (False, True))
    _check(options, cells, stored, printed)
    watch = Watch(shared.seconds_left(options))
    table = solve_cells(cells, stored, options.jobs, options.scheduler, _report, watch)
    if len(table._rows) < len(cells):
        return _stopped(options, table, len(cells), watch.stopped)
    statuses = set(table.column("status"))
    try:
        extras = _extras(options, table)
    except PepcError:
        print(table, file=sys.stderr)  # A faulty expression must not cost the rows.
        raise
    fits, conjectures, findings = _findings(options, table)
    if options.json:
        found = {"fits": [fit._asdict() | {"formula": fit.formula} for fit in fits], "conjectures": conjectures}
        shared.print_json(table.to_dict() | {"columns": extras} | found)
    else:
        print("\n".join([table_text(table._rows, extras), *findings]))
    if statuses == {"failed"}:
        raise PepcError(f"every cell failed; in the first, {table.column('message')[0]}")
    shown = {"x": options.x, "scale": options.scale, "references": options.reference, "title": options.title}
    if printed:
        write_file(printed, table.to_latex(**shown), LATEX_TABLE)
    if options.plot:
        log = "" if options.log == "none" else options.log or None
        table.plot(options.plot, y=options.y, fits=fits, log=log, xlabel=options.xlabel, ylabel=options.ylabel, **shown)
    return statuses != {"optimal"}


def _stopped(options: argparse.Namespace, table: Table, cells: int, cause: str | None) -> int:
    """Fits, charts and tables for a paper would pass for those of the whole sweep, so only the rows are shown."""
    if table._rows and options.json:
        shared.print_json(table.to_dict() | {"stopped": cause})
    elif table._rows:
        print(table)
    if cause == "interrupted":
        raise KeyboardInterrupt
    _report(f"stopped early ({cause}), with {len(table._rows)} of {cells} cells")
    return 1


def _report(line: str) -> None:
    with contextlib.suppress(OSError):  # A sweep outlives whatever was reading its progress.
        print(printable(line), file=sys.stderr, flush=True)


def _check(options: argparse.Namespace, cells: Sequence[Cell], stored: str | None, printed: str | None) -> None:
    """Refuse before the long work what would fail after it."""
    from pepc.backends.results.spec_warnings import warnings
    from pepc.spec.parser import parse_program
    from pepc.studies.sweeps.tables.series import abscissa, require_names

    for option in ("log", "xlabel", "ylabel", "y"):
        if getattr(options, option) and not options.plot:
            raise PepcError(f"--{option} needs --plot")
    if options.title and not (options.plot or printed):
        raise PepcError("--title needs --plot, or a .tex file after -o")
    if options.fit_from is not None and not (options.fit or options.conjecture):
        raise PepcError("--fit-from needs --fit or --conjecture")
    if options.y:
        if options.reference or options.fit or len(options.specs) > 1:
            raise PepcError("--y draws a map of one spec, which shows no references and no fits")
        abscissa([cell.swept for cell in cells], options.y, True)
    abscissa([cell.swept for cell in cells], options.x, bool(options.fit or options.conjecture or "x" in options.log))
    shared.require_outputs(options.specs, (stored, TABLE), (printed, LATEX_TABLE), (options.plot, PLOT))
    firsts = {cell.label: cell for cell in reversed(cells)}.values()
    declared = {name for cell in firsts for name in parse_program(cell.source, cell.limits).parameters}
    for expression in [*options.reference, *filter(None, [options.scale])]:
        require_names(expression, declared)
    for cell in firsts:
        with contextlib.suppress(PepcError):  # The row of the cell records it.
            for warning in warnings(cell.spec(cell.limits), is_whole=cell.window is None):
                print(warning, file=sys.stderr)


def _extras(options: argparse.Namespace, table: Table) -> dict[str, list[float | None]]:
    """The columns that are shown but not stored."""
    from pepc.studies.sweeps.tables.series import scaled, scaled_title

    columns = {expression: table.evaluate(expression) for expression in options.reference}
    if options.scale:
        columns[scaled_title(options.scale)] = scaled(table.column("value"), table.evaluate(options.scale))
    return columns


def _findings(options: argparse.Namespace, table: Table) -> tuple[list[Fit], list[dict[str, Any]], list[str]]:
    """The fits, the conjectures, and both in words. A series that has none does not stop the others."""
    from pepc.studies.sweeps.tables.conjectures import FEWEST_VALUES, conjectured
    from pepc.studies.sweeps.tables.fits import fitted
    from pepc.studies.sweeps.tables.series import split

    fits, conjectures, lines = [], [], []
    for series in split(table._rows, options.x, False):
        for model in dict.fromkeys(options.fit):
            try:
                fits.append(fitted(series, model, options.fit_from))
                lines.append(str(fits[-1]))
            except PepcError as error:
                (_report if options.json else lines.append)(error.cause)
        if not options.conjecture:
            continue
        if conjecture := conjectured(series, options.fit_from):
            conjectures.append(conjecture._asdict() | {"kind": "conjecture"})
            lines.append(str(conjecture))
        elif len(series.reliable(options.fit_from)[0]) < FEWEST_VALUES:
            lines.append(f"{series.label}: a conjecture needs {FEWEST_VALUES} optimal values other than 0")
        else:
            lines.append(f"{series.label}: no simple rational formula in {series.x} predicts the values left out")
    return fits, conjectures, lines
