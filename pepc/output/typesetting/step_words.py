"""The bundled steps in the notation of papers."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.output.typesetting import glossary
from pepc.output.typesetting.display_formulas import block_space, call, fenced, related, scaled, word
from pepc.output.typesetting.glossary import subdifferential

_ONE = fm.number(1)
Arguments = dict[str, Formula]


class Step(NamedTuple):
    formula: Formula
    note: str = ""
    """The entry of the glossary that explains it."""
    is_set: bool = False
    """The formula is the set of all results."""


def _minus(left: Formula, right: Formula) -> Formula:
    return fm.total([left, fm.times(-1, right)])


class Steps:
    """Their arguments come typeset already."""

    def __init__(self, variable: Formula, as_operator: Callable[[Formula], Formula | None]) -> None:
        """`as_operator` gives a sum that holds an operator with subdifferentials for its functions, and else None."""
        self._u, self._as_operator = variable, as_operator

    def single(self, name: str) -> Callable[[Arguments], Step] | None:
        return {
            "prox": self._prox,
            "project": self._prox,
            "resolvent": self._prox,
            "argmin": self._argmin,
            "linear_min": self._linear_min,
            "line_search": self._line_search,
            "inexact_grad": self._inexact_grad,
            "eps_subgradient": self._eps_subgradient,
        }.get(name)

    def several(self, name: str) -> Callable[..., Formula] | None:
        """For a step with several results: what they satisfy, from its arguments and their names."""
        steps: dict[str, Callable[..., Formula]] = {
            "bregman_step": self._bregman_step,
            "bregman_prox": self._bregman_prox,
            "inexact_prox": self._inexact_prox,
        }
        return steps.get(name)

    def _prox(self, given: Arguments) -> Step:
        h, x, t = given.get("h") or given["A"], given["x"], given.get("t", _ONE)
        if "l" in given:
            return Step(glossary.proximal(scaled(t, h), x, given["l"]), "block prox")
        if operator := self._as_operator(h):
            return Step(glossary.resolvent(scaled(t, operator), x), "resolvent")
        if (onto := _set_of(h)) and t.operation == "number" and t.datum > 0:
            return Step(glossary.projection(onto, x), "projection")
        return Step(glossary.proximal(scaled(t, h), x), "prox")

    def _minimizers(self, objective: Formula, among: Formula | None) -> Step:
        below = related(self._u, "in", among) if among else self._u
        operand = fenced(objective, "{}") if objective.operation == "sum" else objective
        return Step(fm.phrase(word("argmin", below), operand), is_set=True)

    def _argmin(self, given: Arguments) -> Step:
        return self._minimizers(call(given["f"], self._u), fm.total([given["x"], block_space(given["l"])]))

    def _linear_min(self, given: Arguments) -> Step:
        linear, among = fm.node("dot", given["d"], self._u), _set_of(given["h"])
        return self._minimizers(linear if among else fm.total([linear, call(given["h"], self._u)]), among)

    def _line_search(self, given: Arguments) -> Step:
        directions = given["directions"]
        span = fm.phrase(
            word("span"), fenced(directions.parts[0], "{}") if directions.operation == "fenced" else directions
        )
        return self._minimizers(call(given["f"], self._u), fm.total([given["x"], span]))

    def _inexact_grad(self, given: Arguments) -> Step:
        notion = "rel" if given.get("notion") == fm.literal('"relative"') else "abs"
        return Step(glossary.inexact(notion, given["eps"], given["f"], given["x"]), notion)

    def _eps_subgradient(self, given: Arguments) -> Step:
        return Step(glossary.inexact("sub", given["eps"], given["f"], given["x"]), "sub")

    def _bregman_step(self, given: Arguments, y: Formula, s: Formula) -> Formula:
        moved = _minus(given["s"], scaled(given["t"], given["g"]))
        return related(s, "=", related(moved, "in", subdifferential(given["h"], y)))

    def _bregman_prox(self, given: Arguments, y: Formula, s: Formula) -> Formula:
        moved = _minus(given["s"], scaled(given["t"], subdifferential(given["f"], y)))
        return related(s, "in", related(subdifferential(given["h"], y), "cap", fenced(moved)))

    def _inexact_prox(self, given: Arguments, y: Formula, v: Formula, gap: Formula) -> Formula:
        h, x, t, u, notion = given["h"], given["x"], given["t"], self._u, given.get("notion")
        residual = fm.times(Fraction(1, 2), fm.node("square", fm.total([_minus(y, x), scaled(t, v)])))
        if notion == fm.literal('"subgradient"'):
            return fm.phrase(related(v, "in", subdifferential(h, y)), " and ", related(gap, "=", residual))
        values = scaled(t, _minus(_minus(call(h, y), call(h, u)), fm.node("dot", v, _minus(y, u))))
        is_step = notion == fm.literal('"step"')
        step: list[str | Formula] = [related(y, "=", _minus(x, scaled(t, v))), " and "] if is_step else []
        measured = related(gap, "=", values if is_step else fm.total([values, residual]))
        return fm.phrase(*step, measured, " for some ", u, " with ", related(v, "in", subdifferential(h, u)))


def _set_of(function: Formula) -> Formula | None:
    is_indicator = function.operation == "scripted" and function == glossary.indicator(function.parts[1])
    return function.parts[1] if is_indicator else None
