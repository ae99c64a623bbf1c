"""One spelling for each instance of a term, so that equal entries of a sequence are one atom."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from pepc.output.lean import terms as tm
from pepc.output.lean.affine import Affine, affine, tidied
from pepc.output.lean.lean_syntax import TYPES
from pepc.output.lean.proving.tactics import PRINTER
from pepc.output.lean.terms import NUMBER, WHOLE, NotCovered, Term

Rewriter = Callable[[Term], tuple[Term, str] | None]
"""For a number, perhaps another spelling, with the proof that this is the given one."""


class Change(NamedTuple):
    """One that Lean does not see by computing."""

    hole: Term
    before: Term
    after: Term
    reason: str


class Grounded:
    def __init__(self, term: Term, rewriter: Rewriter) -> None:
        self.written = term
        self._rounds: list[_Round] = [_Indices(term)]
        while (following := _Numbers(self._rounds[-1].term, rewriter)).changes:
            self._rounds.append(following)
        self.term = self._rounds[-1].term

    def from_written(self, proof: str) -> str:
        for own in self._rounds:
            proof = f"{own.equation()}.mpr ({proof})" if own.changes else proof
        return proof

    def to_written(self, proof: str) -> str:
        for own in reversed(self._rounds):
            proof = f"{own.equation()}.mp ({proof})" if own.changes else proof
        return proof


class _Round:
    """Changes of which none lies within another."""

    def __init__(self, term: Term) -> None:
        self.changes: dict[Term, Change] = {}
        self.written = term
        self.term, self._with_holes = self._visit(term)

    def _visit(self, term: Term) -> tuple[Term, Term]:
        visited = [self._visit(part) for part in term.parts]
        simple, holed = (term._replace(parts=tuple(pair[side] for pair in visited)) for side in (0, 1))
        return simple, holed

    def _changed(self, before: Term, after: Term, reason: str) -> tuple[Term, Term]:
        hole = tm.name(f"hole'{len(self.changes)}", before.sort)
        return after, self.changes.setdefault(before, Change(hole, before, after, reason)).hole

    def equation(self) -> str:
        """That the simple claim is the written one."""
        holes = " ".join(f"({PRINTER.text(c.hole)} : {TYPES[c.hole.sort]})" for c in self.changes.values())
        proof = f"(fun {holes} => {PRINTER.text(self._with_holes)})"
        for position, (hole, before, after, reason) in enumerate(self.changes.values()):
            same = f"show ({PRINTER.text(after)} : {TYPES[hole.sort]}) = {PRINTER.text(before)} from {reason}"
            proof = f"({'congr' if position else 'congrArg'} {proof} ({same}))"
        return proof


class _Indices(_Round):
    def _visit(self, term: Term) -> tuple[Term, Term]:
        if term.sort == WHOLE and term.operation != "list":
            simple = tidied(term)
            return self._changed(term, simple, "by omega") if term.names() and simple != term else (simple, simple)
        if term.operation == "cast" and (form := affine(term.parts[0])).keys() - {""}:
            return self._cast(term, form)
        simple, holed = super()._visit(term)
        if term.operation == "earlier":
            simple = tm.earlier(simple.parts[0])
        if term.operation == "item":
            if (position := tm.value(simple.parts[1])) is None:
                raise NotCovered("a list that is read at a position that varies")
            simple = simple.parts[0].parts[int(position) - 1]
        return simple, holed

    def _cast(self, term: Term, form: Affine) -> tuple[Term, Term]:
        if term.parts[0].operation == "name":
            return term, term
        (name, *others), whole = form.keys() - {""}, PRINTER.argument(term.parts[0])
        if others:
            raise NotCovered("a coefficient that mixes the index of the loop with the horizon")
        parts = tm.numeral(form[name]), tm.name(name, WHOLE), tm.numeral(form.get("", 0))
        slope, index, offset = (Term("cast", NUMBER, (part,)) for part in parts)
        reason = f"cast_affine {' '.join(map(PRINTER.argument, parts))} {whole} (by omega)"
        return self._changed(term, tm.combined("+", tm.combined("*", slope, index), offset), reason)


class _Numbers(_Round):
    """The innermost that have another spelling."""

    def __init__(self, term: Term, rewriter: Rewriter) -> None:
        self._rewriter = rewriter
        super().__init__(term)

    def _visit(self, term: Term) -> tuple[Term, Term]:
        simple, holed = super()._visit(term)
        if simple == term and term.sort == NUMBER and (found := self._rewriter(term)):
            return self._changed(term, *found)
        return simple, holed


def integer(term: Term) -> int:
    value = tm.value(term)
    if not isinstance(value, Fraction):
        raise NotCovered("an inner loop whose length varies")
    return int(value)
