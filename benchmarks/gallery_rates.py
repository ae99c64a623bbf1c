"""Runs `pepc rate` on the bundled specs that have a horizon, and records the results for docs/gallery.md.

Each theorem is held against the worst case at a few horizons.

usage: python benchmarks/gallery_rates.py [NAME ...]
"""

import json
import sys
import time
from pathlib import Path

import pepc

RECORD = Path(__file__).parents[1] / "docs" / "gallery_rates.json"
_HORIZONS = ("K", "N")
_SLACK = 3e-6


def horizon_of(problem: pepc.Problem) -> str | None:
    return next((name for name in _HORIZONS if name in problem.params), None)


def reason(proof: pepc.GeneralProof) -> str:
    if proof.notes[0].startswith("No induction"):
        return proof.notes[0].partition(": ")[2].rstrip(".")
    if any(note.startswith("A cycle") for note in proof.notes):
        return "its conditions allow a cycle"
    trend = (proof.conjecture or "").partition(", which suggests that it ")[2].removesuffix(" at these horizons")
    return "no Lyapunov function was found" + f"; at short horizons the worst case {trend}" * bool(trend)


def measured(problem: pepc.Problem, over: str) -> dict[str, str]:
    proof = problem.rate(over)
    if not proof.theorem:
        return {"reason": reason(proof)}
    for count in range(proof.theorem.horizon.least, 4):
        worst = problem.with_params(**{over: count}).solve().value
        assert worst <= float(proof.bound.subs(dict.fromkeys(proof.bound.free_symbols, count))) * (1 + _SLACK)
    return {"bound": proof.theorem.bound}


def main(names: list[str]) -> None:
    for name in names or pepc.example_names():
        problem, started = pepc.load(name), time.process_time()
        if over := horizon_of(problem):
            result = measured(problem, over)
            print(f"{name}: {next(iter(result.values()))} ({time.process_time() - started:.1f} s)", flush=True)
            record = json.loads(RECORD.read_text("utf-8")) if RECORD.exists() else {}
            RECORD.write_text(json.dumps(record | {name: result}, indent=1, sort_keys=True) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
