"""Why a claim or a potential fails: the obligation, the values, and data that breaks it. All of it is numerical."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from pepc.backends.conic.facial_reduction import reduced
from pepc.backends.threads import single_threaded
from pepc.checker.general.general_format import DIRECT, Piece, Ranges
from pepc.errors import PepcError
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.numbers import Undecidable
from pepc.lowering.induction.obligations import EXIT, STEP
from pepc.lowering.induction.symbolic_machine import Range, Setting, lowering, whole_runs
from pepc.proofs.identities.best_points import extreme
from pepc.proofs.identities.context import Context
from pepc.proofs.identities.counterexamples import Data, DataSearch
from pepc.proofs.identities.expanded_forms import UNIT, Quadratic, combined
from pepc.proofs.identities.general_outcome import Failure
from pepc.proofs.identities.instants import Instant
from pepc.proofs.identities.tasks import Task
from pepc.proofs.rates.chain import Chain, has_chain
from pepc.proofs.rates.claims import geometric_form
from pepc.proofs.rates.cross_check import CrossCheck, Values
from pepc.proofs.rates.induction_layout import Layout, Reach, find_layout, find_period, obligation_of
from pepc.proofs.rates.probing import basis_size

_RADIUS, _WIDER = 100, 16
_LEAST_EXCESS = 1e-5
_DISTANCES = (0, 1, 2, 5, 20, 200)
"""From the least value of the index, or of the horizon."""
_MOST_VECTORS_FOR_DATA = 30


class Doubts:
    """Looks for a place where the user's hints fail."""

    def __init__(self, check: CrossCheck, context: Context) -> None:
        self.check, self.context = check, context

    def before_the_search(self, ranges: Ranges) -> Failure | None:
        """Most false claims are false at once."""
        return self._attempt(lambda: self._false_claim(ranges, (0, 1, 2)))

    def after_the_search(self, ranges: Ranges) -> Failure | None:
        return self._attempt(lambda: self._false_claim(ranges, (0, 1, 2, 4, 7)) or self._false_potential(ranges))

    def _attempt(self, work: Callable[[], Failure | None]) -> Failure | None:
        with single_threaded(), lowering(self._setting({})):
            return self.check.watch.attempt(work)

    def _setting(self, values: Values) -> Setting:
        spec = self.check.spec
        return Setting(spec.program, self.check.certificate.params, point_ranges(values), spec.limits)

    def _false_claim(self, ranges: Ranges, horizons: tuple[int, ...]) -> Failure | None:
        """Where the worst case of a plain solve passes the claim. `horizons` count from the least one."""
        if (claim := self.context.hints.claim) is None:
            return None
        horizon = self.check.certificate.horizon
        for place in self.check.samples(ranges):
            with suppress(PepcError):  # The spec, or the claim, has no meaning there.
                for count in horizons if horizon else (0,):
                    values = place | ({horizon.name: Fraction(horizon.least + count)} if horizon else {})
                    if finding := self.check.excess(Piece(ranges, claim, ()), values):
                        return self._claim_failure(values, finding)
                    if (solved := self.check.solved(values)) is None or basis_size(
                        solved.spec
                    ) > _MOST_VECTORS_FOR_DATA:
                        break
        return None

    def _claim_failure(self, values: Values, finding: str) -> Failure:
        """Means that pass a claim are no run of the method, so they do not refute it."""
        solved, place = self.check.solved(values), _listed(_texts(values))
        is_refuted = solved is not None and not solved.spec.is_by_means
        verdict = "The claim fails" if is_refuted else "The means cannot prove the claim"
        data = None if self.check.spec.is_by_means else _worst_data(self._setting(values), self.context)
        return Failure("claim", _texts(values), f"{verdict} at {place}: {finding}.", data)

    def _false_potential(self, ranges: Ranges) -> Failure | None:
        horizon = self.check.certificate.horizon
        for values in self.check.samples(ranges) if horizon and self.context.hints.potential is not None else ():
            assert horizon
            with suppress(PepcError, Undecidable):
                setting = self._setting(values)
                layout = find_layout(setting, find_period(setting, *horizon, self.context), Reach(1), self.context)
                if failure := PotentialRefuter(layout).failure() if layout.given == [None] else _open_failure(layout):
                    return failure
        return None


def _open_failure(layout: Layout) -> Failure | None:
    """Where even a chain, in which each boundary has coefficients of its own, does not give the bound."""
    scheme, claim = layout.scheme, layout.context.hints.claim
    for steps in (0, 1, 2, 4, 8) if has_chain(layout) else ():
        chain = Chain(layout, horizon := max(scheme.least, scheme.first + scheme.last + steps * scheme.stride))
        face = reduced(chain.program)
        least = face and extreme(face, chain.bound, -1)
        if face is None or (claim and least and least > float(chain.level(claim)) + _LEAST_EXCESS * abs(least)):
            values = {name: str(span.low) for name, span in layout.setting.ranges.items()} | {
                scheme.horizon: str(horizon)
            }
            finding = "give a bound" if face is None else f"give less than the numerical estimate {least:.6g}"
            sentence = f"The potential fails at {_listed(values)}: no values of its coefficients {finding}."
            return Failure(STEP if steps else EXIT, values, sentence, None)
    return None


def point_ranges(values: Values) -> Ranges:
    return {name: Range(str(value), str(value)) for name, value in values.items()}


def _worst_data(setting: Setting, context: Context) -> Data | None:
    """The branch and the data that pass the claim furthest."""
    best: tuple[float, DataSearch, Quadratic] | None = None
    for run in whole_runs(setting):
        if len(run.ledger.space.vectors) > _MOST_VECTORS_FOR_DATA:
            return None
        task = Task(DIRECT, 0, run, None, context)
        task.drop_dependent([task.objective])
        instant = Instant(task, run.field.region.inner_point())
        excess = instant.evaluated(_excess(task, str(context.hints.claim)))
        search = DataSearch(instant, [excess], _RADIUS)
        if (largest := search.largest(excess) or 0) > (best[0] if best else 0):
            best = largest, search, excess
    values = best and best[1].smallest_with(best[2], 0.9 * best[0])
    return None if best is None or values is None else best[1].listed(values)


def _excess(task: Task, claim: str) -> Quadratic:
    sense = 1 if task.run.objective()[0] else -1
    return combined([(1, task.objective), (-sense * task.number(claim), UNIT)])


class PotentialRefuter:
    """For a potential without open coefficients, and with a value for each parameter."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.claim, self.counter = layout, layout.context.hints.claim, layout.scheme.counter
        form = self.claim and geometric_form(self.claim, layout.setting, layout.scheme.horizon)
        self.rho = form.rho if form else "1"
        assert layout.fixed_place is not None
        self.place = layout.fixed_place

    def failure(self) -> Failure | None:
        return next(itertools.chain(self._step_failures(), self._entry_failures(), self._exit_failures()), None)

    def _instants(self, task: Task) -> Iterator[Instant]:
        """The numbers of the state lie on their bounds, or near them."""
        run, stride = obligation_of(task), self.layout.scheme.stride
        region, horizon = run.field.region, run.horizon.position
        near = dict.fromkeys(region.extents, Fraction(1, 1000))
        for distance in _DISTANCES:
            if task.obligation != STEP:
                yield Instant(task, region.inner_point(near | {horizon: Fraction(distance * stride)}))
                continue
            for spare in (0, 20) if self.layout.scale else (0,):
                moved = {run.index.position: Fraction(distance * stride), horizon: Fraction(spare)}
                yield Instant(task, region.inner_point(near | moved))

    def _step_failures(self) -> Iterator[Failure]:
        layout, stride = self.layout, self.layout.scheme.stride
        for task in layout.steps:
            for instant in self._instants(task):
                before, after = (instant.evaluated(forms[task][self.place]) for forms in (layout.before, layout.after))
                factor = instant.value(task.number(self.rho)) ** stride
                rise = combined([(1, after), (-factor, before)])
                search = DataSearch(instant, [before, after], _RADIUS)
                largest, scale = (
                    search.largest(rise),
                    max(abs(float(c)) for c in (1, *before.values(), *after.values())),
                )
                if largest is None or largest < _LEAST_EXCESS * scale:
                    continue
                if (values := search.smallest_with(rise, min(largest / 2, 1))) is not None:
                    old, new = (f"{search.value(form, values):.6g}" for form in (before, after))
                    limit = f"V[{self.counter}]" if factor == 1 else f"{float(factor):.6g} * V[{self.counter}]"
                    mean = "the mean of " if obligation_of(task).is_random else ""
                    finding = (
                        f"{mean}V[{self.counter} + {stride}] = {new} exceeds {limit}, where V[{self.counter}] = {old}"
                    )
                    yield self._failure(instant, finding, search.listed(values))

    def _start(self, task: Task, horizon: Fraction, radius: int) -> tuple[float | None, DataSearch, Quadratic]:
        """The largest potential at the first boundary."""
        run = obligation_of(task)
        instant = Instant(task, run.field.region.inner_point() | {run.horizon.position: horizon})
        potential = instant.evaluated(self.layout.after[task][self.place])
        search = DataSearch(instant, [potential], radius)
        return search.largest(potential), search, potential

    def _entry_failures(self) -> Iterator[Failure]:
        scheme = self.layout.scheme
        for task in self.layout.entries:
            horizon = Fraction(max(scheme.first + scheme.last, scheme.least))
            near, _, _ = self._start(task, horizon, _RADIUS)
            far, search, potential = self._start(task, horizon, _RADIUS * _WIDER)
            if _grows(near, far) and (values := search.smallest_with(potential, (far or 0) / 2)) is not None:
                finding = f"nothing bounds V[{scheme.first}], which here is {search.value(potential, values):.6g}"
                yield self._failure(search.instant, finding, search.listed(values))

    def _exit_failures(self) -> Iterator[Failure]:
        for task in self.layout.exits:
            run = obligation_of(task)
            for instant in self._instants(task):
                starts = [
                    self._start(own, instant.point[run.horizon.position], _RADIUS)[0] for own in self.layout.entries
                ]
                if None in starts:
                    continue
                passes = instant.value(run.index) - self.layout.scheme.first
                limit = max(filter(None, starts), default=0.0) * float(instant.value(task.number(self.rho))) ** passes
                if failure := self._exit_failure(instant, limit):
                    yield failure

    def _exit_failure(self, instant: Instant, limit: float) -> Failure | None:
        task = instant.task
        potential = instant.evaluated(self.layout.before[task][self.place])
        excess = instant.evaluated(_excess(task, self.claim or "0"))
        searches = [DataSearch(instant, [potential, excess], radius) for radius in (_RADIUS, _RADIUS * _WIDER)]
        for search in searches:
            search.require(combined([(Fraction(limit), UNIT), (-1, potential)]))
        near, far = (search.largest(excess) for search in searches)
        bound = abs(float(instant.value(task.number(self.claim)))) if self.claim else 0
        if near is None or not (near > 10 * _LEAST_EXCESS * max(bound, 1e-2) if self.claim else _grows(near, far)):
            return None
        if (values := searches[0].smallest_with(excess, 0.9 * near)) is None:
            return None
        objective = searches[0].value(instant.evaluated(task.objective), values) * (
            1 if task.run.objective()[0] else -1
        )
        consequence = f"passes the claim {bound:.6g}" if self.claim else "has no bound"
        finding = f"V[{self.counter}] <= {limit:.6g} holds, but the objective {consequence}: here it is {objective:.6g}"
        return self._failure(instant, finding, searches[0].listed(values))

    def _failure(self, instant: Instant, finding: str, data: Data) -> Failure:
        run = obligation_of(instant.task)
        values = {name: str(span.low) for name, span in self.layout.setting.ranges.items()}
        for position, value in instant.point.items():
            generator = run.field.generators[position]
            is_idle = instant.obligation == STEP and position == run.horizon.position and not self.layout.scale
            if generator.varies and not is_idle:
                values[exact(generator.name)] = str(value) if value.denominator == 1 else f"{float(value):.6g}"
        branch = f", in the branch {', '.join(instant.model.picks)}" if instant.model.picks else ""
        sentence = f"The potential fails in the {instant.obligation}, at {_listed(values)}{branch}: {finding}."
        return Failure(instant.obligation, values, sentence, data)


def _grows(near: float | None, far: float | None) -> bool:
    """Whether a largest value follows the radius within which it was sought."""
    return near is not None and far is not None and far > 2 * max(near, _LEAST_EXCESS)


def _texts(values: Values) -> dict[str, str]:
    return {name: str(value) for name, value in values.items()}


def _listed(values: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())
