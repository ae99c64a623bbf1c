"""For the block classes, whose own conditions decide nothing: bonuses that show a yes, and cuts that show a no."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import sparse

from pepc.backends import lmi
from pepc.backends.refining.blend_search import Tree
from pepc.backends.refining.planes import Planes
from pepc.backends.refining.separation import separated
from pepc.backends.threads import tuned_for
from pepc.ir.curvature import Curvature
from pepc.ir.refinement import Cut
from pepc.proofs.witnesses.bonuses import Basis, centering, term_count
from pepc.proofs.witnesses.interpolants import Polynomial, Samples
from pepc.tensors.tensor_types import Floats

_DEEP_SEARCHES = (1, 2, 3, 4, 4, 5)
_KEPT_CUTS = 3
_DEGREES = (4, 10)
_MOST_TERMS = 1000
_HIGHEST_RANK = 45
_NO_RANK = 1e-14
_GAP = 1e-13


def _planes(samples: Samples, curvature: Curvature) -> Planes:
    points, gradients = (np.split(rows, np.cumsum(samples.dimensions)[:-1], axis=1) for rows in samples[:2])
    return Planes.of(curvature, points, gradients, samples.values)


def failing_cuts(samples: Samples, curvature: Curvature, deep: bool) -> Iterator[list[Cut]]:
    """The worst few of each search. Without `deep` they are three-point rows."""
    planes, random = _planes(samples, curvature), np.random.default_rng(0)
    trees: list[Tree] = []
    for depth in _DEEP_SEARCHES if deep else (0,):
        found = separated(planes, 0, depth, trees, random)[:_KEPT_CUTS]
        trees = [row.tree for row in found]
        yield [row.cut for row in found]


class Fitting:
    """Finds a bonus for each point, whose gaps it may exceed by what the tolerance explains."""

    def __init__(self, samples: Samples, curvature: Curvature, tolerance: float) -> None:
        self.planes, self.count = _planes(samples, curvature), len(samples.values)
        x, g, f = map(np.abs, samples[:3])
        shift = np.repeat(list(map(float, curvature.shift)), samples.dimensions)
        steps = np.abs(samples.points[:, None] - samples.points)
        sizes = f[:, None] + f + ((x[:, None] + x) * (g + np.abs(shift) * steps) + steps * g).sum(2)
        self.room = self.planes.gaps + tolerance * sizes
        block_of = np.repeat(np.arange(len(samples.dimensions)), samples.dimensions)
        is_curved = np.isin(block_of, curvature.curved)
        constants = np.array([float(curvature.constant(block)) for block in block_of[is_curved].tolist()])
        slopes = (samples.gradients + shift * samples.points)[:, is_curved] / np.sqrt(constants)
        _, lengths, axes = np.linalg.svd(slopes - slopes[0], full_matrices=False)
        axes = axes[lengths > _NO_RANK * lengths.max(initial=0)]
        self.slopes = (slopes - slopes[0]) @ axes.T
        """In an orthonormal basis of their span. A quadratic bonus is a metric on it."""
        self.projections = [(own := axes[:, block_of[is_curved] == block]) @ own.T for block in curvature.curved]
        self.bonuses: list[Polynomial] = []
        self.waiting = list(range(self.count))

    def by_quadratics(self) -> bool:
        """Whether all points have a bonus now."""
        self._offer(self._quadratic(np.eye(self.slopes.shape[1])))
        if self.waiting and 0 < self.slopes.shape[1] <= _HIGHEST_RANK:
            self._offer(self._quadratic(self._metric(self.waiting)))
            self._for_each(lambda at: self._quadratic(self._metric([at])))
        return not self.waiting

    def by_polynomials(self) -> bool:
        for degree in _DEGREES:
            if self.count > 1 and self.projections and term_count(self.count, degree) <= _MOST_TERMS:
                self._for_each(lambda at, degree=degree: self._polynomial(at, degree))  # type: ignore[misc]
        return not self.waiting

    def _for_each(self, fitted: Callable[[int], Polynomial | None]) -> None:
        """It ends at the first point that gets none."""
        while self.waiting:
            at = self.waiting[0]
            if bonus := fitted(at):
                self._offer(bonus)
            if at in self.waiting:
                return

    def _offer(self, bonus: Polynomial) -> None:
        pairs = self._pairs(self.waiting)
        rises = Basis(self.count, bonus.degree).rises(pairs) @ bonus.coefficients
        failing = dict.fromkeys(at for (at, other), rise in zip(pairs, rises) if not rise <= self.room[at, other])
        if len(failing) < len(self.waiting):
            self.bonuses.append(bonus)
            self.waiting = list(failing)

    def _pairs(self, points: Sequence[int]) -> list[tuple[int, int]]:
        return [(at, other) for at in points for other in range(self.count) if other != at]

    def _quadratic(self, metric: Floats) -> Polynomial:
        first, second = np.triu_indices(self.count, 1)
        steps = self.slopes[first] - self.slopes[second]
        return Polynomial(2, (steps @ metric * steps).sum(1) / 4)

    def _metric(self, points: Sequence[int]) -> Floats:
        """One above each block's projection, that leaves the most room at these points."""
        size = self.slopes.shape[1]
        rows, columns, places = lmi.triangle(size)
        at, other = np.array(self._pairs(points)).T
        steps = self.slopes[at] - self.slopes[other]
        rises = steps[:, rows] * steps[:, columns] * np.where(rows == columns, 0.5, 1)
        copies = sparse.vstack([sparse.eye_array(len(rows))] * len(self.projections), format="csr")
        demands = np.concatenate([projection[rows, columns] for projection in self.projections])
        found = _roomiest(sparse.csr_array(rises), self.room[at, other], (steps**2).sum(1), size, copies, demands)
        metric = found.unknowns.own[0][places]
        if not np.isfinite(metric).all():
            return np.eye(size)
        lack = max(-np.linalg.eigvalsh(metric - projection)[0] for projection in self.projections)
        return metric + max(lack, 0) * np.eye(size)

    def _polynomial(self, at: int, degree: int) -> Polynomial | None:
        basis, pairs, changes = Basis(self.count, degree), self._pairs([at]), self.planes.changes
        offers, unit, others = basis.concavities(), changes.max() or 1.0, [other for _, other in pairs]
        triangles = [centering(self.count) @ change[lmi.triangle(self.count)[:2]] / unit for change in changes]
        demands = np.concatenate([np.resize(entries, offers.shape[0]) for entries in triangles])
        copies, sizes = sparse.vstack([offers] * len(changes), format="csr"), changes.sum(0)[at, others] / unit
        found = _roomiest(basis.rises(pairs), self.room[at, others] / unit, sizes, self.count - 1, copies, demands)
        return Polynomial(degree, found.unknowns.own[0] * unit) if found.inside else None


def _roomiest(
    rises: sparse.csr_array, room: Floats, sizes: Floats, size: int, offers: sparse.csr_array, demands: Floats
) -> lmi.Answer:
    """The offers cover the demands, and each rise stays below its room by the largest multiple of its size."""
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1)
    # Room beyond this is of no use, and would spoil the scale.
    room = np.minimum(room / sizes, 1e3)
    margin = sparse.csr_array(-np.ones((len(room), 1)))
    rows = lmi.Cones(1, margin, sparse.csr_array(sparse.diags_array(-1 / sizes) @ rises), room)
    cones = lmi.Cones(size, sparse.csr_array((len(demands), 1)), offers, -demands)
    with tuned_for(lmi.UNTHREADED):
        return lmi.solved(lmi.Program(np.ones(1), [[rows, cones]], np.zeros((0, 1)), np.zeros(0)), _GAP)
