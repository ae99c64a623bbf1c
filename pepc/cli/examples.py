"""List the bundled specs, or print one."""

import argparse
import shutil
import sys
import textwrap

from pepc.spec.gallery import example_names, example_text, headers_by_family

_NARROWEST_TITLE = 30


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")


def run(options: argparse.Namespace) -> int:
    sys.stdout.write(_listing() if options.name is None else example_text(options.name))
    return 0


def _listing() -> str:
    """Titles wrap on a terminal. In a pipe each example is one line, for grep."""
    indent = max(map(len, example_names())) + 4
    room = max(shutil.get_terminal_size().columns - indent, _NARROWEST_TITLE) if sys.stdout.isatty() else sys.maxsize
    lines = []
    for family, headers in headers_by_family().items():
        lines.append(f"{family}:")
        for header in headers:
            lines.append(
                f"  {header.name}".ljust(indent) + ("\n" + " " * indent).join(textwrap.wrap(header.title, room))
            )
        lines.append("")
    return "\n".join([*lines, "Read one with: pepc examples NAME", "Run one with:  pepc solve NAME", ""])
