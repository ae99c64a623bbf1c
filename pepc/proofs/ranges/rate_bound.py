"""A rate for all horizons, over a cell of parameters."""

import functools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rationalizing import simplest, with_digits
from pepc.checker.general.general_format import Piece
from pepc.errors import LimitError, PepcError
from pepc.ir.algebra.symbolic import inverse, is_nonnegative
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.proofs.identities.number_text import operand
from pepc.proofs.identities.tasks import Task, share_poles, share_roots
from pepc.proofs.ranges.cells import Cell, Position, Values, point_range
from pepc.proofs.ranges.claimed_rate import ClaimedRate, Plan
from pepc.proofs.ranges.conjectures import floor_claims, linear_claims, power_claims
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.fitting import Fit, monomials
from pepc.proofs.ranges.sampled_cell import SampledCell
from pepc.proofs.ranges.simple_rates import LEAST_SHARE, best_rate, constants_above, simple_rates
from pepc.proofs.ranges.subject import Attempt, ClosedForm, Conjecture, Job, NoBound, Proven, Sample, Subject, Support
from pepc.proofs.rates import linear, sublinear
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.claim_search import found_by
from pepc.proofs.rates.claims import claim_shapes
from pepc.proofs.rates.coefficients import Degrees, Polynomials
from pepc.proofs.rates.horizon_solves import Solves
from pepc.proofs.rates.induction_layout import Layout, Reach, find_layout, find_period
from pepc.proofs.rates.lyapunov_search import Search

_SIMPLE, _OTHER_SIMPLE = (Fraction(1, 4), Fraction(1, 2)), (Fraction(2, 3), Fraction(3, 4))
_SAME, _ACCURACY = 1e-4, 1e-10
_SIMPLE_DENOMINATOR = 100


class RateBound(Subject):
    """A sample is rho, or the coefficients of the polynomial whose reciprocal is the bound."""

    noise, grid = 4e-7, 7
    search: Search
    shape: sublinear.Shape | None
    layout: Layout
    is_sharp: bool = True
    """Whether samples have the best coefficients for long runs. They exist only where these are simple."""
    contracts: bool = False
    """Whether a sample is the worst case of one pass, and so the best rho for the constant 1."""
    least_share, effort = 0.5, 8

    def __init__(self, job: Job, cell: Cell, wider: "RateBound | None" = None, sharpens: bool = False) -> None:
        """Without `sharpens`, a pass that contracts the objective itself may be good enough."""
        super().__init__(job, cell)
        assert job.blank.horizon
        self._layout_at, self._sample_of = functools.cache(self._point_layout), functools.cache(self._best_of)
        self.horizon = job.blank.horizon
        self.origin = wider.origin if wider else (_sharpening if sharpens else RateBound, cell.ranges)
        if wider is not None:
            self.search, self.shape, self.is_sharp = wider.search, wider.shape, wider.is_sharp
            self.contracts, self.simplicity = wider.contracts, wider.simplicity
            self.has_only_conjectures = wider.has_only_conjectures
            self.layout = Layout(cell.setting, wider.layout.scheme, wider.layout.clock, job.context)
            self.free, cell.roots = self.layout.steps[0].free, share_roots(self.layout.tasks)
            return
        period = find_period(cell.setting, *self.horizon, job.context)
        self.layout = find_layout(cell.setting, period, Reach(), job.context)
        self.free, cell.roots = self.layout.steps[0].free, share_roots(self.layout.tasks)
        self.search = self._search(cell.typical(self.free, (Fraction(1, 2),) * len(self.free)))
        only_scales = not self.free and len(cell.varying) == len(cell.ranges)
        if only_scales:
            found_by(self.search)
        else:
            with self.search.patiently():
                self.search.run(sharpens or not self.free)
        if not self.search.found:
            raise NoBound("no Lyapunov function was found in its middle")
        if only_scales:
            self.shape = None
            return
        if self.free and self.search.found.shape is None and not sharpens and not self.search.found.ansatz.b:
            self.shape = None
            self.contracts = self._prefers_contraction()
            if self.contracts:
                return
            # For all counts a simple rate is sought, which a larger state seldom improves.
            is_simple = cell.count in self.free and job.may_simplify
            if (
                job.context.hints.potential is None
                and not is_simple
                and (sharper := self._search(self.search.values)).run()
            ):
                self.search = sharper
        assert self.search.found
        ansatz, shape = self.search.found.ansatz, self.search.found.shape
        assert shape is None or isinstance(shape, sublinear.Shape)
        self.shape = shape
        reach = next(reach for reach, layout in self.search.layouts.items() if layout is ansatz.layout)
        if self.free and reach != Reach():
            self.layout = find_layout(cell.setting, period, reach, job.context)
        # A floor has numbers of its own; and with a sequence that holds a parameter, only plain proofs are in reach.
        holds_parameter = not cell.setting.parsed(self.layout.clock.growth or "0").names().isdisjoint(self.free)
        self.has_only_conjectures = bool(self.free and (ansatz.b if shape is None else holds_parameter))
        is_sampled = self.free and self.shape and not self.has_only_conjectures
        self.is_sharp = bool(is_sampled and self.sample(cell.values(self.free, _SIMPLE)))

    def _prefers_contraction(self) -> bool:
        """Unless a better rate, with a larger constant, seems to have a closed form too."""
        assert self.search.found
        values = self.search.values
        if self.horizon.least != 1 or (one_pass := self._one_pass(values)) is None:
            return False
        best = self.search.value(self.search.found.ansatz.rho, 1)
        loss = self.loss(one_pass, best)
        if loss > _SAME and (not self.job.may_simplify or loss > 1 - LEAST_SHARE or _is_simple(best)):
            return False
        if self._least_constant_at(values, Fraction(one_pass + _SAME).limit_denominator(10**6)) > 1 + _SAME:
            return False
        self.simplicity = loss if loss > _SAME else 0
        return True

    def _one_pass(self, values: Values) -> float | None:
        try:
            worst = self.job.solved_at(values | {self.horizon.name: Fraction(1)}, _ACCURACY).value
        except LimitError:
            raise
        except PepcError:
            return None
        return worst if worst is not None and -self.noise < worst < 1 - self.noise else None

    @property
    def tasks(self) -> list[Task]:
        return self.layout.tasks

    def narrowed(self, cell: Cell) -> Subject:
        """It keeps the kind of invariant, unless a parameter scales only in the smaller cell."""
        own = RateBound(self.job, cell, self)
        return own if own.free else RateBound(self.job, cell)

    def unchanging_form(self) -> ClosedForm | None:
        if self.shape is None or not self.is_sharp:
            return None
        first, second = (self.sample(self.cell.values(self.free, shares)) for shares in (_SIMPLE, _OTHER_SIMPLE))
        return tuple(str(simplest(c, self.noise)) for c in first) if first and first == second else None

    def stronger(self) -> Subject:
        if not self.contracts:
            return self
        other = _sharpening(self.job, self.cell)
        return other if other.shape is None else self

    def _setting_at(self, values: Values) -> Setting:
        return Cell(self.cell.setting, self.cell.ranges | {n: point_range(str(values[n])) for n in self.free}).setting

    def _search(self, values: Values) -> Search:
        job = self.job
        solves = Solves(job.spec_at(values), self.horizon.name, job.probes)
        return Search(self._setting_at(values), job.blank, job.context, solves.worst_cases, values)

    def plain(self) -> Proven | None:
        assert self.search.found
        return Proven(self.search.found.piece)

    def _point_layout(self, values: tuple[tuple[str, Fraction], ...]) -> Layout | None:
        try:
            return Layout(self._setting_at(dict(values)), self.layout.scheme, self.layout.clock, self.job.context)
        except LimitError:
            raise
        except PepcError:
            return None

    def loss(self, value: float, best: float) -> float:
        """That of a linear rate is in 1 - rho."""
        return (value - best) / max(1 - best, self.noise) if self.shape is None else -super().loss(value, best)

    def common_bound(self, bounds: list[str]) -> str | None:
        return common_rate(bounds)

    def simple_forms(self, samples: Mapping[Position, Sample | None]) -> Iterator[tuple[ClosedForm, float]]:
        if self.shape is not None or not self.job.may_simplify:
            return
        rates = {position: sample[0] for position, sample in samples.items() if sample is not None}
        if len(rates) > self.least_share * len(samples):
            yield from simple_rates(Coordinates(self.cell, self.free), rates, self.job.spec, self._least_constant)

    @property
    def samples_the_best(self) -> bool:
        return self.shape is None or self.is_sharp or self.layout.scale is not None

    def conjectures(self) -> Iterator[Conjecture]:
        coordinates = Coordinates(self.cell, self.free)
        samples = SampledCell(coordinates, lambda values: self._layout_at(tuple(values.items())))
        for claim, support in self._claims(samples) if len(samples.layouts) > 2 else ():
            middle = samples.layouts[samples.middle]
            shapes = claim_shapes(middle, claim)
            if shape := next((s for s in shapes if reduced(s.ansatz(middle, claim, support=support).program)), None):
                yield functools.partial(ClaimedRate, self.job, plan=Plan(claim, shape, self.layout, support))

    def _claims(self, samples: SampledCell) -> Iterator[tuple[str, Support]]:
        assert self.search.found
        found = self.search.found.ansatz
        if self.shape is not None:
            yield from power_claims(samples, self.shape) if not self.layout.scale else ()
        elif found.b:
            yield from ((claim, None) for claim in floor_claims(samples, found, self.job.spec))
        elif samples.counts:
            best = samples.each(lambda at: (self.sample(samples.values(at)) or [None])[0])
            yield from ((claim, None) for claim in linear_claims(samples, found, best))

    def _least_constant(self, position: Position, rho: Fraction) -> float:
        return self._least_constant_at(self.cell.values(self.free, position), rho)

    def _least_constant_at(self, values: Values, rho: Fraction) -> float:
        layout = self._layout_at(tuple(values.items()))
        return math.inf if layout is None else linear.least_constant(layout, rho)

    def sample(self, values: Values) -> Sample | None:
        if self.contracts:
            return None if (rho := self._one_pass(values)) is None else (rho,)
        layout = self._layout_at(tuple(values.items()))
        return None if layout is None else self._sample_of(layout)

    def _best_of(self, layout: Layout) -> Sample | None:
        if self.shape is None:
            estimate = linear.estimate(layout)
            return estimate and (estimate.rho,)
        opening = sublinear.opening(layout, self.shape)
        coefficients = sublinear.sharp_coefficients if self.is_sharp else sublinear.best_plain_coefficients
        return coefficients(opening) if opening else None

    def at_point(self, cell: Cell) -> Subject:
        return RateBound(self.job, cell, self)

    def familiar_form(self, samples: Mapping[Position, Sample]) -> ClosedForm | None:
        # Near an end, an estimate may be far too slow.
        rates = {
            position: samples[position][0] for position in samples if all(1 / 16 < own < 15 / 16 for own in position)
        }
        if self.shape is not None or self.contracts or len(rates) < self.grid - 2:
            return None
        rho = best_rate(Coordinates(self.cell, self.free), rates, self.job.spec)
        return None if rho is None else (rho,)

    def exact(self, form: ClosedForm) -> Piece | None:
        """A linear rate gets the least constant that can be written down."""
        if self.shape is None and self.free and len(form) == 1 and self._constant() != "1":
            for constant in dict.fromkeys(self._constants(form[0])):
                with suppress(PepcError):  # It may have a pole at an end of the cell.
                    if piece := super().exact((form[0], constant)):
                        return piece
        return super().exact(form)

    def _constants(self, rho: str) -> Iterator[str]:
        positions = self.positions(self.grid if len(self.free) == 1 else 3)
        rates = {at: self.cell.value(rho, self.cell.values(self.free, at)) for at in positions}
        least = {at: value for at in positions if 0 < (value := self._least_constant(at, rates[at])) < math.inf}
        if len(least) > 2:
            yield from constants_above(Coordinates(self.cell, self.free), least)

    def attempts(self, form: ClosedForm, spare: int, extra: int, support: Support) -> Iterator[Attempt]:
        for ansatz in self._ansatzes(form, spare, extra, support):
            yield ansatz.system, functools.partial(self._piece, ansatz)

    def _ansatzes(self, form: ClosedForm, spare: int, extra: int, support: Support) -> Iterator[Ansatz]:
        task = self.layout.exits[0]
        values = [task.number(text) for text in form]
        share_roots(self.layout.tasks)
        share_poles(self.layout.tasks)
        bottom = task.pole * task.run.field.number(task.domain.denominator(values))
        degree = task.degree([bottom, *(value * bottom * inverse(task.pole) for value in values)]) + spare + extra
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
        for constant in form[1:] or dict.fromkeys((self._constant(), None)):
            ansatz = Ansatz(self.layout, Polynomials(self.layout, Degrees(parameters=degree)), form[0], support)
            own = self._normalized(ansatz, factors if constant else list(map(str, task.factors(degree))))
            tied = [(variable, f"{text} * ({constant})") for variable, text in own]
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
        if self.contracts:
            return "1"
        value = self.search.found.constant
        is_simple = isinstance(value, int | Fraction) and max(value.numerator, value.denominator) <= 4
        return str(value) if is_simple else None

    def _piece(self, ansatz: Ansatz, face: Face) -> Piece | None:
        for point in ansatz.system.points(face, self.job.context.prune):
            if ansatz.value(ansatz.w, self.layout.exits[0], point):
                piece = Piece(self.cell.ranges, ansatz.bound(point), (ansatz.part(point),))
                if found := self.verified(piece, [ansatz.value(ansatz.w, self.layout.exits[0], point)]):
                    return found
        return None

    def approximate(self, samples: dict[Position, Sample], tolerance: float) -> Proven | None:
        """A polynomial through the samples, moved to the safe side."""
        if len(set(map(len, samples.values()))) > 1:
            return None
        terms = monomials(Coordinates(self.cell, self.free).names, 2 if len(self.free) > 1 else 3)
        if self.shape is None:
            return self._approximate_linear({at: 1 - own[0] for at, own in samples.items()}, terms, tolerance)
        shares = sublinear.plain_coefficients(self.layout, len(next(iter(samples.values()))) - 1)
        best = {at: min(c / share for c, share in zip(own, shares) if share) for at, own in samples.items()}
        if (found := self._fit_below(best, terms, tolerance)) is None:
            return None
        piece = self.exact(tuple(found[0] if share == 1 else f"{share} * ({found[0]})" for share in shares))
        return piece and Proven(piece, found[1])

    def _approximate_linear(self, gaps: dict[Position, float], terms: list[str], tolerance: float) -> Proven | None:
        """The fit is to 1 - rho. That may vanish at an end, but never turn negative."""
        ends = [(name, end) for name in self.free for end in self.cell.ranges[name][:2] if end is not None]
        roots = self.cell.roots
        factors = [name if end == "0" else f"({name} - {operand(end)})" for name, end in ends]
        factors += [roots[name].text for name, end in ends if name in roots and not roots[name].at(Fraction(end))]
        for factor in (None, *factors):
            own = terms if factor is None else [f"{factor} * {term}".removesuffix(" * 1") for term in terms]
            found = self._fit_below(gaps, own, tolerance)
            if found and is_nonnegative(self.cell.machine.number(found[0])):
                piece = super().exact((f"1 - ({found[0]})",))
                return piece and Proven(piece, found[1])
        return None

    def _fit_below(self, best: dict[Position, float], terms: list[str], tolerance: float) -> tuple[str, float] | None:
        """An expression, and its distance from the samples."""
        if min(best.values()) <= 0:
            return None
        fit = Fit(self.cell, self.free, best, terms, least_share=0)
        factors = np.linalg.lstsq(fit.relative_table, np.ones(len(best)))[0]
        if fit.distance(factors) > 0.3 * tolerance:
            return None
        effects = np.abs(fit.relative_table * factors).max(0)
        factors *= effects > 1e-3 * tolerance
        digits = 3 + round(math.log10(effects.max() / tolerance))
        short = [with_digits(float(factor * (1 - 0.6 * tolerance)), digits) for factor in factors]
        return fit.text(short), fit.distance(short)


def _sharpening(job: Job, cell: Cell) -> RateBound:
    return RateBound(job, cell, sharpens=True)


def _is_simple(rho: float) -> bool:
    """Whether it, or its root, seems to be a simple fraction."""
    return any(simplest(own, 2e-6).denominator <= _SIMPLE_DENOMINATOR for own in (rho, math.sqrt(rho)))


def common_rate(bounds: list[str]) -> str | None:
    """For linear rates with one constant, the bound with the largest rho."""
    matches = [re.fullmatch(r"(.*?)\((.*)\)\^(\w+)", bound) for bound in bounds]
    if len(bounds) == 1 or not all(matches) or len({match[1] for match in matches if match}) > 1:
        return bounds[0] if len(bounds) == 1 else None
    found = list(filter(None, matches))
    return f"{found[0][1]}max({', '.join(match[2] for match in found)})^{found[0][3]}"
