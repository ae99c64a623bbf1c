"""Write a PEPit script or notebook as a spec. This runs the script, so give it only one that you trust."""

import argparse
import shlex
import sys
import textwrap
from pathlib import Path

from pepc.cli import options as shared
from pepc.errors import PepcError, printable
from pepc.output.file_kinds import IMPORTED, marked_as_imported
from pepc.output.files import write_file


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", help="a Python file or a notebook; it runs up to its call of solve")
    parser.add_argument("-o", "--output", metavar="FILE", help="write to this .pep file")
    calls = "take the Nth call of solve; PEPit solves those before it"
    parser.add_argument("--problem", type=int, default=1, metavar="N", help=calls)
    parser.add_argument("--unrolled", action="store_true", help="write out each iteration, and no loop over N")
    shared.add_limits(parser)
    parser.add_argument("--args", nargs=argparse.REMAINDER, default=[], help="all that follows is for the script")


def run(options: argparse.Namespace) -> int:
    from pepc.api.importing.script_runner import import_script
    from pepc.api.problem import parse

    limits = shared.limits(options)
    if options.problem < 1:
        raise PepcError(f"--problem counts the calls of solve from 1, so it cannot be {options.problem}")
    shared.require_outputs([], (options.output, IMPORTED))
    found = import_script(options.script, options.args, options.problem, limits, options.unrolled)
    (text, notes, loop, remarks), place = found
    text = marked_as_imported(text)
    parse(text, limits)
    if options.output:
        write_file(options.output, text, IMPORTED)
    else:
        print(text, end="")
    if place:
        print(printable(f"{options.script} was stopped at its call of solve on {place}"), file=sys.stderr)
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
    for remark in remarks:
        print(textwrap.fill(remark, 116), file=sys.stderr)
    if loop:
        print(printable(_next_step(options.script, options.output)), file=sys.stderr)
    return 0


def _next_step(script: str, output: str | None) -> str:
    spec = output or Path(script).with_suffix(".pep").name
    command = shlex.join(["pepc", "rate", spec, "--over", "N", "-o", str(Path(spec).with_suffix(".tex"))])
    saving = "" if output else f"save it with -o {shlex.quote(spec)} and "
    return f"For a theorem about this loop for all N, {saving}run: {command}"
