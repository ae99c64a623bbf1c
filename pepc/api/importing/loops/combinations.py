"""A vector as a short combination of others: one formula for all passes, or one for a place outside the loop."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pepc.api.importing.loops.coefficients import ONE
from pepc.api.importing.loops.frame import Combination, Frame, Initial, is_same
from pepc.api.importing.loops.layout import ARGUMENT, Ref, Role
from pepc.api.importing.loops.sequences import Sequences
from pepc.api.importing.loops.supports import determined, supports

Targets = Mapping[int, np.ndarray]
_Missing = Mapping[tuple[int, Role], Ref]
_LONGEST, _MOST_SUPPORTS, _MOST_GUESSES, _SAMPLED = 7, 30, 300, 10


class Fit(NamedTuple):
    combination: Combination
    cost: float
    scales: dict[int, float]
    """If only its direction was sought: in each pass, the vector is this multiple of the combination."""
    is_confirmed: bool = True
    """Otherwise at most one pass shows all its terms."""
    initial: Initial = {}  # noqa: RUF012


class Combinations:
    def __init__(self, frame: Frame, sequences: Sequences) -> None:
        self._frame, self._sequences = frame, sequences

    def in_passes(self, targets: Targets, refs: list[Ref], direction: bool = False) -> Fit | None:
        """The simplest formula. The frame gets the initial values that it needs."""
        last, best = max(targets), None
        for support in self._supports(targets[last], last, refs, 2):
            if best and best.cost <= self._cost(support):
                break
            fit = self._fitted(targets, support, direction)
            if fit and (best is None or fit.cost < best.cost):
                best = fit
        if best:
            self._frame.initial |= best.initial
        return best

    def once(self, target: np.ndarray, k: int, refs: list[Ref], direction: bool = False) -> Iterator[Fit]:
        """With constant coefficients, as seen from the pass k."""
        for support in self._supports(target, k, refs, 1):
            values = self._coefficients(support, target, k) or []
            if len(values) == len(support) and all(values):
                numbers = [value for value in values if value]
                scale = numbers[0] if direction else 1
                combination = [(ref, self._sequences.constant(c / scale)) for ref, c in zip(support, numbers)]
                unknown = sum(not self._sequences.is_known(c / scale) for c in numbers)
                # Seen from after the loop, the last two passes are equally near.
                discount = 0.25 * sum(ref.lag == 2 for ref in support)
                yield Fit(combination, self._cost(support) + 0.6 * unknown - discount, {k: scale})

    def total(self, combination: Combination, k: int) -> np.ndarray | None:
        vectors = [self._frame.vector(ref, k) for ref, _ in combination]
        if any(vector is None for vector in vectors):
            return None
        terms = (c.value(k) * vector for (_, c), vector in zip(combination, vectors) if vector is not None)
        return sum(terms, np.zeros(len(self._frame.run.births)))

    def _supports(self, target: np.ndarray, k: int, refs: list[Ref], slack: int) -> list[list[Ref]]:
        frame = self._frame
        vectors = {ref: frame.vector(ref, k) for ref in frame.with_blocks(refs)}
        rows = {ref: frame.scaled(vector) for ref, vector in vectors.items() if vector is not None and vector.any()}
        present, matrix = list(rows), np.array(list(rows.values())).reshape(len(rows), len(target))
        found = ([present[at] for at in chosen] for chosen in supports(matrix, frame.scaled(target), _LONGEST, slack))
        return [sorted(support, key=self._rank) for support in sorted(found, key=self._cost)[:_MOST_SUPPORTS]]

    def _rank(self, ref: Ref) -> tuple[bool, int, int]:
        """Points come first, and the latest of each kind."""
        is_early = ref.lag is None and ref.role.slot < self._frame.layout.start
        return not self._frame.is_point(ref), 9 if is_early else -9 if ref.lag is None else ref.lag, -ref.role.slot

    def _cost(self, support: Sequence[Ref]) -> float:
        """The number of terms, and a little for each that needs a longer memory or a name of its own."""
        frame, total = self._frame, 0.0
        for ref in support:
            total += 1 + (0.12 if ref.lag is None else 0.1 * ref.lag**2) + 0.3 * bool(ref.mean)
            total += 0.05 * (ref.block is not None)
            if ref.role.part == ARGUMENT and not frame.statement(ref).is_evaluation and ref.role not in frame.states:
                total += 0.2
            total += 0.15 * (ref.lag == 0 and ref.role in frame.last_states)
        return total

    def _coefficients(self, support: list[Ref], target: np.ndarray, k: int) -> list[float | None] | None:
        """A vector from before the first pass is not known yet, but it has no part in what the loop makes."""
        frame = self._frame
        vectors = [frame.vector(ref, k) for ref in support]
        kept = frame.run.births >= (frame.layout.start if any(vector is None for vector in vectors) else -1)
        columns = [frame.scaled(kept * (0.0 if vector is None else vector)) for vector in vectors]
        return determined(columns, frame.scaled(kept * target))

    def _fitted(self, targets: Targets, support: list[Ref], direction: bool) -> Fit | None:
        series: list[dict[int, float]] = [{} for _ in support]
        shown = 0
        for k in sorted({*sorted(targets)[:_SAMPLED], max(targets)}):
            values = self._coefficients(support, targets[k], k)
            if values is None:
                return None
            shown += all(values)
            if scale := values[0] if direction else 1:
                for samples, value in zip(series, values):
                    samples |= {} if value is None else {k: value / scale}
        coefficients = self._sequences.formulas(series)
        if coefficients is None:
            return None
        combination = list(zip(support, coefficients))
        before = self._frame.initial
        self._frame.initial = initial = dict(before)
        scales = {k: self._scale(combination, targets[k], k, direction) for k in sorted(targets, reverse=True)}
        self._frame.initial = before
        if not all(scales.values()):
            return None
        # Near the start, vectors coincide or have the coefficient 0. Other formulas then fit as well as the true one.
        is_confirmed = shown > 1 or (len(targets) > 1 and coefficients == [ONE])
        factors = {c.factor for c in coefficients if c.factor}
        cost = self._cost(support) + sum(1.2 if factor.varies else 0.1 for factor in factors) + 9 * (not is_confirmed)
        return Fit(combination, cost, scales, is_confirmed, initial)

    def _scale(self, combination: Combination, target: np.ndarray, k: int, direction: bool) -> float:
        """The target as a multiple of the combination, or 0. Initial values that it lacks are guessed."""
        frame = self._frame
        missing = {(k - (ref.lag or 0), ref.role): ref for ref, _ in combination if frame.vector(ref, k) is None}
        if any(j >= 0 for j, _ in missing):
            return 0
        goal = frame.scaled(target)
        guesses = itertools.product(*(frame.guesses(*key) for key in missing))
        for guess in itertools.islice(guesses, _MOST_GUESSES):
            frame.initial.update(zip(missing, guess))
            total = self.total(combination, k)
            assert total is not None
            made = frame.scaled(total)
            scale = float(made @ goal / (made @ made)) if direction and made.any() else 1.0
            if is_same(scale * made, goal):
                return scale
        return 0 if direction or not missing else self._solve_initial(combination, target, k, missing)

    def _solve_initial(self, combination: Combination, target: np.ndarray, k: int, missing: _Missing) -> float:
        """The first missing vector becomes whatever gives the target, if the statements before the loop can make it."""
        frame = self._frame
        frame.initial.update({key: frame.guesses(*key)[0] for key in missing})
        key, ref = next(iter(missing.items()))
        total, weight = self.total(combination, k), dict(combination).get(ref, ONE).value(k)
        if total is None or not weight or ref.block is not None:
            return 0
        early = frame.run.births < frame.layout.start
        frame.initial[key] = (frame.initial[key] + (target - total) / weight) * early
        total = self.total(combination, k)
        return float(total is not None and is_same(frame.scaled(total), frame.scaled(target)))
