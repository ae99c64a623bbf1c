"""Which few vectors combine into a given one, and with what coefficients."""

from collections.abc import Sequence

import numpy as np

_ZERO, _INDEPENDENT = 1e-10, 1e-7
_MOST_TRIALS = 1500


def supports(vectors: np.ndarray, target: np.ndarray, longest: int, slack: int) -> list[tuple[int, ...]]:
    """The sets of rows that span the target, up to `slack` more than the fewest. Later coordinates are sparser.

    Any such set has a row with an entry at the last coordinate of the target. So the search takes each of those rows
    in turn, eliminates that coordinate with it, and goes on.
    """
    used = np.any(vectors, axis=0) | (target != 0)
    rows = np.vstack([vectors, target])[:, used]
    rows = rows / np.maximum(abs(rows).max(axis=1, keepdims=True, initial=0), 1e-300)
    found: list[tuple[int, ...]] = []
    level: dict[tuple[int, ...], np.ndarray] = {(): rows}
    while level:
        following: dict[tuple[int, ...], np.ndarray] = {}
        for chosen, reduced in level.items():
            left = np.flatnonzero(abs(reduced[-1]) > _ZERO)
            if not left.size:
                if not any(set(shorter) < set(chosen) for shorter in found):
                    found.append(chosen)
                longest = min(longest, len(chosen) + slack)
            elif len(chosen) < longest:
                column = reduced[:, left[-1]]
                for row in np.flatnonzero(abs(column[:-1]) > _ZERO).tolist():
                    if (key := tuple(sorted((*chosen, row)))) not in following and len(following) < _MOST_TRIALS:
                        following[key] = reduced - np.outer(column / column[row], reduced[row])
        level = {chosen: reduced for chosen, reduced in following.items() if len(chosen) <= longest}
    return found


def determined(vectors: Sequence[np.ndarray], target: np.ndarray) -> list[float | None] | None:
    """The coefficients that combine the vectors into the target; None for each that could be another, or if none do."""
    matrix = np.array(vectors).reshape(len(vectors), len(target)).T
    lengths = np.linalg.norm(matrix, axis=0)
    matrix = matrix / np.where(lengths, lengths, 1)
    inverse = np.linalg.pinv(matrix, rcond=_INDEPENDENT)
    shares, size = inverse @ target, np.linalg.norm(target)
    shares += inverse @ (target - matrix @ shares)
    if np.linalg.norm(matrix @ shares - target) > _ZERO * size:
        return None
    shares[abs(shares) <= _ZERO * size / 100] = 0
    is_unique = abs(np.diag(inverse @ matrix) - 1) < _INDEPENDENT
    return [share / length if unique else None for share, length, unique in zip(shares.tolist(), lengths, is_unique)]
