"""Find the parameters that give the best bound."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pepc.cli import options as shared
from pepc.output.file_kinds import CERTIFICATE, GENERAL_CERTIFICATE, PLOT, TUNED_SPEC

if TYPE_CHECKING:
    from pepc.studies.tuning.answer import RateTuning, Tuning

_QUIET_SECONDS = 2.0
_SHARE_BEFORE_A_CERTIFICATE = 0.85
_SETTINGS = ("rate", "restarts", "seed", "digits", "solver", "jobs", "scheduler")


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_moments(parser)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=LOW..HIGH",
        help="a parameter and its range; a list varies entry by entry; repeats",
    )
    parser.add_argument("--rate", metavar="NAME", help="tune the verified linear rate over this horizon")
    parser.add_argument("--restarts", type=int, default=0, metavar="N", help="search from N more starting points")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random starts (default: 0)")
    parser.add_argument("--digits", type=int, metavar="N", help="round the values to N significant digits")
    shared.add_solver(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best values so far")
    parser.add_argument("--jobs", type=int, metavar="N", help="local processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the spec with the values filled in")
    parser.add_argument("--certificate", metavar="FILE", help="verify the bound, and write its exact certificate")
    parser.add_argument("--plot", metavar="FILE", help="a .png, .svg or .pdf chart of the values")
    shared.add_json(parser)


def run(options: argparse.Namespace) -> int:
    from pepc.studies.tuning.tuning import tune

    problem = shared.problem(options)
    certificate = GENERAL_CERTIFICATE if options.rate else CERTIFICATE
    outputs = (options.output, TUNED_SPEC), (options.certificate, certificate), (options.plot, PLOT)
    shared.require_outputs([options.spec], *outputs)
    settings = {name: getattr(options, name) for name in _SETTINGS}
    left = shared.seconds_left(options)
    tuning = tune(
        problem,
        shared.assignments(options.vary, "--vary"),
        progress=_progress_printer(options.rate),
        time_limit=left and left * (_SHARE_BEFORE_A_CERTIFICATE if options.certificate and not options.rate else 1),
        **settings,
    )
    answer, verified = tuning.to_dict(), False
    if not options.json:
        print(tuning, flush=True)
    try:
        if tuning.params:
            if options.output:
                tuning.save_spec(options.output)
            if options.plot:
                tuning.plot(options.plot)
            verified = bool(options.certificate) and _certified(tuning, options, answer)
        elif any(path for path, _ in outputs):
            print("No file was written, since no value gave a bound.", file=sys.stderr)
    finally:  # A file that cannot be written must not cost the values.
        if options.json:
            shared.print_json(({"verified": verified} if options.certificate else {}) | answer)
    return (
        tuning.status not in ("optimal", "verified")
        or tuning.stopped is not None
        or bool(options.certificate and not verified)
    )


def _certified(tuning: Tuning | RateTuning, options: argparse.Namespace, answer: dict[str, Any]) -> bool:
    from pepc.api.proof import Proof
    from pepc.checker.passages import conclusion
    from pepc.ir import formula as fm
    from pepc.ir.notation import text
    from pepc.studies.tuning.answer import Tuning

    left = 0 if tuning.stopped == "interrupted" else shared.seconds_left(options)
    proof = tuning.prove(left) if isinstance(tuning, Tuning) else tuning.prove()
    if not proof.verified:
        print(f"No certificate was written. {' '.join(proof.notes)}", file=sys.stderr)
        return False
    proof.save_certificate(options.certificate)
    if isinstance(proof, Proof):
        answer["bound"] = str(proof.bound)
        if not options.json:
            measured = fm.phrase("objective") if proof.theorem.other_objectives else proof.theorem.objective
            claim, _ = conclusion(measured, proof.bound, proof.theorem.maximize)
            print(f"Verified in exact arithmetic at these values: {text(claim)}")
    return True


def _progress_printer(rate: str | None) -> Callable[[int, float | None], None]:
    from pepc.studies.tuning.tuning import progress_words

    started = printed = time.monotonic()

    def report(solves: int, best: float | None) -> None:
        nonlocal printed
        if time.monotonic() >= printed + _QUIET_SECONDS:
            printed = time.monotonic()
            print(f"{printed - started:.0f} s: {progress_words(solves, best, rate)}", file=sys.stderr)

    return report
