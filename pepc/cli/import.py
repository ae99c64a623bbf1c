"""Write the problem of a PEPit script as a spec. This runs the script, so give it only one that you trust."""

import argparse
import sys

from pepc.cli import options as shared
from pepc.errors import PepcError, printable
from pepc.output.file_kinds import IMPORTED, marked_as_imported
from pepc.output.files import write_file


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", help="a Python file; it runs up to its call of solve")
    parser.add_argument("-o", "--output", metavar="FILE", help="write to this .pep file")
    calls = "take the Nth call of solve; PEPit solves those before it"
    parser.add_argument("--problem", type=int, default=1, metavar="N", help=calls)
    shared.add_limits(parser)
    parser.add_argument("--args", nargs=argparse.REMAINDER, default=[], help="all that follows is for the script")


def run(options: argparse.Namespace) -> int:
    from pepc.api.importing.script_runner import import_script
    from pepc.api.problem import parse

    limits = shared.limits(options)
    if options.problem < 1:
        raise PepcError(f"--problem counts the calls of solve from 1, so it cannot be {options.problem}")
    shared.require_outputs([], (options.output, IMPORTED))
    (text, notes), line = import_script(options.script, options.args, options.problem)
    text = marked_as_imported(text)
    parse(text, limits)
    if options.output:
        write_file(options.output, text, IMPORTED)
    else:
        print(text, end="")
    if line:
        print(printable(f"{options.script} was stopped at its call of solve on line {line}"), file=sys.stderr)
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
    return 0
