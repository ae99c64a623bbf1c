"""The search for exact weights in one branch, and the case that it gives."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.evidence.conditioning import conditioned
from pepc.backends.evidence.optimum_refinement import rational_optimum
from pepc.backends.evidence.rationalizing import likely_fraction
from pepc.backends.evidence.resolving import SMALL, dual_of
from pepc.backends.evidence.weight_rounding import FEW_ROWS, Rounder
from pepc.backends.solution import Watch
from pepc.backends.solving import Exact, Solution
from pepc.ir.model import Model, Row
from pepc.ir.model_text import row_name
from pepc.ir.numbers import Irrational
from pepc.limits import Limits
from pepc.proofs.finite.argument import Amount, Case, Inequality
from pepc.proofs.finite.pruning import Pruner
from pepc.proofs.finite.remainder_squares import Squares, exact_squares, rounded_squares, written_square
from pepc.proofs.finite.simple_weights import telling_of
from pepc.proofs.identities.telling import Telling
from pepc.tensors.centring import centred

_IDLE_WEIGHT = 1e-11
_SMALL_IF_IRRATIONAL = 60
_LOST_IN_LONG_POINTS = 1e-9


class Branch:
    """It keeps the best weights so far, so each search may end with `OutOfTime` or Ctrl-C."""

    def __init__(self, solution: Solution, target: float, room: float, limits: Limits) -> None:
        """The branch must be shown to stay within `room` of `target`, in the units of the spec."""
        assert solution.candidate is not None
        self.solution, self.model, self.limits = solution, solution.tensors.model, limits
        self.feasible = solution.candidate.kind == "point"
        self.unit = solution.scaling.sources[0]
        self.ceiling = (target + room) / self.unit
        self.decisive = solution.quality.bound * self.unit > target - 10 * room
        self.dual = self.start = dual_of(solution.tensors, *solution.candidate[1:])
        self.exact = solution.proven if solution.contradiction is None else Exact(solution.contradiction, Fraction(-1))
        self.guess: Fraction | None = None
        self.obstacle = "the search was stopped"
        self.is_simple = False
        """Whether its case is told by the textbook's inequalities, where they suffice."""

    def search(self, watch: Watch, prune: bool) -> None:
        solution, start = self.solution, self.start
        if solution.contradiction is not None or solution.proven:
            return
        if abs(solution.quality.bound) < _LOST_IN_LONG_POINTS and not solution.quality.absolute:
            solution = solution._replace(tensors=centred(solution.tensors, always=True))
        rounder = Rounder(solution, self.ceiling, watch)
        if solution.needs_many_digits:
            self.dual = start.taken(np.abs(start.weights) > _IDLE_WEIGHT)
            found = rounder.snapped(self.dual) or rounder.rounded(self.dual) or rounder.rounded(start)
        else:
            found = self._on_weighted_rows(rounder) or self._pruned_and_rounded(rounder, prune)
        self.exact, self.obstacle = found or self.exact or self._recombined(watch), rounder.obstacle

    def _on_weighted_rows(self, rounder: Rounder) -> Exact | None:
        """Where the solver did without most of the equalities, the proof is sought without them too."""
        start = self.start
        is_unused = self.solution.tensors.equality[start.rows.source] & (start.weights == 0)
        is_unused &= start.rows.source > len(self.model.constraints)
        if is_unused.sum() <= max(SMALL, start.rows.size / 3):
            return None
        return self.exact or rounder.rounded(start.taken(~is_unused))

    def _pruned_and_rounded(self, rounder: Rounder, prune: bool) -> Exact | None:
        """The shortest and simplest proofs are tried first."""
        quality, start = self.solution.quality, self.start
        pruner = Pruner(rounder.faces, start._replace(bound=quality.bound), quality.absolute)
        if prune and (self.decisive or len(self.model.picks) < 5):
            self.dual = pruner.sparse()
        found = self._simple(rounder) if prune and self.decisive else None
        if not found and quality.absolute and start.rows.size > FEW_ROWS:
            found = rounder.near_zero(start)
        return found or rounder.rounded(self.dual) or self.exact or self._with_more_rows(rounder, pruner)

    def _with_more_rows(self, rounder: Rounder, pruner: Pruner) -> Exact | None:
        """On those that are not idle, and then on all. No set is rounded twice."""
        tried = {self.dual.rows.size}
        for fuller in (pruner.without_idle(self.start), self.start):
            if fuller.rows.size not in tried and (found := rounder.rounded(fuller)):
                return found
            tried.add(fuller.rows.size)
        return None

    def _recombined(self, watch: Watch) -> Exact | None:
        """Nearly dependent equalities may leave the remainder less room than floats can see."""
        found = conditioned(self.solution.tensors, self.solution.scaling, self.limits, watch)
        return found.proven if found and found.proven and found.proven.bound <= self.ceiling * self.unit else None

    def salvage(self, watch: Watch) -> None:
        """After a stop: the weights at hand may be exact once they are rounded."""
        self.exact = self.exact or Rounder(self.solution, self.ceiling, watch).as_it_is(self.dual)

    def _simple(self, rounder: Rounder) -> Exact | None:
        quality = self.solution.quality
        if quality.status != "optimal" or self.dual.rows.size > SMALL:
            return None
        is_irrational = any(isinstance(number, Irrational) for number in self.model.numbers())
        if is_irrational and self.dual.rows.size > _SMALL_IF_IRRATIONAL:
            return None
        face = rounder.faces.evident(self.dual.rows)
        dual = self.dual.taken(face.kept)
        if quality.absolute or likely_fraction(dual.bound * self.unit, 1e-8):
            dual = face.problem.solve(1e-12) or dual
            self.guess = Fraction(0) if quality.absolute else likely_fraction(dual.bound * self.unit, 1e-9)
            if self.guess is not None and (found := rounder.simple(dual, self.guess)):
                return found
        optimum = None if quality.absolute or is_irrational else rational_optimum(self.solution, face, dual)
        return rounder.simple(dual, optimum.bound, [optimum.nulls]) if optimum else None

    def case(self, exactly: bool, hurry: bool) -> Case:
        tensors, scaling, model = self.solution.tensors, self.solution.scaling, self.model
        weights: Mapping[Row, Amount]
        bound: Amount
        if exactly and self.exact:
            bound = self.exact.bound
            weights = {r: float(w) if isinstance(w, Irrational) else Fraction(w) for r, w in self.exact.weights.items()}
        else:
            weights, bound = self._numerical()
        squares = (
            exact_squares(model, self.exact.weights, self.feasible) if exactly and self.exact and not hurry else None
        )
        exact, error = squares is not None, 0.0
        if squares is None:
            rows = tensors.rows_of(list(weights))
            scaled = (
                np.array([self.feasible * 1.0, *map(float, weights.values())])
                * scaling.sources[rows.source]
                / scaling.sources[0]
            )
            squares, error = rounded_squares(self.solution, rows, scaled, float(bound) / scaling.sources[0])
        listed = tuple(_inequality(model, row, weights[row]) for row in sorted(weights, key=reading_order))
        if self.is_simple and self.exact and all(isinstance(weight, Fraction) for weight in weights.values()):
            listed, squares = _told(model, listed, telling_of(model, self.exact.weights))
            exact, error = True, 0.0
        return Case(
            model, bound * (1 if model.maximize else -1) if self.feasible else None, listed, squares, exact, error
        )

    def _numerical(self) -> tuple[dict[Row, float], float]:
        if self.solution.contradiction is not None:
            return {row: float(weight) for row, weight in self.solution.contradiction.items()}, -1.0
        dual = self.dual
        sources = self.solution.scaling.sources
        unit = sources[0]
        weights = dual.weights * unit / sources[dual.rows.source]
        used = np.abs(dual.weights) > _IDLE_WEIGHT * (self.solution.needs_many_digits or np.abs(dual.weights).max())
        used[0] = False
        return dict(zip(self.solution.tensors.origins(dual.rows.taken(used)), weights[used].tolist())), float(
            dual.bound * unit
        )


def _told(model: Model, listed: Sequence[Inequality], telling: Telling) -> tuple[tuple[Inequality, ...], Squares]:
    named = (
        used._replace(formula=own.formula, textbook=own.name) if (own := telling.textbook.get(used.row)) else used
        for used in listed
    )
    squares = (
        tuple(
            written_square(factor, [vector.get(i, 0) for i in range(len(basis))], basis)
            for factor, vector in rest.squares
        )
        for basis, rest in zip(model.bases, telling.remainders)
    )
    return tuple(named), tuple(squares)


def reading_order(row: Row) -> tuple[object, ...]:
    return row.family, row.at, row.t or 0


def _inequality(model: Model, row: Row, weight: Amount) -> Inequality:
    source, formula = model.source(row), model.formula(row)
    return Inequality(row, row_name(model, row), weight, formula, source.equality)
