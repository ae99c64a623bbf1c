"""Find the parameters that give the best bound."""

import argparse
import sys
import time
from collections.abc import Callable

from pepc.cli import options as shared

_QUIET_SECONDS = 2.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=LOW..HIGH",
        help="a parameter and its range; a list varies entry by entry; repeats",
    )
    parser.add_argument("--restarts", type=int, default=0, metavar="N", help="search from N more starting points")
    shared.add_solver(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best values so far")
    shared.add_json(parser)


def run(options: argparse.Namespace) -> int:
    from pepc.tuning.tuning import tune

    tuning = tune(
        shared.problem(options),
        shared.assignments(options.vary, "--vary"),
        restarts=options.restarts,
        solver=options.solver,
        time_limit=options.time_limit,
        progress=_progress_printer(),
    )
    if options.json:
        shared.print_json(tuning.to_dict())
    else:
        print(tuning)
    return tuning.status != "optimal" or tuning.stopped is not None


def _progress_printer() -> Callable[[int, float | None], None]:
    started = printed = time.monotonic()

    def report(solves: int, best: float | None) -> None:
        nonlocal printed
        if time.monotonic() >= printed + _QUIET_SECONDS:
            printed = time.monotonic()
            bound = "no bound yet" if best is None else f"best bound {best:.7g}"
            print(f"{printed - started:.0f} s: {solves} solves, {bound}", file=sys.stderr)

    return report
