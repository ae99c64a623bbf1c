"""The cuts that given data fails: the three-point rows, and deeper ones from a search."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.backends.refining.blend_search import Tree, climbed
from pepc.backends.refining.planes import Planes
from pepc.ir.refinement import Blend, Cut
from pepc.tensors.tensor_types import Floats, Integers

DEEPEST = 6
_T_DENOMINATOR = 256
_MOST_TANGENTS = 8
_LEAST_STARTS = 24
_STARTS_PER_POINT = 3
_SPREAD = 2.0
_STRAY_MASSES = (1e-3, 1e-2, 1e-1)


class Found(NamedTuple):
    cut: Cut
    failure: float
    """In the unit of values, where the weights of the other tangents add up to 1."""
    tree: Tree


def separated(
    planes: Planes, oracle: int, depth: int, earlier: Sequence[Tree], random: np.random.Generator
) -> list[Found]:
    """Rows, those that fail most first. Depth 0 gives the three-point rows. `earlier` trees serve as starts."""
    count = len(planes.gaps)
    if count < 2 or not planes.blocks:
        return []
    if depth == 0:
        trees = [_three_point(planes, at) for at in range(count)]
    else:
        points = np.resize(random.permutation(count), max(_LEAST_STARTS, _STARTS_PER_POINT * count))
        tangents = [_near(planes, at, random) for at in points.tolist()]
        trees = [Tree(near, _random_masses((2**depth, len(near)), random)) for near in tangents]
        for tree in earlier:
            trees += _variants(tree.deepened(depth), random)
        trees = climbed(planes, trees)
    found = {(row := _Rounding(planes, tree).found(oracle)).cut: row for tree in trees}
    return sorted(found.values(), key=lambda row: -row.failure)


def _random_masses(shape: tuple[int, ...], random: np.random.Generator) -> Floats:
    masses = np.exp(_SPREAD * random.normal(size=shape))
    return masses / masses.sum()


def _variants(tree: Tree, random: np.random.Generator) -> list[Tree]:
    """The tree with a little mass everywhere, and the tree with one branch drawn anew."""
    masses = tree.masses + random.choice(_STRAY_MASSES) * _random_masses(tree.masses.shape, random)
    size = 2 ** random.integers(1, len(masses).bit_length())
    chances = masses.reshape(-1, size * masses.shape[1]).sum(1)
    start = size * random.choice(len(chances), p=chances / chances.sum())
    redrawn, branch = masses.copy(), masses[start : start + size]
    parts = _random_masses(branch.shape, random)
    redrawn[start : start + size] = parts / parts.sum(0) * branch.sum(0)
    return [tree._replace(masses=masses), tree._replace(masses=redrawn)]


def _near(planes: Planes, at: int, random: np.random.Generator | None, first: Sequence[int] = ()) -> Integers:
    """A point, and those whose pairwise rows with it are nearly tight."""
    slacks = 1 - planes.changes[:, at].max(0) / np.maximum(planes.gaps[at], 1e-300)
    slacks += 0 if random is None else random.exponential(0.2, len(slacks))
    order = dict.fromkeys([at, *first, *np.argsort(slacks, kind="stable").tolist()])
    return np.array(list(order)[:_MOST_TANGENTS])


def _three_point(planes: Planes, at: int) -> Tree:
    """The blend of two tangents that fails most. For each pair and block, the best t has a closed form."""
    changes = planes.changes
    slacks = planes.gaps[at] - changes[:, at]
    first, second, bonus = slacks[:, :, None], slacks[:, None], changes.max(0) - changes
    t = np.clip((bonus + second - first) / np.maximum(2 * bonus, 1e-200), 0, 1)
    values = t * first + (1 - t) * second - t * (1 - t) * bonus
    values[:, at] = values[:, :, at] = np.inf
    block, j, k = map(int, np.unravel_index(values.argmin(), values.shape))
    tangents = _near(planes, at, None, (j, k))
    return Tree(tangents, (t[block, j, k] * (tangents == j) + (1 - t[block, j, k]) * (tangents == k))[None])


class _Plane(NamedTuple):
    number: int
    mass: float
    shares: Floats
    height: float
    """Above the mean of its tangents."""


class _Rounding:
    """A tree of masses becomes blends with short fractions. What has too little mass for those is left out."""

    def __init__(self, planes: Planes, tree: Tree) -> None:
        self.planes, self.tree = planes, tree
        self.grams = planes.grams[:, tree.tangents[:, None], tree.tangents]
        self.units = np.eye(len(tree.tangents))
        self.blends: dict[Blend, int] = {}

    def found(self, oracle: int) -> Found:
        at, top = int(self.tree.tangents[0]), self._branch(self.tree.masses)
        block, change = self._largest_change(top.shares - self.units[0])
        failure = top.height + change - top.shares @ self.planes.gaps[at, self.tree.tangents]
        others = top.shares[1:].sum()
        cut = Cut(oracle, at, block, top.number, tuple(self.blends))
        return Found(cut, float(failure / others) if others else -np.inf, self.tree)

    def _branch(self, masses: Floats) -> _Plane:
        if len(masses) == 1:
            return self._leaf(masses[0])
        first, second = np.split(masses, 2)
        steps = round(first.sum() / masses.sum() * _T_DENOMINATOR)
        if steps in (0, _T_DENOMINATOR):
            return self._branch(first if steps else second)._replace(mass=masses.sum())
        return self._blended(self._branch(first), self._branch(second))

    def _leaf(self, masses: Floats) -> _Plane:
        order = np.argsort(-masses, kind="stable")
        plane, *others = (_Plane(int(self.tree.tangents[j]), masses[j], self.units[j], 0.0) for j in order)
        for other in others:
            plane = self._blended(plane, other)
        return plane

    def _blended(self, first: _Plane, second: _Plane) -> _Plane:
        mass = first.mass + second.mass
        steps = round(first.mass / mass * _T_DENOMINATOR)
        if steps in (0, _T_DENOMINATOR) or first.number == second.number:
            return (first if steps else second)._replace(mass=mass)
        t, (block, change) = steps / _T_DENOMINATOR, self._largest_change(first.shares - second.shares)
        blend = Blend(first.number, second.number, Fraction(steps, _T_DENOMINATOR), block)
        number = self.blends.setdefault(blend, len(self.planes.gaps) + len(self.blends))
        height = t * first.height + (1 - t) * second.height + t * (1 - t) * change
        return _Plane(number, mass, t * first.shares + (1 - t) * second.shares, height)

    def _largest_change(self, difference: Floats) -> tuple[int, float]:
        changes = self.grams @ difference @ difference / 2
        return self.planes.blocks[changes.argmax()], float(changes.max())
