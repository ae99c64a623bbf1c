"""Indices as affine forms in their names."""

from pepc.ir.numbers import accumulate
from pepc.output.lean import terms as tm
from pepc.output.lean.terms import WHOLE, NotCovered, Term

Affine = dict[str, int]
"""The coefficient of each name, and under "" the constant."""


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


def tidied(term: Term) -> Term:
    return of_affine(affine(term))


def difference(left: Term, right: Term) -> int | None:
    """None unless it is one number."""
    form = affine(tm.combined("-", left, right))
    return form.get("", 0) if _is_constant(form) else None
