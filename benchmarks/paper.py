"""Regenerate the tables and figures of Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675.

The figures go to a folder, and the tables to standard output as Markdown. Every computed number is a numerical
estimate. The exit status is 1 if any solve did not end optimal.
"""

import argparse
import functools
import io
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from PIL import Image  # It comes with matplotlib.

import pepc
from pepc import closed_forms
from pepc.output.file_kinds import PLOT
from pepc.output.files import write_file

# Pillow drops the mark of matplotlib, so a figure is known by its palette.
FIGURE = PLOT._replace(recognizes=lambda text: text.startswith("\x89PNG") and "PLTE" in text[:100])

PRINTED_STEPS = {(2, 1): 0.967, (3, 1): 0.700, (4, 1): 0.576, (2, 3): 0.796, (3, 3): 0.596, (4, 3): 0.496}
PRINTED_ORDERS = {
    "1212": 0.14429, "1221": 0.14988, "1211": 0.16453, "1121": 0.19574,
    "1222": 0.19905, "1122": 0.23462, "1112": 0.25517, "1111": 0.5,
}  # fmt: skip
PRINTED_RANDOM, PRINTED_DESCENT = 0.1046, 0.38


class Sizes(NamedTuple):
    """The paper's text gives no ranges for its figures."""

    cycles: dict[int, list[int]]
    """By number of blocks."""
    ccd_constants: list[list[int]]
    am_constants: list[list[int]]
    fits_from: int
    blocks: list[int]
    cycles_for_blocks: list[int]
    steps: str
    tuned: list[tuple[int, int]]
    dpi: int
    random_steps: dict[int, list[int]]
    """By number of blocks; each is a multiple of it."""


FULL = Sizes(
    cycles={2: [*range(1, 11), 12, 14, 17, 20, 25, 30], 3: [*range(1, 11), 12, 14, 17, 20]},
    ccd_constants=[[1, 1, 1], [1, 1, 3], [1, 3, 5], [1, 1], [1, 3], [1, 5]],
    am_constants=[[1, 1], [2, 3], [3, 5]],
    fits_from=5,
    blocks=list(range(2, 11)),
    cycles_for_blocks=[1, 2, 3],
    steps="linspace(0.1, 1.3, 25)",
    tuned=list(PRINTED_STEPS),
    dpi=100,
    random_steps={2: [2, 4, 8, 14, 20, 34, 60, 100], 5: [5, 10, 20, 35, 60, 100]},
)
QUICK = Sizes(
    cycles={2: [1, 2, 3], 3: [1, 2, 3]},
    ccd_constants=[[1, 1]],
    am_constants=[[1, 1]],
    fits_from=1,
    blocks=[2, 3, 4],
    cycles_for_blocks=[1],
    steps="linspace(0.4, 1.2, 3)",
    tuned=[(2, 1)],
    dpi=60,
    random_steps={2: [2, 4]},
)


class Study:
    """Runs the solves, and remembers those that are not optimal."""

    def __init__(self, sizes, output, data, jobs):
        self.sizes, self.output, self.data, self.jobs = sizes, output, data, jobs
        self.doubtful = []

    def sweep(self, name, problems, over, **params):
        print(f"solving {name}", file=sys.stderr)
        stored = self.data and self.data / f"{name}.csv"
        table = pepc.sweep(problems, over, params=params, output=stored, jobs=self.jobs)
        for row in table:
            self.note(f"{name}, {row['spec']} at {[row[key] for key in over]}", row["status"])
        return table

    def over_cycles(self, name, problems, L):
        name = "_".join([name, *map(str, L)])
        return self.sweep(name, problems, {"K": self.sizes.cycles[len(L)]}, p=len(L), L=L)

    def value(self, name, **params):
        result = pepc.load(name, **params).solve()
        self.note(f"{name} {params}", result.status)
        return result.value

    def note(self, what, status):
        if status != "optimal":
            self.doubtful.append(f"{what}: {status}")

    def tuned_step(self, p, K):
        print(f"tuning p={p}, K={K}", file=sys.stderr)
        tuning = pepc.tune(pepc.load("ccd", p=p, K=K), {"gamma": (0.1, 2)})
        if tuning.stopped:
            raise KeyboardInterrupt
        self.note(f"tuning at p={p}, K={K}", tuning.status)
        return tuning

    def save(self, name, figure):
        """With a palette, a chart takes a third of the bytes."""
        for unused in [axes for axes in figure.axes if not axes.lines]:
            unused.remove()
        drawn, small = io.BytesIO(), io.BytesIO()
        figure.savefig(drawn, format="png", dpi=self.sizes.dpi)
        Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(small, "png", optimize=True)
        write_file(self.output / f"{name}.png", small.getvalue(), FIGURE)


def panels(rows, columns, title):
    figure = Figure(figsize=(max(4.2 * columns, 6.4), 3.4 * rows + 0.5), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def draw_formula(axes, x, formula, label, scale=lambda x: 1, style="k--"):
    axes.plot(x, [scale(each) * formula(each) for each in x], style, linewidth=1.1, label=label)


def print_table(title, header, rows):
    print(f"## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(f'{cell:.6g}' if isinstance(cell, float) else str(cell) for cell in row)} |")
    print(flush=True)


def last_values(table):
    """That of each spec, at the most cycles."""
    return table.where(K=max(table.column("K"))).column("value")


def setting_all(study):
    figure, axes = panels(2, 3, "Cyclic coordinate descent in Setting ALL")
    specs = {"pairwise": "ccd_all", "consecutive": "ccd_all_conditions", "lower bound, min(L)-smooth": "ccd_all_smooth"}
    rows = []
    for ax, L in zip(axes, study.sizes.ccd_constants):
        table, cycles = study.over_cycles("ccd_all", specs, L), study.sizes.cycles[len(L)]
        analytical = functools.partial(closed_forms.beck_tetruashvili_ccd, L=L)
        draw_formula(ax, cycles, analytical, "Beck and Tetruashvili", lambda K: K)
        table.plot(ax=ax, scale="K", log="y", title=f"L = {L}")
        rows.append([L, cycles[-1], analytical(cycles[-1]), *last_values(table)])
    study.save("ccd_all", figure)
    print_table("Setting ALL", ["L", "K", "Beck and Tetruashvili", *specs], rows)


def setting_init(study):
    figure, axes = panels(2, 2, "Cyclic coordinate descent in Setting INIT")
    specs = {"pairwise": "ccd", "consecutive": pepc.load("ccd_conditions", conditions="consecutive")}
    rows = []
    for p, above, below in zip((2, 3), axes[:2], axes[2:]):
        table, cycles = study.over_cycles("ccd_init", specs, [1] * p), study.sizes.cycles[p]
        lower = functools.partial(closed_forms.p_times_gd, p=p)
        draw_formula(above, cycles, lower, "p times gradient descent", lambda K: K)
        table.plot(ax=above, scale="K", title=f"p = {p}")
        above.set_ylim(0, 1.3 * above.get_ylim()[1])
        above.legend(fontsize=8, loc="upper left")
        pairwise = table.where(spec="pairwise")
        (fit,), (power,) = (pairwise.fit(model, start=study.sizes.fits_from) for model in ("reciprocal", "power"))
        draw_formula(below, cycles, lambda K, fit=fit: 1 / fit(K), f"fit {fit.formula}, from K = {fit.start:g}")
        pairwise.plot(ax=below, scale="1 / value^2", title=f"p = {p}, reciprocal")
        below.set_ylabel("1 / value")
        fits = [f"{each.formula}, misfit {each.misfit:.2%}" for each in (fit, power)]
        rows.append([p, cycles[-1], *last_values(table), lower(cycles[-1]), *fits])
    study.save("ccd_init", figure)
    print_table("Setting INIT", ["p", "K", *specs, "p times gradient descent", "reciprocal fit", "power fit"], rows)


def descent_lemma(study):
    L, cycles, C = [1, 1], study.sizes.cycles[2], study.value("descent_lemma")
    figure, (ax,) = panels(1, 1, "The bound from the descent lemma, Setting ALL, L = [1, 1]")
    table = study.over_cycles("descent_lemma", {"pairwise": "ccd_all"}, L)
    analytical = functools.partial(closed_forms.beck_tetruashvili_ccd, L=L)
    computed, printed = (functools.partial(closed_forms.semi_analytical, L=L, C=c) for c in (C, PRINTED_DESCENT))
    draw_formula(ax, cycles, analytical, "Beck and Tetruashvili")
    draw_formula(ax, cycles, computed, f"semi-analytical, computed C = {C:.6f}", style="C1-")
    draw_formula(ax, cycles, printed, f"the same with the printed C = {PRINTED_DESCENT}, unproven", style="C7:")
    table.plot(ax=ax, log="xy")
    ax.set_ylim(bottom=ax.get_ylim()[0] / 4)  # Room for the legend.
    study.save("descent_lemma", figure)
    K = cycles[-1]
    header = ["printed C", "computed C", "K", "Beck and Tetruashvili", "semi-analytical", "pairwise"]
    print_table("Descent lemma", header, [[PRINTED_DESCENT, C, K, analytical(K), computed(K), *last_values(table)]])


def growth_in_p(study):
    blocks, cycles = study.sizes.blocks, study.sizes.cycles_for_blocks
    figure, (first, *others) = panels(2, 2, "Growth with the number of blocks, Setting INIT")
    table = study.sweep("blocks", {"pairwise": "ccd"}, {"K": cycles, "p": blocks})
    table.plot(ax=first, x="p", title="all cycles")
    rows = []
    for ax, K in zip(others, cycles):
        own = table.where(K=K)
        values, (power,) = np.array(own.column("value")), own.fit("power", x="p")
        line = np.poly1d(np.polyfit(blocks, values, 1, w=1 / values))
        misfit = max(abs(line(blocks) / values - 1))
        draw_formula(ax, blocks, line, f"straight line, misfit {misfit:.1e}")
        own.plot(ax=ax, x="p", fits=[power], title=f"K = {K}")
        rows.append([K, values[0], values[-1], f"{misfit:.1%}", f"{power.formula}, misfit {power.misfit:.1%}"])
    study.save("blocks", figure)
    print_table("Growth in p", ["K", f"p = {blocks[0]}", f"p = {blocks[-1]}", "misfit of a line", "power fit"], rows)


def step_sizes(study):
    figure, axes = panels(1, 2, "The bound against the step size gamma / L[l], Setting INIT")
    blocks, cycles = (sorted(set(column)) for column in zip(*study.sizes.tuned))
    table = study.sweep("steps", "ccd", {"K": cycles, "p": blocks, "gamma": study.sizes.steps})
    tunings = {(p, K): study.tuned_step(p, K) for p, K in study.sizes.tuned}
    for ax, K in zip(axes, cycles):
        optima = [(tunings[p, K].params["gamma"], tunings[p, K].value) for p in blocks]
        ax.plot(*zip(*optima), "k*", markersize=10, zorder=3, label="pepc tune")
        table.where(K=K).plot(ax=ax, x="gamma", title=f"K = {K}")
    study.save("steps", figure)
    rows = []
    for (p, K), tuning in tunings.items():
        printed = PRINTED_STEPS[p, K]
        at_printed = study.value("ccd", p=p, K=K, gamma=printed)
        rows.append([p, K, f"{printed:.3f}", f"{tuning.params['gamma']:.4f}", tuning.value, at_printed])
    header = ["p", "K", "printed step", "computed step", "bound there", "bound at the printed step"]
    print_table("Optimal constant steps", header, rows)


def alternating_minimization(study):
    figure, axes = panels(1, 3, "Alternating minimization in Setting ALL")
    cycles, rows = study.sizes.cycles[2], []
    for ax, L in zip(axes, study.sizes.am_constants):
        table = study.over_cycles("am", {"pairwise": "am"}, L)
        analytical = functools.partial(closed_forms.beck_tetruashvili_am, L=L)
        draw_formula(ax, cycles[1:], analytical, "Beck and Tetruashvili", lambda K: K)
        table.plot(ax=ax, scale="K", title=f"L = {L}")
        ax.set_ylim(bottom=0)
        (value,), K = last_values(table), cycles[-1]
        rows.append([L, K, analytical(K), value, f"{analytical(K) / value:.2f}"])
    study.save("am", figure)
    print_table("Alternating minimization", ["L", "K", "Beck and Tetruashvili", "pairwise", "ratio"], rows)


def random_bound(K, p):
    return closed_forms.fercoq_richtarik(p * K, p)


def acceleration(study):
    figure, axes = panels(1, 2, "Accelerated coordinate descent in cyclic order, Setting INIT")
    rows = []
    for ax, p in zip(axes, (2, 3)):
        table, cycles = study.over_cycles("cacd", {"cyclic, pairwise": "cacd"}, [1] * p), study.sizes.cycles[p]
        random = functools.partial(random_bound, p=p)
        draw_formula(ax, cycles, random, "random, Fercoq and Richtarik", lambda K: K**2)
        table.plot(ax=ax, scale="K^2", title=f"p = {p}")
        least = min(table, key=lambda row: row["value"])
        rows.append([p, cycles[-1], *last_values(table), random(cycles[-1]), least["value"], least["K"]])
    study.save("cacd", figure)
    print_table("Acceleration", ["p", "K", "cyclic", "random, Fercoq and Richtarik", "least cyclic", "at K"], rows)


def block_orders(study):
    mirrored = {order: order.translate(str.maketrans("12", "21")) for order in PRINTED_ORDERS}
    orders = [*mirrored, *mirrored.values()]
    table = study.sweep("orders", "cacd", {"order": [list(map(int, order)) for order in orders]})
    values = dict(zip(orders, table.column("value")))
    rows = [[f"{a}, {b}", PRINTED_ORDERS[a], values[a], values[b]] for a, b in mirrored.items()]
    rows.append(["random", PRINTED_RANDOM, study.value("racd", p=2, N=4), ""])
    print_table("Four accelerated steps on two blocks", ["orders", "printed", "computed", "second order"], rows)


def random_order(study):
    steps = study.sizes.random_steps
    figure, axes = panels(1, len(steps), "Random and cyclic order after N partial gradients, Setting INIT")
    rows = []
    for ax, (p, counts) in zip(axes, steps.items()):
        values = {}
        for name, cyclic, kind in (("rcd", "ccd", "descent"), ("racd", "cacd", "accelerated")):
            problem = pepc.load(name, moments=True, p=p)
            values[name] = study.sweep(f"{name}_{p}", problem, {"N": counts}).column("value")
            values[cyclic] = study.sweep(f"{cyclic}_{p}", cyclic, {"K": [N // p for N in counts]}, p=p).column("value")
            (line,) = ax.loglog(counts, values[name], "o-", label=f"{kind}, random, by means")
            ax.loglog(counts, values[cyclic], "s--", color=line.get_color(), label=f"{kind}, cyclic")
        draw_formula(
            ax, counts, functools.partial(closed_forms.fercoq_richtarik, p=p), "Fercoq and Richtarik", style="k:"
        )
        ax.set(title=f"p = {p}", xlabel="N", ylabel="f(x[N]) - f(xs)")
        ax.legend(fontsize="small")
        rows.append([p, counts[-1], *(column[-1] for column in values.values())])
    study.save("random", figure)
    print_table("Random and cyclic order", ["p", "N", "rcd", "ccd", "racd", "cacd"], rows)


PARTS = (
    setting_all, setting_init, descent_lemma, growth_in_p, step_sizes, alternating_minimization, acceleration,
    block_orders, random_order,
)  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, for a check that all parts run")
    parser.add_argument("-o", "--output", type=Path, default=Path("build/paper"), help="the folder for the figures")
    parser.add_argument("--data", type=Path, help="a folder for each sweep as CSV; a later run resumes from it")
    parser.add_argument("--jobs", type=int, help="the number of processes; one for each core by default")
    options = parser.parse_args()
    study = Study(QUICK if options.quick else FULL, options.output, options.data, options.jobs)
    try:
        for folder in filter(None, (options.output, options.data)):
            folder.mkdir(parents=True, exist_ok=True)
        for part in PARTS:
            part(study)
    except (pepc.PepcError, OSError) as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "interrupted\n")
    print(*study.doubtful, f"The figures are in {options.output}.", sep="\n", file=sys.stderr)
    return bool(study.doubtful)


if __name__ == "__main__":
    sys.exit(main())
