"""A cone of half-lines and semidefinite blocks, and its scaling at a point, after Nesterov and Todd.

A factor F for each block takes x to F⁻¹ x F⁻ᵀ and s to Fᵀ s F, which are then the same diagonal point, `middle`.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pepc.tensors.kernel.loader import Loops, Structure, address, loops_up_to

Floats = NDArray[np.float64]
_COMPILED_UP_TO = 40, 64
CEILING = -1e-9


@functools.cache
def packing(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """For the upper triangle as a vector: its places in the flat matrix, the reverse map, and norm-keeping weights."""
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * size + columns, places, np.where(rows == columns, 1, np.sqrt(2))


def packed(matrices: Floats) -> Floats:
    size = matrices.shape[-1]
    flat, _, weights = packing(size)
    return matrices.reshape(*matrices.shape[:-2], size * size)[..., flat] * weights


def unpacked(vectors: Floats, size: int) -> Floats:
    _, places, weights = packing(size)
    return (vectors / weights)[..., places]


@functools.cache
def _identity(size: int) -> Floats:
    return packed(np.eye(size))


class Cone:
    """Half-lines first, and then the packed blocks."""

    def __init__(self, lines: int, sizes: Sequence[int]) -> None:
        self.lines, self.sizes = lines, list(sizes)
        ends = np.cumsum([lines, *(size * (size + 1) // 2 for size in sizes)])
        self.blocks = [(size, slice(start, end)) for size, start, end in zip(sizes, ends, ends[1:])]
        self.unit = np.concatenate([np.ones(lines), *(_identity(size) for size in sizes)])
        self.degree = lines + sum(sizes)

    def least(self, x: Floats) -> float:
        eigenvalues = (np.linalg.eigvalsh(unpacked(x[part], size))[0] for size, part in self.blocks)
        return float(min([x[: self.lines].min(initial=np.inf), *eigenvalues]))


class Scaling:
    """One serves all points of a solve in turn."""

    def __init__(self, cone: Cone) -> None:
        self.cone, self.ratios = cone, np.empty(cone.lines)
        self.middle, self.divisors = np.empty(len(cone.unit)), np.empty(len(cone.unit))
        """The latter are the means of two eigenvalues of the middle, for each entry."""

    def move_to(self, x: Floats, s: Floats) -> None:
        """Raises `LinAlgError` unless both lie inside the cone."""
        lines = self.cone.lines
        if not min(x[:lines].min(initial=1), s[:lines].min(initial=1)) > 0:
            raise np.linalg.LinAlgError
        self.ratios[:] = np.sqrt(x[:lines] / s[:lines])
        self.middle[:lines] = self.divisors[:lines] = np.sqrt(x[:lines] * s[:lines])
        self._factors, self._roots = [], []
        for size, part in self.cone.blocks:
            left, right = (np.linalg.cholesky(unpacked(own[part], size)) for own in (x, s))
            _, values, turn = np.linalg.svd(right.T @ left)
            root = 1 / np.sqrt(values)
            self._factors.append(left @ turn.T * root)
            self._roots.append(np.outer(root, root))
            self.middle[part] = packed(np.diag(values))
            self.divisors[part] = (values[:, None] + values).ravel()[packing(size)[0]] / 2

    def scaled(self, vectors: Floats, back: bool = False) -> Floats:
        """Rows or slacks, in the scaled coordinates. With `back`, a scaled step of x in the plain ones."""
        out = np.empty_like(vectors)
        out[..., : self.cone.lines] = vectors[..., : self.cone.lines] * self.ratios
        for (size, part), own in zip(self.cone.blocks, self._factors):
            matrices, factor = unpacked(vectors[..., part], size), own.T if back else own
            half = (matrices.reshape(-1, size) @ factor).reshape(matrices.shape).swapaxes(-1, -2)
            out[..., part] = packed((half.reshape(-1, size) @ factor).reshape(matrices.shape))
        return out

    def product(self, x: Floats, s: Floats) -> Floats:
        """Its symmetric part."""
        out = x * s
        for size, part in self.cone.blocks:
            product = unpacked(x[part], size) @ unpacked(s[part], size)
            out[part] = packed(product + product.T) / 2
        return out

    def to_boundary(self, direction: Floats) -> float:
        """How far the middle can go along it."""
        worst = (direction[: self.cone.lines] / self.middle[: self.cone.lines]).min(initial=CEILING)
        for (size, part), root in zip(self.cone.blocks, self._roots):
            worst = min(worst, np.linalg.eigvalsh(unpacked(direction[part], size) * root)[0])
        return float(-1 / worst)


class CompiledScaling(Scaling):
    """Each method in one call, where numpy takes several for each block."""

    def __init__(self, cone: Cone, library: Loops) -> None:
        super().__init__(cone)
        sizes = np.array([*cone.sizes, 0], np.intp)
        room = (sizes + 8) ** 2
        parts = np.empty(room.sum()), np.empty(sizes.sum() + 1), np.empty(4 * room.max())
        self.library, self.ratios = library, np.empty(cone.lines + 1)
        shared = self.ratios, self.middle, self.divisors
        self.structure = Structure(cone.lines, len(cone.sizes), len(cone.unit), sizes, *shared, *parts)

    def move_to(self, x: Floats, s: Floats) -> None:
        if not self.library.scale_cone(self.structure.address, address(x), address(s)):
            raise np.linalg.LinAlgError

    def scaled(self, vectors: Floats, back: bool = False) -> Floats:
        out, count = np.empty(vectors.shape), vectors.size // len(self.middle)
        self.library.congruent(self.structure.address, count, address(vectors), back, address(out))
        return out

    def product(self, x: Floats, s: Floats) -> Floats:
        out = np.empty(len(x))
        self.library.jordan_product(self.structure.address, address(x), address(s), address(out))
        return out

    def to_boundary(self, direction: Floats) -> float:
        worst = self.library.least_in_cone(self.structure.address, address(direction), CEILING)
        if not worst < 0:
            raise np.linalg.LinAlgError("the step is not finite")
        return float(-1 / worst)


def scaling_of(cone: Cone) -> Scaling:
    library = loops_up_to(max(cone.sizes, default=0), _COMPILED_UP_TO)
    return CompiledScaling(cone, library) if library else Scaling(cone)
