"""Exact numbers and their combinations as expressions that read well."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.ir.algebra.orthant import to_fraction
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Irrational, Number, tidy

_PLAIN_DENOMINATOR = 20


def linear_text(addends: Sequence[tuple[str, str]]) -> str:
    """Of coefficients and the operands that they multiply."""
    words: list[str] = []
    for coefficient, operand in addends:
        is_negative = coefficient.startswith("-") and not _is_sum(coefficient[1:])
        size = coefficient[1:] if is_negative else coefficient
        if operand == "1" or (size == "1" and not is_negative):
            term = size if operand == "1" else operand
            term = _bracketed(term) if words and term.startswith("-") else term
        else:
            term = ("" if size == "1" else f"{_bracketed(size)} * ") + _bracketed(operand)
        words += ["-" if is_negative else "+", term]
    if not words:
        return "0"
    sign, *rest = words
    return sign.removeprefix("+") + " ".join(rest)


def quotient_text(dividend: str, divisor: str) -> str:
    if divisor == "1":
        return dividend
    below = f"({divisor})" if _has_outside_brackets(divisor, "+-*/") else divisor
    return f"{f'({dividend})' if _is_sum(dividend) else dividend} / {below}"


def _bracketed(text: str) -> str:
    return f"({text})" if _is_sum(text) or text.startswith("-") else text


def _is_sum(text: str) -> bool:
    return _has_outside_brackets(text[1:], "+-", text[0] in "([")


def _has_outside_brackets(text: str, signs: str, depth: int = 0) -> bool:
    for character in text:
        depth += (character in "([") - (character in ")]")
        if not depth and character in signs:
            return True
    return False


def operand(text: str) -> str:
    """In brackets, unless it may stand as a divisor or as the base of a power."""
    return f"({text})" if _has_outside_brackets(text, "+-*/^") else text


def shown(value: Number) -> str:
    """Exactly, and as a decimal where that is the shorter way."""
    if isinstance(value, Symbolic):
        return _with_decimal(value) or min([*_over_roots(value), str(value)], key=len)
    assert not isinstance(value, Irrational)
    places = next((n for n in range(24) if (value * 10**n).denominator == 1), 0)
    if not places or (value.denominator < _PLAIN_DENOMINATOR and abs(value.numerator) < _PLAIN_DENOMINATOR):
        return str(value)
    whole, rest = divmod(abs(int(value * 10**places)), 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{rest:0{places}}"


def _with_decimal(value: Symbolic) -> str | None:
    """As in 0.636 / (N + 1)."""
    contents = [part.factor()[0] for part in (value.top, value.bottom)]
    factor = to_fraction(contents[0] / contents[1])
    if "." not in shown(factor):
        return None
    above, below = (str(value.field.number(p / c)) for p, c in zip((value.top, value.bottom), contents))
    divisor = f"({below})" if _has_outside_brackets(below, "+-*/") else below
    dividend = linear_text([(shown(factor), above)])
    return dividend if below == "1" else f"{dividend} / {divisor}"


def _over_roots(value: Symbolic) -> Iterator[str]:
    """As in 2/sqrt(N), which a field keeps as 2 sqrt(N)/N."""
    for position, _ in value.field.relations:
        root = Symbolic(value.field, value.field.context.gen(position), value.field.one)
        if isinstance(above := tidy(value * root), int | Fraction):
            yield f"{above.numerator} / {root if above.denominator == 1 else f'({above.denominator} * {root})'}"
        elif isinstance(above, Symbolic) and above.bottom.is_one() and position not in above.positions:
            yield f"{operand(str(above))} / {root}"
