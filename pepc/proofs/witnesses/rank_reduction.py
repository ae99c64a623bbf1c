"""Rank reduction. An interior-point method ends at the optimum of highest rank; a reader wants the lowest.

The factor is cut to fewer columns, and a Levenberg-Marquardt method on all rows then repairs what the cut broke.
Where that leaves several, the trace heuristic gives another start. Working on the factor follows Burer and Monteiro
(Math. Program. 95, 2003).
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from pepc.backends.solution import Watch
from pepc.backends.solving import Solution
from pepc.proofs.witnesses.coordinates import Point, Slacks, jacobian, live_entries, principal, slacks, truncated
from pepc.proofs.witnesses.trace_heuristic import flattened
from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import Floats, Mask

FEASIBLE = 1e-9
"""The violation that counts as none, in units where the data are near 1."""
_ITERATIONS = 120
_PATIENCE = 8
_MIXINGS_OF_THE_FLAT = 4
_NEGLIGIBLE = 1e-9
# Work is counted, not timed, so that the answer is the same on every machine.
_FLOPS = 1e11
_FLOPS_OF_OVERHEAD = 3e7
_LARGEST_JACOBIAN = 2e7


def reduced(solution: Solution, watch: Watch) -> Point:
    """A point of low rank that is as good as the solver's; its own if no better one is found before a stop."""
    reduction = _Reduction(solution, watch)

    def search() -> None:
        ranks = reduction.lowered(reduction.best)
        if max(ranks) > 1 and (flat := flattened(solution)):
            reduction.flops, reduction.mixings = 0, _MIXINGS_OF_THE_FLAT
            reduction.lowered(flat, max(ranks) - 1)

    # Where the weights are too large for floats, failures as small as rounding would change the objective at will.
    if not solution.proven:
        watch.attempt(search)
    return reduction.best


class _Reduction:
    def __init__(self, solution: Solution, watch: Watch) -> None:
        assert solution.candidate is not None, "only a solution with a value has a witness"
        self.tensors, self.watch, quality = solution.tensors, watch, solution.quality
        self.best = Point(principal(self.tensors, solution.candidate.factor)[0], solution.candidate.scalars)
        self.least_rank = np.inf
        """That of the best point, in all blocks together."""
        self.unit = 1.0 if quality.absolute else min(1.0, abs(quality.bound))
        # The solver's own value may owe something to its violations, so the target leaves room for them.
        self.room = max(quality.accuracy, 1e-8) * (1.0 if quality.absolute else abs(quality.bound))
        self.target = quality.bound - self.room
        self.flops, self.mixings = 0.0, 1
        self.random = np.random.default_rng(0)

    def lowered(self, start: Point, most: int | None = None) -> list[int]:
        """The ranks that the blocks reach from this start. None has more than `most`, unless the point fails."""
        blocks = self.tensors.model.blocks
        squares = principal(self.tensors, start.factor)[1][:blocks]
        ranks = (squares > _NEGLIGIBLE * squares.max()).sum(1).clip(0, most).tolist()
        failed, cap, best = 0, 1, None
        self.least_rank = sum(ranks) + 0.5 if start is self.best else self.least_rank
        while best is None and failed < max(ranks) and self.flops < _FLOPS:
            best = self._fitted(start, [min(cap, rank) for rank in ranks])
            if best is None:
                failed, cap = cap, cap + (cap + 1) // 2
        best, ranks = (start, ranks) if best is None else (best, [min(cap, rank) for rank in ranks])
        # From above, one column at a time: slower, but each start is nearly feasible.
        shrinking = set(range(blocks))
        while (shrinking := {block for block in shrinking if ranks[block]}) and self.flops < _FLOPS:
            factor, squares = principal(self.tensors, best.factor)
            block = min(shrinking, key=lambda b: (-ranks[b], squares[b, ranks[b] - 1]))
            fewer = [rank - (b == block) for b, rank in enumerate(ranks)]
            if found := self._fitted(Point(factor, best.scalars), fewer):
                best, ranks = found, fewer
            else:
                shrinking.remove(block)
        return ranks

    def _fitted(self, point: Point, ranks: Sequence[int]) -> Point | None:
        """Symmetry can make the plain cut a saddle point, so further tries mix the dropped columns in."""
        live = live_entries(self.tensors, ranks)
        found = self._repaired(Point(truncated(point.factor, live), point.scalars), live)
        for _ in range(self.mixings if all(ranks) else 0):
            if found is not None:
                break
            width = point.factor.shape[2]
            mixed = point.factor @ self.random.normal(size=(len(live), width, live.shape[2])) / np.sqrt(max(ranks))
            mixed[len(ranks) :] = truncated(point.factor, live)[len(ranks) :]
            found = self._repaired(Point(mixed * live, point.scalars), live)
        if found is not None and sum(ranks) < self.least_rank:
            self.best, self.least_rank = found, sum(ranks)
        return found

    def _misses(self, state: Slacks) -> Floats:
        """Each row, with the objective as one more inequality."""
        return np.concatenate(([(state.objective - self.target) / self.unit], state.values[1:]))

    def _repaired(self, point: Point, live: Mask) -> Point | None:
        count = int(live.sum()) + len(point.scalars)
        state, damping = slacks(self.tensors, point), 1.0
        history = [_size(self._misses(state), state.equality)]
        for _ in range(_ITERATIONS):
            self.watch.check()
            stalled = len(history) > _PATIENCE and history[-1] > 0.7 * history[-1 - _PATIENCE]
            if history[-1] < 1e-3 * FEASIBLE or stalled or self.flops > _FLOPS:
                break
            misses = self._misses(state)
            urgency = np.where(state.equality, -np.inf, misses)
            urgency[0] = -np.inf
            chosen = np.argsort(urgency, kind="stable")[: state.equality.sum() + 3 * count + 50]
            if len(chosen) * count > _LARGEST_JACOBIAN:
                break
            assembled = Assembled(self.tensors, state.rows.taken(chosen))
            slopes = np.hstack([jacobian(assembled, point.factor, live), assembled.scalars])
            slopes[0] /= self.unit
            for _ in range(6):
                step = self._step(slopes, misses[chosen], assembled.equality, damping * history[-1])
                factor = point.factor.copy()
                factor[live] += step[: live.sum()]
                trial = Point(factor, point.scalars + step[live.sum() :])
                after = slacks(self.tensors, trial)
                self.flops += _FLOPS_OF_OVERHEAD + 300 * state.rows.size
                if (size := _size(self._misses(after), after.equality)) < history[-1]:
                    point, state, damping = trial, after, max(damping / 4, 1e-6)
                    history.append(size)
                    break
                damping *= 8
            else:
                break
        return point if state.violation <= FEASIBLE and state.objective >= self.target - self.room else None

    def _step(self, slopes: Floats, misses: Floats, equality: Mask, damping: float) -> Floats:
        """Minimizes the squared failures of the linearized rows plus `damping` times the squared step."""
        step = np.zeros(slopes.shape[1])
        if not step.size:  # Older versions of scipy cannot solve an empty system.
            return step

        def cost(move: Floats) -> float:
            return _size(misses + slopes @ move, equality) ** 2 + damping * float(move @ move)

        active = equality | (misses < 0)
        for _ in range(6):
            part = slopes[active]
            normal = part.T @ part
            normal[np.diag_indices_from(normal)] += damping + 1e-15 * normal.trace()
            self.flops += (len(part) + len(step)) * len(step) ** 2
            change = -linalg.cho_solve(linalg.cho_factor(normal), part.T @ misses[active]) - step
            before = cost(step)
            length = next((0.5**k for k in range(12) if cost(step + 0.5**k * change) < before), 0.0)
            step += length * change
            earlier, active = active, equality | (misses + slopes @ step < 0)
            if not length or (earlier == active).all():
                break
        return step


def _size(misses: Floats, equality: Mask) -> float:
    return float(np.linalg.norm(np.where(equality, misses, np.minimum(misses, 0))))
