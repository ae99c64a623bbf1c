"""The bound or the rate over the whole range of one or two tuned numbers, in numerical estimates."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepc.backends.threads import single_threaded
from pepc.clock import Deadline
from pepc.errors import PepcError
from pepc.studies.tuning.box import Box, rounded
from pepc.tensors.tensor_types import Floats

_SECONDS = 12
_FEWEST, _MOST = 5, (61, 25)
"""Places along an axis: of a curve, and of a map."""
_WIDE = 1000
_DIGITS = 5


class Profile(NamedTuple):
    places: list[list[float]]
    """For each parameter."""
    is_log: list[bool]
    values: Floats
    """Its last index is that of the first parameter. It is not a number where there is no bound or no rate."""


def profile_of(
    box: Box, best: Floats, estimate: Callable[[Floats], float | None], seconds: float = _SECONDS
) -> Profile | None:
    """As fine as the seconds allow. None for lists, for more than two numbers, and if that would be too coarse."""
    if box.labels != box.names or len(best) > len(_MOST):
        return None

    def value(*numbers: float) -> float:
        try:
            found = estimate(np.array(numbers))
        except PepcError:
            found = None
        return math.nan if found is None else found

    with single_threaded():
        clock = Deadline()
        value(*best)
        count = min(int((seconds / max(clock.elapsed(), 1e-3)) ** (1 / len(best))), _MOST[len(best) - 1])
        if count < _FEWEST:
            return None
        is_log = [bool(0 < _WIDE * low <= high) for low, high in zip(box.low, box.high)]
        spacings = (np.geomspace if log else np.linspace for log in is_log)
        spaced = (spacing(low, high, count) for spacing, low, high in zip(spacings, box.low, box.high))
        places = [sorted({*np.clip(rounded(own, _DIGITS), own[0], own[-1]).tolist()}) for own in spaced]
        if len(places) == 1:
            places[0] = sorted({*places[0], float(best[0])})  # The optimum is mostly a kink.
        values = [value(*numbers[::-1]) for numbers in itertools.product(*places[::-1])]
    is_spread = min(map(len, places)) > 2
    return Profile(places, is_log, np.reshape(values, [len(own) for own in places[::-1]])) if is_spread else None
