"""A spec with its overrides written in as its defaults."""

import re
from collections.abc import Iterator

from pepc.lowering.lowered_spec import Spec
from pepc.output.file_kinds import marked
from pepc.spec import expressions as ex

_WIDTH = 110
_NOTE = "# The best values found for "
_PIECE = re.compile(r""""[^"\n]*"|'[^'\n]*'|#.*|\S|\n""")
_HEADER = re.compile(rf"\A# Written by pepc tune .*\n(?:{re.escape(_NOTE)}.*\n)?")


def filled_text(spec: Spec, names: list[str], finding: str) -> str:
    """`finding` is a line on what the values of `names` give."""
    text = spec.source.text
    for statement in sorted(spec.program.parameters.values(), key=lambda s: s.span.start, reverse=True):
        if statement.name in spec.overrides:
            value = spec.overrides[statement.name].strip()
            if isinstance(statement.default, ex.Text) and not value.startswith(('"', "'")):
                value = f"'{value}'" if '"' in value else f'"{value}"'
            start = statement.span.end
            if statement.name in names:
                value = "\n".join(_wrapped(value, start - text.rfind("\n", 0, start) + len(" = ")))
            text = f"{text[:start]} = {value}{text[_end_of_statement(text, start) :]}"
    body = f"{_NOTE}{', '.join(names)}: {finding}\n{_HEADER.sub('', text).rstrip()}\n"
    return marked(body, "tune")


def _end_of_statement(text: str, start: int) -> int:
    """Before its comment, if it has one."""
    depth, end = 0, start
    for piece in _PIECE.finditer(text, start):
        if piece[0] == "\n" and not depth:
            break
        depth += (piece[0] in "([") - (piece[0] in ")]")
        end = end if piece[0][0] in "#\n" else piece.end()
    return end


def _wrapped(value: str, indent: int) -> Iterator[str]:
    """Each row of a list of lists starts a line."""
    line, margin = "", indent
    for item in value.split(" "):
        if line and (item.startswith("[") or margin + len(line) + len(item) > _WIDTH):
            yield line
            line, margin = " " * (indent - 1), 0
        line += f" {item}" if line else item
    yield line
