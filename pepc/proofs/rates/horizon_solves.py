"""What solves at finite horizons suggest. None of it is proven."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pepc.backends.evidence.rationalizing import simplest
from pepc.backends.results.outcome import Outcome
from pepc.errors import PepcError
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.rates.probing import Probes, basis_size

_LATEST_START = 4
_HORIZONS = (2, 4, 8, 16)
_MOST_POINTS, _MOST_BRANCHES, _MOST_VECTORS = 150, 32, 120
_MOST_VECTORS_BY_MEANS = 45
"""Each of them comes with dense equations."""
_LEAST_FALL, _SIMPLE = 1e-5, 100
"""The least exponent that is no error of the solves, and the largest denominator of a simple fraction."""


class Trend(NamedTuple):
    words: str
    falls: bool
    formula: str | None = None


class Solves(NamedTuple):
    spec: Spec
    horizon: str
    probes: Probes
    most_vectors: int = _MOST_VECTORS

    def _overrides(self, count: int) -> dict[str, str]:
        return self.spec.overrides | {self.horizon: str(count)}

    def _at(self, count: int, limits: Limits) -> Spec | None:
        """None if the spec refuses this horizon."""
        try:
            return self.spec.with_values(self._overrides(count), limits)
        except PepcError:
            return None

    def _if_small(self, count: int) -> Spec | None:
        """Its size decides that, not its time, so that a search ends alike everywhere."""
        limits = self.spec.limits
        small = limits._replace(points=min(limits.points, _MOST_POINTS), branches=min(limits.branches, _MOST_BRANCHES))
        most = _MOST_VECTORS_BY_MEANS if self.spec.program.means else self.most_vectors
        spec = self._at(count, small)
        return spec if spec and basis_size(spec) <= most else None

    def solved(self, count: int) -> Outcome | None:
        """None also if it is large."""
        try:
            return self.probes.with_values(self.spec, self._overrides(count), lambda: self._if_small(count))
        except PepcError:
            return None

    def value(self, count: int) -> float | None:
        """Infinite if it is unbounded."""
        outcome = self.solved(count)
        if outcome is None or outcome.status not in ("optimal", "unbounded"):
            return None
        return math.inf if outcome.status == "unbounded" else outcome.value

    def least_horizon(self) -> int:
        """The first at which the spec runs and is not unbounded."""
        counts = range(1, _LATEST_START + 1)
        running = (count for count in counts if self.solved(count) or self._at(count, self.spec.limits))
        return next((count for count in running if self.value(count) != math.inf), 1)

    def worst_cases(self, horizons: Iterable[int]) -> dict[int, float]:
        """As far as the problems are small."""
        values = {}
        for count in horizons:
            if (value := self.value(count)) is None:
                break
            values[count] = value
        return values

    def trend(self) -> Trend | None:
        if not (values := self.worst_cases(_HORIZONS)):
            return None
        listed = ", ".join(f"{value:.4g} at {self.horizon} = {count}" for count, value in values.items())
        subject = "the bound by means" if self.spec.is_by_means else "the worst case"
        trend = _trend(values, self.horizon)
        estimates = f"numerical estimates of {subject} are {listed.replace('inf', 'unbounded')}"
        return trend._replace(words=estimates + (trend.words and f", which suggests {trend.words}"))


def _trend(values: Mapping[int, float], horizon: str) -> Trend:
    if not (exponents := _exponents(values)):
        return Trend("", math.inf not in values.values())
    if formula := shifted_power(values, horizon):
        return Trend(f"that it is {formula}", True, formula)
    if exponents[-1] > _LEAST_FALL and looks_linear(values):
        rho = 2 ** (-2 * exponents[-1] / max(values))
        return Trend(f"a linear rate of about {rho:.{2 + max(1, -round(math.log10(1 - rho)))}g}", True)
    if exponents[-1] < 0.1:
        return Trend("that it grows" if exponents[-1] < -0.02 else "that it does not tend to zero", False)
    return Trend(f"that it falls about like 1/{horizon}^{exponents[-1]:.1f} at these horizons", True)


def shifted_power(values: Mapping[int, float], horizon: str) -> str | None:
    """c / (N + s)^d with simple fractions, if that gives all values. At short horizons the shift hides the power."""
    if not _exponents(values):
        return None
    (near, first), *_, (far, last) = values.items()
    for power in (1, 2) if 0 < last < first else ():
        slope = (last ** (-1 / power) - first ** (-1 / power)) / (far - near)
        shift = simplest(first ** (-1 / power) / slope - near, 1e-4)
        constant = simplest(slope**-power, 1e-5 * slope**-power)
        is_simple = max(shift.denominator, constant.denominator) <= _SIMPLE and -near < shift <= _SIMPLE
        if is_simple and all(math.isclose(constant / (n + shift) ** power, v, rel_tol=1e-5) for n, v in values.items()):
            base = f"({horizon} {'+' if shift > 0 else '-'} {abs(shift)})" if shift else horizon
            top = str(constant) if constant.denominator == 1 else f"({constant})"
            return f"{top} / {base}^2" if power == 2 else f"{top} / {base}"
    return None


def _exponents(values: Mapping[int, float]) -> list[float]:
    """Of the power law between each horizon and its double."""
    if len(values) < 3 or not all(0 < abs(value) < math.inf for value in values.values()):
        return []
    return [math.log2(abs(earlier / later)) for earlier, later in itertools.pairwise(values.values())]


def looks_linear(values: Mapping[int, float]) -> bool:
    exponents = _exponents(values)
    return bool(exponents) and (exponents[-1] > 1.7 * exponents[-2] > 0 or exponents[-1] > 2.5)
