"""The constructs of the language as mathematics: subgradients, sets and steps. It notes which need a word."""

from collections.abc import Sequence

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.statement import Member
from pepc.output.typesetting import glossary
from pepc.output.typesetting.class_words import arguments_of
from pepc.output.typesetting.display_formulas import (
    NOTHING,
    call,
    fenced,
    prefixed,
    related,
    scripted,
    series,
    with_parts,
)
from pepc.output.typesetting.prose import sets_among
from pepc.output.typesetting.step_words import Arguments, Steps


class Mathematics:
    def __init__(self, members: Sequence[Member], variable: Formula) -> None:
        self._members, self._sets = members, sets_among(members)
        self._steps = Steps(variable, self._as_operator)
        self.used: set[str] = set()
        """The entries of the glossary."""

    def premise(self, line: Formula) -> Formula:
        """A definition or a hypothesis. One that says that some choice exists becomes an inclusion."""
        if line.operation == "qualified":
            return fm.node("qualified", self.premise(line.parts[0]), self(line.parts[1]))
        if line.operation != "relation" or line.datum not in ("=", "=="):
            return self(line)
        left, right = line.parts
        if line.datum == "=":
            return self._definition(left, right) or self(line)
        if left.operation == "call" and left.parts[0] in self._sets and right == fm.number(0):
            return related(self(left.parts[1]), "in", left.parts[0])
        for member, choices in ((right, left), (left, right)):
            if (every := self._all_values(choices)) and not self._all_values(member):
                return related(self(member), "in", every)
        return self(line)

    def _definition(self, names: Formula, value: Formula) -> Formula | None:
        if self._is_choice(value) and (every := self._all_values(value)):
            return related(self(names), "in", every)
        if several := self._steps.several(_callee(value)):
            return several(self._arguments(value), *map(self, names.parts))
        if (single := self._steps.single(_callee(value))) and (step := single(self._arguments(value))).is_set:
            return related(self(names), "in", step.formula)
        return None

    def _all_values(self, formula: Formula) -> Formula | None:
        """The set of the values of a sum over the choices of its terms; None if it has no such term."""
        if self._is_choice(formula) and formula.datum is None:
            function, point = map(self, formula.parts)
            return call(function, point) if formula.operation == "call" else glossary.subdifferential(function, point)
        if formula.operation not in ("sum", "times", "product"):
            return None
        sets = list(map(self._all_values, formula.parts))
        parts = (every or self(part) for every, part in zip(sets, formula.parts))
        return fm.node(formula.operation, *parts, datum=formula.datum) if any(sets) else None

    def has_choices(self, formula: Formula) -> bool:
        """Whether it may take several values."""
        steps = {name for part in fm.nodes(formula) if self._steps.single(name := _callee(part))}
        return any(map(self._is_choice, fm.nodes(formula))) or not steps <= {"prox", "project", "resolvent"}

    def _is_conjugate(self, formula: Formula) -> bool:
        if formula.operation != "call":
            return False
        callee = formula.parts[0]
        return _callee(formula) == "conjugate" or (callee == fm.name("conjugate") and not self._members_named(callee))

    def _is_choice(self, formula: Formula) -> bool:
        if formula.operation == "grad" and self._is_conjugate(formula.parts[0]):
            return True
        return formula.operation in ("grad", "call") and any(
            member.is_set_valued and member.is_operator == (formula.operation == "call")
            for member in self._members_named(formula.parts[0])
        )

    def _members_named(self, name: Formula) -> list[Member]:
        """The terms of a separable function carry its name, with one more index."""
        if name.operation != "name":
            return []
        whole = fm.name(name.datum._replace(indices=name.datum.indices[:-1]))
        return [m for m in self._members if m.name == name] or [m for m in self._members if m.name == whole]

    def __call__(self, formula: Formula) -> Formula:
        operation, parts = formula.operation, formula.parts
        if operation == "set":
            return parts[0]
        if operation == "name" and formula in self._sets:
            return glossary.indicator(formula)
        if operation == "psd" and parts[0].operation == "list":
            return fm.node("psd", fm.node("list", *(with_parts(row, self) for row in parts[0].parts)))
        if operation == "list":
            return fenced(series(*map(self, parts)))
        if self._is_choice(formula):
            return self._chosen(formula)
        if operation == "call" and (special := self._call(formula)):
            return special
        self._note(formula)
        return with_parts(formula, self)

    def _note(self, formula: Formula) -> None:
        operation, datum = formula.operation, formula.datum
        if operation == "square" and datum:
            self.used |= {"block", "dual" if datum[1] else "weighted"}
        elif operation == "grad" and datum is not None:
            self.used.add("partial")
        elif operation in ("block", "primed"):
            self.used.add(operation)
        elif operation == "name" and datum.outcome:
            self.used.add("outcome")

    def _noted(self, key: str, formula: Formula) -> Formula:
        self.used.add(key)
        return formula

    def _chosen(self, formula: Formula) -> Formula:
        (function, point), block = map(self, formula.parts), formula.datum
        if formula.operation == "call":
            return self._noted("image", glossary.image(function, point))
        if block is not None:
            self.used.add("partial subgradient")
        low = NOTHING if block is None else self(block) if isinstance(block, Formula) else fm.number(block)
        return self._noted("subgradient", glossary.subgradient(function, point, low))

    def _call(self, formula: Formula) -> Formula | None:
        callee, name = formula.parts[0], _callee(formula)
        if name == "adjoint" or (callee == fm.name("adjoint") and not self._members_named(callee)):
            operator = self(formula.parts[1])
            return scripted(operator if operator.operation == "name" else fenced(operator), high=fm.name("⊤"))
        if self._is_conjugate(formula):
            return self._noted("conjugate", glossary.conjugate(self(formula.parts[1])))
        if name == "component":
            return fm.phrase("the term of ", self(formula.parts[1]), " on block ", self(formula.parts[2]))
        if name == "points":
            self.used.add("points")
        if single := self._steps.single(name):
            step = single(self._arguments(formula))
            return (
                self._noted("minimizer", fenced(step.formula)) if step.is_set else self._noted(step.note, step.formula)
            )
        return None

    def _arguments(self, step: Formula) -> Arguments:
        return {name: self(value) for name, value in arguments_of(step).items()}

    def _as_operator(self, total: Formula) -> Formula | None:
        def as_operator(part: Formula) -> Formula | None:
            name = part.parts[1] if part.operation == "scripted" else part  # That of an indicator is its subscript.
            return prefixed("∂", part) if any(not m.is_operator for m in self._members_named(name)) else None

        has_operator = any(member.is_operator for part in fm.nodes(total) for member in self._members_named(part))
        return total.rewritten(as_operator) if has_operator else None


def _callee(formula: Formula) -> str:
    """The word of the language that is called, if any."""
    return formula.parts[0].datum if formula.operation == "call" and formula.parts[0].operation == "literal" else ""
