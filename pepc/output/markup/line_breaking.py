"""Lines of TeX that fit a narrow page. Neither TeX nor MathJax breaks a display, so widths are estimated here."""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pepc.errors import PepcError
from pepc.output.markup.symbols import BREAK, unbroken

PAGE = 33.0
"""In ems: the text width of a journal's one-column style."""
_POINTS = {"pt": 1.0, "mm": 72.27 / 25.4, "cm": 72.27 / 2.54, "in": 72.27, "em": 10.0}
_NARROWEST = 20.0
_FILLED = 0.96
"""Widths are only estimated, so a line is not filled to its end."""
_QUALIFIER_GAP, _WIDEST_LEFT = 2.0, 8.0
_SCRIPT = 0.78
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_OPENING = ("(", r"\langle", r"\lVert", r"\lbrack", r"\lbrace")
_CLOSING = (")", r"\rangle", r"\rVert", r"\rbrack", r"\rbrace")
_RELATIONS = ("=", r"\le", r"\ge", r"\in", r"\succeq")
_SIGN = re.compile(r" (?::?=|\\le|\\ge|\\in) ")
_WIDTHS = (
    dict.fromkeys((*_OPENING, *_CLOSING, ",", ".", ":"), 0.45)
    | dict.fromkeys((*_RELATIONS, "+", "-", r"\cap", r"\sum", r"\dots", r"\cdots"), 1.3)
    | dict.fromkeys((r"\mathrm", r"\mathit", r"\mathcal", r"\mathbb", r"\text", r"\operatorname", r"\tilde"), 0.0)
    | dict.fromkeys((r"\mathop", r"\nolimits"), 0.0)
    | dict.fromkeys((r"\Bigl", r"\Bigr"), 0.2)
    | dict.fromkeys((r"\min", r"\max", r"\sin", r"\cos", r"\tan", r"\exp", r"\log"), 1.9)
    | {r"\qquad": 2.0, r"\quad": 1.0, r"\nabla": 0.85, r"\sqrt": 1.0, r"\bmod": 2.5, r"\cdot": 0.75, "m": 0.88}
)
_WITH_ARGUMENTS = {"{", "_", "^", r"\frac", r"\tfrac"}


def page_width(length: str | None) -> float:
    """A length of TeX, such as 252pt or 8.8cm, in ems of a font of 10 pt."""
    if length is None:
        return PAGE
    given = re.fullmatch(rf"([0-9]+\.?[0-9]*) *({'|'.join(_POINTS)})", str(length).strip())
    if not given:
        raise PepcError(f"the line width is a number with pt, mm, cm, in or em, such as 252pt; not {length!r}")
    ems = float(given[1]) * _POINTS[given[2]] / _POINTS["em"]
    if ems < _NARROWEST:
        raise PepcError(f"the line width must be at least {_NARROWEST * _POINTS['em']:.0f}pt, not {length}")
    return ems * _FILLED


def width(tex: str) -> float:
    spaces = sum(words.count(" ") for words in re.findall(r"\\text\{([^{}]*)\}", tex))
    return _group(iter(_TOKEN.findall(tex))) + 0.33 * spaces


def _group(tokens: Iterator[str]) -> float:
    total = 0.0
    for token in tokens:
        if token == "}":
            break
        total += _item(token, tokens) if token in _WITH_ARGUMENTS else _plain_width(token)
    return total


def _item(token: str, tokens: Iterator[str]) -> float:
    def argument() -> float:
        return _item(next(tokens, ""), tokens)

    if token == "{":
        return _group(tokens)
    if token in ("_", "^"):
        return _SCRIPT * argument()
    if token in (r"\frac", r"\tfrac"):
        return max(argument(), argument()) * (_SCRIPT if token == r"\tfrac" else 1) + 0.35
    return _plain_width(token)


@functools.cache
def _plain_width(token: str) -> float:
    return _WIDTHS.get(token, 0.5 if token.isdigit() else 0.8 if token.isupper() else 0.56)


def _pieces(tex: str) -> list[tuple[int, str]]:
    """Each with the number of brackets that are open where it starts."""
    pieces, depth = [], 0
    for piece in tex.split(BREAK):
        pieces.append((depth, piece))
        tokens = _TOKEN.findall(piece)
        depth += sum(map(tokens.count, _OPENING)) - sum(map(tokens.count, _CLOSING))
    return pieces


def broken(tex: str, room: float) -> list[str]:
    """A break stands inside as few brackets as it can. Later lines are indented, and more inside a bracket."""
    pieces = _pieces(tex)
    depths, widths = [depth for depth, _ in pieces], [width(piece) for _, piece in pieces]
    lines: list[str] = []
    start = 0
    while start < len(pieces):
        indent = "" if not lines else r"\qquad\quad {} " if depths[start] else r"\quad {} "
        end, used, ends = start + 1, widths[start] + width(indent), []
        while end < len(pieces) and used + widths[end] <= room:
            if used > room / 3 or depths[end] < depths[start]:
                ends.append(end)
            end, used = end + 1, used + widths[end]
        if end < len(pieces):
            end = min([end, *ends[::-1]], key=depths.__getitem__)
        lines.append(indent + "".join(piece for _, piece in pieces[start:end]).strip())
        start = end
    return lines


class Line(NamedTuple):
    formula: str
    qualifier: str = ""
    """Stands to the right, as a range of an index does."""

    def __str__(self) -> str:
        formula = unbroken(self.formula)
        return f"{formula} \\qquad {self.qualifier}" if self.qualifier else formula


def rows(lines: Sequence[Line], room: float = PAGE) -> list[str]:
    """The rows of an `align`. The signs of relation stand below each other if the left sides are all short."""
    sides = [_sides(line.formula) for line in lines]
    left_width = max(width(left) for left, _ in sides)
    if left_width > _WIDEST_LEFT * min(1, room / PAGE) or not all(left for left, _ in sides):
        sides, left_width = [("", line.formula) for line in lines], 0.0
    room -= left_width
    widest = min(room, max(width(right) for _, right in sides))
    has_column = widest + _QUALIFIER_GAP + max(width(line.qualifier) for line in lines) <= room
    found = []
    for (left, right), line in zip(sides, lines):
        in_line = f"{BREAK} \\qquad {line.qualifier}" if line.qualifier and not has_column else ""
        first, *rest = broken(right + in_line, room)
        found += [f"{left} &{first}".lstrip(), *(f"&{more}" for more in rest)]
        found[-1] += f" &\\qquad& {line.qualifier}" if line.qualifier and has_column else ""
    return found


def _sides(tex: str) -> tuple[str, str]:
    pieces = _pieces(tex)
    signs = (i for i, (depth, p) in enumerate(pieces) if i and not depth and _SIGN.match(p))
    at = next(signs, 0)
    return "".join(piece for _, piece in pieces[:at]), BREAK.join(piece for _, piece in pieces[at:])
