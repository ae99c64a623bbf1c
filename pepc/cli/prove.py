"""Print a short proof of the bound, and write its exact certificate."""

import argparse
import os
import sys

from pepc.cli import options as shared
from pepc.file_kinds import CERTIFICATE, PROOF
from pepc.files import write_file

_BY_SUFFIX = {".md": "markdown", ".tex": "latex", ".html": "html", ".htm": "html", ".json": "json"}


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_solving(parser)
    formats = ("text", "markdown", "latex", "html", "json")
    parser.add_argument("--format", choices=formats, help="by default, what the name after -o suggests, or text")
    parser.add_argument("--json", dest="format", action="store_const", const="json", help="the same as --format json")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the proof to this file")
    parser.add_argument("--certificate", metavar="FILE", help="write the exact certificate to this file")
    parser.add_argument("--full", action="store_true", help="leave nothing out of a long proof")
    parser.add_argument("--no-prune", dest="prune", action="store_false", help="do not search for a short proof")


def run(options: argparse.Namespace) -> int:
    from pepc.api.proof import Proof

    problem = shared.problem(options)
    shared.require_outputs([options.spec], (options.output, PROOF), (options.certificate, CERTIFICATE))
    form = options.format or _BY_SUFFIX.get(os.path.splitext(options.output or "")[1].lower(), "text")
    result = problem.solve(**shared.solving(options))
    if result.value is None:
        if form == "json" and not options.output:
            shared.print_json(result.to_dict() | {"verified": False, "bound": None})
        print(f"There is no bound to prove. {result}", file=sys.stderr)
        return 1
    proof = Proof(result, options.prune)
    if options.certificate and proof.verified:
        proof.save_certificate(options.certificate)
    text = proof.render(form, full=options.full).rstrip("\n") + "\n"
    if options.output:
        write_file(options.output, text, PROOF)
    else:
        print(text, end="")
    if (options.forbid or options.keep) and not result.stopped:
        print(
            shared.cost_of_restriction(result, problem.solve(options.solver, time_limit=options.time_limit)),
            file=sys.stderr,
        )
    if options.certificate and not proof.verified:
        print(f"No certificate was written. {' '.join(proof.notes)}", file=sys.stderr)
        return 1
    return result.status != "optimal"
