"""From a spec to its theorem for all horizons, or to the reasons why none was found."""

from typing import NamedTuple

from pepc.backends.solution import Watch
from pepc.backends.threads import single_threaded
from pepc.checker.certificate_file import version_for
from pepc.checker.general.general_format import GeneralCertificate, Horizon
from pepc.clock import Effort
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Field
from pepc.lowering.induction.symbolic_machine import Setting, lowering
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.context import Brevity, Context
from pepc.proofs.identities.general_outcome import GeneralOutcome, vouched_by
from pepc.proofs.identities.row_filter import row_filter
from pepc.proofs.identities.user_hints import Hints
from pepc.proofs.rates.claim_search import found_by
from pepc.proofs.rates.cross_check import CrossCheck, cross_checked
from pepc.proofs.rates.failure_notes import Ending, hint_to_drop, next_step, tried
from pepc.proofs.rates.horizon_solves import Solves
from pepc.proofs.rates.loop_state import UnreadablePotential
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.probing import Probes
from pepc.proofs.rates.refutation import Doubts
from pepc.proofs.rates.sharpening import sharpened
from pepc.spec.parameters import declaration
from pepc.spec.parse_tree import normal_name
from pepc.tensors.selection import Selection


def blank_certificate(spec: Spec, over: str | None, probes: Probes) -> GeneralCertificate:
    horizon = None
    if over is not None:
        declaration(spec.program, over := normal_name(over))
        if type(spec.parameters.get(over)) is not int:
            raise PepcError(f"the horizon must be a parameter that is a whole number, and {over} is none")
        horizon = Horizon(over, Solves(spec, over, probes).least_horizon())
    params = {name: text for name, text in spec.overrides.items() if name != over}
    (name, text), means = spec.source, spec.program.means
    return GeneralCertificate(name, text, params, spec.maximize, horizon, (), version_for(means), means)


class Options(NamedTuple):
    """Those of a search for a general theorem."""

    probes: Probes
    selection: Selection
    prune: bool = True
    tolerance: float | None = None
    hints: Hints = Hints()
    brevity: Brevity = Brevity.NONE

    @property
    def watch(self) -> Watch:
        return self.probes.watch


def search_context(spec: Spec, options: Options) -> Context:
    options.selection.check(spec.models)
    allowed, effort = row_filter(options.selection), Effort(options.watch.check)
    return Context(Field(), effort, options.probes.status, allowed, options.prune, options.hints, options.brevity)


def prove_rate(spec: Spec, over: str, options: Options) -> GeneralOutcome:
    probes, watch = options.probes, options.watch
    context, blank = search_context(spec, options), blank_certificate(spec, over, probes)
    doubts = Doubts(CrossCheck(blank, spec, probes), context)
    if failure := None if options.brevity else doubts.before_the_search({}):
        return GeneralOutcome(blank, None, [], (), failure=failure, next_step=hint_to_drop(options.hints))
    solves = Solves(spec, normal_name(over), probes)
    search = Search(Setting(spec.program, blank.params, {}, spec.limits), blank, context, solves.worst_cases)
    notes: list[str] = []
    try:
        with single_threaded(), lowering(search.setting):
            watch.attempt(lambda: sharpened(search) if found_by(search) else None)
    except UnreadablePotential:
        raise
    except PepcError as error:
        place = f" (line {error.span.line})" if error.span and error.span.source == spec.source else ""
        notes.append(f"No induction fits this spec: {error.cause}{place}.")
    if search.pieces:
        outcome = vouched_by(search.checker, search.pieces)
        return cross_checked(outcome._replace(stopped=watch.stopped), spec, probes)
    if options.brevity:
        return GeneralOutcome(blank, None, [], (), watch.stopped)  # There is a theorem already, so nobody asks why.
    probes.status.activity = "finding out why there is no theorem"
    failure, fits = doubts.after_the_search({}), not notes
    if search.weaker:
        notes.append(f"The best bound that was proven is {search.weaker}. It is not shown to imply the claim.")
    notes += [] if failure else tried(search)
    trend = None if watch.stopped or failure else watch.attempt(solves.trend)
    ending = Ending(
        spec,
        solves.horizon,
        options.hints,
        watch.stopped,
        fits=fits,
        is_refuted=bool(failure or search.weaker),
        has_cycle=bool(search.cycle),
        has_given_up=search.has_given_up,
        trend=trend,
    )
    step, conjecture = next_step(ending), trend.words if trend else None
    return GeneralOutcome(blank, None, [], tuple(notes), watch.stopped, conjecture, failure=failure, next_step=step)
