"""Seeded random fixed-step methods, as specs and as plain numpy."""

from typing import NamedTuple

import numpy as np


class Method(NamedTuple):
    """x[k+1] = x[k] - sum over j <= k of steps[k][j] / L * (block order[j] of the gradient at x[j])."""

    L: list
    order: list
    steps: list

    def spec(self, start="assume norm(x[0] - xs, L)^2 <= 1", goal=None, conditions="pairwise"):
        lines = [f"param L = {self.L}", f"blocks {len(self.L)}", f'function f: BlockSmoothConvex(L, "{conditions}")']
        lines += ["xs = minimizer(f)", "point x[0]"]
        for k, row in enumerate(self.steps):
            moves = "".join(f" - {h} / L[{l}] * grad(f, x[{j}], {l})" for j, (h, l) in enumerate(zip(row, self.order)))
            lines.append(f"x[{k + 1}] = x[{k}]{moves}")
        return "\n".join([*lines, start, goal or f"maximize f(x[{len(self.steps)}]) - f(xs)", ""])

    def run(self, hessian, start):
        """The iterates on a quadratic with its minimizer at 0. Points have one row for each block."""
        points = [start]
        for row in self.steps:
            point = points[-1].copy()
            for earlier, h, l in zip(points, row, self.order):
                point[l - 1] -= h / self.L[l - 1] * gradient(hessian, earlier)[l - 1]
            points.append(point)
        return points


def random_method(rng, blocks, length):
    steps = [[round(rng.uniform(-0.1, 0.2), 2) * (rng.random() < 0.3) for _ in range(k)] for k in range(length)]
    steps = [[*map(float, row), round(float(rng.uniform(0.3, 1.6)), 2)] for row in steps]
    return Method(rng.integers(1, 9, blocks).tolist(), rng.integers(1, blocks + 1, length).tolist(), steps)


def random_hessian(rng, L, width):
    """Positive semidefinite, with diagonal blocks of norm exactly L."""
    factor = rng.normal(size=(len(L), width, int(rng.integers(1, len(L) * width + 1))))
    factor *= (np.sqrt(L) / np.linalg.norm(factor, 2, axis=(1, 2)))[:, None, None]
    flat = factor.reshape(len(L) * width, -1)
    return flat @ flat.T


def gradient(hessian, point):
    return (hessian @ point.ravel()).reshape(point.shape)
