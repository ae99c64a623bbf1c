"""Runs `pepc rate` on the bundled specs that have a horizon, and records the results for the gallery and the site.

The record has each bound, and estimates of the worst case, against which the bound is held. Certificates go to
docs/gallery_certificates. For a spec without a horizon, the estimates are at some values of its first number.

usage: python benchmarks/gallery_rates.py [NAME ...]
"""

import json
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import Any

import pepc
from pepc.backends.separate_process import usable_cores
from pepc.backends.threads import single_threaded

DOCS = Path(__file__).parents[1] / "docs"
RECORD, CERTIFICATES = DOCS / "gallery_rates.json", DOCS / "gallery_certificates"
_HORIZONS = ("K", "N")
_COUNTS, _SHARES = (1, 2, 3, 4, 6, 8, 12), [Fraction(share, 4) for share in range(2, 7)]
_SMALL = pepc.Limits(points=60, branches=16)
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


def estimates(name: str, varied: str, values: list[Any]) -> Iterator[tuple[float, float]]:
    """Where the spec allows the value, and the problem is small."""
    for value in values:
        try:
            result = pepc.load(name, _SMALL, **{varied: value}).solve()
        except pepc.PepcError:
            continue
        if result.status == "optimal":
            yield value if isinstance(value, int) else float(value), float(f"{result.value:.7g}")


def varying_a_number(name: str, problem: pepc.Problem) -> dict[str, Any]:
    """A fraction if there is one, since a whole number may be a count."""
    numbers = [(own, value) for own, value in problem.params.items() if isinstance(value, Fraction | int) and value > 0]
    for varied, value in sorted(numbers, key=lambda pair: pair[1].denominator == 1):
        tries = [[share * value for share in _SHARES], list(range(1, 6))]
        for values in tries:
            if len(found := list(estimates(name, varied, values))) > 2 and len({own for _, own in found}) > 1:
                return {"varied": varied, "estimates": found}
    return {}


def measured(name: str) -> dict[str, Any]:
    problem = pepc.load(name)
    (CERTIFICATES / f"{name}.json").unlink(missing_ok=True)
    if not (over := horizon_of(problem)):
        return varying_a_number(name, problem)
    proof, record = problem.rate(over), {"varied": over, "estimates": list(estimates(name, over, list(_COUNTS)))}
    if not proof.theorem:
        return record | {"reason": reason(proof)}
    for count, worst in record["estimates"]:
        # With conditions that are only necessary, a proof that evaluates more points may beat a plain solve.
        if proof.theorem.horizon.least <= count < (4 if proof.theorem.only_necessary else 100):
            bound = float(proof.bound.subs(dict.fromkeys(proof.bound.free_symbols, count)))
            assert worst <= bound + _SLACK * abs(bound) + 1e-9 or proof.theorem.moments, (name, count)
    proof.save_certificate(CERTIFICATES / f"{name}.json")
    return record | {"bound": proof.theorem.bound}


def timed(name: str) -> tuple[dict[str, Any], float]:
    started = time.process_time()
    with single_threaded():
        return measured(name), time.process_time() - started


def main(names: list[str]) -> None:
    CERTIFICATES.mkdir(exist_ok=True)
    records = json.loads(RECORD.read_text("utf-8"))
    with ProcessPoolExecutor(usable_cores()) as pool:
        for name, (record, seconds) in zip(names, pool.map(timed, names)):
            result = record.get("bound") or record.get("reason") or "no horizon"
            print(f"{name}: {result} ({seconds:.1f} s)", flush=True)
            records[name] = record
            lines = (f" {json.dumps(own)}: {json.dumps(records[own], sort_keys=True)}" for own in sorted(records))
            RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:] or pepc.example_names())
