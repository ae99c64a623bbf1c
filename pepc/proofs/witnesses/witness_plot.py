"""A witness as a figure: for each function or operator, its points and the sizes of its values and gradients."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from pepc.errors import printable
from pepc.ir.model import GRADIENT, POINT, Oracle
from pepc.ir.notation import text
from pepc.proofs.witnesses.curves import function_curve, operator_curve
from pepc.proofs.witnesses.instance import Instance
from pepc.proofs.witnesses.interpolants import Samples
from pepc.tensors.tensor_types import Floats

_MOST_ORACLES, _MOST_LABELS = 4, 16
_NOISE = 1e-7
_PLAIN = {"parse_math": False}
_DECADES = 300
_CORNERS = ((5, -11), "left"), ((-5, 5), "right"), ((5, 5), "left"), ((-5, -11), "right")


class _Data(NamedTuple):
    """The evaluations of one function or operator, without the solver's noise."""

    names: list[str]
    points: Floats
    gradients: Floats
    values: Floats


def draw(figure: Figure, instance: Instance, title: str | None = None) -> None:
    model = instance.model
    oracles = [oracle for oracle in model.oracles if oracle.samples]
    shown = oracles[:_MOST_ORACLES]
    if title is None:
        title = (
            f"{_short(text(model.objective_formula))} = {instance.value:.7g}, in dimension {sum(instance.dimensions)}"
        )
        title += f"; the first {len(shown)} of {len(oracles)} functions" if shown != oracles else ""
    figure.set_size_inches(11, 0.5 + 4 * max(1, len(shown)))
    figure.suptitle(printable(title), **_PLAIN)
    for oracle, (left, right) in zip(shown, figure.subplots(len(shown), 2, squeeze=False) if shown else ()):
        data = _cleaned(instance, oracle)
        _draw_points(left, instance, oracle, data)
        _draw_sizes(right, oracle, data)
    _part_labels(figure)


def _part_labels(figure: Figure) -> None:
    """Each takes the first free corner of its point. Where there is none, the label goes, and earlier ones stay."""
    figure.draw_without_rendering()
    for axes in figure.axes:
        taken: list[Any] = []
        for label in (own for own in list(axes.texts) if isinstance(own, Annotation)):
            for offset, side in _CORNERS:
                label.set(position=offset, ha=side)
                if not (box := label.get_window_extent().padded(1)).count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                label.remove()


def _cleaned(instance: Instance, oracle: Oracle) -> _Data:
    """Noise is what is tiny beside the problem's own units, and beside all data of the same kind."""
    names, *parts = zip(*instance.triples(oracle))
    points, gradients, values = (np.array(part, float) for part in parts)
    everything = [t for other in instance.model.oracles for t in instance.triples(other)]
    length = np.abs([triple.point for triple in everything]).max(initial=0)
    slope = np.abs([triple.gradient for triple in everything]).max(initial=0)
    length, slope = (max(found, instance.unit(oracle, field)) for found, field in ((length, POINT), (slope, GRADIENT)))
    return _Data(list(names), _snapped(points, length), _snapped(gradients, slope), _snapped(values, length * slope))


def _snapped(data: Floats, size: float) -> Floats:
    """A coordinate that varies only by noise is constant, and one that differs from 0 only by noise is 0."""
    data = np.where(np.ptp(data, axis=0) < _NOISE * size, data[0], data)
    return np.where(np.abs(data) < _NOISE * size, 0.0, data)


def _short(name: str) -> str:
    return printable(name if len(name) <= 60 else f"{name[:57]}...")


def _join_steps(axes: Any, instance: Instance, oracle: Oracle, places: Floats, steps: list[int]) -> None:
    """Each point is joined to the one that it was built from."""
    supports = [instance.model.vectors[sample.vectors[POINT]].terms.keys() for sample in oracle.samples]
    for position, later in enumerate(steps[1:], 1):
        earlier = min(reversed(steps[:position]), key=lambda i: len(supports[i] ^ supports[later]))
        axes.plot(*places[[earlier, later]].T, color="C0", linewidth=0.8, alpha=0.6)


def _name_points(axes: Any, places: Floats, names: list[str], named: list[int]) -> None:
    """Points that are close share one label."""
    cells = np.round(30 * places / np.maximum(np.ptp(places, axis=0), 1e-300))
    spots: dict[tuple[float, ...], list[str]] = {}
    for i in named:
        spots.setdefault(tuple(cells[i]), []).append(names[i])
    for near in spots.values():
        style = {"xytext": (5, -11), "textcoords": "offset points", "fontsize": 8}
        axes.annotate(_short(", ".join(near)), places[names.index(near[0])], **style, **_PLAIN)


def _draw_points(axes: Any, instance: Instance, oracle: Oracle, data: _Data) -> None:
    names, values = data.names, data.values
    points, gradients = (np.pad(part, ((0, 0), (0, 1))) for part in (data.points, data.gradients))
    name = _short(text(oracle.name))
    labels = [f"block {b + 1}, coordinate {i + 1}" for b, size in enumerate(instance.dimensions) for i in range(size)]
    labels = [label.removeprefix("block 1, ") if len(instance.dimensions) == 1 else label for label in labels]
    if len(labels) > 1:
        pair = np.sort(np.argsort(-points[:, :-1].std(0), kind="stable")[:2])
        places, arrows = points[:, pair], gradients[:, pair] * (1 if oracle.is_operator else -1)
        labels, legend = [labels[i] for i in pair], "images" if oracle.is_operator else "negative gradients"
        if arrows.any():
            ends = places + arrows * (0.25 * (np.ptp(places, axis=0).max() or 1) / np.abs(arrows).max())
            axes.quiver(*places.T, *(ends - places).T, angles="xy", scale_units="xy", scale=1, color="C1", width=0.004)
            axes.update_datalim(ends)
        legend = f"points, and {legend} to scale among themselves"
    else:
        places = np.column_stack([points[:, 0], gradients[:, 0] if oracle.is_operator else values])
        labels, legend = ["x", f"{name}(x)"], _draw_graph(axes, instance, oracle, places, gradients[:, 0])
    solutions = np.array([sample.is_solution for sample in oracle.samples])
    steps = np.flatnonzero(~solutions).tolist()
    if sum(instance.dimensions) > 1:  # On a graph, such lines would pass for the function.
        _join_steps(axes, instance, oracle, places, steps)
    axes.plot(*places[~solutions].T, "o", color="C0", markersize=4, zorder=4)
    axes.plot(*places[solutions].T, "*", color="black", markersize=11, zorder=4)
    named = [i for i in range(len(names)) if len(names) <= _MOST_LABELS or solutions[i] or i in steps[:1] + steps[-1:]]
    _name_points(axes, places, names, sorted(named, key=lambda i: not solutions[i] and i not in steps[:1] + steps[-1:]))
    axes.margins(0.2, 0.12)
    axes.set_xlabel(labels[0])
    axes.set_ylabel(labels[1], **_PLAIN)
    axes.set_title(f"{name}: {legend}", fontsize=10, **_PLAIN)


def _draw_graph(axes: Any, instance: Instance, oracle: Oracle, places: Floats, slopes: Floats) -> str:
    """In one dimension. Gives the legend."""
    x, y = places.T
    if oracle.is_operator:
        curve = operator_curve(oracle, x, y)
    else:
        curve = function_curve(oracle, Samples(x[:, None], slopes[:, None], y, instance.dimensions))
        reach = np.array([-0.04, 0.04]) * (np.ptp(x) or 1)
        for at, value, slope in zip(x, y, slopes):
            axes.plot(at + reach, value + slope * reach, color="C1", linewidth=1, zorder=3)
    if curve is not None:
        axes.plot(*curve, color="C0", gid="member")
    marks = "images" if oracle.is_operator else "values and tangents"
    return marks if curve is None else f"{marks}, and a member of the class through them"


def _draw_sizes(axes: Any, oracle: Oracle, data: _Data) -> None:
    names, _, gradients, values = data
    if not oracle.is_operator:
        axes.plot(values, "o", markersize=4, label="value")
    label = "norm of the image" if oracle.is_operator else "norm of the gradient"
    axes.plot(np.linalg.norm(gradients, axis=1), "s", color="C1", markersize=4, label=label)
    sizes = np.concatenate([line.get_ydata() for line in axes.lines])
    if sizes.min() >= 0 and np.count_nonzero(sizes) and sizes.max() > _DECADES * (least := sizes[sizes > 0].min()):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))  # A solution has the value 0.
        axes.set_ylim(bottom=-least / 5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(names) <= _MOST_LABELS:
        axes.set_xticks(range(len(names)), [_short(name)[:20] for name in names], rotation=45, ha="right", **_PLAIN)
    axes.set_xlabel("points, in the order of evaluation")
    axes.grid(alpha=0.3)
    axes.legend()
