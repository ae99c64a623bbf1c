"""`rate` beside an earlier commit of pepc, on the bundled specs that both prove. It needs the git history.

Each side has a process of its own, and they take turns. A time is in CPU seconds with one thread, from the spec to the
checked theorem, after imports and a warm-up. A bound is worse if it is larger at one of the horizons that are compared.

usage: python benchmarks/theorem_speed.py [--commit da058b3] [NAME ...]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
_WARM_UP = ("gd", "proximal_point")
_HORIZONS = (4, 5, 10, 30, 100, 1000)
_ROUNDING = 1e-9


def serve() -> None:
    """Answers each name of a spec with a line of JSON, by whichever pepc is on the path."""
    import pepc

    for line in sys.stdin:
        started = time.process_time()
        problem = pepc.load(line.strip())
        proof = problem.rate("K" if "K" in problem.params else "N")
        seconds, bound = time.process_time() - started, proof.bound if proof.theorem else None
        values = bound and [abs(float(bound.subs(dict.fromkeys(bound.free_symbols, count)))) for count in _HORIZONS]
        print(json.dumps({"seconds": seconds, "values": values}), flush=True)


class Side:
    def __init__(self, package_folder: Path) -> None:
        environment = os.environ | {"PYTHONPATH": str(package_folder), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-P", "-W", "ignore", __file__, "--serve"]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment)
        for name in _WARM_UP:
            self.rate(name)

    def rate(self, name: str) -> dict[str, Any]:
        assert self.process.stdin and self.process.stdout
        print(name, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def installed(commit: str, folder: Path) -> Path:
    """With its compiled loops."""
    source, target = folder / "source", folder / "site"
    subprocess.run(["git", "clone", "-q", str(ROOT), str(source)], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=source, check=True)
    install = ["install", "-q", "--no-deps", "--no-build-isolation", "--target", str(target), str(source)]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return target


def proven_at(commit: str) -> list[str]:
    record = json.loads(subprocess.check_output(["git", "show", f"{commit}:docs/gallery_rates.json"], cwd=ROOT))
    return [name for name, result in record.items() if "bound" in result]


def main(commit: str, names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sides, times = (Side(installed(commit, Path(folder))), Side(ROOT)), []
        print(f"| Spec | {commit}, s | Now, s | Ratio | Bound |\n| --- | --- | --- | --- | --- |")
        for name in names or proven_at(commit):
            old, new = (side.rate(name) for side in sides)
            if not (old["values"] and new["values"]):
                print(f"| {name} | | | | {'lost' if old['values'] else 'not proven before'} |", flush=True)
                continue
            changes = [now / before - 1 for before, now in zip(old["values"], new["values"]) if before]
            is_worse, is_better = (any(sign * change > _ROUNDING for change in changes) for sign in (1, -1))
            verdict = "worse" if is_worse else "better" if is_better else "the same"
            times.append((before := old["seconds"], now := new["seconds"]))
            print(f"| {name} | {before:.2f} | {now:.2f} | {before / now:.1f} | {verdict} |", flush=True)
    before, now = (statistics.geometric_mean(column) for column in zip(*times))
    print(f"\n{len(times)} specs: {before:.2f} s and {now:.2f} s in the geometric mean, a ratio of {before / now:.2f}.")
    print(f"The median is now {statistics.median(now for _, now in times):.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--commit", default="da058b3")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    serve() if options.serve else main(options.commit, options.names)
