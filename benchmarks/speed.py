"""pepc beside its peers, in one run. Prints the tables of docs/performance.md.

python benchmarks/speed.py [SECTION ...]
"""

import argparse
import functools
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from measuring import Measured, measure, pepc_bound, pepc_certificate, pepc_shares, timed

import pepc

SIZES = ((2, 15), (3, 8), (5, 3), (2, 25))
LARGE = (
    ("ccd", {"p": 2, "K": 100}), ("ccd", {"p": 5, "K": 10}), ("ccd", {"p": 20, "K": 2}), ("cacd", {"p": 2, "K": 40}),
    ("am", {"p": 2, "K": 40}), ("racd", {"p": 2, "N": 6}), ("ccd_conditions", {"p": 2, "K": 10}),
)  # fmt: skip
HUGE = (("ccd", {"p": 2, "K": 200}), ("cacd", {"p": 2, "K": 100}), ("racd", {"p": 2, "N": 8}))
OTHER_STEPS = (0.5, 1.5)
HORIZONS = (10, 25, 50, 100)
PEPIT_SCRIPT = """
from PEPit import PEP
from PEPit.functions import BlockSmoothConvexFunctionCheap
problem = PEP()
partition = problem.declare_block_partition(d=2)
f = problem.declare_function(BlockSmoothConvexFunctionCheap, partition=partition, L=[1.0, 1.0])
xs = f.stationary_point()
x = problem.set_initial_point()
problem.set_initial_condition((x - xs) ** 2 <= 1)
for k in range(6):
    x = x - partition.get_block(f.gradient(x), k % 2)
problem.set_performance_metric(f(x) - f(xs))
print(problem.solve(solver="CLARABEL", verbose=0))
"""


def _warm_up(params: dict[str, Any]) -> dict[str, Any]:
    """Just large enough to load all that a solve imports."""
    return {"N": 3 if "p" in params else 20} if "N" in params else {"p": 2, "K": 6}


@functools.cache
def ours(name: str, **params: Any) -> Measured:
    return measure(pepc_bound, _warm_up(params), name=name, **params)


@functools.cache
def peer(function: str, **options: Any) -> Measured:
    import peers

    return measure(getattr(peers, function), {"N": 1} if "N" in options else {"p": 2, "K": 1}, **options)


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def head(*cells: str) -> str:
    return f"{row(*cells)}\n{row(*['---'] * len(cells))}"


def versus(theirs: Measured, own: Measured) -> str:
    """Their time, its ratio to ours, and their relative distance from our value."""
    return f"{theirs.seconds:.3g} s, {theirs.seconds / own.seconds:.0f}x, {abs(theirs.answer / own.answer - 1):.0e}"


def _against_clarabel(sizes: Sequence[tuple[int, int]], **step: float) -> Iterator[str]:
    from cvxpy.error import SolverError

    yield head("ccd at (p, K)", "Bound", "pepc", "PEPit with Clarabel")
    ratios = []
    for p, K in sizes:
        own = ours("ccd", p=p, K=K, **step)
        try:
            theirs = peer("pepit_ccd", p=p, K=K, **step)
        except SolverError:
            yield row((p, K), f"{own.answer:.7g}", f"{own.seconds:.3g} s, {own.megabytes:.0f} MB", "Clarabel fails")
            continue
        ratios.append(theirs.seconds / own.seconds)
        cells = f"{own.seconds:.3g} s, {own.megabytes:.0f} MB", f"{versus(theirs, own)}, {theirs.megabytes:.0f} MB"
        yield row((p, K), f"{own.answer:.7g}", *cells)
    yield f"\n{statistics.geometric_mean(ratios):.0f}x in the geometric mean, and at least {min(ratios):.0f}x."


def pepit() -> Iterator[str]:
    return _against_clarabel(SIZES)


def sdpa() -> Iterator[str]:
    if not shutil.which("sdpa"):
        yield "SDPA is not installed."
        return
    yield head("ccd at (p, K)", "Bound", "pepc", "SDPA", "Its tolerance of feasibility")
    ratios = []
    for p, K in SIZES:
        own = ours("ccd", p=p, K=K)
        # Only its last run counts: that with the loosest tolerance at which it has pepc's accuracy.
        for feasibility in (1e-6, 1e-7, 1e-8):
            theirs = peer("sdpa_ccd", p=p, K=K, feasibility=feasibility)
            if abs(theirs.answer / own.answer - 1) <= 1e-6:
                break
        ratios.append(theirs.seconds / own.seconds)
        yield row((p, K), f"{own.answer:.7g}", f"{own.seconds:.3g} s", versus(theirs, own), feasibility)
    yield f"\n{statistics.geometric_mean(ratios):.0f}x in the geometric mean, and at least {min(ratios):.0f}x."


def steps() -> Iterator[str]:
    for gamma in OTHER_STEPS:
        yield f"\nWith gamma={gamma}:\n"
        yield from _against_clarabel(SIZES, gamma=gamma)


def scs() -> Iterator[str]:
    yield head("ccd at (p, K)", "pepc", "PEPit with SCS")
    for p, K in SIZES:
        own = ours("ccd", p=p, K=K)
        yield row((p, K), f"{own.seconds:.3g} s", versus(peer("pepit_ccd", p=p, K=K, solver="SCS"), own))


def others() -> Iterator[str]:
    yield head("Problem", "pepc", "Peer", "The peer")
    three_point = ours("ccd_conditions", p=2, K=2)
    cases = [
        ("ccd (2, 25)", ours("ccd", p=2, K=25), "Clarabel, by hand", "clarabel_ccd", {"p": 2, "K": 25}),
        ("gd, N=80", ours("gd", N=80), "PEPit with Clarabel", "pepit_gd", {"N": 80}),
        ("three-point (2, 2)", three_point, "PEPit with Clarabel", "pepit_ccd", {"p": 2, "K": 2, "three_point": True}),
    ]
    for problem, own, label, function, options in cases:
        yield row(problem, f"{own.seconds:.3g} s", label, versus(peer(function, **options), own))


def large() -> Iterator[str]:
    return _alone(LARGE)


def huge() -> Iterator[str]:
    return _alone(HUGE)


def _alone(problems: Sequence[tuple[str, dict[str, int]]]) -> Iterator[str]:
    yield head("Problem", "Bound", "Time", "Memory")
    for name, params in problems:
        own = ours(name, **params)
        label = f"{name}, {', '.join(f'{key}={value}' for key, value in params.items())}"
        yield row(label, f"{own.answer:.7g}", f"{own.seconds:.3g} s", f"{own.megabytes:.0f} MB")


def growth() -> Iterator[str]:
    parts = "Lowering and compiling", "The Schur complement and its factor", "Steps", "Pricing and changing rows"
    yield head("ccd, p=2, K", "Time", "Peak memory", *parts)
    runs = [ours("ccd", p=2, K=K) for K in HORIZONS]
    for K, own in zip(HORIZONS, runs):
        shares = measure(pepc_shares, {"K": 6}, name="ccd", K=K).answer
        yield row(K, f"{own.seconds:.3g} s", f"{own.megabytes:.0f} MB", *(f"{share:.0%}" for share in shares))
    time, memory = (
        np.polyfit(np.log(HORIZONS), np.log([getattr(r, f) for r in runs]), 1)[0]
        for f in ("seconds", "added_megabytes")
    )
    yield f"\nFitted growth: time K^{time:.2f}, and memory beyond that of a small solve K^{memory:.2f}."


def certificate() -> Iterator[str]:
    solving, certifying, verifying = measure(pepc_certificate, {"K": 6}, name="ccd", K=25).answer
    times = f"solve {solving:.2f} s, certify {certifying:.2f} s, verify {verifying:.2f} s"
    yield f"ccd (2, 25): {times}; the last two cost {(certifying + verifying) / solving:.1f} solves."


def gallery() -> Iterator[str]:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
    from gallery_references import REFERENCES

    ratios = {}
    for name, reference in REFERENCES.items():
        timed(pepc_bound, name, budget=1e-9)
        ratios[name] = timed(reference.pepit, budget=0.3)[1] / timed(pepc_bound, name, budget=0.3)[1]
    least = ", ".join(f"{name} {ratios[name]:.2f}x" for name in sorted(ratios, key=ratios.__getitem__)[:5])
    faster, mean = sum(ratio > 1 for ratio in ratios.values()), statistics.geometric_mean(ratios.values())
    yield f"pepc is faster than PEPit with Clarabel on {faster} of {len(ratios)} specs."
    yield f"The geometric mean is {mean:.1f}x. The least: {least}."


def startup() -> Iterator[str]:
    commands = [sys.executable, "-m", "pepc", "solve", "ccd"], [sys.executable, "-c", PEPIT_SCRIPT]
    # Both sides get compiled bytecode, as after a pip install: the first round writes it. They then take turns.
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        once = functools.partial(timed, subprocess.run, budget=1e-9, env=environment, capture_output=True, check=True)
        rounds = [[once(command)[1] for command in commands] for _ in range(21)]
    own, theirs = np.median(rounds[1:], axis=0)
    yield f"`pepc solve ccd` takes {own:.2f} s, and the PEPit script {theirs:.2f} s: a ratio of {own / theirs:.2f}."


def rates() -> Iterator[str]:
    yield head("K, with p=2", "ccd", "K times it", "cacd", "K^2 times it")
    for K in (5, 10, 20, 40):
        plain, accelerated = (pepc_bound(name, K=K) for name in ("ccd", "cacd"))
        yield row(K, f"{plain:.6g}", f"{K * plain:.4f}", f"{accelerated:.6g}", f"{K * K * accelerated:.3f}")
    last = ours("ccd", p=2, K=100).answer
    yield row(100, f"{last:.6g}", f"{100 * last:.4f}", "", "")
    blocks = (2, 3, 5, 10, 20)
    bounds = [ours("ccd", p=p, K=2).answer for p in blocks]
    yield "\n" + head("p, with K=2", *map(str, blocks))
    yield row("ccd", *(f"{bound:.5g}" for bound in bounds))
    yield f"\nFitted growth: p^{np.polyfit(np.log(blocks), np.log(bounds), 1)[0]:.2f}."


def rise() -> Iterator[str]:
    yield head("cacd, p=2, K", "Checked data", "Largest violation", "Verified bound")
    for K in (20, 40):
        result = pepc.load("cacd", K=K).solve()
        witness, proof = pepc.Witness(result), pepc.Proof(result, prune=False)
        yield row(
            K, f"{witness.value:.10g}", f"{witness.violation:.0g}", float(proof.bound) if proof.verified else "none"
        )


def main() -> None:
    sections: Sequence[Callable[[], Iterator[str]]] = (
        sdpa,
        pepit,
        steps,
        scs,
        others,
        large,
        huge,
        growth,
        certificate,
        gallery,
        startup,
        rates,
        rise,
    )
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(by_name)}; all by default")
    chosen = parser.parse_args().sections or list(by_name)
    if unknown := set(chosen) - by_name.keys():
        parser.error(f"there is no section {min(unknown)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, numpy {np.__version__}")
    for name in chosen:
        print(f"\n## {name}\n")
        for line in by_name[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
