"""In one dimension, a member of a bundled class that passes through the data of a witness."""

import math
from typing import Any

import numpy as np

from pepc.ir.model import Oracle
from pepc.tensors.layout import Floats

_SAMPLES, _MISS = 201, 1e-5
_KINKED = ("Convex", "LipschitzConvex", "StronglyConvex", "Support")
_SMOOTH_CONVEX = (
    "SmoothConvex",
    "SmoothLipschitzConvex",
    "SmoothStronglyConvex",
    "BlockSmoothConvex",
    "BlockSmoothStronglyConvex",
)
_NOT_BY_SLOPES = ("Comonotone", "Nonexpansive")


def function_curve(oracle: Oracle, block: int, x: Floats, g: Floats, f: Floats) -> tuple[Floats, Floats] | None:
    """Between the outermost points. None for a class whose members the data alone does not lead to."""
    order = np.lexsort((g, x))
    x, g, f = x[order], g[order], f[order]
    if oracle.bundled and oracle.bundled[0] == "Indicator":
        return x[[0, -1]], np.zeros(2)
    if (curvatures := _curvatures(oracle, block, x, g)) is None or x[0] == x[-1]:
        return None
    pieces = [_piece(x[i : i + 2], g[i : i + 2], f[i : i + 2], *curvatures) for i in np.flatnonzero(np.diff(x))]
    misses = [values[-1] - f[i + 1] for i, (_, values) in zip(np.flatnonzero(np.diff(x)), pieces)]
    if np.abs(misses).max() > _MISS * (np.ptp(f) + np.abs(g).max() * np.ptp(x)):
        return None  # Conditions that are only necessary may leave data that no member fits.
    return np.concatenate([places for places, _ in pieces]), np.concatenate([values for _, values in pieces])


def operator_curve(oracle: Oracle, x: Floats, images: Floats) -> tuple[Floats, Floats] | None:
    """These classes only bound the slopes of the graph, so straight lines between its points stay in them."""
    if not oracle.bundled or (oracle.bundled[0] in _NOT_BY_SLOPES and any(value for _, value in oracle.bundled[1])):
        return None
    order = np.lexsort((images, x))
    return x[order], images[order]


def _curvatures(oracle: Oracle, block: int, x: Floats, g: Floats) -> tuple[float, float] | None:
    name, arguments = oracle.bundled or ("", ())
    given: dict[str, Any] = {key: value[block] if type(value) is tuple else value for key, value in arguments}
    if name == "Quadratic" and x[0] < x[-1]:
        return (curvature := float((g[-1] - g[0]) / (x[-1] - x[0]))), curvature
    if name in (*_KINKED, *_SMOOTH_CONVEX):
        return float(given.get("mu", 0)), float(given.get("L", math.inf))
    if name in ("Smooth", "BlockSmooth"):
        largest = float(given["L"])
        return -min(largest, math.inf if given.get("rho") is None else float(given["rho"])), largest
    return None


def _piece(x: Floats, g: Floats, f: Floats, least: float, most: float) -> tuple[Floats, Floats]:
    """The lowest and the highest derivative that join two points are admissible, and so is the mixture that fits f."""
    length = x[1] - x[0]
    t = np.linspace(0, length, _SAMPLES)
    if math.isinf(most):  # The greatest of the two lower bounds.
        return x[0] + t, np.maximum(*(f[i] + g[i] * d + least / 2 * d**2 for i, d in enumerate((t, t - length))))
    # The time that any such derivative would spend at the curvature `most`, if it had only the two extreme ones.
    steep = np.clip((g[1] - g[0] - least * length) / (most - least), 0, length) if most > least else 0.0
    base = f[0] + g[0] * t + least / 2 * t**2
    late = (most - least) / 2 * np.maximum(t - (length - steep), 0) ** 2
    early = (most - least) / 2 * (t**2 - np.maximum(t - steep, 0) ** 2)
    spread = early[-1] - late[-1]
    share = np.clip((f[1] - base[-1] - late[-1]) / spread, 0, 1) if spread > 0 else 0.0
    return x[0] + t, base + late + share * (early - late)
