"""Compute the worst-case bound."""

import argparse

from pepc.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_moments(parser)
    shared.add_window(parser)
    shared.add_solving(parser)
    shared.add_json(parser)
    parser.add_argument("--branches", action="store_true", help="list every branch of choose")


def run(options: argparse.Namespace) -> int:
    problem = shared.problem(options)
    result = problem.solve(**shared.solving(options))
    restricted = (options.forbid or options.keep) and not result.stopped
    whole = shared.unrestricted(problem, options) if restricted else None
    if options.json:
        shared.print_json(
            result.to_dict() | ({"unrestricted_value": None if whole.stopped else whole.value} if whole else {})
        )
        return result.status != "optimal"
    print(result)
    if whole:
        print(shared.cost_of_restriction(result, whole))
    for branch in result.branches if options.branches and result.picks else ():
        print(
            f"  {', '.join(branch.picks)}: {branch.status}" + ("" if branch.value is None else f" {branch.value:.7g}")
        )
    return result.status != "optimal"
