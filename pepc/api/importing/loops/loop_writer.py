"""A recursion and its claims as the lines of a spec."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy

from pepc.api.importing.float_reading import number_text
from pepc.api.importing.loops.claims import RolledClaim, RolledTerm, Span
from pepc.api.importing.loops.coefficients import ONE, TERM, Coefficient, Factor, K, N, formula_text, is_close
from pepc.api.importing.loops.frame import Combination
from pepc.api.importing.loops.layout import ARGUMENT, Ref, Role
from pepc.api.importing.loops.loop_names import LoopNames
from pepc.api.importing.loops.recursion import Formulas, Recursion
from pepc.api.importing.spec_writer import paragraphs

Pieces = list[tuple[Any, str]]
"""The terms of a sum: a formula, and the text that it multiplies."""
_ZERO = sympy.S.Zero


class LoopWriter:
    def __init__(self, recursion: Recursion, claims: list[RolledClaim], single_valued: set[str]) -> None:
        self._single_valued = single_valued
        self._recursion, self._frame, self._claims = recursion, recursion.frame, claims
        self._initial = recursion.initial_values()
        self.names = LoopNames(recursion, claims, self._initial)
        self._sequences: dict[Any, str] = {}

    def text(self) -> str:
        frame, layout, outside = self._frame, self._frame.layout, self._recursion.outside
        before = [line for at in range(layout.start) for line in self._statement(at, None, outside[at], _ZERO)]
        for (k, role), combination in sorted(self._initial.items(), reverse=True):
            if (k, role) not in self.names.declared:
                before.append(f"{self.names.text(Ref(role, 0), k)} = {self._vector(combination, _ZERO)}")
        body = self._pass(layout.period, K)
        for role in frame.states:
            following = self._vector(self._recursion.body[role.slot].argument, K)
            body.append(f"{self.names.text(Ref(role, -1), K)} = {following}")
        assumptions = [claim for claim in self._claims if claim.relation != "metric"]
        body += [self._assumption(claim, K) for claim in assumptions if claim.span == (0, -1)]
        after = self._pass(layout.partial, N)
        after += [line for at in outside if at >= layout.end for line in self._statement(at, None, outside[at], N)]
        ending = [line for claim in assumptions if claim.span != (0, -1) for line in self._assumptions(claim)]
        ending += self._objective([claim for claim in self._claims if claim.relation == "metric"])
        for (first, *formulas), name in self._sequences.items():
            before.append(f"{name}[0] = {formula_text(first)}")
            usual, last = (f"{name}[k+1] = {formula_text(each).replace(TERM.name, f'{name}[k]')}" for each in formulas)
            body[:0] = [usual] if usual == last else ["if k < N - 1:", f"    {usual}", "else:", f"    {last}"]
        loop = ["for k in 0..N - 1:", *(f"    {line}" for line in body), *after]
        return f"param N = {layout.length}\n\n{frame.run.header}\n{paragraphs([before, loop, ending])}"

    def _pass(self, slots: int, k: Any) -> list[str]:
        return [line for slot in range(slots) for line in self._statement(slot, 0, self._recursion.body[slot], k)]

    def _statement(self, slot: int, lag: int | None, formulas: Formulas, k: Any) -> list[str]:
        own, first = Ref(Role(slot, ARGUMENT), lag), Ref(Role(slot, 0), lag)
        statement, name, lines = self._frame.statement(first), self.names.text(first, k), []
        if not statement.call:
            return [f"{'scalar' if statement.kind == 'scalar' else 'point'} {name}"]
        if statement.kind == "solution" or not self.names.has_name(own):
            argument = self._vector(formulas.argument, k)
        else:
            argument = self.names.text(own, k)
            if not self._frame.is_state(own):
                lines.append(f"{argument} = {self._vector(formulas.argument, k)}")
        size = formulas.size and _sum_text([(self._formula(formulas.size.formula, k), "")])
        lines.append(f"{name} = {statement.call.format(argument=argument, size=size)}")
        if formulas.result is not None:
            lines.append(f"assume {name} == {self._vector(formulas.result, k)}")
        for part, output in enumerate(statement.outputs):
            if part and self.names.has_name(found := Ref(Role(slot, part), lag)):
                lines.append(f"{self.names.text(found, k)} = found_grad({output.function}, {name})")
        return lines

    def _formula(self, formula: Any, k: Any) -> Any:
        def named(recurrence: Any, index: Any) -> Any:
            if recurrence not in self._sequences:
                self._sequences[recurrence] = self.names.new("t")
            return sympy.Symbol(f"{self._sequences[recurrence]}[{formula_text(index.subs(K, k)).replace(' ', '')}]")

        if formula.has(sympy.Function("term")):
            formula = sympy.together(formula.replace(sympy.Function("term"), named))
        return formula if k == K else formula.subs(K, k)

    def _name(self, ref: Ref, k: Any, by_call: bool) -> str:
        """An induction can follow a min or a sum of gradients only `by_call`, as grad(f, x[k]) and not as g[k]."""
        if ref.mean:
            shift = self.names.shift(ref)
            count = _factor_text(N + ref.mean[1] - ref.mean[0] + 1)
            return f"sum({self.names.text(ref, K - shift)} for k in {_range(ref.mean, shift)}) / {count}"
        name, statement = self.names.text(ref, k), self._frame.statement(ref)
        if by_call and ref.lag is not None and statement.is_evaluation and ref.role.part == 0:
            place = self.names.place(ref._replace(lag=0))
            if statement.functions[0] in self._single_valued and place.lag is not None:
                name = statement.call.format(argument=self._name(place, k - ref.lag, by_call))
        return name if ref.block is None else f"block({name}, {ref.block + 1})"

    def _around_a_point(self, combination: Combination) -> Combination:
        """Weights that add up to 1 do so exactly, whatever their formulas, once each multiplies a difference."""
        points = [(ref, c) for ref, c in combination if self._frame.is_point(ref)]
        totals = [sum(c.value(k) for _, c in points) for k in (0, self._frame.layout.length - 1)]
        if len({c.factor for _, c in points if c.factor}) < 2 or not all(is_close(total, 1) for total in totals):
            return combination
        (first, _), *others = points
        rest = [(first, Coefficient(Fraction(0), -c.slope, c.factor)) for _, c in others if c.factor]
        whole = Coefficient(1 - sum((c.constant for _, c in others), Fraction(0)))
        return [(first, whole), *others, *rest, *(term for term in combination if term not in points)]

    def _vector(self, combination: Combination | None, k: Any, by_call: bool = False) -> str:
        """The terms that share a factor stand in one bracket, as in x + b * (x - y)."""
        pieces: Pieces = []
        groups: dict[Factor, list[tuple[Fraction, str]]] = {}
        gradients = Counter(c.factor for ref, c in combination or [] if not self._frame.is_point(ref))
        last: Pieces = []
        for ref, c in self._around_a_point(combination or []):
            name = self._name(ref, k, by_call)
            is_rational = c.varies and c.formula.is_rational_function(K) and not c.formula.has(sympy.Function)
            if is_rational and gradients[c.factor] == 1 and not self._frame.is_point(ref):
                last.append((self._formula(sympy.factor(c.formula), k), name))
                continue
            if c.constant:
                pieces.append((sympy.Rational(c.constant), name))
            if c.factor:
                groups.setdefault(c.factor, []).append((c.slope, name))
        for factor, terms in groups.items():
            if not pieces or abs(terms[0][0]) != 1 or terms[0][0] > 0 or all(slope < 0 for slope, _ in terms):
                unit = terms[0][0]
            else:
                terms, unit = sorted(terms, key=lambda term: term[0] < 0), Fraction(1)
            inner = _sum_text((sympy.Rational(slope / unit), name) for slope, name in terms)
            formula = self._formula(factor.formula if unit == 1 else sympy.Rational(unit) * factor.formula, k)
            pieces.append((formula, inner if len(terms) == 1 else f"({inner})"))
        return _sum_text(pieces + last)

    def _piece(self, term: RolledTerm, k: Any, by_call: bool) -> tuple[Any, str]:
        if term.summed is None:
            text = term.template.format(*(self._vector(side, k, by_call) for side in term.sides))
            return self._formula(term.coefficient.formula, k), text
        shift, varies = self._shift([term]), term.coefficient.varies
        inner = term._replace(summed=None, coefficient=term.coefficient if varies else ONE)
        text = f"sum({_sum_text([self._piece(inner, K - shift, True)])} for k in {_range(term.summed, shift)})"
        return (ONE if varies else term.coefficient).formula, text

    def _shift(self, terms: list[RolledTerm]) -> int:
        """With it, a family has x[k] for k in 1..N, and not x[k+1] for k in 0..N - 1."""
        refs = [ref for term in terms for side in term.sides for ref, _ in side if ref.lag is not None]
        return max(0, min(map(self.names.shift, refs), default=0))

    def _pieces(self, claim: RolledClaim, k: Any) -> Pieces:
        by_call = claim.span is not None and (claim.relation == "metric" or claim.span != (0, -1))
        pieces = [self._piece(term, k, by_call) for term in claim.terms]
        return sorted(pieces, key=lambda piece: (not piece[1], _is_negative(piece[0])))

    def _assumption(self, claim: RolledClaim, k: Any) -> str:
        pieces = self._pieces(claim, k)
        if claim.relation == "is":
            return f"assume {claim.label} == {_sum_text(pieces)}"
        left = [piece for piece in pieces if not _is_negative(piece[0])]
        right = [(-c, text) for c, text in pieces if _is_negative(c)]
        if not pieces[-1][1]:
            left, right = pieces[:-1], [(-pieces[-1][0], "")]
        relation = claim.relation
        if not left:
            left, right, relation = right, left, relation.replace("<", ">")
        return f"assume {f'{claim.label}: ' if claim.label else ''}{_sum_text(left)} {relation} {_sum_text(right)}"

    def _assumptions(self, claim: RolledClaim) -> list[str]:
        if claim.span is None:
            return [self._assumption(claim, N if claim.is_late else _ZERO)]
        shift = self._shift(claim.terms)
        return [f"for k in {_range(claim.span, shift)}:", f"    {self._assumption(claim, K - shift)}"]

    def _objective(self, metrics: list[RolledClaim]) -> list[str]:
        lines, texts = [], []
        for claim in metrics:
            if claim.span:
                shift = self._shift(claim.terms)
                each, passes = _sum_text(self._pieces(claim, K - shift)), f"for k in {_range(claim.span, shift)}"
                texts.append(f"min({each} {passes})" if len(each) < 80 else f"min(\n    {each}\n    {passes}\n)")
                continue
            texts.append(_sum_text(self._pieces(claim, N if claim.is_late else _ZERO)))
            if claim.label:
                lines.append(f"{claim.label} = {texts[-1]}")
                texts[-1] = claim.label
        if len(texts) == 1:
            return [*lines, f"maximize {texts[0]}"]
        return [*lines, "maximize min(\n" + "".join(f"    {text},\n" for text in texts) + ")"]


def _range(span: Span, shift: int) -> str:
    return f"{span[0] + shift}..{formula_text(N + span[1] + shift)}"


def _is_negative(formula: Any) -> bool:
    return bool(formula.as_coeff_Mul()[0] < 0)


def _factor_text(formula: Any) -> str:
    if formula.is_Rational:
        return number_text(Fraction(formula.p, formula.q))
    return f"({formula_text(formula)})" if formula.is_Add else formula_text(formula)


def _sum_text(pieces: Iterable[tuple[Any, str]]) -> str:
    words = []
    for formula, text in pieces:
        size = _factor_text(-formula if _is_negative(formula) else formula)
        words += [
            "-" if _is_negative(formula) else "+",
            size if not text else text if size == "1" else f"{size} * {text}",
        ]
    unsigned = " ".join(words[1:]) or "0"
    return f"-{unsigned}" if words[:1] == ["-"] else unsigned
