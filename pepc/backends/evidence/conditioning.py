"""Solving a problem with nearly dependent equalities, in a basis in which its feasible set is round."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.evidence.recombining import BITS, Recombined
from pepc.backends.evidence.resolving import dual_of
from pepc.backends.evidence.weight_rounding import Rounder, short_above
from pepc.backends.interior.iterate import Iterate
from pepc.backends.interior.main_loop import Run
from pepc.backends.interior.settings import Settings
from pepc.backends.solution import Candidate, Watch
from pepc.backends.solving import Exact, Solution, solve_tensors, without_objective
from pepc.backends.threads import tuned_for
from pepc.checker.finite_check import proven_constant
from pepc.errors import PepcError
from pepc.ir.model import Row
from pepc.ir.numbers import Number, Undecidable, ball_precision
from pepc.limits import Limits
from pepc.tensors.assembly import Assembled
from pepc.tensors.compiler import compile_model
from pepc.tensors.initial_rows import seed_rows
from pepc.tensors.pairings import Pairing, pairings
from pepc.tensors.scaling import Scaling, natural_scaling
from pepc.tensors.tensor_types import Floats, Tensors

_SPARE_ROUNDS, _AXES_PER_ROUND = 3, 6
"""Where the feasible set has no end, rounds would go on for ever."""
_ITERATIONS_OF_A_ROUND = 6
_ROUND_ENOUGH = 30
"""The ratio of the longest axis of a central point to the shortest."""
_FAR_OUT = 100
_CONFIRMED_WITHIN = 8e-6


def conditioned(tensors: Tensors, scaling: Scaling, limits: Limits, watch: Watch) -> Solution | None:
    """An optimal solution with weights that the exact checker accepted, or None. The tensors are in scaled units."""
    if not (paired := pairings(tensors)):
        return None
    try:
        return _Conditioner(tensors, scaling, paired, limits, _Inner(watch)).solution()
    except (PepcError, Undecidable, np.linalg.LinAlgError):
        return None


class _Inner(Watch):
    """Shares the clock and the progress of another watch, but no bounds, since they are those of a rounded problem."""

    def __init__(self, outer: Watch) -> None:
        super().__init__(outer.seconds_left())
        self.outer = outer

    def may_stop(self) -> bool:
        return False

    def stop(self, cause: str) -> None:
        super().stop(cause)
        self.outer.stop(cause)

    def tick(self, rows: int, gap: float) -> None:
        self.outer.rough_solve = None
        self.outer.tick(rows, gap)
        self.stopped = self.outer.stopped


class _Conditioner:
    def __init__(
        self, tensors: Tensors, scaling: Scaling, paired: Sequence[Pairing], limits: Limits, watch: Watch
    ) -> None:
        self.tensors, self.scaling, self.limits, self.watch = tensors, scaling, limits, watch
        with ball_precision(BITS):
            self.recombined = Recombined(tensors, scaling.axes, paired)

    def solution(self) -> Solution | None:
        if not self.recombined.is_usable:
            return None
        rounds = range(_SPARE_ROUNDS + max(self.tensors.sizes) // _AXES_PER_ROUND)
        for _ in rounds:
            lengths = self._stretch(*self._inner_point(with_objective=False))
            if lengths.max() < _ROUND_ENOUGH * lengths.min():
                break
        # The points of a method that diverges can lie much further out than those.
        for _ in rounds:
            point, scaling = self._inner_point(with_objective=True)
            if point.primal_value < _FAR_OUT * point.tau:
                break
            self._stretch(point, scaling)
        found = solve_tensors(self._new_tensors(), "auto", self.limits, self.watch)
        if found.quality.status != "optimal" or found.quality.absolute or found.candidate is None:
            return None
        ceiling = found.quality.bound + _CONFIRMED_WITHIN * abs(found.quality.bound)
        with tuned_for(found.candidate.rows.size):
            exact = Rounder(found, ceiling, self.watch).rounded(dual_of(found.tensors, *found.candidate[1:]))
        if exact is None:
            return None
        weights = self.recombined.old_weights(exact.weights)
        bound = short_above(proven_constant(self.tensors.model, weights, True, self.watch.check))
        if bound > ceiling * found.scaling.sources[0]:
            return None
        return self._in_old_terms(found, weights, bound)

    def _new_tensors(self) -> Tensors:
        self.watch.check()
        with ball_precision(BITS):
            new = compile_model(self.recombined.new_model(), self.limits)
        replaced, grids = self.recombined.replaced, zip(new.grids, self.tensors.grids)
        kept = tuple(own if i in replaced else old for i, (own, old) in enumerate(grids))
        return new._replace(grids=kept, stated=self.tensors.stated)

    def _inner_point(self, with_objective: bool) -> tuple[Iterate, Scaling]:
        tensors = self._new_tensors()
        scaling = natural_scaling(tensors)
        scaled = scaling.apply(tensors) if with_objective else without_objective(scaling.apply(tensors))
        rows, settings = seed_rows(scaled), Settings(most_iterations=_ITERATIONS_OF_A_ROUND)
        with tuned_for(rows.size):
            run = Run(Assembled(scaled, rows), 1e-7, self.watch, False, False, hasty=True, settings=settings)
            run.finish()
        self.watch.check()
        return run.point, scaling

    def _stretch(self, point: Iterate, scaling: Scaling) -> Floats:
        """Takes the basis in which the point is the identity. Gives the lengths of its axes in the one before."""
        factors = _in_spec_units(point.candidate("point").factor, scaling, point.tensors.sizes)
        axes = [np.linalg.svd(factor, full_matrices=False)[:2] for factor in factors]
        with ball_precision(BITS):
            self.recombined.stretch([directions * lengths for directions, lengths in axes])
        return np.concatenate([lengths for _, lengths in axes])

    def _in_old_terms(self, found: Solution, weights: dict[Row, Number], bound: Fraction) -> Solution:
        assert found.candidate is not None
        tensors, scaling = self.tensors, self.scaling
        rows = tensors.rows_of(list(weights))
        with ball_precision(BITS):
            floats = np.array([1.0, *map(float, weights.values())]) * scaling.sources[rows.source] / scaling.sources[0]
            factor = self.recombined.old_factor(
                _in_spec_units(found.candidate.factor, found.scaling, found.tensors.sizes)
            )
        scalars = found.candidate.scalars * found.scaling.values / scaling.values
        candidate = Candidate("point", rows, floats, factor / scaling.axes[:, :, None], scalars)
        unit = float(found.scaling.sources[0] / scaling.sources[0])
        quality = found.quality._replace(bound=found.quality.bound * unit, attained=found.quality.attained * unit)
        proven = Exact(weights, bound)
        return Solution(tensors, scaling, candidate, quality, found.solver, needs_many_digits=True, proven=proven)


def _in_spec_units(factor: Floats, scaling: Scaling, sizes: Sequence[int]) -> list[Floats]:
    return [(own * axes[:, None])[:size] for own, axes, size in zip(factor, scaling.axes, sizes)]
