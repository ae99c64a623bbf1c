"""The formulas of a model by means, in operations that the typeset notations print."""

from typing import Any

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.statement import Member
from pepc.limits import Limits
from pepc.output.typesetting.display_formulas import call, fenced, scripted, with_parts, word
from pepc.output.typesetting.expression_formulas import formula_of_text
from pepc.spec.randomness import NOISE

_MARKS = {"if_drawn": "drawn", "if_not_drawn": "undrawn", "only_drawn": "only"}


def as_family(member: Member) -> Member:
    """One function that stands for all goes by their common name."""
    label = member.name.datum
    if member.name.operation != "name" or not any(isinstance(index, fm.NamedIndex) for index in label.indices):
        return member
    return member._replace(name=fm.name(label._replace(indices=label.indices[:-1])))


class TypesetMeans:
    def __init__(self, limits: Limits, noise_letter: str | None) -> None:
        """`noise_letter` is the statement's name for all noise, if it has one."""
        self._limits, self._noise_letter = limits, noise_letter
        self._indices: dict[str, Formula] = {}

    def __call__(self, formula: Formula) -> Formula:
        operation = formula.operation
        if operation == "name":
            return fm.name(self._label(formula.datum))
        formula = with_parts(formula, self)
        if operation in ("grad", "block"):
            return formula._replace(datum=self._index(formula.datum))
        if operation == "mean":
            return call(scripted(fm.literal("avg"), fm.name(formula.datum[0])), *formula.parts)
        if operation in _MARKS:
            return scripted(_base(formula.parts[0]), high=fm.literal(_MARKS[operation]))
        if operation == "in_outcome":
            return scripted(_base(formula.parts[0]), high=fenced(formula.parts[1], "{}"))
        return call(word("fluct"), *formula.parts) if operation == "fluctuation" else formula

    def _label(self, label: Label) -> Label:
        if label.name == NOISE and self._noise_letter:  # The statement has the member last.
            indices = sorted(label.indices, key=lambda index: isinstance(index, fm.NamedIndex))
            label = label._replace(name=self._noise_letter, indices=tuple(indices))
        return label._replace(indices=tuple(map(self._index, label.indices)))

    def _index(self, index: Any) -> Any:
        if not isinstance(index, fm.NamedIndex):
            return index
        if index.name not in self._indices:
            drawn = formula_of_text(index.name.rstrip("'"), self._limits)
            self._indices[index.name] = scripted(drawn, high=fm.name("'")) if index.name.endswith("'") else drawn
        return self._indices[index.name]


def _base(formula: Formula) -> Formula:
    return formula if formula.operation == "name" else fenced(formula)
