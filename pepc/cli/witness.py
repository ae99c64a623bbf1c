"""Show data that attains the bound, and bracket the true worst case."""

import argparse

from pepc.cli import options as shared
from pepc.errors import PepcError
from pepc.file_kinds import PLOT
from pepc.files import require_writable


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_solving(parser)
    shared.add_json(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the data: a .png, .svg or .pdf")
    parser.add_argument("--title", metavar="TEXT", help="of the plot (default: the objective and its value)")
    parser.add_argument("--no-bracket", action="store_true", help="skip the search for true members of the classes")


def run(options: argparse.Namespace) -> int:
    from pepc.api.witness import Witness

    if options.plot is not None:
        require_writable(options.plot, PLOT)
    elif options.title:
        raise PepcError("--title needs --plot")
    result = shared.problem(options).solve(**shared.solving(options))
    witness = None if result.value is None else Witness(result)
    bracket = not options.no_bracket and not result.stopped
    if witness and options.plot is not None:
        witness.plot(options.plot, title=options.title)
    if options.json:
        nothing = {"version": 1, "result": result.to_dict(), "attains": False}
        shared.print_json(witness.to_dict(bracket=bracket) if witness else nothing)
    else:
        print(witness.render(bracket=bracket) if witness else result)
    return not (witness and witness.attains and result.status == "optimal")
