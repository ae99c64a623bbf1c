"""Every bundled spec that has a horizon and no branching, solved and certified at long horizons.

python benchmarks/census.py [SPEC ...] [--steps 20 50] [--record census.jsonl]

Each run has a process of its own with one BLAS thread, and times are its CPU seconds, from the spec to the proof.
"""

import argparse
import json
import math
import multiprocessing
import re
import resource
import signal
import statistics
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from measuring import clock
from threadpoolctl import threadpool_limits

import pepc

_IMPORTED_ONCE = ["pepc.api.proof", "pepc.backends.evidence.statuses", "scipy.linalg", "scipy.sparse"]


class Entry(NamedTuple):
    name: str
    steps: int
    status: str = "out of time"
    value: float | None = None
    iterations: int | None = None
    solving: float | None = None
    certified: bool | None = None
    """None if no proof was tried, or it ran out of time."""
    proving: float | None = None

    @property
    def seconds(self) -> float:
        return (self.solving or 0) + (self.proving or 0)


def horizon(name: str, steps: int) -> dict[str, int] | None:
    """The parameter that gives a spec this many steps. A cycle has one step for each block."""
    if re.search(r"^\s*(choose|sample)\b", pepc.example_text(name), re.MULTILINE):
        return None
    params = pepc.load(name).params
    if "N" in params:
        return {"N": steps}
    return {"K": math.ceil(steps / len(params["L"]))} if "K" in params else None


def _work(name: str, steps: int, seconds: int, prove: bool, sender: Connection) -> None:
    """Sends the entry after each stage, since the system ends the process when its time is used up."""
    params = horizon(name, steps) or {}
    start = clock()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(start) + seconds, resource.RLIM_INFINITY))
    with threadpool_limits(1):
        try:
            result = pepc.load(name, **params).solve()
        except pepc.PepcError:
            sender.send(Entry(name, steps, "refused"))
            return
        solved = clock()
        entry = Entry(name, steps, result.status, result.value, result._outcome.iterations, solved - start)
        sender.send(entry)
        if prove and result.value is not None:
            sender.send(entry._replace(certified=pepc.Proof(result).verified, proving=clock() - solved))


def run(name: str, steps: int, seconds: int, prove: bool) -> Entry:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_IMPORTED_ONCE)
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(name, steps, seconds, prove, sender))
    process.start()
    sender.close()
    entry = Entry(name, steps)
    try:
        while True:
            entry = receiver.recv()
    except EOFError:
        process.join()
    return entry if process.exitcode in (0, -signal.SIGXCPU) else entry._replace(status="crashed")


def recorded(path: Path | None) -> dict[tuple[str, int], Entry]:
    lines = path.read_text().splitlines() if path and path.exists() else []
    entries = (Entry(**json.loads(line)) for line in lines)
    return {(entry.name, entry.steps): entry for entry in entries}


def table_row(entry: Entry) -> str:
    def number(value: float | None, digits: int) -> str:
        return "" if value is None else f"{value:.{digits}g}"

    certificate = {True: "yes", False: "no", None: ""}[entry.certified]
    cells = entry.name, entry.steps, entry.status, number(entry.value, 7), number(entry.iterations, 4), certificate
    return f"| {' | '.join(map(str, cells))} | {number(entry.solving, 3)} | {number(entry.proving, 3)} |"


def summary(entries: Sequence[Entry], seconds: int, prove: bool) -> Iterator[str]:
    for steps in sorted({entry.steps for entry in entries}):
        own = [entry for entry in entries if entry.steps == steps and entry.status != "refused"]
        optimal = [entry for entry in own if entry.status == "optimal" and (entry.solving or 0) <= seconds]
        good = [entry for entry in optimal if not prove or (entry.certified and entry.seconds <= seconds)]
        yield f"\nAt {steps} steps, {len(optimal)} of {len(own)} runs end optimal within {seconds} s."
        if prove:
            yield f"{len(good)} are also certified in that time."
        if good:
            yield f"Their median time is {statistics.median(entry.seconds for entry in good):.3g} s."
        if missed := [entry.name for entry in own if entry not in good]:
            yield f"The others: {', '.join(missed)}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="SPEC", help="all by default")
    parser.add_argument("--steps", type=int, nargs="+", default=[20, 50])
    parser.add_argument("--seconds", type=int, default=60, help="the CPU time that one run may take")
    parser.add_argument("--no-proof", action="store_true", help="only solve")
    parser.add_argument("--record", type=Path, help="append each run to this file, and skip those that it holds")
    parser.add_argument("--again", action="store_true", help="repeat recorded runs too")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in pepc.example_names() or not horizon(name, 1)]:
        parser.error(f"{unknown[0]} is not a bundled spec with a horizon and no branching")
    names = options.names or [name for name in pepc.example_names() if horizon(name, 1)]
    known, entries = {} if options.again else recorded(options.record), []
    print("| Spec | Steps | Status | Bound | Iterations | Certified | Solve, s | Proof, s |\n" + "| --- " * 8 + "|")
    for steps in options.steps:
        for name in names:
            entry = known.get((name, steps))
            if entry is None:
                entry = run(name, steps, options.seconds, not options.no_proof)
                if options.record:
                    with options.record.open("a") as record:
                        print(json.dumps(entry._asdict()), file=record)
            entries.append(entry)
            print(table_row(entry), flush=True)
    print(*summary(entries, options.seconds, not options.no_proof), sep="\n")


if __name__ == "__main__":
    main()
