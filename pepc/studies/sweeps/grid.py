"""The values that a swept parameter takes."""

import itertools
import json
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.api.parameters import expression_text
from pepc.errors import LimitError, PepcError
from pepc.ir.numbers import Irrational, ball_precision
from pepc.limits import Limits
from pepc.lowering.branches import evaluate_known
from pepc.lowering.values import Value, is_known, is_number, kind
from pepc.spec import expressions as ex
from pepc.spec.decoding import spec_source
from pepc.spec.parser import parse_expression
from pepc.studies.sweeps.tables.rows import plain, short

_SPACINGS = ("linspace", "geomspace")
_FORMS = "values are written as 1..10, [1, 2, 5] or linspace(FIRST, LAST, COUNT)"


class Tick(NamedTuple):
    """One value of a swept parameter."""

    text: str
    """An expression of the language. It is exact, unless the number is irrational."""
    value: Any
    """As the table shows it."""


def require_cells(count: int, limits: Limits) -> None:
    what = f"the sweep has {count if count < 10**12 else 'over 10^12'} cells or more"
    limits.enforce("cells", count, what)


def ticks(name: str, given: Any, takes_words: bool, limits: Limits) -> list[Tick]:
    """`given` is an expression or an iterable. If the parameter `takes_words`, its strings need no quotes."""
    if isinstance(given, str):
        values = _evaluated(name, given, takes_words, limits)
    elif isinstance(given, Iterable) and not isinstance(given, bytes | dict | set):
        items = list(itertools.islice(given, limits.cells + 1))
        require_cells(len(items), limits)
        values = tuple(_item(name, item, takes_words, limits) for item in items)
    else:
        raise PepcError(f"the values of {name} must be a list, a range or an expression, not {type(given).__name__}")
    if not values:
        raise PepcError(f"there are no values of {name}: the list or range is empty")
    require_cells(len(values), limits)
    found: dict[str, Tick] = {}
    for value in values:
        tick = Tick(_text(name, value), plain(value))
        if found.setdefault(json.dumps(tick.value), tick) is not tick:
            raise PepcError(f"the values of {name} hold {short(tick.value)} twice")
    return list(found.values())


def _item(name: str, item: Any, takes_words: bool, limits: Limits) -> Value:
    if type(item) is int or (takes_words and isinstance(item, str)):
        return item
    return evaluate_known(expression_text(item, name), f"a value of {name}", limits)


def _evaluated(name: str, text: str, takes_words: bool, limits: Limits) -> tuple[Value, ...]:
    place = f"the values of {name}"
    try:
        node = parse_expression(spec_source(text.strip(), place, limits), limits)
    except LimitError:
        raise
    except PepcError as error:
        raise PepcError(f"{error.cause}; {_FORMS}", error.span) from None
    if isinstance(node, ex.Call) and node.span.text.partition("(")[0].strip() in _SPACINGS:
        return _spaced(node, place, limits)
    try:
        values = evaluate_known(text, place, limits, {word: word for word in node.names()} if takes_words else None)
    except PepcError as error:
        if not error.cause.startswith("each end of a range"):
            raise
        raise PepcError(f"{error.cause}; for real numbers write linspace(FIRST, LAST, COUNT)", error.span) from None
    return values if type(values) is tuple else (values,)


def _spaced(call: ex.Step, place: str, limits: Limits) -> tuple[Value, ...]:
    spacing, parts = call.parts[0].tag, call.parts[1:]
    usage = PepcError(f"write {spacing}(FIRST, LAST, COUNT), with two numbers and an integer from 2", call.span)
    if len(parts) != 3 or any(isinstance(part, ex.Keyword) for part in parts):
        raise usage
    arguments = call.span.text.partition("(")[2].removesuffix(")")
    first, last, count = evaluate_known(f"[{arguments}]", place, limits)
    if not (is_number(first) and is_number(last) and type(count) is int and count >= 2):
        raise usage
    require_cells(count, limits)
    shares = [Fraction(index, count - 1) for index in range(count)]
    if spacing == "linspace":
        with ball_precision():
            return tuple(first + (last - first) * share for share in shares)
    start, end = plain(first), plain(last)
    if not (start and end and start > 0 and end > 0):
        raise PepcError("the ends of geomspace must be positive, and within the range of floats", call.span)
    # Twelve digits drop the error of the powers, so that 1, 10, 100 come out whole.
    inner = (Fraction(f"{start ** float(1 - share) * end ** float(share):.12g}") for share in shares[1:-1])
    return first, *inner, last


def _text(name: str, value: Value) -> str:
    if type(value) is tuple:
        return f"[{', '.join(_text(name, item) for item in value)}]"
    if not is_known(value):
        raise PepcError(f"a value of {name} must be a number, a list or a string, not {kind(value)}")
    if isinstance(value, str):
        return f"'{value}'" if '"' in value else f'"{value}"'
    if is_number(value) and plain(value) is None:
        raise PepcError(f"a value of {name} is beyond the range of floats")
    return expression_text(float(value) if isinstance(value, Irrational) else value, name)
