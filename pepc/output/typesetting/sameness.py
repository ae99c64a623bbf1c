"""Whether two formulas say the same, by multiplying out their arithmetic. Where in doubt, they differ."""

from collections import Counter
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any

from pepc.ir.formula import Formula, Label

Monomial = frozenset[tuple[Hashable, int]]
Polynomial = frozenset[tuple[Monomial, Fraction]]
_MOST_TERMS, _HIGHEST_POWER = 64, 8


def _collected(terms: Any) -> Polynomial:
    total: dict[Monomial, Fraction] = {}
    for monomial, coefficient in terms:
        total[monomial] = total.get(monomial, 0) + coefficient
    return frozenset(term for term in total.items() if term[1])


def _constant(value: Any) -> Polynomial:
    return _collected([(frozenset(), Fraction(value))])


def _atom(key: Hashable) -> Polynomial:
    return frozenset([(frozenset([(key, 1)]), Fraction(1))])


def _value(polynomial: Polynomial) -> Fraction | None:
    return None if any(monomial for monomial, _ in polynomial) else sum((c for _, c in polynomial), Fraction(0))


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    if min(len(left), len(right)) > 1 and len(left) * len(right) > _MOST_TERMS:
        return _atom(("product", left, right))
    return _collected(
        (frozenset((Counter(dict(m)) + Counter(dict(n))).items()), a * b) for m, a in left for n, b in right
    )


class Meaning:
    """A formula in normal form, with `values` put in for names. Raises ZeroDivisionError if it has no meaning."""

    def __init__(self, formula: Formula, values: Mapping[Label, Formula], has_choices: bool = True) -> None:
        self._values, self._has_choices = values, has_choices
        self.names: set[Label] = set()
        """Those that have no value, even if they cancel."""
        self._calls: Counter[Hashable] = Counter()
        self._form = self._read(formula)

    def is_same(self, other: "Meaning") -> bool:
        """To evaluate a function is a hypothesis, so both must do that equally often."""
        return self._form == other._form and self._calls == other._calls

    def _read(self, formula: Formula) -> Polynomial:
        operation, datum = formula.operation, formula.datum
        if operation == "name":
            return self._name(datum)
        parts = [self._read(part) for part in formula.parts]
        if operation in ("number", "times") and isinstance(datum, int | Fraction):
            return _product(_constant(datum), *parts) if parts else _constant(datum)
        if operation == "sum":
            return _collected(term for part in parts for term in part)
        if operation == "quotient":
            divisor = _value(parts[1])
            return _product(parts[0], _atom(("reciprocal", parts[1])) if divisor is None else _constant(1 / divisor))
        if operation == "power" and (exponent := _value(parts[1])) in range(1, _HIGHEST_POWER + 1):
            operation, parts = "product", parts[:1] * int(exponent or 0)
        if operation == "product":
            result = _constant(1)
            for part in parts:
                result = _product(result, part)
            return result
        key = operation, tuple(parts), self._index(datum)
        if operation not in ("call", "grad") or not self._has_choices:
            return _atom(key)
        self._calls[key] += 1  # Each may be another subgradient, so no two cancel.
        return _atom((key, self._calls[key]))

    def _name(self, label: Label) -> Polynomial:
        label = label._replace(indices=tuple(map(self._index, label.indices)))
        if label in self._values:
            return self._read(self._values[label])
        self.names.add(label)
        return _atom(label)

    def _index(self, index: Any) -> Any:
        if not isinstance(index, Formula):
            return index
        value = _value(form := self._read(index))
        return int(value) if value is not None and value.denominator == 1 else form
