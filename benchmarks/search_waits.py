"""How long a user waits: for ranges on one core and on all, and for searches that end without a theorem.

Times are wall seconds of the whole command, so the machine must be idle. It needs Linux.

usage: python benchmarks/search_waits.py [ranges] [failures]
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

_RECORD = Path(__file__).parents[1] / "docs" / "gallery_rates.json"
_RANGES = (
    "prove ccd --set K=1 --for-all gamma=0..2",
    "rate gd --over N --for-all h=0..2",
    "rate heavy_ball --over N --for-all mu=1/10..1/2 --tolerance 1e-3",
)
_HARD_FAILURES = ("rate cacd --over K --set p=3", "rate ccd --over K --set p=3 --set gamma=19/10")


def waited(command: str, cores: set[int]) -> tuple[float, dict]:
    started = time.monotonic()
    done = subprocess.run(
        [sys.executable, "-m", "pepc", *command.split(), "--json"],
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )
    return time.monotonic() - started, json.loads(done.stdout)


def ranges(cores: set[int]) -> None:
    print(f"| Command | Pieces | One core, s | {len(cores)} cores, s | The same theorem |\n|" + " --- |" * 5)
    for command in _RANGES:
        (alone, first), (shared, second) = waited(command, {min(cores)}), waited(command, cores)
        is_same = "yes" if first["pieces"] == second["pieces"] else "no"
        print(f"| `{command}` | {len(first['pieces'])} | {alone:.1f} | {shared:.1f} | {is_same} |", flush=True)


def failures(cores: set[int]) -> None:
    records = json.loads(_RECORD.read_text("utf-8"))
    bundled = [f"rate {name} --over {own['varied']}" for name, own in records.items() if "reason" in own]
    for command in (*bundled, *_HARD_FAILURES):
        seconds, answer = waited(command, cores)
        print(f"{command}: {'a theorem' if answer['verified'] else 'no theorem'} after {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    for section in sys.argv[1:] or ["ranges", "failures"]:
        {"ranges": ranges, "failures": failures}[section](os.sched_getaffinity(0))
