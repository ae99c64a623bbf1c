"""One spelling for each instance of a term, so that equal entries of a sequence are one atom."""

from fractions import Fraction
from typing import NamedTuple

from pepc.ir.numbers import accumulate
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_syntax import TYPES
from pepc.output.lean.proving.tactics import PRINTER
from pepc.output.lean.terms import NUMBER, WHOLE, NotCovered, Term

Affine = dict[str, int]
"""The coefficient of each name, and under "" the constant."""


class Change(NamedTuple):
    """One that Lean does not see by computing."""

    hole: Term
    before: Term
    after: Term
    reason: str


def _is_constant(form: Affine) -> bool:
    return form.keys() <= {""}


def _divided(form: Affine, divisor: int, operation: str) -> Affine:
    """The quotient or the remainder. The divisor divides each coefficient, but perhaps not the constant."""
    parts = {name: own // divisor if operation == "/" else own % divisor for name, own in form.items()}
    return {name: own for name, own in parts.items() if own}


def affine(term: Term) -> Affine:
    if (known := tm.value(term)) is not None:
        return {"": int(known)} if known else {}
    if term.operation == "name" and not term.parts:
        return {term.datum: 1}
    if term.operation in ("item", "name"):
        raise NotCovered("an index that is read from a list at a position that varies")
    left, right = affine(term.parts[0]), affine(term.parts[-1])
    if term.operation in ("+", "-", "neg"):
        total = {} if term.operation == "neg" else left
        for name, factor in right.items():
            accumulate(total, name, factor if term.operation == "+" else -factor)
        return total
    if term.operation == "*" and _is_constant(left):
        left, right = right, left
    if _is_constant(right):
        factor = right.get("", 0)
        if term.operation == "*":
            return {name: own * factor for name, own in left.items()} if factor else {}
        if all(own % factor == 0 for name, own in left.items() if name):
            return _divided(left, factor, term.operation)
    raise NotCovered("an index that is not affine in the index of the loop")


def of_affine(form: Affine) -> Term:
    addends = [tm.weighted(tm.numeral(form[name]), tm.name(name, WHOLE)) for name in sorted(form) if name]
    return tm.total([*addends, tm.numeral(form[""])] if "" in form else addends)


class Grounded:
    def __init__(self, term: Term) -> None:
        self.changes: dict[Term, Change] = {}
        self.written = term
        self.term, self._with_holes = self._visit(term)

    def _changed(self, before: Term, after: Term, reason: str) -> tuple[Term, Term]:
        hole = tm.name(f"hole'{len(self.changes)}", before.sort)
        return after, self.changes.setdefault(before, Change(hole, before, after, reason)).hole

    def _visit(self, term: Term) -> tuple[Term, Term]:
        if term.sort == WHOLE and term.operation != "list":
            simple = of_affine(affine(term))
            return self._changed(term, simple, "by omega") if term.names() and simple != term else (simple, simple)
        if term.operation == "cast" and (form := affine(term.parts[0])).keys() - {""}:
            return self._cast(term, form)
        if term.operation == "power":
            return self._power(term)
        visited = [self._visit(part) for part in term.parts]
        simple, holed = (term._replace(parts=tuple(pair[side] for pair in visited)) for side in (0, 1))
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

    def _power(self, term: Term) -> tuple[Term, Term]:
        base, exponent = term.parts
        form = affine(exponent)
        if (offset := form.pop("", 0)) < 0 or any(node.sort == WHOLE and node.names() for node in base.nodes()):
            raise NotCovered("this power of the horizon")
        rest, fixed = of_affine(form), Term("^", NUMBER, (base,), offset)
        if not form:
            return self._changed(term, fixed, f"power_nat _ {offset} _ (by omega)")
        after = tm.combined("*", Term("power", NUMBER, (base, rest)), fixed)
        return self._changed(term, after, f"power_split _ {PRINTER.argument(rest)} {offset} _ (by omega)")

    def _equation(self) -> str:
        """That the simple claim is the written one."""
        changes = self.changes.values()
        holes = " ".join(f"({PRINTER.text(c.hole)} : {TYPES[c.hole.sort]})" for c in changes)
        conditions = "".join(f"{PRINTER.text(tm.relation('=', c.hole, c.before))} → " for c in changes)
        claim = f"∀ {holes}, {conditions}({PRINTER.text(self._with_holes)}) = ({PRINTER.text(self.written)})"
        arguments = [*(PRINTER.argument(c.after) for c in changes), *(f"({c.reason})" for c in changes)]
        return f"((show {claim} by rintro{' _' * len(changes)}{' rfl' * len(changes)}; rfl) {' '.join(arguments)})"

    def from_written(self, proof: str) -> str:
        return f"{self._equation()}.mpr ({proof})" if self.changes else proof

    def to_written(self, proof: str) -> str:
        return f"{self._equation()}.mp ({proof})" if self.changes else proof


def integer(term: Term) -> int:
    value = tm.value(term)
    if not isinstance(value, Fraction):
        raise NotCovered("an inner loop whose length varies")
    return int(value)
