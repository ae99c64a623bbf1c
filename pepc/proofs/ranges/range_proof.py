"""From a spec and ranges of its parameters to their theorem."""

import functools
import itertools
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction

from pepc.backends.solution import Watch
from pepc.backends.threads import single_threaded
from pepc.checker.general.general_check import Checker
from pepc.checker.general.general_format import GeneralCertificate, Ranges
from pepc.errors import PepcError, VerificationError
from pepc.lowering.branches import evaluate_known
from pepc.lowering.induction.symbolic_machine import Range, Setting, lowering
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.values import is_number, kind
from pepc.proofs.identities.general_outcome import GeneralOutcome, vouched_by
from pepc.proofs.identities.number_text import shown
from pepc.proofs.identities.user_hints import Hints
from pepc.proofs.ranges.cells import Cell, joined
from pepc.proofs.ranges.claimed_rate import ClaimedRate
from pepc.proofs.ranges.covering import Cover
from pepc.proofs.ranges.crew import Crew
from pepc.proofs.ranges.finite_bound import FiniteBound, extreme_text
from pepc.proofs.ranges.rate_bound import RateBound, common_rate
from pepc.proofs.ranges.subject import Job
from pepc.proofs.rates.cross_check import CrossCheck, cross_checked
from pepc.proofs.rates.failure_notes import hint_to_drop, next_step_for_ranges
from pepc.proofs.rates.probing import Probes
from pepc.proofs.rates.rate_proof import Options, blank_certificate, search_context
from pepc.proofs.rates.refutation import Doubts
from pepc.spec.parameters import declaration
from pepc.spec.parse_tree import normal_name

TOLERANCE = 1e-3


def ranges_of(spec: Spec, ends: Mapping[str, tuple[str, str]], over: str | None) -> Ranges:
    ranges = {}
    for given, texts in ends.items():
        declaration(spec.program, name := normal_name(given))
        if name == over or not is_number(spec.parameters.get(name)):
            role = "the horizon" if name == over else kind(spec.parameters.get(name))
            raise PepcError(f"{name} is {role}, so it cannot range over an interval")
        low, high = (_end(text.strip(), word, name, spec) for text, word in zip(texts, ("-inf", "inf")))
        if low is not None and high is not None and low > high:
            raise PepcError(f"the range of {name} is empty: {texts[0]} lies above {texts[1]}")
        start, end = (None if own is None else shown(own) for own in (low, high))
        ranges[name] = Range(start, end, low is not None, high is not None)
    return ranges


def _end(text: str, infinite: str, name: str, spec: Spec) -> int | Fraction | None:
    if text.replace("∞", "inf").removeprefix("+") == infinite:
        return None
    if text.replace("∞", "inf").lstrip("+-") == "inf":
        raise PepcError(f"the range of {name} is empty: it cannot {'start' if infinite == '-inf' else 'end'} at {text}")
    value = evaluate_known(text, f"<the range of {name}>", spec.limits)
    if type(value) not in (int, Fraction):
        raise PepcError(f"each end of the range of {name} must be a rational number or inf, and {text} is none")
    return value


def prove_ranges(
    spec: Spec,
    ends: Mapping[str, tuple[str, str]],
    over: str | None,
    options: Options,
    scales: Collection[str] = (),
) -> GeneralOutcome:
    """Raises `PepcError` if one of the parameters `scales` does more than scale the problem."""
    probes, watch = options.probes, options.watch
    tolerance = TOLERANCE if options.tolerance is None else options.tolerance
    if not 1e-6 <= tolerance < 1:
        raise PepcError(f"the tolerance must lie between 1e-6 and 1, not {tolerance}")
    ranges = ranges_of(spec, ends, over and normal_name(over))
    blank = blank_certificate(spec, over, probes)
    blank = blank._replace(params={name: text for name, text in blank.params.items() if name not in ranges})
    setting = Setting(spec.program, blank.params, {}, spec.limits)
    job = _job(spec, blank, options, tolerance, scales)
    anew = options._replace(probes=Probes(probes.solver, Watch()))
    is_plain = options.hints == Hints()
    crew = Crew(functools.partial(_job, spec, blank, anew, tolerance, scales) if is_plain else None, watch)
    job, doubts = job._replace(crew=crew.results), Doubts(CrossCheck(blank, spec, probes), job.context)
    if failure := doubts.before_the_search(ranges):
        return GeneralOutcome(blank, None, [], (), failure=failure, next_step=hint_to_drop(options.hints))
    rate_subject = RateBound if options.hints.claim is None else ClaimedRate
    cover = Cover(job, FiniteBound if over is None else rate_subject, setting)

    def search() -> None:
        for own in _with_finite_ends(ranges):
            cover.add(Cell(setting, own), is_whole=True)

    with crew, single_threaded(), lowering(setting):
        watch.attempt(search)
    if cover.refusal and not cover.proven and not cover.missing and not watch.stopped:
        raise cover.refusal
    losses = [proven.loss for proven in cover.proven if proven.loss]
    notes = [*cover.refused, *cover.missing]
    if losses:
        worst = "the best bound by means" if spec.is_by_means else "the worst case"
        best = worst if over is None else "the best rate of this kind (if it is linear, in 1 - rho)"
        distance = f"within {max(losses):.1e} of {best} at all samples, by a numerical estimate"
        notes.append(f"Where it is no closed form, the bound lies {distance}.")
    if loss := cover.simplicity:
        best = f"By a numerical estimate, 1 - rho can be {1 / (1 - loss):.2f} times as large, with a larger constant"
        notes.append(f"The rate was chosen for its simple form. {best}; a tolerance asks for that rate.")
    failure = next(filter(None, (doubts.after_the_search(cell.ranges) for cell in cover.unproven)), None)
    if not cover.proven:
        step = next_step_for_ranges(options.hints, watch.stopped)
        return GeneralOutcome(blank, None, [], tuple(notes), watch.stopped, failure=failure, next_step=step)
    if failure:
        notes.append(failure.sentence)
    common = common_rate if over is not None else lambda bounds: extreme_text(bounds, spec.maximize)
    with lowering(setting):
        pieces = cover.pieces()
    try:
        outcome = vouched_by(job.checker, joined(pieces, common))
    except VerificationError:
        outcome = vouched_by(job.checker, joined(pieces, lambda bounds: None))
    is_complete = not cover.missing and not watch.stopped and max(losses, default=0) <= tolerance
    outcome = outcome._replace(notes=tuple(notes), stopped=watch.stopped, is_complete=is_complete, failure=failure)
    return cross_checked(outcome, spec, probes)


def _job(spec: Spec, blank: GeneralCertificate, options: Options, tolerance: float, scales: Collection[str]) -> Job:
    checker, context = Checker(blank, spec.program, spec.limits), search_context(spec, options)
    return Job(spec, checker, context, options.probes, options.selection, tolerance, scales, options.tolerance is None)


def _with_finite_ends(ranges: Ranges) -> Iterator[Ranges]:
    """The whole line is cut at zero."""
    halves = Range(None, "0", False, True), Range("0", None, True, False)
    for choice in itertools.product(*(halves if span[:2] == (None, None) else [span] for span in ranges.values())):
        yield dict(zip(ranges, choice))
