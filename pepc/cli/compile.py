"""Print the sizes, the IR or the picos model, or write the SDP in SDPA format."""

import argparse

from pepc.cli import options as shared
from pepc.cli.check import sizes_text
from pepc.output.file_kinds import COMPILED
from pepc.output.files import write_file


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_moments(parser)
    parser.add_argument("--emit", choices=("ir", "picos", "sdpa"), help="what to give; with -o the default is sdpa")
    parser.add_argument("-o", "--output", metavar="FILE", help="write to this file, such as ccd.dat-s")
    parser.add_argument("--branch", type=int, metavar="N", help="which branch of choose, from 1")


def run(options: argparse.Namespace) -> int:
    problem = shared.problem(options)
    shared.require_outputs([options.spec], (options.output, COMPILED))
    emit = options.emit or ("sdpa" if options.output else None)
    if emit == "sdpa":
        text = problem.to_sdpa(options.branch)
    elif emit == "picos":
        every = range(1, problem.sizes()["branches"] + 1) if options.branch is None else [options.branch]
        text = "".join(f"{problem.to_picos(branch)}\n" for branch in every)
    else:
        text = f"{problem.ir() if emit else sizes_text(problem.sizes())}\n"
    if options.output:
        write_file(options.output, text, COMPILED)
    else:
        print(text, end="")
    return 0
