"""The way from a spec to a general theorem: for all horizons, for ranges of parameters, or for both."""

import functools
import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from pepc.errors import PepcError
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.proofs.ranges.counting import with_fixed_reading
from pepc.proofs.ranges.range_proof import prove_ranges
from pepc.proofs.ranges.rescaling import by_scaling, unusual_parameters
from pepc.proofs.ranges.simple_theorem import simplified
from pepc.proofs.rates.cross_check import cross_checked
from pepc.proofs.rates.nearness import with_nearness
from pepc.proofs.rates.rate_proof import Options, prove_rate
from pepc.spec.parse_tree import normal_name

_OBJECTS_BETWEEN_COLLECTIONS = 500_000
_ADVICE = "rescale the problem, so that its parameters and the ends of its ranges come nearer to 1"


def prove_general(
    spec: Spec, ends: Mapping[str, tuple[str, str]], over: str | None, options: Options, simple: bool = False
) -> GeneralOutcome:
    with _collecting_rarely():
        best = _best_theorem(spec, ends, over, options)
        if simple and best.theorem:
            options.probes.status.place = "a shorter proof"
            best = simplified(best, options, functools.partial(_best_theorem, spec, ends, over))
        return with_nearness(best, spec, options.probes)


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """A search keeps most of what it makes, so Python's frequent looks for garbage would find little."""
    young, *older = gc.get_threshold()
    gc.set_threshold(young and max(young, _OBJECTS_BETWEEN_COLLECTIONS), *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)


def _best_theorem(
    spec: Spec, ends: Mapping[str, tuple[str, str]], over: str | None, options: Options
) -> GeneralOutcome:
    if over is None and not ends:
        raise PepcError("for_all needs at least one range")
    if over is None and options.hints.potential is not None:
        raise PepcError("a potential serves an induction over a loop, so it goes with rate, and not with prove")

    spec = with_fixed_reading(spec, ends, over)

    def with_scales(plain: Spec, scales: Sequence[str]) -> GeneralOutcome:
        return prove_ranges(plain, {**ends, **dict.fromkeys(scales, ("1", "2"))}, over, options, scales)

    count = spec.program.means and spec.program.means.count
    unusual = unusual_parameters(spec, [*map(normal_name, ends), normal_name(over or ""), count or ""])
    try:
        if unusual and options.hints.claim is None and (scaled := by_scaling(spec, unusual, with_scales)):
            return cross_checked(scaled, spec, options.probes)
        with np.errstate(all="ignore"):
            if over is None or ends:
                outcome = prove_ranges(spec, ends, over, options)
            else:
                outcome = prove_rate(spec, over, options)
    except (OverflowError, FloatingPointError):
        raise PepcError(f"the search for a theorem meets numbers that floating point cannot hold; {_ADVICE}") from None
    if outcome.theorem or outcome.stopped or not unusual:
        return outcome
    cause = f"The search needs fractions or square roots of a moderate size, unlike {' and '.join(unusual)}"
    return outcome._replace(notes=(*outcome.notes, f"{cause}, unless a parameter only scales the problem."))
