"""Bounds from a window against plain solves, on seeded random specs: python benchmarks/fuzz_windows.py 0 200"""

import sys
from collections import Counter
from collections.abc import Iterator
from random import Random

from fuzz_specs import TWISTS, idle_draw, plain, random_block, twisted, with_edited_line

import pepc

_WITHOUT_DRAWS = [twist for twist in TWISTS if twist not in (random_block, idle_draw)]
_TOLERANCE = 5e-6


def findings(seed: int, counts: Counter[str] | None = None) -> Iterator[str]:
    """A narrower window may never give a smaller bound than a wider one, or than all inequalities."""
    rng, counts = Random(seed), Counter() if counts is None else counts
    text = twisted(plain(rng), rng, rng.randrange(4), _WITHOUT_DRAWS)[0].text()
    text, horizon = with_edited_line(text, rng) if rng.random() < 0.3 else text, rng.choice([2, 3, 5, 14])
    try:
        problems = [pepc.parse(text, N=horizon, window=window) for window in (None, 3, 1)]
        results = [problem.solve() for problem in problems]
    except pepc.PepcError:
        counts["refused"] += 1
        return
    floor = float("inf") if results[0].status == "unbounded" else -float("inf")
    for problem, result in zip(problems, results):
        if result.value is None:
            continue
        bounds = [result.value]
        if result.window and (proof := problem.prove()).verified:
            bounds.append(float(proof.bound))
        counts["plain" if not result.window else "verified" if len(bounds) > 1 else "numerical"] += 1
        if min(bounds) + _TOLERANCE * abs(min(bounds)) + 1e-8 < floor:
            yield f"seed {seed}, N={horizon}: the window {result.window} gives {bounds}, below {floor}\n{text}"
        if result.status == "optimal":
            floor = max(floor, result.value)


if __name__ == "__main__":
    tally = Counter[str]()
    found = [finding for seed in range(*map(int, sys.argv[1:])) for finding in findings(seed, tally)]
    print(*found, dict(tally), sep="\n")
    sys.exit(bool(found))
