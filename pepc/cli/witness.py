"""Show data that attains the bound, and bracket the true worst case."""

from __future__ import annotations

import argparse
import sys
from fractions import Fraction
from typing import TYPE_CHECKING

from pepc.cli import options as shared
from pepc.errors import LimitError, PepcError
from pepc.output.file_kinds import PLOT, WITNESS_CERTIFICATE
from pepc.output.files import require_writable
from pepc.output.progress_display import BRACKETING, WITNESSING, shown_on_standard_error

if TYPE_CHECKING:
    from pepc.api.result import Result
    from pepc.api.witness import Witness


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    parser.add_argument("--moments", action="store_true", help=argparse.SUPPRESS)  # To refuse it with its cause.
    shared.add_solving(parser)
    shared.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the data: a .png, .svg or .pdf")
    parser.add_argument("--title", metavar="TEXT", help="of the plot (default: the objective and its value)")
    parser.add_argument("--no-bracket", action="store_true", help="skip the search for true members of the classes")
    parser.add_argument("--certificate", metavar="FILE", help="write an exact instance on members of the classes")


def run(options: argparse.Namespace) -> int:
    from pepc.api.problem import solved_for_witness
    from pepc.api.result import require_outcomes
    from pepc.api.witness import Witness

    _require_consistent(options)
    problem, arguments = shared.problem(options), shared.solving(options)
    require_outcomes(problem._spec)
    if options.no_bracket:
        result, seconds = problem.solve(**arguments), 0.0
    else:
        result, seconds = solved_for_witness(problem, **arguments)
    with shown_on_standard_error(WITNESSING) as status:
        witness = None if result.value is None else Witness(result, seconds, time_limit=result._seconds_left)
        if witness and _wants_bracket(options, result):
            status.tell(BRACKETING)
            witness._search_members()
    if witness and options.plot is not None:
        witness.plot(options.plot, title=options.title)
    verified = _certified(witness, options.certificate) if options.certificate else None
    _report(options, result, witness, verified)
    if options.certificate and verified is None:
        return 1
    return not (witness and witness.attains and result.status == "optimal")


def _require_consistent(options: argparse.Namespace) -> None:
    shared.require_outputs([options.spec], (options.plot, PLOT), (options.certificate, WITNESS_CERTIFICATE))
    if options.plot is not None:
        require_writable(options.plot, PLOT)
    elif options.title:
        raise PepcError("--title needs --plot")
    if options.certificate and options.no_bracket:
        raise PepcError("--certificate needs the search for members, which --no-bracket skips")


def _wants_bracket(options: argparse.Namespace, result: Result) -> bool:
    return not options.no_bracket and (not result.stopped or bool(options.certificate))


def _report(options: argparse.Namespace, result: Result, witness: Witness | None, verified: Fraction | None) -> None:
    bracket = _wants_bracket(options, result)
    if options.json:
        nothing = {"version": 1, "result": result.to_dict(), "attains": False}
        proof = {"verified": verified is not None, "bound": None if verified is None else str(verified)}
        data = witness.to_dict(bracket=bracket) if witness else nothing
        shared.print_json(data | proof if options.certificate else data)
        return
    print(witness.render(bracket=bracket) if witness else result)
    if verified is not None:
        side = "least" if result.to_dict()["sense"] == "maximize" else "most"
        print(f"\nVerified in exact arithmetic: the true worst case is at {side} {float(verified):.9g}.")


def _certified(witness: Witness | None, path: str) -> Fraction | None:
    try:
        if witness is None:
            raise PepcError("there is no bound to attain")
        bound = witness.certify()
    except LimitError:
        raise
    except PepcError as error:
        print(f"No certificate was written: {error.cause}.", file=sys.stderr)
        return None
    witness.save_certificate(path)
    return bound
