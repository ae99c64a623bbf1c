"""Prove a bound for every number of steps, by a loop invariant."""

import argparse
import sys

from pepc.cli import options as shared
from pepc.cli import proof_options
from pepc.output.file_kinds import INFERRED


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_moments(parser)
    parser.add_argument("--over", required=True, metavar="NAME", help="the parameter that counts the steps")
    parser.add_argument("--potential", metavar="EXPR", help="use this Lyapunov function, at the index of the loop")
    shared.add_solving(parser, refines=False)
    proof_options.add_proof_options(parser)


def run(options: argparse.Namespace) -> int:
    problem = shared.problem(options)
    proof_options.require_outputs(options)
    if INFERRED in problem.text:
        print(
            "note: this loop was inferred from one run of a PEPit model. Check that it is your method.", file=sys.stderr
        )
    return proof_options.report_general(options, problem.rate(options.over, **proof_options.general_arguments(options)))
