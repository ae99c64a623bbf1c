"""A formula for a coefficient, from its values in some passes. It must fit a value that it was not made from."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from pepc.api.importing.float_reading import Numbers, simple_fraction
from pepc.api.importing.loops.coefficients import (
    TERM,
    TINY,
    Coefficient,
    Factor,
    K,
    N,
    Recurrence,
    is_close,
    short_fraction,
    sparse_fits,
)
from pepc.api.importing.loops.summed_squares import in_summed_squares
from pepc.backends.evidence.rational_interpolation import exact_ratio

Samples = Mapping[int, float]
_MOST_SAMPLES = 7
"""A formula is made from the first few, and checked on all."""


class Sequences:
    def __init__(self, length: int, constants: Sequence[float], numbers: Numbers, may_vary: bool = True) -> None:
        self._length, self._numbers, self._may_vary = length, numbers, may_vary
        self._known = [abs(c) ** power for c in (1, *constants) if c for power in (1, -1)]
        self._varying = functools.cache(self._varying_factor)

    def is_known(self, number: float) -> bool:
        """Whether a class, or a coefficient that was `noted`, has this number."""
        return any(is_close(abs(number), known) for known in self._known)

    def note(self, coefficient: Coefficient) -> None:
        if coefficient.varies:
            self._known += [abs(float(coefficient.constant))] if coefficient.constant else []
        else:
            self._known.append(abs(coefficient.value(0)))

    def formulas(self, series: Sequence[Samples]) -> list[Coefficient] | None:
        """For the coefficients of one vector. Those that move together get one factor, as 1 + b and -b do."""
        found: dict[int, Coefficient] = {}
        for at, samples in enumerate(series):
            if not samples:
                return None
            if _is_constant(samples) and (fraction := short_fraction(next(iter(samples.values())))):
                found[at] = Coefficient(fraction)
        while missing := [at for at in range(len(series)) if at not in found]:
            own = [factor for at in missing if (factor := self._factor(series[at]))]
            own += [self._less_one(factor) for factor in own if factor.value(self._length - 1) > 1]
            groups = [{at: c for at in missing if (c := self._multiple(series[at], factor))} for factor in own]
            if not any(groups):
                return None
            found |= min(groups, key=self._awkwardness)
        return [found[at] for at in range(len(series))]

    def constant(self, number: float) -> Coefficient:
        if (fraction := short_fraction(number)) is not None:
            return Coefficient(fraction)
        return Coefficient(Fraction(0), Fraction(1 if number > 0 else -1), self._long_constant(abs(number)))

    def _awkwardness(self, group: Mapping[int, Coefficient]) -> tuple[int, bool, int]:
        """A factor should serve many terms, and be the weight that is added to a point: x + b * (x - y), with b < 1."""
        factor = next((c.factor for c in group.values() if c.factor), None)
        if factor is None:
            return 0, True, 0
        length = len(str(factor.formula)) + 20 * sum(bool(c.constant) for c in group.values())
        return -len(group), len(group) > 1 and factor.value(self._length - 1) > 1, length

    def _less_one(self, factor: Factor) -> Factor:
        if not factor.varies:
            return self._long_constant(factor.value(0) - 1)
        formula = factor.formula - 1
        return Factor(formula if formula.has(sympy.Function) else sympy.factor(formula), lambda k: factor.value(k) - 1)

    def _factor(self, samples: Samples) -> Factor | None:
        if _is_constant(samples):
            return self._long_constant(abs(next(iter(samples.values()))))
        if not self._may_vary:
            return None
        # The samples of two supports agree but for their last digits.
        return self._varying(tuple((k, float(f"{value:.14g}")) for k, value in samples.items()))

    def _long_constant(self, number: float) -> Factor:
        formula = _root_of_length(number, self._length)
        if formula is None:
            formula = sympy.Symbol(self._numbers.text(number))
            formula = sympy.Symbol(f"({formula})") if "/" in formula.name else formula
        return Factor(formula, lambda k: number)

    def _multiple(self, samples: Samples, factor: Factor) -> Coefficient | None:
        """The samples as a + b * factor."""
        values, base = np.array(list(samples.values())), np.array([factor.value(k) for k in samples])
        if factor.varies == _is_constant(samples):
            return None
        slopes = [short_fraction(values[-1] / base[-1], 10**4)] if base[-1] else []
        slopes += [short_fraction(sign * known) for known in self._known for sign in (1, -1)]
        if factor.varies and base[-1] != base[0]:
            slope = (values[-1] - values[0]) / (base[-1] - base[0])
            slopes.append(short_fraction(slope, 10**6 if len(samples) > 2 else TINY, 10 * abs(slope)))
        size = abs(values).max()
        for b in filter(None, slopes):
            rest = values - float(b) * base
            a = short_fraction(rest[-1], 10**6 if len(samples) > 2 and factor.varies else 10**4, size)
            if a is not None and all(is_close(float(a), each, size) for each in rest):
                return Coefficient(a, b, factor)
        return None

    def _varying_factor(self, items: tuple[tuple[int, float], ...]) -> Factor | None:
        samples, last = dict(items), items[-1][0]
        size = max(map(abs, samples.values()))
        for factor in self._guesses(samples):
            try:
                if all(is_close(factor.value(k), value, size) for k, value in items):
                    factor.value(0), factor.value(self._length - 1)
                    return factor if samples[last] >= 0 else _scaled(factor, -1, -1)
            except (ArithmeticError, ValueError):  # A pole, or a root of a negative number.
                continue
        return None

    def _guesses(self, every: Samples) -> Iterator[Factor]:
        samples = dict(itertools.islice(every.items(), _MOST_SAMPLES))
        yield from self._ratios(samples)
        yield from in_summed_squares(every, self._length)
        if all(samples.values()):
            sign = 1 if max(samples.values()) > 0 else -1
            unit = next(iter(samples.values()))
            for square in self._ratios({k: (value / unit) ** 2 for k, value in samples.items()}):
                content, formula = square.formula.as_coeff_Mul()
                scale = self.constant(unit * math.sqrt(abs(content)))
                root = _power(square._replace(formula=formula if content > 0 else -formula), Fraction(1, 2))
                yield _scaled(root, scale.formula, unit)
            for power in (-1, 1):
                for own in self._recurrences({k: abs(value) ** power for k, value in samples.items()}):
                    yield _scaled(_power(own, Fraction(power)), sign, sign)

    def _ratios(self, samples: Samples) -> Iterator[Factor]:
        """A ratio of polynomials in k, perhaps times a long constant."""
        for unit in (1.0, max(samples.values(), key=abs)):
            exact = {(k,): short_fraction(value / unit, 10**8) for k, value in samples.items()}
            ratio = None if None in exact.values() else exact_ratio(exact)  # type: ignore[arg-type]
            if ratio:
                top, bottom = (sum(sympy.Rational(c) * K**power for (power,), c in part.items()) for part in ratio)
                factor = _evaluated(sympy.factor(top / bottom))
                if (formula := _counting_down(factor.formula, self._length)) is None:
                    return
                content, formula = formula.as_coeff_Mul()
                scale = self.constant(unit * float(content))
                yield Factor(formula * scale.formula, _scaled(factor, 1, unit).value)
                return

    def _recurrences(self, samples: Samples) -> Iterator[Factor]:
        """Each term is affine in the one before, or solves a quadratic equation that holds it."""
        pairs = np.array([(samples[k], samples[k + 1]) for k in samples if k + 1 in samples])
        if len(pairs) < 3 or min(samples) > 1 or any(is_close(*pair) for pair in pairs):
            return
        if len(set(np.sign(pairs[:, 1] - pairs[:, 0]))) > 1:  # Coefficients that alternate belong to a longer pass.
            return
        (old, new), one = pairs.T, np.ones(len(pairs))
        for a, b in sparse_fits([one, old], new, 2):
            if b > 0:  # In the first pass, vectors may coincide and hide their coefficients.
                first = self.constant(samples[0] if 0 in samples else (samples[1] - float(a)) / float(b))
                yield _recurring(first, sympy.Rational(a) + sympy.Rational(b) * TERM)
        if 0 not in samples:
            return
        first = self.constant(samples[0])
        for fit in sparse_fits([new, old * new, one, old, old**2], new**2, 2):
            a, b, c, d, e = map(sympy.Rational, fit)
            if not (b or d or e):
                continue
            middle = a + b * TERM
            root = sympy.sqrt(sympy.expand(middle**2 + 4 * (c + d * TERM + e * TERM**2)))
            yield _recurring(first, sympy.Mul(sympy.S.Half, middle + root, evaluate=False))


def _is_constant(samples: Samples) -> bool:
    return is_close(min(samples.values()), max(samples.values()))


def _evaluated(formula: Any) -> Factor:
    def value(k: int) -> float:
        if not (number := formula.subs(K, k)).is_finite:
            raise ZeroDivisionError
        return float(number)

    return Factor(formula, functools.cache(value))


def _scaled(factor: Factor, exact: Any, number: float) -> Factor:
    return Factor(exact * factor.formula, lambda k: number * factor.value(k))


def _power(factor: Factor, power: Fraction) -> Factor:
    formula = sympy.powdenest(factor.formula ** sympy.Rational(power), force=True)
    return Factor(formula, lambda k: math.pow(factor.value(k), power))


def _counting_down(formula: Any, length: int) -> Any:
    """A zero or a pole just after the last pass moves with N. None if another pole awaits a longer run."""
    content, parts = formula.as_coeff_Mul()
    result = sympy.S.One
    for part in sympy.Mul.make_args(parts):
        base, power = part.as_base_exp()
        roots = [root for root in sympy.Poly(base, K).real_roots() if root >= 0] if base.has(K) else []
        if roots and sympy.degree(base, K) == 1 and length - 1 <= roots[0] <= length + 3 and (2 * roots[0]).is_integer:
            base, content = -base.subs(K, K - N + length), content * (-1) ** power
        elif roots and power < 0:
            return None
        result *= base**power
    if result.has(N) and sympy.denom(result) == 1:
        for offset in (offset for offset in (1, 0, 2) if content.q % (length + offset) == 0):
            return sympy.Mul(content * (length + offset), result / (N + offset))
    return sympy.Mul(content, result, evaluate=False) if result.is_Add else content * result


def _root_of_length(number: float, length: int) -> Any:
    """A number such as 1/(2 sqrt(7)) in a run of 6 passes is 1/(2 sqrt(N + 1)). None if no such formula is evident."""
    square = None if simple_fraction(number) else short_fraction(number**2)
    if square is None:
        return None
    for power, offset in itertools.product((3, 1), (1, 0)):
        count = length + offset
        rest = sympy.sqrt(sympy.Rational(square * count**power))
        divides = square.denominator % count**power == 0
        # The roots of 2 and 3 are common in any model, and that of a square is a fraction.
        is_rare = not any(sympy.sqrt(common * count).is_rational for common in (1, 2, 3))
        if rest.is_rational and (divides or (is_rare and power == 1)):
            return rest / sympy.sqrt(N + offset) ** power
        if divides and is_rare and rest**2 in (2, sympy.S.Half):
            return rest / sympy.sqrt(N + offset) ** power
    return None


def _terms(first: float, following: Any) -> Callable[[int], float]:
    terms = [first]

    def term(k: int) -> float:
        while len(terms) <= k:
            if not (value := following.subs(TERM, terms[-1])).is_real:
                raise ValueError("the sequence ends")
            terms.append(float(value))
        return terms[k]

    return term


def _recurring(first: Coefficient, following: Any) -> Factor:
    return Factor(Recurrence(first.formula, following, following).at(K), _terms(first.value(0), following))
