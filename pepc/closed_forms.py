"""Known rates of block methods, for a radius of 1, to set beside computed bounds.

They are stated as in Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675. `L` has one constant for each block.
Setting ALL bounds the distance to a minimizer after every cycle; Setting INIT bounds only norm(x[0] - xs, L).
"""

import math
from collections.abc import Sequence

from pepc.errors import PepcError

__all__ = ["beck_tetruashvili_am", "beck_tetruashvili_ccd", "fercoq_richtarik", "p_times_gd", "semi_analytical"]


def beck_tetruashvili_ccd(K: int, L: Sequence[float]) -> float:
    """An upper bound for K cycles of coordinate descent with steps 1/L[l], in Setting ALL."""
    _require_counts(K=K)
    p, least, largest = _extent(L)
    return 4 * largest * (1 + p**3 * (largest / least) ** 2) / (K + 8 / p)


def beck_tetruashvili_am(K: int, L: Sequence[float]) -> float:
    """An upper bound for K cycles of alternating minimization on two blocks, in Setting ALL. Infinite for K = 1."""
    _require_counts(K=K)
    p, least, _ = _extent(L)
    if p != 2:
        raise PepcError(f"this bound holds for two blocks, and L has {p} constants")
    return 2 * least / (K - 1) if K > 1 else math.inf


def fercoq_richtarik(N: int, p: int, gap: float | None = None) -> float:
    """An upper bound on the mean after N steps of random accelerated coordinate descent, in Setting INIT.

    `gap` bounds f(x[0]) - f(xs). The default is p/2, the most that the class allows.
    """
    _require_counts(N=N, p=p)
    if gap is not None and not gap >= 0:
        raise PepcError(f"gap must not be negative, but gap = {gap}")
    return 4 * p**2 / (N - 1 + 2 * p) ** 2 * ((1 - 1 / p) * (p / 2 if gap is None else gap) + 1 / 2)


def p_times_gd(K: int, p: int, gamma: float = 1) -> float:
    """A lower bound for K cycles of coordinate descent with steps gamma/L[l], in Setting INIT.

    It is p times what pK steps of gradient descent leave on the worse of a Huber function and a quadratic.
    """
    _require_counts(K=K, p=p)
    if not gamma >= 0:
        raise PepcError(f"gamma must not be negative, but gamma = {gamma}")
    try:
        quadratic = (1 - float(gamma)) ** (2 * p * K) / 2
    except OverflowError:
        quadratic = math.inf
    return float(p * max(1 / (4 * p * K * gamma + 2), quadratic))


def semi_analytical(K: int, L: Sequence[float], C: float) -> float:
    """An upper bound for K cycles in Setting ALL with x[0] bounded too, from a descent constant.

    Each cycle lowers f by at least C times the squared gradient at its start; the example descent_lemma computes C.
    """
    _require_counts(K=K)
    p, _, largest = _extent(L)
    if not C > 0:
        raise PepcError(f"the descent constant must be positive, but C = {C}")
    return float(1 / (C * K + 2 / (p * largest)))


def _require_counts(**counts: int) -> None:
    for name, count in counts.items():
        if not (count >= 1 and count % 1 == 0):
            raise PepcError(f"{name} must be a positive integer, not {count}")


def _extent(L: Sequence[float]) -> tuple[int, float, float]:
    """The number of blocks, the least constant and the largest."""
    if not hasattr(L, "__len__") or not len(L) or not all(0 < constant < math.inf for constant in L):
        raise PepcError(f"L must list one positive constant for each block, but L = {L}")
    return len(L), float(min(L)), float(max(L))
