"""Functions through given data, with a value and a gradient at every point. docs/brackets.md has the formulas."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from pepc.errors import PepcError
from pepc.ir.curvature import Curvature, curvature_of_some
from pepc.ir.model import Oracle
from pepc.proofs.witnesses.bonuses import Basis
from pepc.tensors.tensor_types import Floats

_NOT_SMOOTH = ("Convex", "LipschitzConvex", "StronglyConvex", "Support")
_SMOOTH = ("SmoothConvex", "SmoothLipschitzConvex", "SmoothStronglyConvex")
_SOLVES = 2
_NOISE = 1e-7
Pieces = Callable[[Floats], tuple[Floats, Floats]]
"""From shares to the values and the gradients of some concave functions."""


class Samples(NamedTuple):
    """With a row for each evaluation."""

    points: Floats
    gradients: Floats
    values: Floats
    dimensions: Sequence[int]


class Polynomial(NamedTuple):
    """A bonus in floats."""

    degree: int
    coefficients: Floats


class Function:
    """A member of a class. Call it for its value. Where it has several subgradients, `gradient` gives one."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension

    def __call__(self, x: Any) -> float:
        return float(self._at(self._point(x))[0])

    def gradient(self, x: Any) -> Floats:
        return self._at(self._point(x))[1]

    def _point(self, given: Any) -> Floats:
        try:
            x = np.atleast_1d(np.asarray(given)).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise PepcError("the point must be a real number or a flat list of them") from None
        if x.ndim != 1 or not np.isfinite(x).all():
            raise PepcError("the point must be a finite number or a flat list of them")
        if len(x) != self.dimension:
            raise PepcError(f"the point has {len(x)} entries, not {self.dimension}")
        return x

    def _at(self, x: Floats) -> tuple[float, Floats]:
        raise NotImplementedError


class QuadraticFunction(Function):
    def __init__(self, hessian: Floats, linear: Floats, constant: float) -> None:
        super().__init__(len(linear))
        self._hessian, self._linear, self._constant = hessian, linear, constant

    def _at(self, x: Floats) -> tuple[float, Floats]:
        return x @ self._hessian @ x / 2 + self._linear @ x + self._constant, self._hessian @ x + self._linear


class _Shifted(Function):
    """A convex function F, less a multiple of the squared distance from the first point in each block."""

    def __init__(self, samples: Samples, shift: Sequence[Any]) -> None:
        super().__init__(samples.points.shape[1])
        self._origin, self._shift = samples.points[0], np.repeat(list(map(float, shift)), samples.dimensions)
        self._points = samples.points - self._origin
        self._slopes = samples.gradients + self._shift * self._points
        self._heights = samples.values + self._points**2 @ self._shift / 2

    def _at(self, x: Floats) -> tuple[float, Floats]:
        step = x - self._origin
        value, slope = self._convex(step)
        return value - step**2 @ self._shift / 2, slope - self._shift * step

    def _convex(self, x: Floats) -> tuple[float, Floats]:
        raise NotImplementedError


class Envelope(_Shifted):
    """F is the largest mean of the tangents, each mean raised by the least of the bonuses."""

    def __init__(self, samples: Samples, shift: Sequence[Any], bonuses: Sequence[Polynomial]) -> None:
        super().__init__(samples, shift)
        by_degree = itertools.groupby(sorted(bonuses, key=lambda bonus: bonus.degree), lambda bonus: bonus.degree)
        count = len(samples.values)
        self._bonuses = [(Basis(count, d), np.array([bonus.coefficients for bonus in same])) for d, same in by_degree]
        self._unit = max((np.abs(rows).max(initial=0) for _, rows in self._bonuses), default=0)

    def _convex(self, x: Floats) -> tuple[float, Floats]:
        tangents = self._heights + ((x - self._points) * self._slopes).sum(1)
        top = tangents.max()
        if not self._unit:
            return top, self._slopes[tangents.argmax()]
        drops = (tangents - top) / self._unit

        def pieces(shares: Floats) -> tuple[Floats, Floats]:
            values = np.concatenate([rows @ basis.values(shares) for basis, rows in self._bonuses])
            gradients = np.vstack([rows @ basis.gradients(shares) for basis, rows in self._bonuses])
            return values / self._unit + drops @ shares, gradients / self._unit + drops

        # A tangent that lies lower than any bonus can rise gets no share.
        steepest = 2 * max(basis.degree for basis, _ in self._bonuses)
        shares = _best_shares(pieces, drops > -steepest, int(tangents.argmax()))
        return top + self._unit * pieces(shares)[0].min(), shares @ self._slopes


class Hull(_Shifted):
    """F is the convex hull of the paraboloids through the data with the curvature L + shift in each block."""

    def __init__(self, samples: Samples, curvature: Curvature) -> None:
        super().__init__(samples, curvature.shift)
        self._curvature = self._shift + np.repeat(list(map(float, curvature.L)), samples.dimensions)
        self._bottoms = self._points - self._slopes / self._curvature
        self._lows = self._heights - self._slopes**2 @ (0.5 / self._curvature)

    def _convex(self, x: Floats) -> tuple[float, Floats]:
        steps = x - self._bottoms
        each = self._lows + steps**2 @ self._curvature / 2
        unit = np.ptp(each) + ((steps - steps[0]) ** 2 @ self._curvature).max() or 1.0

        def pieces(shares: Floats) -> tuple[Floats, Floats]:
            step = shares @ steps
            value = each.min() - shares @ self._lows - step**2 @ self._curvature / 2
            slopes = self._lows + steps @ (self._curvature * step)
            return np.array([value / unit]), -slopes[None] / unit

        shares = _best_shares(pieces, np.ones(len(each), bool), int(each.argmin()))
        step = shares @ steps
        return shares @ self._lows + step**2 @ self._curvature / 2, self._curvature * step


def _best_shares(pieces: Pieces, allowed: Floats, first: int) -> Floats:
    """Maximizes the least of the pieces over the simplex. The last variable stands for that least value."""
    used = np.flatnonzero(allowed)

    def shares_of(variables: Floats) -> Floats:
        shares = np.zeros(len(allowed))
        shares[used] = variables[:-1]
        return shares

    def slopes(variables: Floats) -> Floats:
        gradients = pieces(shares_of(variables))[1][:, used]
        return np.column_stack([gradients, -np.ones(len(gradients))])

    best, total = np.eye(len(allowed))[first], np.append(np.ones(len(used)), 0)
    constraints = [
        {"type": "ineq", "fun": lambda v: pieces(shares_of(v))[0] - v[-1], "jac": slopes},
        {"type": "eq", "fun": lambda v: total @ v - 1, "jac": lambda v: total},
    ]
    for _ in range(_SOLVES if len(used) > 1 else 0):
        value = pieces(best)[0].min()
        found = optimize.minimize(
            lambda v: -v[-1],
            np.append(best[used], value),
            jac=lambda v: total - 1,
            method="SLSQP",
            bounds=[(0, 1)] * len(used) + [(None, None)],
            constraints=constraints,
            options={"ftol": 1e-15, "maxiter": 100 + 3 * len(used)},
        )
        shares = np.maximum(shares_of(found.x), 0)
        if shares.sum() > 0 and pieces(shares / shares.sum())[0].min() >= value:
            best = shares / shares.sum()
    return best


def function_through(
    oracle: Oracle, samples: Samples, curvature: Curvature | None = None, bonuses: Sequence[Polynomial] = ()
) -> Function | None:
    """The data must meet the class's own sufficient conditions, or those of `curvature` and the bonuses."""
    name, listed = oracle.bundled or ("", ())
    arguments, blocks = dict(listed), len(samples.dimensions)
    shift = (-arguments.get("mu", 0),) * blocks
    if name in _NOT_SMOOTH:
        return Envelope(samples, shift, ())
    if name == "Quadratic":
        return _quadratic(samples, float(arguments["mu"]), float(arguments["L"]))
    curvature = curvature or (
        Curvature((arguments["L"],) * blocks, shift) if name in _SMOOTH else curvature_of_some(oracle, blocks, False)
    )
    if curvature is None:
        return None
    if not bonuses and min(map(float, curvature.shift)) > 0:
        return Hull(samples, curvature)
    return Envelope(samples, curvature.shift, bonuses or [_smooth_bonus(samples, curvature)])


def _smooth_bonus(samples: Samples, curvature: Curvature) -> Polynomial:
    """That of the members which are smooth in the weighted norm."""
    first, second = np.triu_indices(len(samples.values), 1)
    slopes = samples.gradients + np.repeat(list(map(float, curvature.shift)), samples.dimensions) * samples.points
    weights = [1 / float(curvature.constant(b)) if b in curvature.curved else 0 for b in range(len(curvature.L))]
    return Polynomial(2, (slopes[first] - slopes[second]) ** 2 @ np.repeat(weights, samples.dimensions) / 4)


def _quadratic(samples: Samples, mu: float, L: float) -> Function:
    """Of the Hessians that fit, the least."""
    x, g = samples.points[0], samples.gradients[0]
    steps = samples.points - x
    excess = samples.gradients - g - mu * steps
    inverse = np.linalg.pinv((steps @ excess.T + excess @ steps.T) / 2, rcond=_NOISE, hermitian=True)
    spectrum, axes = np.linalg.eigh(excess.T @ inverse @ excess)
    hessian = axes * np.clip(mu + spectrum, mu, L) @ axes.T
    return QuadraticFunction(hessian, g - hessian @ x, samples.values[0] - g @ x + x @ hessian @ x / 2)
