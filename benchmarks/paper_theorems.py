"""The theorems for all horizons and all parameters in docs/paper.md.

usage: python benchmarks/paper_theorems.py [FIGURE]
"""

import math
import sys
import time

import pepc

_RANDOM_DESCENT = pepc.example_text("rcd_importance")
_STRONGLY_CONVEX_RANDOM = """\
param N = 2
blocks 2
function f: BlockSmoothStronglyConvex(1/10, [1, 1])
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    sample l in 1..2
    x[k+1] = x[k] - grad(f, x[k], l)
assume f(x[0]) - f(xs) <= 1
maximize expect(f(x[N]) - f(xs))
"""
_DESCENT_LEMMA = """\
param L1 = 1
param L2 = 1
blocks 2
function f: BlockSmoothConvex([L1, L2])
point x[0]
x[1] = x[0] - grad(f, x[0], 1) / L1
x[2] = x[1] - grad(f, x[1], 2) / L2
assume dualnorm(grad(f, x[0]), [L1, L2])^2 == 1
minimize f(x[0]) - f(x[2])
"""


def main(figure: str | None) -> None:
    lemma = pepc.parse(_DESCENT_LEMMA).prove(for_all=dict.fromkeys(("L1", "L2"), (0, math.inf)))
    print(f"descent lemma: {lemma.theorem.text(True).splitlines()[-1].strip()}", flush=True)
    rates = {
        "ccd_all, p = 2": (pepc.load("ccd_all"), "K"),
        "ccd_all, p = 3": (pepc.load("ccd_all", p=3), "K"),
        "am, p = 2": (pepc.load("am"), "K"),
        "am, p = 3": (pepc.load("am", p=3), "K"),
        "ccd_strongly_convex, p = 2": (pepc.load("ccd_strongly_convex"), "K"),
        "ccd_strongly_convex, p = 3": (pepc.load("ccd_strongly_convex", p=3), "K"),
        "random descent": (pepc.parse(_RANDOM_DESCENT, L=[1, 1]), "N"),
        "random descent, strongly convex": (pepc.parse(_STRONGLY_CONVEX_RANDOM), "N"),
        "racd": (pepc.load("racd"), "N"),
    }
    for name, (problem, over) in rates.items():
        started = time.process_time()
        print(f"{name}: {problem.rate(over).bound} ({time.process_time() - started:.0f} s)", flush=True)
    for name in ("rcd", "racd"):
        print(f"{name}, all p: {pepc.load(name).rate('N', for_all={'p': (2, math.inf)}).bound}", flush=True)
    curve = pepc.load("ccd", K=1).prove(for_all={"gamma": ("1/2", "3/2")})
    print(curve.theorem, *curve.notes, sep="\n")
    if figure:
        curve.plot(figure)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
