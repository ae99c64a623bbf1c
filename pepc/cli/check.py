"""Validate a spec without solving it, and print its size."""

import argparse
from typing import Any

from pepc.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    shared.add_moments(parser)
    shared.add_json(parser)


def run(options: argparse.Namespace) -> int:
    problem = shared.problem(options)
    if options.json:
        shared.print_json(problem.sizes() | {"warnings": problem.warnings()})
    else:
        print(f"The spec is valid.\n{sizes_text(problem.sizes())}")
    return 0


def sizes_text(sizes: dict[str, Any]) -> str:
    lines = {
        "blocks": sizes["blocks"],
        "evaluated points": sizes["points"],
        "Gram matrix sizes": ", ".join(map(str, sizes["gram_sizes"])),
        "matrix inequality sizes": ", ".join(map(str, sizes["matrix_sizes"])),
        "scalars": sizes["scalars"],
        "rows": sizes["rows"],
        "outcomes of sample": sizes["outcomes"] if sizes["outcomes"] > 1 else "",
        "branches of choose": f"{sizes['branches']} (the sizes are those of the largest)"
        if sizes["branches"] > 1
        else "",
        "estimated memory": f"{max(1, sizes['megabytes'])} MB",
    }
    return "\n".join(f"{name}: {value}" for name, value in lines.items() if value != "")
