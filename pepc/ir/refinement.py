"""Further inequalities of the block classes, from evaluating the function at further points.

Take two affine functions that lie below F, with the slopes a and b, and let d be block l of (a - b) / L[l]. Evaluating
F at x + (1 - t) d and at x - t d shows that their mean with the weights t and 1 - t stays below F when it is raised by
t (1 - t) |a - b on block l|^2 / (2 L[l]). That is a blend. The first affine functions are the tangents at the
evaluations, and any blend gives a row. docs/brackets.md has the proof.
"""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint

from pepc.errors import Span, VerificationError
from pepc.ir import formula as fm
from pepc.ir.curvature import Curvature, Place, combined, curvature_of_all
from pepc.ir.formula import Formula, Label
from pepc.ir.model import Constraint, Form, Model, Oracle
from pepc.ir.notation import text
from pepc.ir.numbers import Number, accumulate, ball_precision, reciprocal, tidy

ROW_NAME = "refined"


class Blend(NamedTuple):
    """Planes are numbered from 0: the tangents in the order of evaluation, and then the blends of their cut."""

    first: int
    second: int
    t: Fraction
    """The weight of the first."""
    block: int


class Cut(NamedTuple):
    """At evaluation `at`, F lies above `plane` by the squared difference of their slopes on a block, over 2 L."""

    oracle: int
    at: int
    block: int
    plane: int
    blends: tuple[Blend, ...]


def refined(model: Model, cuts: Sequence[Cut], span: Span) -> Model:
    """The model with one more row for each cut. `span` stands for the whole spec."""
    if not cuts:
        return model
    slopes = _Slopes(_unused_name("slope", span.source.text))
    rows = []
    with ball_precision():
        for number, cut in enumerate(cuts, 1):
            row = _Row(*_checked(model, cut, f"cut {number}"), cut)
            name = f"{text(row.oracle.name)}.{ROW_NAME}[{number}]"
            rows.append(Constraint(name, row.form(), False, row.formula(slopes), span, False))
    if {row.name for row in rows} & {row.name for row in model.constraints}:
        raise VerificationError("the spec has a row with the name of a refined one")
    return model._replace(constraints=(*model.constraints, *rows), slopes=tuple(slopes.definitions()))


def _unused_name(name: str, spec: str) -> str:
    """With as many underscores after it as set it apart from every word of the spec. It is only ever printed."""
    words = set("".join(letter if letter.isalnum() or letter == "_" else " " for letter in spec).split())
    while name in words:
        name += "_"
    return name


def cut_form(model: Model, cut: Cut) -> Form:
    """The row alone, for a search that prints nothing."""
    with ball_precision():
        return _Row(*_checked(model, cut, "the cut"), cut).form()


def steps_to_write(cut: Cut, model: Model) -> int:
    """Each blend adds a square in all tangents of its cut."""
    points = max((len(oracle.samples) for oracle in model.oracles), default=0)
    tangents = min(points, 2 * len(cut.blends) + 2)
    return points + tangents**2 + len(cut.blends) * (10 + tangents**2 // 50)


def _checked(model: Model, cut: Cut, where: str) -> tuple[Oracle, Curvature]:
    if not 0 <= cut.oracle < len(model.oracles) or not (curvature := curvature_of_all(model.oracles[cut.oracle])):
        raise VerificationError(f"{where} is not about a function of a block class that can be refined")
    count, curved = len(model.oracles[cut.oracle].samples), curvature.curved
    if not 0 <= cut.at < count or not 0 <= cut.plane < count + len(cut.blends):
        raise VerificationError(f"{where} names an evaluation or a plane that does not exist")
    if not {cut.block, *(blend.block for blend in cut.blends)} <= set(curved):
        raise VerificationError(f"{where} names a block along which the function has no curvature")
    for made, blend in enumerate(cut.blends, count):
        if not (0 <= blend.first < made and 0 <= blend.second < made and 0 < blend.t < 1):
            raise VerificationError(f"each blend of {where} takes two earlier planes, and a t between 0 and 1")
    return model.oracles[cut.oracle], curvature


class _Slopes:
    """Names for the slopes of blends. Equal ones share a name."""

    def __init__(self, word: str) -> None:
        self.word = word
        self.names: dict[Formula, Formula] = {}

    def named(self, formula: Formula) -> Formula:
        return self.names.setdefault(formula, fm.name(Label(self.word, (len(self.names) + 1,))))

    def definitions(self) -> Iterator[Formula]:
        return (fm.node("relation", name, formula, datum="==") for formula, name in self.names.items())


class _Row:
    def __init__(self, oracle: Oracle, curvature: Curvature, cut: Cut) -> None:
        self.oracle, self.curvature, self.cut = oracle, curvature, cut
        count = len(oracle.samples)
        shares: dict[int, Any] = {cut.plane: 1}
        self.squares: list[tuple[int, int, int, Fraction]] = [(cut.block, cut.at, cut.plane, Fraction(1))]
        """A block, two planes, and the weight of the squared difference of their slopes."""
        for plane, (first, second, t, block) in reversed(list(enumerate(cut.blends, count))):
            if share := shares.pop(plane, 0):
                accumulate(shares, first, share * t)
                accumulate(shares, second, share * (1 - t))
                self.squares.append((block, first, second, share * t * (1 - t)))
        self.tangents = {at: share for at, share in sorted(shares.items()) if at != cut.at}
        """The weight of each in the plane. That at the point itself has no gap."""

    def form(self) -> Form:
        """The shares in a difference of slopes add up to 0, so its square is a sum over pairs of evaluations."""
        cut, count = self.cut, len(self.oracle.samples)
        named = {cut.at, cut.plane, *(plane for blend in cut.blends for plane in blend[:2])}
        used = sorted(plane for plane in named if plane < count)
        shares = {at: flint.fmpq_mat(1, len(used), [int(at == other) for other in used]) for at in used}
        for plane, (first, second, t, _) in enumerate(cut.blends, count):
            shares[plane] = shares[second] + (shares[first] - shares[second]) * _exact(t)
        totals: dict[int, Any] = {}
        for block, first, second, weight in self.squares:
            difference = shares[first] - shares[second]
            square = difference.transpose() * difference * _exact(weight)
            totals[block] = totals[block] + square if block in totals else square
        places = {at: Place.of(self.oracle.samples[at]) for at in used}
        terms = [(share, self.curvature.gap(places[cut.at], places[at])) for at, share in self.tangents.items()]
        for block, total in sorted(totals.items()):
            for (i, x), (j, y) in itertools.combinations(enumerate(used), 2):
                if entry := total[i, j]:
                    terms.append(
                        (Fraction(int(entry.p), int(entry.q)), self.curvature.change(block, places[x], places[y]))
                    )
        return combined(terms)

    def formula(self, slopes: _Slopes) -> Formula:
        f, shift = self.oracle.name, self.curvature.shift[0]
        points = [sample.name for sample in self.oracle.samples]
        planes = [fm.node("grad", f, x) for x in points]
        if shift:
            planes = [fm.total([gradient, fm.times(shift, x)]) for gradient, x in zip(planes, points)]
        for first, second, t, _ in self.cut.blends:
            planes.append(slopes.named(fm.total([fm.times(t, planes[first]), fm.times(1 - t, planes[second])])))
        x, addends = points[self.cut.at], []
        for at, share in self.tangents.items():
            step = _minus(x, points[at])
            tangent = [fm.node("call", f, points[at]), fm.node("dot", fm.node("grad", f, points[at]), step)]
            tangent += [fm.times(shift * Fraction(-1, 2), fm.node("square", step))] if shift else []
            addends.append(fm.times(tidy(share), fm.total(tangent)))
        for block, first, second, weight in self.squares:
            change = fm.node("block", _minus(planes[first], planes[second]), datum=block + 1)
            factor: Number = weight * reciprocal(2 * self.curvature.constant(block))
            addends.append(fm.times(tidy(factor), fm.node("square", change)))
        value = fm.times(tidy(sum(self.tangents.values())), fm.node("call", f, x))
        return fm.node("relation", value, fm.total(addends), datum=">=")


def _minus(first: Formula, second: Formula) -> Formula:
    return fm.total([first, fm.times(-1, second)])


def _exact(value: Fraction) -> Any:
    return flint.fmpq(value.numerator, value.denominator)
