"""From a solved spec to its argument and its certificate."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from pepc.backends.solving import Solution
from pepc.backends.threads import tuned_for
from pepc.certificates import format as stored
from pepc.certificates.theorem import theorem_of
from pepc.evidence.fractions import likely_fraction
from pepc.evidence.resolving import Dual, dual_of, resolve
from pepc.evidence.rounding import Exact, Rounder
from pepc.ir.model import FIXED, Model, Row
from pepc.ir.printing import row_name
from pepc.proofs.argument import Amount, Argument, Case, Inequality
from pepc.proofs.pruning import SMALL, Pruner
from pepc.proofs.squares import exact_squares, rounded_squares
from pepc.results.diagnosis import diagnosis
from pepc.results.outcome import Outcome

CERTIFIED_WITHIN = 1e-5
_AIM = 0.9 * CERTIFIED_WITHIN
_ZERO_WITHIN = 1e-8
_IDLE_WEIGHT = 1e-11


def prove(outcome: Outcome, prune: bool) -> tuple[Argument, stored.Certificate | None]:
    """The certificate is None where the proof is only numerical."""
    spec, value = outcome.spec, outcome.value
    assert value is not None
    sign, worst = 1 if spec.maximize else -1, outcome.solutions[outcome.worst]
    zero_unit = worst.scaling.sources[0] * worst.tensors.zero_scale
    room = _ZERO_WITHIN * zero_unit if worst.quality.absolute else _AIM * abs(value)
    with tuned_for(max(solution.candidate.rows.size for solution in outcome.solutions if solution.candidate)):
        branches = [_Branch(s, sign * value, room, prune and not outcome.stopped) for s in outcome.solutions]
    failed = next((branch for branch in branches if branch.exact is None), None)
    notes = [f"{message[0].upper()}{message[1:]}." for message in [diagnosis(outcome)] if message]
    bound: Amount = value
    if failed:
        where = f" in the branch {', '.join(failed.model.picks)}" if failed.model.picks else ""
        notes.append(
            f"No exact certificate within {CERTIFIED_WITHIN:.0e} of the estimate was found{where}: {failed.obstacle}."
        )
    else:
        bound = sign * max(branch.exact.bound for branch in branches if branch.exact and branch.feasible)
    guess = branches[outcome.worst].guess
    if guess and bound != sign * guess:
        notes.append(f"The bound looks like exactly {sign * guess}; that is a conjecture, and not what is proven here.")
    cases = tuple(branch.case(exactly=failed is None) for branch in branches)
    argument = Argument(theorem_of(spec, bound), not failed, value, outcome.status, tuple(notes), cases, outcome.worst)
    if failed:
        return argument, None
    listed = tuple(
        stored.Case(case.model.picks, case.bound is None, _stored_weights(case), cuts)
        for case, cuts in zip(cases, spec.cuts)
    )
    name = spec.source.name.replace("\\", "/").rpartition("/")[2]
    return argument, stored.Certificate(name, spec.source.text, spec.overrides, spec.maximize, Fraction(bound), listed)


def _stored_weights(case: Case) -> tuple[stored.Weight, ...]:
    return tuple(
        stored.Weight(
            case.model.source(row).name,
            () if row.family == FIXED else row.at,
            None if row.t is None else Fraction(row.t),
            Fraction(weight),
        )
        for row, _, weight, _, _ in case.inequalities
    )


class _Branch:
    def __init__(self, solution: Solution, target: float, room: float, prune: bool) -> None:
        """The branch must be shown to stay within `room` of `target`, in the units of the spec."""
        assert solution.candidate is not None
        self.solution, self.model = solution, solution.tensors.model
        self.feasible = solution.candidate.kind == "point"
        self.guess: Fraction | None = None
        unit = solution.scaling.sources[0]
        self.dual = start = dual_of(solution.tensors, *solution.candidate[1:])
        rounder = Rounder(solution, (target + room) / unit)
        self.exact: Exact | None
        if solution.contradiction is not None:
            self.exact = Exact(solution.contradiction, Fraction(-1))
        elif solution.needs_many_digits:
            kept = np.abs(start.weights) > _IDLE_WEIGHT
            self.dual = start._replace(
                rows=start.rows.taken(kept), weights=start.weights[kept], slacks=start.slacks[kept]
            )
            self.exact = rounder.snapped(self.dual) or rounder.rounded(self.dual) or rounder.rounded(start)
        else:
            decisive = solution.quality.bound * unit > target - 10 * room
            pruner = Pruner(solution.tensors, start._replace(bound=solution.quality.bound), solution.quality.absolute)
            self.dual = pruner.sparse() if prune and (decisive or len(self.model.picks) < 5) else start
            self.exact = self._simple(rounder) if prune and decisive else None
            self.exact = self.exact or rounder.rounded(self.dual)
            if self.exact is None:
                fuller = pruner.without_idle(start)
                self.exact = rounder.rounded(fuller) or (rounder.rounded(start) if fuller is not start else None)
        self.obstacle = rounder.obstacle

    def _simple(self, rounder: Rounder) -> Exact | None:
        quality, unit = self.solution.quality, self.solution.scaling.sources[0]
        if quality.status != "optimal" or self.dual.rows.size > SMALL:
            return None
        if not quality.absolute and likely_fraction(self.dual.bound * unit, 1e-8) is None:
            return None
        fine = resolve(self.solution.tensors, self.dual.rows, 1e-12) or self.dual
        guess = Fraction(0) if quality.absolute else likely_fraction(fine.bound * unit, 1e-9)
        self.guess = guess
        return None if guess is None else rounder.simple(fine, guess)

    def case(self, exactly: bool) -> Case:
        tensors, scaling, model = self.solution.tensors, self.solution.scaling, self.model
        weights: Mapping[Row, Amount]
        bound: Amount
        if exactly and self.exact:
            weights, bound = self.exact.weights, self.exact.bound
        else:
            weights, bound = self._numerical()
        squares = exact_squares(model, self.exact.weights, self.feasible) if exactly and self.exact else None
        exact, error = squares is not None, 0.0
        if squares is None:
            rows = tensors.rows_of(list(weights))
            scaled = (
                np.array([self.feasible * 1.0, *map(float, weights.values())])
                * scaling.sources[rows.source]
                / scaling.sources[0]
            )
            squares, error = rounded_squares(self.solution, rows, scaled, float(bound) / scaling.sources[0])
        listed = tuple(_inequality(model, row, weights[row]) for row in sorted(weights, key=_reading_order))
        return Case(
            model, bound * (1 if model.maximize else -1) if self.feasible else None, listed, squares, exact, error
        )

    def _numerical(self) -> tuple[dict[Row, float], float]:
        if self.solution.contradiction is not None:
            return {row: float(weight) for row, weight in self.solution.contradiction.items()}, -1.0
        dual: Dual = self.dual
        sources = self.solution.scaling.sources
        unit = sources[0]
        weights = dual.weights * unit / sources[dual.rows.source]
        used = np.abs(dual.weights) > _IDLE_WEIGHT * (self.solution.needs_many_digits or np.abs(dual.weights).max())
        used[0] = False
        return dict(zip(self.solution.tensors.origins(dual.rows.taken(used)), weights[used].tolist())), float(
            dual.bound * unit
        )


def _reading_order(row: Row) -> tuple[object, ...]:
    return row.family, row.at, row.t or 0


def _inequality(model: Model, row: Row, weight: Amount) -> Inequality:
    source, formula = model.source(row), model.formula(row)
    return Inequality(row, row_name(model, row), weight, formula, source.equality)
