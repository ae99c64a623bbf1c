"""What a search without a theorem says: what it has tried, and the one thing to do next."""

from collections.abc import Sequence
from typing import NamedTuple

from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.user_hints import Hints
from pepc.proofs.rates.horizon_solves import Trend
from pepc.proofs.rates.lyapunov_search import Search
from pepc.spec.randomness import draws

_LONGER = 8
"""Times the effort."""
_MORE_TIME = "run it again with more time"
_ONE_VALUE = "put --set with one value in place of --for-all, to see whether there is a theorem there"


def tried(search: Search) -> list[str]:
    notes = []
    if search.tried:
        most = max(search.tried.values())
        notes.append(f"No Lyapunov function of up to {most} terms was found for {_either(list(search.tried))}.")
    if search.obstacle:
        notes.append(f"Some could not be tried: {search.obstacle}.")
    if search.has_given_up:
        notes.append(f"The search gave up at the limit effort={search.setting.limits.effort}.")
    return notes + ([search.cycle] if search.cycle else [])


def _either(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} or {items[-1]}"


class Ending(NamedTuple):
    """How a search for a rate ended."""

    spec: Spec
    horizon: str
    hints: Hints
    stopped: str | None
    fits: bool = True
    """Whether the loop allows an induction."""
    is_refuted: bool = False
    """Whether there is data on which the claim or the potential fails."""
    has_cycle: bool = False
    has_given_up: bool = False
    trend: Trend | None = None


def next_step(ending: Ending) -> str:
    spec, horizon, hints, trend = ending.spec, ending.horizon, ending.hints, ending.trend
    if ending.stopped:
        return _MORE_TIME
    if not ending.fits:
        return f"pepc prove with --set {horizon}=10 gives a verified bound for that one horizon"
    if hint := hint_to_drop(hints) if ending.is_refuted else None:
        return hint
    if ending.has_cycle or (trend and not trend.falls):
        return "the method may not converge with these parameters; pepc witness shows a run on which it does worst"
    if draws(spec.program.body, spec.program) and not spec.is_by_means:
        return "add --moments, which looks for a Lyapunov function of means"
    if trend and trend.formula and hints.claim is None:
        return f'add --claim "{trend.formula}", so that the search knows the bound to look for'
    if ending.has_given_up:
        return f"add --limit effort={_LONGER * spec.limits.effort} to search for longer"
    if hints.claim is not None and hints.potential is None:
        return "claim a larger constant, or give a Lyapunov function with --potential"
    return hint_to_drop(hints) or "if you know a bound or a Lyapunov function, give it with --claim or --potential"


def next_step_for_ranges(hints: Hints, stopped: str | None) -> str:
    return _MORE_TIME if stopped else hint_to_drop(hints) or _ONE_VALUE


def hint_to_drop(hints: Hints) -> str | None:
    if hints.potential is not None:
        return "leave out --potential, and pepc looks for a Lyapunov function itself"
    return None if hints.claim is None else "leave out --claim to see which bound pepc can prove"
