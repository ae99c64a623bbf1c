"""A potential over one denominator. Lean's normal form of a sum multiplies those of all its terms, which is slow."""

import functools
from collections import Counter

from pepc.output.lean import terms as tm
from pepc.output.lean.terms import SCALAR, Term

_Factors = Counter[Term]


def over_one_denominator(term: Term) -> Term:
    top, bottom = _split(term)
    return tm.combined("/", top, _times(tm.ONE, bottom)) if bottom else term


def _times(term: Term, factors: _Factors) -> Term:
    return functools.reduce(lambda product, factor: tm.combined("*", factor, product), factors.elements(), term)


def _split(term: Term) -> tuple[Term, _Factors]:
    """A numerator, and the factors with names of its denominator."""
    operation, _, parts, _ = term
    if operation not in ("+", "-", "*", "/", "neg") or not term.names():
        return term, Counter()
    first, own = _split(parts[0])
    if operation == "neg":
        return tm.negated(first), own
    if operation == "/":
        factors = _factors(parts[1])
        constants = Counter({factor: count for factor, count in factors.items() if not factor.names()})
        return tm.combined("/", first, _times(tm.ONE, constants)), own + (factors - constants)
    second, other = _split(parts[1])
    if operation == "*":
        return tm.combined("*", first, second), own + other
    common = own | other
    return tm.combined(operation, _times(first, common - own), _times(second, common - other)), common


def _factors(term: Term) -> _Factors:
    if term.operation == "*" and term.sort != SCALAR:
        return _factors(term.parts[0]) + _factors(term.parts[1])
    if term.operation == "^":
        return Counter({factor: count * term.datum for factor, count in _factors(term.parts[0]).items()})
    return Counter([term])
