"""Local minimization over the unit box, for a cost that has kinks and may be infinite.

A bound is the largest of several smooth pieces, and its minimum usually lies where some of them meet. There the
gradient does not vanish, and the strong Wolfe line search of L-BFGS-B finds no step. BFGS with a weak Wolfe search
goes on: it learns a kink as a direction of very large curvature (Lewis and Overton, Math. Program. 141, 2013).
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.optimize import lsq_linear

from pepc.tensors.tensor_types import Floats

_GRID = 8
_GAIN = 1e-8
"""A relative gain below this is not worth a solve."""
_STALLED = 2e-7
_SHORTEST = 1e-10
_FIRST_STEP = 0.1
_ARMIJO, _WOLFE = 1e-4, 0.7
_LINE_TRIALS = 24


class Probe:
    """The cost at one position. The slope is dearer, and waits until it is asked for."""

    def __init__(self, position: Floats, cost: float, error: float, slope: Callable[[], Floats]) -> None:
        self.position, self.cost, self.error, self._slope = position, cost, error, slope

    @functools.cached_property
    def slope(self) -> Floats:
        return self._slope()

    @property
    def resolution(self) -> float:
        """A smaller change of the cost means nothing."""
        return max(self.error, _GAIN * abs(self.cost))


Cost = Callable[[Floats], Probe]


def scattered(dimension: int, count: int) -> Floats:
    """Fixed points that fill the box evenly and have no round coordinates: an additive recurrence."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    return (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, dimension + 1))) % 1


def search(cost: Cost, start: Floats, restarts: int) -> None:
    """The caller's `cost` keeps the best probe."""
    own, dimension = cost(start), len(start)
    diagonal = [cost(np.full(dimension, fraction)) for fraction in np.linspace(0, 1, _GRID + 1)]
    if dimension == 1:
        others = [own, *map(cost, scattered(1, restarts))]
        diagonal = sorted({*diagonal, *others}, key=lambda probe: probe.position[0])
    if all(probe.cost == math.inf for probe in (own, *diagonal)):
        diagonal = [cost(np.full(dimension, fraction)) for fraction in np.linspace(0, 1, 4 * _GRID + 1)]
    starts = [_along_diagonal(cost, diagonal)]
    if dimension > 1:
        starts += [own, *map(cost, scattered(dimension, restarts))]
        if all(probe.cost == math.inf for probe in starts):
            starts = [min(map(cost, scattered(dimension, 4 * _GRID)), key=lambda probe: probe.cost)]
        for probe in dict.fromkeys(starts):
            refine(cost, probe)


def refine(cost: Cost, probe: Probe) -> None:
    """BFGS from one position, anew for as long as that gains."""
    while probe.cost < math.inf:
        earlier, probe = probe, _descend(cost, probe)
        if not _has_gained(earlier, probe):
            break


def _has_gained(earlier: Probe, later: Probe) -> bool:
    return earlier.cost - later.cost > max(later.resolution, _STALLED * abs(later.cost))


def _along_diagonal(cost: Cost, grid: list[Probe]) -> Probe:
    """Narrows the two cells around the best of the grid. `best` always slopes down toward a `far` that is no better."""
    index = min(range(len(grid)), key=lambda i: grid[i].cost)
    best, ends = grid[index], [grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]]
    previous = math.inf
    while best.cost < math.inf:
        slope = best.slope.sum()
        side = int(slope < 0)
        far = ends[side]
        width = (far.position - best.position).mean()
        gain, fraction = -slope * width, 0.5
        if far.cost < math.inf and (rise := far.slope.sum() * width) > 0:
            # Where the two tangents meet: at a kink this converges quadratically.
            meeting = (best.cost - far.cost + rise) / (gain + rise)
            if 0 < meeting < 1:
                gain *= meeting
                fraction = min(meeting, 0.9) if abs(width) < 0.7 * previous or meeting < 0.5 else 0.5
        previous = abs(width)
        trial = cost(best.position + fraction * width) if gain > best.resolution and previous > _SHORTEST else best
        if trial in (best, far):
            break
        if trial.cost < best.cost:
            ends[1 - side], best = best, trial
        else:
            ends[side] = trial
    return best


def _descend(cost: Cost, probe: Probe) -> Probe:
    """One run of BFGS, until it stalls."""
    dimension, path = len(probe.position), [probe]
    hessian = np.eye(dimension) * np.linalg.norm(probe.slope) / _FIRST_STEP
    patience = 5 + 2 * dimension
    while len(path) <= patience or _has_gained(path[-1 - patience], probe):
        direction = _direction(probe, hessian)
        following = None if direction is None else _line_search(cost, probe, direction)
        if following is None:
            break
        step, change = following.position - probe.position, following.slope - probe.slope
        if step @ change > 0:
            pushed = hessian @ step
            hessian = hessian + np.outer(change, change) / (step @ change) - np.outer(pushed, pushed) / (step @ pushed)
        path.append(probe := following)
    return probe


def _direction(probe: Probe, hessian: Floats) -> Floats | None:
    """The step to the minimum of the quadratic model in the box; None if it promises nothing."""
    size = np.abs(hessian).max()
    try:
        root = cholesky(hessian / size) if size else None
    except LinAlgError:
        root = None
    if root is None:
        return None
    target = -solve_triangular(root, probe.slope / size, trans="T")
    step: Floats = lsq_linear(root, target, (-probe.position, 1 - probe.position), method="bvls", tol=1e-14).x
    return step if -(probe.slope @ step) > probe.resolution else None


def _line_search(cost: Cost, probe: Probe, direction: Floats) -> Probe | None:
    """Doubles and halves until the cost has fallen and the slope has risen, or the box ends."""
    moving = np.abs(direction) > 1e-14
    longest = max(1, (((direction > 0) - probe.position)[moving] / direction[moving]).min(initial=1 / _SHORTEST))
    initial, low, high, length, found = probe.slope @ direction, 0.0, math.inf, 1.0, None
    for _ in range(_LINE_TRIALS):
        trial = cost(np.clip(probe.position + length * direction, 0, 1))
        if trial.cost < probe.cost + _ARMIJO * length * initial:
            low, found = length, trial
            if length == longest or trial.slope @ direction >= _WOLFE * initial:
                break
        else:
            high = length
        if -initial * (high - low) < probe.resolution:
            break
        length = min(2 * low, longest) if high == math.inf else (low + high) / 2
    return found
