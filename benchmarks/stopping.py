"""How long each command takes to end after its time limit, and after Ctrl-C.

python benchmarks/stopping.py [WORD ...]

Only the commands that hold one of the words run. Times are wall seconds, so the machine should be idle.
"""

import argparse
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

# Each runs for much longer than its seconds, which are chosen to end it in the named part of its work.
CASES = (
    ("lowering", 1, "solve racd --set N=9"),
    ("the start of a huge solve", 4, "solve racd --set N=9"),
    ("a large iteration", 9, "solve ccd --set K=200"),
    ("an outside solver", 3, "solve ccd --set K=20 --solver cvxopt"),
    ("a linear program", 6, "solve no_lips --set N=60"),
    ("a change of variables", 8, "solve chebyshev --set N=40"),
    ("refining", 4, "prove ccd --set K=3 --refine 100"),
    ("the solve", 4, "prove ccd --set K=100"),
    ("pruning", 3, "prove dca --set N=50 --certificate proof.json"),
    ("certification", 7, "prove frank_wolfe --set N=50 -o proof.tex"),
    ("rank reduction", 3, "witness ccd --set K=20"),
    ("the search for members", 4, "witness ccd --set K=3 --refine 100 --certificate instance.json"),
    ("the search for an invariant", 1.5, "rate cacd --over K"),
    ("covering a range", 4, "prove ccd --set K=2 --for-all gamma=0..2"),
    ("descents", 5, "tune ccd_steps --set K=10 --vary gamma=0..4 --certificate tuned.json"),
    ("the search for a rate", 4, "tune heavy_ball --vary alpha=0..1 --vary beta=0..1 --rate N"),
    ("workers", 5, "sweep ccd --over K=[1,2,90,100] -o table.csv"),
)


class Ended(NamedTuple):
    late: float
    status: int
    output: str

    def __str__(self) -> str:
        return "ended before" if self.late < -0.5 else f"{max(self.late, 0):.1f} s, status {self.status}"


def stopped(command: str, seconds: float, by_limit: bool) -> Ended:
    arguments = [sys.executable, "-m", "pepc", *shlex.split(command), *["--time-limit", str(seconds)] * by_limit]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        started = time.monotonic()
        with subprocess.Popen(arguments, cwd=folder, stdout=output, stderr=subprocess.STDOUT) as process:
            try:
                process.wait(None if by_limit else seconds)
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
        late = time.monotonic() - started - seconds
        output.seek(0)
        return Ended(late, process.returncode, output.read())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--show", action="store_true", help="print the start of what each command says")
    options = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would pass on that it ignores Ctrl-C.
    print("| Command | Stopped in | After the limit | After Ctrl-C |\n" + "| --- " * 4 + "|")
    for part, seconds, command in CASES:
        if not options.words or any(word in command for word in options.words):
            ends = [stopped(command, seconds, by_limit) for by_limit in (True, False)]
            print(f"| `{command}` | {part} | {ends[0]} | {ends[1]} |", flush=True)
            for end in ends:
                if options.show or "Traceback" in end.output:
                    print(end.output[-600:] if "Traceback" in end.output else end.output[:300], flush=True)


if __name__ == "__main__":
    main()
