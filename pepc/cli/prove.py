"""Print a short proof of the bound, and write its exact certificate."""

import argparse
import sys

from pepc.cli import options as shared
from pepc.cli import proof_options
from pepc.output.progress_display import PROVING, shown_on_standard_error


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_moments(parser)
    shared.add_window(parser)
    shared.add_solving(parser)
    proof_options.add_proof_options(parser)


def run(options: argparse.Namespace) -> int:
    problem = shared.problem(options)
    proof_options.require_outputs(options)
    if options.for_all:
        return proof_options.report_general(options, problem.prove(**proof_options.general_arguments(options)))
    form = proof_options.chosen_format(options)
    problem._require_options(simple=options.simple, lean=form == "lean")
    result = problem.solve(**shared.solving(options))
    if result.value is None:
        if form == "json" and not options.output:
            shared.print_json(result.to_dict() | {"verified": False, "bound": None})
        print(f"There is no bound to prove. {result}", file=sys.stderr)
        return 1
    with shown_on_standard_error(PROVING):
        proof = problem._proof(result, options.prune, options.simple)
    if options.certificate and proof.verified:
        proof.save_certificate(options.certificate)
    proof_options.deliver(options, proof.render(form, full=options.full, width=options.width))
    if (options.forbid or options.keep) and not proof._stopped:
        print(shared.cost_of_restriction(result, shared.unrestricted(problem, options)), file=sys.stderr)
    if options.certificate and not proof.verified:
        print(f"No certificate was written. {' '.join(proof.notes)}", file=sys.stderr)
        return 1
    if result.window and proof.verified and not result.stopped:
        return 0  # Such a bound never claims to be tight, so its last digits do not matter.
    return result.status != "optimal"
