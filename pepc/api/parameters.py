"""Python values become expressions of the language, and back."""

import math
import numbers
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from sympy.core import Expr

from pepc.errors import PepcError
from pepc.ir.numbers import Irrational

_DEEPEST_LIST = 20


def expression_text(value: Any, name: str, depth: int = 0) -> str:
    """A float counts by its shortest digits, so 0.1 is a tenth. A string is an expression, as in `--set`."""
    if isinstance(value, str):
        return f'"{value}"' if depth else value
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Expr) and value.is_number and value.is_real and not value.is_Float:
        return re.sub(r"\bE\b", "exp(1)", str(value))
    if isinstance(value, numbers.Rational):
        if max(int(value.numerator).bit_length(), int(value.denominator).bit_length()) > 14000:
            raise PepcError(f"the value of {name} has too many digits")
        return str(Fraction(int(value.numerator), int(value.denominator)))
    if hasattr(value, "tolist"):
        return expression_text(value.tolist(), name, depth)
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict | set) and depth < _DEEPEST_LIST:
        return f"[{', '.join(expression_text(item, name, depth + 1) for item in value)}]"
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise PepcError(
            f"the value of {name} must be a number, a list or a string, not {type(value).__name__}"
        ) from None
    if not math.isfinite(number):
        raise PepcError(f"the value of {name} must be finite, not {number}")
    return repr(number)


def checked_window(window: Any, moments: bool) -> int:
    if isinstance(window, bool) or not isinstance(window, numbers.Integral) or window < 1:
        raise PepcError(f"the window must be a whole number of iterations, at least 1, not {repr(window)[:40]}")
    if moments:
        raise PepcError("a bound by means does not go with a window; leave out one of them")
    return int(window)


def range_ends(span: Any, name: str) -> tuple[str, str]:
    """Of a pair, or of text such as "0..1"."""
    ends = span.split("..") if isinstance(span, str) else list(span) if isinstance(span, Iterable) else []
    if len(ends) != 2 or any(isinstance(end, str) and (not end.strip() or end.startswith(".")) for end in ends):
        raise PepcError(f"the range of {name} needs two ends, as in 0..1 or 0..inf, not {span}")
    low, high = (
        "inf" if end == math.inf else "-inf" if end == -math.inf else expression_text(end, name) for end in ends
    )
    return low, high


def python_value(value: Any) -> Any:
    """An int, Fraction, string or list; a float only for a number that is not rational."""
    if type(value) is tuple:
        return [python_value(item) for item in value]
    return float(value.ball) if isinstance(value, Irrational) else value


def json_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, Fraction | Irrational):
        try:
            return float(value)
        except ArithmeticError:
            return None
    return None if isinstance(value, float) and not math.isfinite(value) else value
