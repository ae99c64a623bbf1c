"""Both sides of the true worst case of block methods, each verified exactly.

The table goes to standard output as Markdown. The folder keeps both certificates of each case, and a later run takes
the bounds from those that it finds.
"""

import argparse
import io
import sys
import time
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import pepc
from pepc.output.file_kinds import PLOT
from pepc.output.files import write_file

# Each panel: its title, the spec, the fixed parameters, the varied one with its values, and the factor on the bound.
PANELS = (
    ("Cyclic descent, p = 2", "ccd", {"p": 2}, "K", (1, 2, 3, 4, 6), 0),
    ("Cyclic descent, K = 1", "ccd", {"K": 1}, "p", (2, 3, 4, 6, 10), -1),
    ("Cyclic acceleration, p = 2", "cacd", {"p": 2}, "K", (1, 2, 3, 4, 6, 8), 2),
)
OTHERS = (("racd", {"p": 2, "N": 4}),)


class Bracket(NamedTuple):
    lower: float
    upper: float
    pairwise: float


def bracket(spec, params, seconds, folder):
    problem = pepc.load(spec, **params)
    stem = "-".join([spec, *(f"{name}{value}" for name, value in sorted(params.items()))])
    lower, upper = (folder / f"{stem}-{side}.json" for side in ("lower", "upper"))
    if not (lower.exists() and upper.exists()):
        started = time.process_time()
        witness = problem.witness(refine=seconds)
        witness.save_certificate(lower)
        pepc.Proof(witness.result, prune=False).save_certificate(upper)
        found = ", ".join(f"{member.kind} {member.value:.6g}" for member in witness.attained)
        print(f"{stem}: {time.process_time() - started:.0f} s of CPU; {found}", file=sys.stderr, flush=True)
    found = Bracket(float(pepc.verify(lower).bound), float(pepc.verify(upper).bound), problem.solve().value)
    cells = (stem, *(f"{value:.7f}" for value in found), f"{found.upper / found.lower - 1:.1%}")
    print(f"| {' | '.join(cells)} |", flush=True)
    return found


def draw(axes, title, name, values, power, brackets):
    lower, upper, pairwise = ([bound * x**power for bound, x in zip(side, values)] for side in zip(*brackets))
    axes.fill_between(values, lower, upper, alpha=0.2, label="the true worst case")
    axes.plot(values, pairwise, "k:", label="pairwise conditions (estimate)")
    axes.plot(values, upper, "v-", color="C0", label="verified upper bound")
    axes.plot(values, lower, "^-", color="C1", label="verified lower bound")
    factor = {0: "", -1: f" / {name}", 2: f" × {name}²"}[power]
    axes.set(title=title, xlabel=name, ylabel=f"worst gap{factor}", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refine", type=float, default=40, metavar="SECONDS", help="for each case")
    parser.add_argument("--data", type=Path, default=Path("build/brackets"), help="the folder for the certificates")
    parser.add_argument("-o", "--output", type=Path, default=Path("build/brackets.png"), help="the figure")
    options = parser.parse_args()
    for folder in (options.data, options.output.parent):
        folder.mkdir(parents=True, exist_ok=True)
    print("| Case | Lower | Upper | Pairwise | Width |\n| --- | --- | --- | --- | --- |")
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    for axes, (title, spec, fixed, name, values, power) in zip(figure.subplots(1, len(PANELS)), PANELS):
        brackets = [bracket(spec, fixed | {name: value}, options.refine, options.data) for value in values]
        draw(axes, title, name, values, power, brackets)
    for spec, params in OTHERS:
        bracket(spec, params, options.refine, options.data)
    figure.axes[0].legend()
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=80)
    write_file(options.output, drawn.getvalue(), PLOT)


if __name__ == "__main__":
    main()
