"""Coefficients in two terms of the sequence 0, 1, 1.618, ..., in which the square of a term is the sum of all so far.

A ratio of its terms obeys no short recurrence of its own, so it could not be found from the samples alone.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from pepc.api.importing.float_reading import simple_fraction
from pepc.api.importing.loops.coefficients import TERM, TINY, Factor, K, Recurrence, short_fraction, sparse_fits

_FIRST_TERMS = {1: sympy.S.One, 2: (1 + sympy.sqrt(5)) / 2, 0: sympy.S.Zero}
_POWERS = [(0, 0), (0, -1), (1, -1), (0, 1), (1, 0), (-1, 0)]
"""Of t[k] and of t[k + 1], in the products that a coefficient may combine."""
_Parts = Sequence[tuple[Fraction, int, int]]


def in_summed_squares(samples: Mapping[int, float], length: int) -> Iterator[Factor]:
    """Each term solves u^2 - u = w t^2 with w = 1, for the term t before it. The last pass may have another w."""
    inner = {k: value for k, value in samples.items() if k < length - 1}
    if all(map(simple_fraction, filter(None, inner.values()))):
        return
    for start, first in _FIRST_TERMS.items():
        terms, powers = [float(first)], _POWERS if start else _POWERS[:-1]
        while len(terms) <= length + 1:
            terms.append(_next(terms[-1], 1))
        columns = [np.array([terms[k] ** i * terms[k + 1] ** j for k in inner]) for i, j in powers]
        for fit in sparse_fits(columns, np.array(list(inner.values())), 3):
            parts = [(c, i, j) for c, (i, j) in zip(fit, powers) if c]
            if weight := _last_weight(parts, terms[length - 1], samples.get(length - 1)):
                t = Recurrence(first, _following(Fraction(1)), _following(weight)).at
                formula = sum(sympy.Rational(c) * t(K) ** i * t(K + 1) ** j for c, i, j in parts)
                own = [*terms[:length], _next(terms[length - 1], float(weight)), terms[-1]]
                yield Factor(formula, functools.partial(_combined, parts, own))


def _next(term: float, weight: float) -> float:
    return (1 + math.sqrt(1 + 4 * weight * term**2)) / 2


def _following(weight: Fraction) -> Any:
    return sympy.Mul(sympy.S.Half, 1 + sympy.sqrt(1 + 4 * sympy.Rational(weight) * TERM**2), evaluate=False)


def _last_weight(parts: _Parts, term: float, value: float | None) -> Fraction | None:
    by_power = {power: sum(float(c) * term**i for c, i, j in parts if j == power) for power in (-1, 0, 1)}
    if value is None or by_power[1] or not by_power[-1] or not term:
        return Fraction(1)
    last = by_power[-1] / (value - by_power[0]) if value != by_power[0] else 0
    return short_fraction((last**2 - last) / term**2, TINY, 10) if last > 1 else None


def _combined(parts: _Parts, terms: Sequence[float], k: int) -> float:
    return sum(float(c) * terms[k] ** i * terms[k + 1] ** j for c, i, j in parts)
