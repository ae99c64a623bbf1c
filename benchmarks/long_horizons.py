"""Time, memory and accuracy of --window as the horizon grows, and what it says of cyclic descent.

python benchmarks/long_horizons.py [growth] [exponent] [windows]
"""

import math
import sys
from typing import Any

from measuring import clock, measure

import pepc

_KNOWN = {"gd": lambda n: 1 / (4 * n + 2), "halpern": lambda n: 4 / (n + 1) ** 2}
_GROWTH = [
    ("gd", 1, "N", (500, 2000, 10_000)),
    ("halpern", 1, "N", (500, 2000, 10_000)),
    ("ccd", 2, "K", (250, 1000)),
]


def proven(name: str, **params: Any) -> float:
    """Lowering, the solve, rounding and the exact check."""
    proof = pepc.load(name, **params).prove()
    return float(proof.bound) if proof.verified else math.nan


def growth() -> None:
    print("spec, window, horizon, verified bound, above the known worst case, CPU seconds, MB")
    for name, window, horizon, values in _GROWTH:
        for value in values:
            found = measure(proven, {horizon: 2}, name=name, window=window, **{horizon: value})
            excess = f"{found.answer / _KNOWN[name](value) - 1:.1e}" if name in _KNOWN else "unknown"
            row = name, window, value, f"{found.answer:.9g}", excess, f"{found.seconds:.1f}", round(found.megabytes)
            print(*row, sep=", ", flush=True)


def exponent() -> None:
    print("p, K, estimate, accuracy, K times it, exponent since the last K, CPU seconds")
    for blocks, horizons in ((2, (10, 30, 100, 300, 1000, 3000)), (3, (10, 30, 100, 300))):
        before = None
        for cycles in horizons:
            start, result = clock(), pepc.load("ccd", p=blocks, K=cycles, window=blocks).solve()
            slope = f"{math.log(before[1] / result.value) / math.log(cycles / before[0]):.4f}" if before else ""
            numbers = f"{result.value:.7g}", f"{result.accuracy:.0e}", f"{cycles * result.value:.4f}"
            print(blocks, cycles, *numbers, slope, f"{clock() - start:.0f}", sep=", ", flush=True)
            before = cycles, result.value


def windows() -> None:
    print("p, K, the estimates with the windows 1, 2, 3 and 4, and with all inequalities")
    for blocks, cycles in ((2, 40), (3, 20)):
        results = [pepc.load("ccd", p=blocks, K=cycles, window=window).solve() for window in (1, 2, 3, 4, None)]
        print(blocks, cycles, *(result.value and f"{result.value:.7g}" for result in results), sep=", ", flush=True)


if __name__ == "__main__":
    for section in (growth, exponent, windows):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            section()
