"""How near `pepc tune` comes to the best known methods, from the specs' own values, and in how much CPU time.

Each search runs in this one process, and is interrupted when its budget is spent. The exit status is 1 if a target
is missed. `--blocks` searches for the block methods that pepc bundles instead, and `--verify` proves their bounds.
"""

import argparse
import math
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import pepc

_MOST_RANDOM_CYCLES = 3


class Case(NamedTuple):
    spec: str
    N: int
    vary: dict[str, str]
    best_known: float
    tolerance: float
    seconds: float


def optimized_gradient_bound(N: int) -> float:
    """Kim and Fessler's, which no method with N gradients can beat."""
    theta = 1.0
    for k in range(1, N + 1):
        theta = (1 + math.sqrt(1 + (8 if k == N else 4) * theta**2)) / 2
    return 1 / (2 * theta**2)


# The bounds of gd_steps are those of Das Gupta, Van Parys and Ryu, arXiv:2203.07305.
CASES = {
    "steps2": Case("gd_steps", 2, {"h": "0..100"}, 0.065946, 1e-3, 100),
    "steps5": Case("gd_steps", 5, {"h": "0..100"}, 0.024071, 1e-3, 100),
    "steps10": Case("gd_steps", 10, {"h": "0..100"}, 0.010622, 1e-3, 100),
    "steps25": Case("gd_steps", 25, {"h": "0..100"}, 0.0034757, 2e-2, 900),
    "memory5": Case("full_memory", 5, {"H": "-10..10"}, optimized_gradient_bound(5), 1e-3, 100),
    "memory20": Case("full_memory", 20, {"H": "-20..20"}, optimized_gradient_bound(20), 1e-3, 100),
}


def measured(case: Case, seed: int, budget: float) -> tuple[list[object], bool]:
    started, target = time.process_time(), case.best_known * (1 + case.tolerance)
    reached, is_spent = math.inf, False

    def watch(solves: int, best: float | None) -> None:
        nonlocal reached, is_spent
        seconds = time.process_time() - started
        if best is not None and best <= target:
            reached = min(reached, seconds)
        if seconds > min(budget, case.seconds) and not is_spent:
            is_spent = True
            raise KeyboardInterrupt

    tuning = pepc.tune(pepc.load(case.spec, N=case.N), case.vary, seed=seed, jobs=1, progress=watch)
    seconds, value = time.process_time() - started, tuning.value or math.inf
    excess = f"{100 * (value / case.best_known - 1):+.3f}%"
    row = [case.spec, case.N, f"{case.best_known:.6g}", f"{value:.6g}", excess, f"{100 * case.tolerance:g}%"]
    return [*row, f"{reached:.1f}", f"{seconds:.0f}" + " (stopped)" * is_spent], value <= target


def searched_block_methods(cycles: list[int], seed: int) -> None:
    for K in cycles:
        for spec, vary in (("ccd_steps", {"gamma": "-2..10"}), ("ccd_memory", {"H": "-10..20"})):
            started = time.process_time()
            tuning = pepc.tune(pepc.load(spec, K=K), vary, seed=seed, digits=4, jobs=1)
            print(f"{spec}, K = {K}, in {time.process_time() - started:.0f} s:\n{tuning}\n", flush=True)


def verified_block_bounds(cycles: list[int]) -> Iterator[list[object]]:
    for K in cycles:
        best_step = pepc.tune(pepc.load("ccd", K=K), {"gamma": (0.1, 2)}, digits=3).problem
        problems = [pepc.load("ccd", K=K), best_step]
        problems += [pepc.load(name, K=K) for name in ("ccd_best_steps", "ccd_best_memory", "cacd")]
        # The outcomes of the random order double with each step.
        problems += [pepc.load("racd", N=2 * K)] if K <= _MOST_RANDOM_CYCLES else []
        proofs = [problem.prove(prune=False) for problem in problems]
        yield [K, *(rounded_up(proof) for proof in proofs)]


def rounded_up(proof: pepc.Proof) -> str:
    return f"{math.ceil(proof.bound * 10**6) / 10**6:.6f}" if proof.verified else "not verified"


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--budget", type=float, default=math.inf, metavar="SECONDS", help="of CPU, if less than a case's"
    )
    parser.add_argument("--blocks", type=int, nargs="+", metavar="K", help="search for block methods of K cycles")
    parser.add_argument("--verify", type=int, nargs="+", metavar="K", help="verify block methods of K cycles")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    if options.blocks:
        searched_block_methods(options.blocks, options.seed)
    if options.verify:
        print_header(
            "K", "Plain", "Best constant step", "Best steps", "Best memory", "Accelerated", "Random accelerated"
        )
        for row in verified_block_bounds(options.verify):
            print_row(*row)
    if options.blocks or options.verify:
        return 0
    print_header("Spec", "N", "Best known", "Found", "Excess", "Target", "CPU s to the target", "CPU s in all")
    missed = False
    for name in options.cases or CASES:
        row, met = measured(CASES[name], options.seed, options.budget)
        print_row(*row)
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
