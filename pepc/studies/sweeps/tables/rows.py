"""One row of a sweep, and the plain values that it holds."""

import json
import math
import unicodedata
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.errors import printable
from pepc.ir.numbers import Irrational, tidy

FAILED = "failed"
ESTIMATE = "numerical estimate"
FROM_NECESSARY = "numerical estimate from conditions that are only necessary"
BY_MEANS = "numerical estimate of a bound by means"
WITH_A_WINDOW = ", with a window of "
"""It follows a kind, and the width follows it."""
NEAR_ZERO = "the value cannot be told from 0, and its accuracy is absolute"
# A spreadsheet keeps 15 digits.
_DIGITS = 15


class Row(NamedTuple):
    spec: str
    cell: dict[str, Any]
    """The swept parameters."""
    value: float | None
    status: str
    accuracy: float | None
    kind: str
    message: str
    others: dict[str, Any]
    """The parameters that are not swept."""
    key: str
    """A digest of all that decides the result."""

    @property
    def params(self) -> dict[str, Any]:
        return self.others | self.cell


def plain(value: Any) -> Any:
    """A known value as JSON holds it, with numbers of 15 digits. None for a number beyond the range of floats."""
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, bool) or not isinstance(value, int | float | Fraction | Irrational):
        return printable(unicodedata.normalize("NFC", value)).strip() if isinstance(value, str) else value
    try:
        number = float(f"{float(value):.{_DIGITS}g}")
    except ArithmeticError:
        return None
    if not math.isfinite(number):
        return None
    return int(number) if number.is_integer() and abs(number) < 10**_DIGITS else number


def exact(value: Any) -> Any:
    """A plain value as a value of the language."""
    if isinstance(value, list):
        return tuple(map(exact, value))
    return tidy(Fraction(repr(value))) if isinstance(value, float) else value


def is_real(value: Any) -> bool:
    return type(value) in (int, float)


def short(value: Any) -> str:
    """A plain value for the eye."""
    if isinstance(value, list):
        return f"[{', '.join(map(short, value))}]"
    if isinstance(value, float):
        return f"{value:.7g}"
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value)


def described(params: dict[str, Any]) -> str:
    return ", ".join(f"{name}={short(value)}" for name, value in params.items())
