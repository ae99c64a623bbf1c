"""PEPit expands each square and inner product in its leaves. This finds them again.

To round the expansion of a square would leave a form that is no square, and may not even be positive.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pepc.api.importing.float_reading import ROUNDING

_STABLE = 0.02
"""A pivot is at least this share of the largest entry."""


class Product(NamedTuple):
    coefficient: float
    left: np.ndarray
    right: np.ndarray | None
    """None for the square of `left`."""


def factored(products: Mapping[tuple[int, int], float], scales: np.ndarray) -> list[Product]:
    """An indefinite LDL' in floats, from the newest leaf on, with pivots of order 1 and 2 as in Bunch and Parlett's.

    `scales` holds the usual coefficient of each leaf, or 0.
    """
    if not products:
        return []
    leaves, places = np.unique(list(products), return_inverse=True)
    matrix = np.zeros((len(leaves), len(leaves)))
    matrix[tuple(places.reshape(-1, 2).T)] = list(products.values())
    usual = np.outer(scales[leaves], scales[leaves])
    size = min(1, max(abs(matrix[usual > 0]) / usual[usual > 0], default=0))
    sizes = (abs(matrix) + abs(matrix.T)) / 2 + size * usual

    def spread(vector: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(scales))
        whole[leaves] = vector
        return whole

    found = _eliminated((matrix + matrix.T) / 2, sizes)
    return [Product(c, spread(left), None if right is None else spread(right)) for c, left, right in found]


def _eliminated(matrix: np.ndarray, sizes: np.ndarray) -> Iterator[Product]:
    """`sizes` follows the terms that went into each entry, which tells a rounding error from a small number."""
    while (cleaned := np.where(abs(matrix) > ROUNDING * sizes, matrix, 0)).any():
        pivots, products = _step(cleaned)
        for coefficient, left, right in products:
            term = coefficient * np.outer(left, left if right is None else right)
            matrix = matrix - (term + term.T) / 2
            sizes = sizes + (abs(term) + abs(term.T)) / 2
        matrix[pivots, :] = matrix[:, pivots] = 0
        yield from products


def _step(matrix: np.ndarray) -> tuple[list[int], list[Product]]:
    """The leaves to eliminate, and the terms that hold all their entries."""
    units = np.sqrt(abs(matrix).max(axis=1))
    scaled = abs(matrix) / np.outer(*[np.where(units, units, 1)] * 2)
    is_large = abs(matrix).max(axis=1) >= 1e-4 * abs(matrix).max()
    for i in reversed(np.flatnonzero(is_large).tolist()):
        if matrix[i, i] == 0 and scaled[i].max() >= _STABLE:
            return _two_leaves(matrix, i, int(scaled[i].argmax()))
    for i in reversed(np.flatnonzero(is_large).tolist()):
        if scaled[i, i] >= _STABLE or _is_in_a_square(matrix, i):
            return [i], [Product(matrix[i, i], matrix[i] / matrix[i, i], None)]
    return _two_leaves(matrix, *divmod(int(abs(matrix).argmax()), len(matrix)))


def _is_in_a_square(matrix: np.ndarray, i: int) -> bool:
    """Its elimination then makes no diagonal entry larger."""
    return bool(matrix[i, i]) and bool(np.all(matrix[i] ** 2 <= 2 * abs(matrix[i, i] * np.diag(matrix))))


def _two_leaves(matrix: np.ndarray, i: int, j: int) -> tuple[list[int], list[Product]]:
    first, second = matrix[i], matrix[j]
    p, q, r = first[i], first[j], second[j]
    other = r * first - 2 * q * second
    other = np.where(abs(other) > ROUNDING * abs(r * first), other, 0)
    products = [Product(q / (p * r - q * q), first / q, other)]
    if p:
        products.append(Product(p / (p * r - q * q), second, None))
    return [i, j], products
