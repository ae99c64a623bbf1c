"""The minimum of a quadratic model within a ball and a box."""

import numpy as np

from pepc.tensors.tensor_types import Floats

_ROUNDS = 8


def bounded_step(gradient: Floats, hessian: Floats, radius: float, low: Floats, high: Floats) -> Floats:
    """An entry that would pass its end is held there, and the others move again. `low <= 0 <= high`."""
    step = np.zeros(len(gradient))
    free = ~(((low == 0) & (gradient > 0)) | ((high == 0) & (gradient < 0)))
    candidates = [step]
    for _ in range(_ROUNDS):
        if not free.any():
            break
        step = np.where(free, 0, step)
        step[free] = _in_ball((gradient + hessian @ step)[free], hessian[np.ix_(free, free)], radius)
        clipped = np.clip(step, low, high)
        outside = clipped != step
        if not outside.any():
            candidates.append(step)
            break
        candidates += [clipped, step * (clipped[outside] / step[outside]).min()]
        free, step = free & ~outside, clipped
    return min(candidates, key=lambda step: gradient @ step + step @ hessian @ step / 2)


def _in_ball(gradient: Floats, hessian: Floats, radius: float) -> Floats:
    """Newton's method on the secular equation, after Moré and Sorensen."""
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = gradient @ axes
    if not slopes.any():
        return np.zeros(len(gradient))
    floor = max(0.0, -curvatures[0])
    shift = floor * (1 + 1e-9) + 1e-9 * float(np.linalg.norm(slopes)) / radius
    for _ in range(30):
        step = -slopes / (curvatures + shift)
        length = float(np.linalg.norm(step))
        if length < 1.05 * radius:
            break
        shift += (length / radius - 1) * length**2 / (step**2 / (curvatures + shift)).sum()
    return np.asarray(axes @ step)
