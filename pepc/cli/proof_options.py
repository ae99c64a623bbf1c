"""The options and the output that `prove` and `rate` share."""

from __future__ import annotations

import argparse
import os
import sys
from typing import TYPE_CHECKING, Any

from pepc.cli import options as shared
from pepc.errors import PepcError
from pepc.output.file_kinds import CERTIFICATE, GENERAL_CERTIFICATE, PLOT, PROOF
from pepc.output.files import write_file
from pepc.output.progress_display import OnStandardError

if TYPE_CHECKING:
    from pepc.api.general_proof import GeneralProof

_BY_SUFFIX = {".md": "markdown", ".tex": "latex", ".html": "html", ".htm": "html", ".json": "json", ".lean": "lean"}


def add_proof_options(parser: argparse.ArgumentParser) -> None:
    formats = ("text", "markdown", "latex", "html", "json", "lean")
    parser.add_argument("--format", choices=formats, help="by default, what the name after -o suggests, or text")
    parser.add_argument("--json", dest="format", action="store_const", const="json", help="the same as --format json")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the proof to this file")
    parser.add_argument("--certificate", metavar="FILE", help="write the exact certificate to this file")
    parser.add_argument("--full", action="store_true", help="leave nothing out of a long proof")
    parser.add_argument("--simple", action="store_true", help="give up a factor of at most 3 for a short proof")
    parser.add_argument("--width", metavar="LENGTH", help="of a line of LaTeX, such as 252pt for a column of IEEEtran")
    parser.add_argument("--no-prune", dest="prune", action="store_false", help="do not search for a short proof")
    parser.add_argument(
        "--for-all", action="append", default=[], metavar="NAME=LOW..HIGH", help="let a parameter range; repeats"
    )
    parser.add_argument("--claim", metavar="EXPR", help="prove this bound, in the horizon and the parameters")
    parser.add_argument("--tolerance", type=float, help="with --for-all, how much a piece may lose; 1e-3 by default")
    parser.add_argument("--plot", metavar="FILE", help="with --for-all, draw the bound: .png, .svg or .pdf")


def require_outputs(options: argparse.Namespace) -> None:
    if not options.for_all and (options.plot or options.tolerance is not None):
        raise PepcError(f"--{'plot' if options.plot else 'tolerance'} needs a range: add --for-all NAME=LOW..HIGH")
    if options.claim is not None and not options.for_all and "over" not in options:
        raise PepcError("--claim serves a general theorem: add --for-all NAME=LOW..HIGH, or use pepc rate")
    if options.width is not None:
        from pepc.output.formats import require_width

        require_width(chosen_format(options), options.width)
    certificate = GENERAL_CERTIFICATE if options.for_all or "over" in options else CERTIFICATE
    outputs = (options.output, PROOF), (options.certificate, certificate), (options.plot, PLOT)
    shared.require_outputs([options.spec], *outputs)


def chosen_format(options: argparse.Namespace) -> str:
    return str(options.format or _BY_SUFFIX.get(os.path.splitext(options.output or "")[1].lower(), "text"))


def deliver(options: argparse.Namespace, text: str) -> None:
    if options.output:
        write_file(options.output, text.rstrip("\n") + "\n", PROOF)
    else:
        print(text.rstrip("\n"))


def general_arguments(options: argparse.Namespace) -> dict[str, Any]:
    if options.refine:
        raise PepcError("--refine adds points to one run, so it does not go with a theorem for many")
    ranges = shared.assignments(options.for_all, "--for-all")
    for name in ranges.keys() & shared.assignments(options.set, "--set").keys():
        raise PepcError(f"{name} has both a value from --set and a range from --for-all")
    given = {
        name: getattr(options, name) for name in ("solver", "forbid", "keep", "prune", "tolerance", "claim", "simple")
    }
    given["potential"] = getattr(options, "potential", None)
    given |= {"time_limit": shared.seconds_left(options), "progress": OnStandardError()}
    return {name: value for name, value in given.items() if value is not None} | {"for_all": ranges}


def report_general(options: argparse.Namespace, proof: GeneralProof) -> int:
    form = chosen_format(options)
    if not proof.verified:
        if form == "json" and not options.output:
            shared.print_json(proof.to_dict())
        print(proof, end="", file=sys.stderr)
        return 1
    if options.certificate:
        proof.save_certificate(options.certificate)
    deliver(options, proof.render(form, full=options.full, width=options.width))
    if options.plot:
        proof.plot(options.plot)
    return int(not proof.is_complete)
