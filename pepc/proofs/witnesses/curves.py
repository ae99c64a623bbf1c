"""In one dimension, a member of a bundled class that passes through the data of a witness."""

import numpy as np

from pepc.ir.model import Oracle
from pepc.proofs.witnesses.interpolants import Samples, function_through
from pepc.tensors.tensor_types import Floats

_SAMPLES, _MISS = 121, 1e-5
_NOT_BY_SLOPES = ("Comonotone", "Nonexpansive")


def function_curve(oracle: Oracle, samples: Samples) -> tuple[Floats, Floats] | None:
    """Between the outermost points. None for a class whose members the data alone does not lead to."""
    x, f = samples.points[:, 0], samples.values
    if oracle.bundled and oracle.bundled[0] == "Indicator":
        return np.array([x.min(), x.max()]), np.zeros(2)
    if not oracle.bundled or not np.ptp(x) or (function := function_through(oracle, samples)) is None:
        return None
    places = np.union1d(x, np.linspace(x.min(), x.max(), _SAMPLES))
    values = np.array(list(map(function, places)))
    if np.abs(np.interp(x, places, values) - f).max() > _MISS * (
        np.ptp(f) + np.abs(samples.gradients).max() * np.ptp(x)
    ):
        return None  # Conditions that are only necessary may leave data that no member fits.
    return places, values


def operator_curve(oracle: Oracle, x: Floats, images: Floats) -> tuple[Floats, Floats] | None:
    """These classes only bound the slopes of the graph, so straight lines between its points stay in them."""
    if not oracle.bundled or (oracle.bundled[0] in _NOT_BY_SLOPES and any(value for _, value in oracle.bundled[1])):
        return None
    order = np.lexsort((images, x))
    return x[order], images[order]
