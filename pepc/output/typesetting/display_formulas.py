"""Formulas that only the typeset notations print, and ways through a formula that reach its indices too.

Beyond those of `ir.formula`, the operations are, with their parts and datum:

    scripted   base, subscript, superscript   -
    word       what stands below it           the name of an operator, such as argmin
    set        the name of an indicator       -
    fenced     the content                    its two brackets, as in "()"
    qualified  a formula, where it holds      -
    chosen     the name of an operator        -
    row        formulas, side by side         -

An index of a name, and the block of a `grad` or a `block`, may be a formula.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.notation import spelled

NOTHING = fm.phrase()
SPACE = fm.name("ℋ")
DOTS = fm.name("…")


def scripted(base: Formula, low: Formula = NOTHING, high: Formula = NOTHING) -> Formula:
    return fm.node("scripted", base, low, high)


def word(operator: str, below: Formula = NOTHING) -> Formula:
    return fm.node("word", below, datum=operator)


def prefixed(sign: str | Formula, formula: Formula) -> Formula:
    """As in ∂f(x)."""
    operand = fenced(formula) if formula.operation in ("sum", "times", "product") else formula
    return fm.phrase(fm.name(sign) if isinstance(sign, str) else sign, operand)


def entry(stem: str, *indices: Any) -> Formula:
    return fm.name(
        Label(stem, tuple(i.datum if isinstance(i, Formula) and i.operation == "number" else i for i in indices))
    )


def block_space(block: Formula) -> Formula:
    return entry(SPACE.datum.name, block)


def as_set(indicator: Formula) -> Formula:
    return fm.node("set", indicator)


def fenced(content: Formula, brackets: str = "()") -> Formula:
    return fm.node("fenced", content, datum=brackets)


def series(*items: Formula) -> Formula:
    return fm.node("series", *items)


def call(callee: Formula, *arguments: Formula) -> Formula:
    return fm.node("call", callee, *arguments)


def related(left: Formula, sign: str, right: Formula) -> Formula:
    return fm.node("relation", left, right, datum=sign)


def difference(left: Formula, right: Formula) -> Formula:
    """With the terms of `right` subtracted one by one."""
    return fm.total([left, *(fm.times(-1, term) for term in (right.parts if right.operation == "sum" else (right,)))])


def scaled(coefficient: Formula, formula: Formula) -> Formula:
    if coefficient.operation == "number":
        return fm.times(coefficient.datum, formula)
    if coefficient.operation == "times":
        return fm.times(coefficient.datum, fm.node("product", *coefficient.parts, formula))
    return fm.node("product", coefficient, formula)


def listed(items: Sequence[Sequence[Any]], last: str) -> list[Any]:
    """The pieces of a sentence that lists the items. `last` stands before the last, as " and " or ", and that "."""
    between = last.replace("and ", "") if last.startswith(",") else ", "
    separators = ["", *[between] * (len(items) - 2), last]
    return [part for separator, item in zip(separators, items) for part in (separator, *item) if part != ""]


def has_plain_indices(label: Label) -> bool:
    """Most names have, and a long proof holds each of them hundreds of times."""
    return set(map(type, label.indices)) <= {int}


def with_parts(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """The same node, with each formula directly in it changed: its parts, indices, block or weights."""

    def changed(value: Any) -> Any:
        return change(value) if isinstance(value, Formula) else value

    datum = formula.datum
    if isinstance(datum, Label):
        return (
            formula if has_plain_indices(datum) else fm.name(datum._replace(indices=tuple(map(changed, datum.indices))))
        )
    datum = (change(datum[0]), datum[1]) if formula.operation == "square" and datum else changed(datum)
    return fm.node(formula.operation, *map(change, formula.parts), datum=datum)


def spelled_out(formula: Formula) -> Formula:
    """A number that depends on symbols holds names too, also as an index or a block."""

    def plain(value: Any) -> Any:
        return fm.number(value) if hasattr(value, "spelled") else value

    formula = spelled(formula) or formula
    if formula.operation == "name" and has_plain_indices(formula.datum):
        return formula
    if formula.operation == "name":
        formula = fm.name(formula.datum._replace(indices=tuple(map(plain, formula.datum.indices))))
    elif formula.operation in ("grad", "block"):
        formula = formula._replace(datum=plain(formula.datum))
    return with_parts(formula, spelled_out)


def walk(formula: Formula) -> Iterator[Formula]:
    pending = [formula]
    while pending:
        yield (part := pending.pop())
        datum = part.datum
        held = datum.indices if isinstance(datum, Label) else datum if type(datum) is tuple else (datum,)
        pending += part.parts[::-1]
        for value in reversed(held):
            if isinstance(value, Formula):
                pending.append(value)


def labels(formula: Formula) -> Iterator[Label]:
    return (part.datum for part in walk(formula) if part.operation == "name")
