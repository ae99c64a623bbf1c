"""A rate for all horizons, over a cell of parameters."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.conic.facial_reduction import Face
from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rationalizing import with_digits
from pepc.checker.general.general_format import Piece
from pepc.errors import LimitError, PepcError
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.proofs.identities.best_points import points
from pepc.proofs.ranges.cells import Cell, Position, Values, point_range
from pepc.proofs.ranges.fitting import Fit, monomials
from pepc.proofs.ranges.subject import Attempt, ClosedForm, Job, NoBound, Proven, Sample, Subject, Support
from pepc.proofs.rates import linear, sublinear
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.claims import ClaimShape
from pepc.proofs.rates.coefficients import Degrees, Polynomials
from pepc.proofs.rates.horizon_solves import Solves
from pepc.proofs.rates.induction_layout import Layout, Reach, find_layout, find_period
from pepc.proofs.rates.lyapunov_search import Search

_SIMPLE = (Fraction(1, 4), Fraction(1, 2))


class RateBound(Subject):
    """A sample is rho, or the coefficients of the polynomial whose reciprocal is the bound."""

    noise, grid = 4e-7, 7
    search: Search
    shape: sublinear.Shape | None
    layout: Layout
    is_sharp: bool = True
    """Whether samples have the best coefficients for long runs. They exist only where these are simple."""
    least_share = 0.5

    def __init__(self, job: Job, cell: Cell, wider: "RateBound | None" = None) -> None:
        super().__init__(job, cell)
        assert job.blank.horizon
        self.horizon = job.blank.horizon
        if wider is not None:
            self.search, self.shape, self.is_sharp = wider.search, wider.shape, wider.is_sharp
            self.layout = Layout(cell.setting, wider.layout.scheme, wider.layout.clock, job.context)
            self.free = self.layout.steps[0].free
            return
        period = find_period(cell.setting, *self.horizon, job.context)
        self.layout = find_layout(cell.setting, period, Reach(), job.context)
        self.free = self.layout.steps[0].free
        self.search = self._search(cell.values(self.free, (Fraction(1, 2),) * len(self.free)))
        if self.search.run(sharpens=not self.free) is None:
            raise NoBound("no invariant was found in its middle")
        assert self.search.found
        ansatz, shape = self.search.found.ansatz, self.search.found.shape
        assert not isinstance(shape, ClaimShape)
        self.shape = shape
        reach = next(reach for reach, layout in self.search.layouts.items() if layout is ansatz.layout)
        if self.free and reach != Reach():
            self.layout = find_layout(cell.setting, period, reach, job.context)
        self.is_sharp = bool(self.free and self.shape and self.sample(cell.values(self.free, _SIMPLE)))

    def narrowed(self, cell: Cell) -> Subject:
        """It keeps the kind of invariant, unless a parameter scales only in the smaller cell."""
        own = RateBound(self.job, cell, self)
        return own if own.free else RateBound(self.job, cell)

    def _setting_at(self, values: Values) -> Setting:
        return Cell(self.cell.setting, self.cell.ranges | {n: point_range(str(values[n])) for n in self.free}).setting

    def _search(self, values: Values) -> Search:
        job = self.job
        solves = Solves(job.spec_at(values), self.horizon.name, job.solver, job.watch)
        return Search(self._setting_at(values), job.blank, job.context, solves.worst_cases, values)

    def plain(self) -> Proven | None:
        assert self.search.found
        return Proven(self.search.found.piece)

    def sample(self, values: Values) -> Sample | None:
        try:
            layout = Layout(self._setting_at(values), self.layout.scheme, self.layout.clock, self.job.context)
        except LimitError:
            raise
        except PepcError:
            return None
        if self.shape is None:
            estimate = linear.estimate(layout)
            return estimate and (estimate.rho,)
        opening = sublinear.opening(layout, self.shape)
        return opening and (sublinear.sharp_coefficients if self.is_sharp else sublinear.best_plain_coefficients)(
            opening
        )

    def at_point(self, cell: Cell) -> Subject:
        return RateBound(self.job, cell, self)

    def attempts(self, form: ClosedForm, spare: int, extra: int, support: Support) -> Iterator[Attempt]:
        for ansatz in self._ansatzes(form, spare, extra, support):
            yield ansatz.system, functools.partial(self._piece, ansatz)

    def _ansatzes(self, form: ClosedForm, spare: int, extra: int, support: Support) -> Iterator[Ansatz]:
        task = self.layout.exits[0]
        values = [task.number(text) for text in form]
        bottom = task.run.field.number(task.domain.denominator(values))
        parts = [
            part for value in (bottom, *(value * bottom for value in values)) for part in task.run.field.ratio(value)
        ]
        degree = max(int(max(0, *part.degrees())) for part in parts) + spare + extra
        factors = [f"({factor}) * ({bottom})" for factor in task.factors(spare)]
        if self.shape is not None:
            polynomials = Polynomials(
                self.layout, self.shape.degrees._replace(parameters=degree), self.shape.cancels_poles
            )
            ansatz = Ansatz(self.layout, polynomials, support=support)
            own = self._normalized(ansatz, factors)
            terms, limit = sublinear.exit_terms(self.layout, self.shape)
            polynomial = " + ".join(f"({text}) * {term}" for text, term in zip(form, terms))
            ansatz.require([(v, f"{s} * ({polynomial})") for v, s in own], [(v, f"{s} * {limit}") for v, s in own], [])
            yield ansatz
            return
        for constant in dict.fromkeys((self._constant(), None)):
            ansatz = Ansatz(self.layout, Polynomials(self.layout, Degrees(parameters=degree)), form[0], support)
            own = self._normalized(ansatz, factors if constant else list(map(str, task.factors(degree))))
            tied = [(variable, f"{text} * {constant}") for variable, text in own]
            ansatz.require(own, [], tied if constant else ansatz.variables(list(map(str, task.factors(degree)))))
            if constant or spare > 1 or not self.free or not self._constant():
                yield ansatz

    @staticmethod
    def _normalized(ansatz: Ansatz, texts: Sequence[str]) -> list[tuple[int, str]]:
        own = ansatz.variables(texts)
        ansatz.program.equate({variable: 1 for variable, _ in own} | {ONE: -len(own)})
        return own

    def _constant(self) -> str | None:
        """That of the linear rate in the middle of the cell, if it is 1 or nearly as simple."""
        assert self.search.found
        value = self.search.found.constant
        is_simple = isinstance(value, int | Fraction) and max(value.numerator, value.denominator) <= 4
        return str(value) if is_simple else None

    def _piece(self, ansatz: Ansatz, face: Face) -> Piece | None:
        for point in points(face, ansatz.system.groups, self.job.context.prune):
            if ansatz.value(ansatz.w, self.layout.exits[0], point):
                piece = Piece(self.cell.ranges, ansatz.bound(point), (ansatz.part(point),))
                if found := self.verified(piece, [ansatz.value(ansatz.w, self.layout.exits[0], point)]):
                    return found
        return None

    def approximate(self, samples: dict[Position, Sample], tolerance: float) -> Proven | None:
        """A polynomial through the samples, moved to the safe side."""
        if len(set(map(len, samples.values()))) > 1:
            return None
        size, direction = len(next(iter(samples.values()))), 1 if self.shape is None else -1
        shares = [1] if self.shape is None else sublinear.plain_coefficients(self.layout, size - 1)
        best = {at: min(c / share for c, share in zip(own, shares) if share) for at, own in samples.items()}
        if min(best.values()) <= 0:
            return None
        fit = Fit(self.cell, self.free, best, monomials(self.free, 2 if len(self.free) > 1 else 3), least_share=0)
        factors = np.linalg.lstsq(fit.relative_table, np.ones(len(best)))[0]
        if fit.distance(factors) > 0.3 * tolerance:
            return None
        effects = np.abs(fit.relative_table * factors).max(0)
        factors *= effects > 1e-3 * tolerance
        digits = 3 + round(math.log10(effects.max() / tolerance))
        short = [with_digits(float(factor * (1 + 0.6 * direction * tolerance)), digits) for factor in factors]
        text = fit.text(short)
        piece = self.exact(tuple(text if share == 1 else f"{share} * ({text})" for share in shares))
        return Proven(piece, fit.distance(short)) if piece else None


def common_rate(bounds: list[str]) -> str | None:
    """For linear rates with one constant, the bound with the largest rho."""
    matches = [re.fullmatch(r"(.*?)\((.*)\)\^(\w+)", bound) for bound in bounds]
    if len(bounds) == 1 or not all(matches) or len({match[1] for match in matches if match}) > 1:
        return bounds[0] if len(bounds) == 1 else None
    found = list(filter(None, matches))
    return f"{found[0][1]}max({', '.join(match[2] for match in found)})^{found[0][3]}"
