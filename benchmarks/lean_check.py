"""Lean's verdict and time on the theorem of each bundled spec at its default size, and on some for all horizons.

python benchmarks/lean_check.py [--shared] [SPEC[:HORIZON[:NAME=RANGE]...] ...]
It runs $LEAN, or else the lean on the PATH.
"""

import argparse
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import pepc
from pepc.spec.gallery import example_names

AXIOMS = {"propext", "Classical.choice", "Quot.sound"}
LEAN = os.environ.get("LEAN") or shutil.which("lean")
RATES = (
    "gd:N:h=0..1:L=0..inf", "ccd_all:K", "nesterov:N", "fista:N", "ogm:N", "halpern_dual:N",
    "halpern_geometric:N", "douglas_rachford_gap:N", "rcd:N", "page:N", "sgd_convex:N", "loopless_svrg:N",
)  # fmt: skip


def theorem(case: str) -> str:
    name, *general = case.split(":")
    problem = pepc.load(name)
    ranges = dict(text.split("=") for text in general[1:])
    return (problem.rate(general[0], for_all=ranges) if general else problem.prove()).render("lean")


def split(text: str) -> tuple[str, str]:
    """The definitions and lemmas that files have in common, and the statements and proofs of this one."""
    stated = r"\nnamespace Pepc\S*\n(.*?)\n-- [^\n]*(\ndef Statement.*?)"
    parts = re.search(stated + r"(\n-- =====.*?)(\nset_option maxRecDepth.*)\nend Pepc", text, re.DOTALL)
    assert parts
    return parts[1] + parts[3], parts[2] + parts[4]


def as_module(common: str) -> str:
    """Whatever enters the namespace `Common` has its notation."""
    return f"namespace Common\n{common.replace('local ', 'scoped ')}\nend Common\n"


def within_common(name: str, own: str) -> str:
    return f"namespace Common.{name}\nuniverse u v\nset_option linter.unusedVariables false\n{own}\nend Common.{name}\n"


def axioms(output: str) -> dict[str, set[str]]:
    listed = re.findall(r"'(\S+)' depends on axioms: \[([^\]]*)\]", output)
    return {name: set(re.findall(r"[^\s,]+", names)) for name, names in listed}


def run_lean(path: Path, text: str, *options: str) -> tuple[subprocess.CompletedProcess[str], float]:
    """With the seconds of CPU."""
    path.write_text(text, "utf-8")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"LEAN_PATH": str(path.parent)}
    command = [str(LEAN), "--threads=1", *options, path.name]
    done = subprocess.run(command, cwd=path.parent, env=environment, capture_output=True, encoding="utf-8")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", nargs="*", default=[*example_names(), *RATES])
    parser.add_argument(
        "--shared", action="store_true", help="check the common lemmas once, and add their time to each"
    )
    options = parser.parse_args()
    if not LEAN:
        parser.error("Lean is missing: micromamba create -p DIR -c conda-forge lean4, and set LEAN=DIR/bin/lean")
    times, rejected, common = [], 0, dict[str, tuple[str, float]]()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.specs:
            try:
                text, base = theorem(name), 0.0
            except pepc.PepcError as error:
                print(f"{name:32} refused: {error.cause}", flush=True)
                continue
            if options.shared:
                library, own = split(text)
                if library not in common:
                    module, exported = f"Common{len(common)}", as_module(library)
                    common[library] = (
                        module,
                        run_lean(Path(folder, f"{module}.lean"), exported, "-o", f"{module}.olean")[1],
                    )
                text, base = f"import {common[library][0]}\n{within_common('Own', own)}", common[library][1]
            done, seconds = run_lean(Path(folder, "Theorem.lean"), text)
            used = axioms(done.stdout).values()
            is_accepted = done.returncode == 0 and bool(used) and all(own <= AXIOMS for own in used)
            times += [base + seconds] * is_accepted
            rejected += not is_accepted
            print(f"{name:32} {'accepted' if is_accepted else 'REJECTED'} {base + seconds:6.1f} s", flush=True)
    print(f"{len(times)} accepted, {rejected} rejected, {len(options.specs) - len(times) - rejected} refused")
    if times:
        print(f"seconds of CPU: median {statistics.median(times):.1f}, most {max(times):.1f}")
    return rejected > 0


if __name__ == "__main__":
    sys.exit(main())
