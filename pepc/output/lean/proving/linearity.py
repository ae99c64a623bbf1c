"""The image of a combination of points under a linear operator, which lowering does not count as an evaluation."""

from collections.abc import Sequence

from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Number
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Oracle
from pepc.output.lean.proving.atom_forms import Axis, Fact, Linear, Space, add
from pepc.output.lean.proving.sums import Summer
from pepc.output.lean.proving.tactics import PRINTER, local
from pepc.output.lean.stating.evaluations import only_gradient
from pepc.output.lean.terms import Term


def combination(space: Space, points: Sequence[Term], target: Term) -> dict[Term, Number] | None:
    """The multiples of the points that add up to the target, if there are any."""
    echelon: list[tuple[Axis, Linear, dict[Term, Number]]] = []
    for position, point in enumerate([*points, target]):
        rest, shares = dict(space.reduced(point)), dict[Term, Number]()
        for axis, direction, own in echelon:
            if factor := rest.get(axis, 0):
                add(rest, direction, -factor)
                add(shares, own, factor)
        if position == len(points):
            return None if rest else shares
        if rest:
            factor = inverse(rest[max(rest)])
            echelon.append((max(rest), add({}, rest, factor), add({point: factor}, shares, -factor)))
    return None


def equate_image(summer: Summer, oracle: Oracle, target: Term, shares: dict[Term, Number]) -> None:
    additive, homogeneous = (local(hypothesis.name) for hypothesis in oracle.linearity)

    def equate(point: Term, image: Term, proof: str, *arguments: Term) -> None:
        proof = summer.script.have(" ".join([proof, *map(PRINTER.argument, arguments)]))
        summer.space.equate(Fact(proof, tm.relation("=", only_gradient(oracle, point), image)))

    total = None
    for point, share in (shares or {target: 0}).items():
        factor = summer.reflector.term(share)
        addend = tm.combined("*", factor, point)
        equate(addend, tm.combined("*", factor, only_gradient(oracle, point)), homogeneous, factor, point)
        if total is not None:
            image = tm.combined("+", only_gradient(oracle, total), only_gradient(oracle, addend))
            equate(tm.combined("+", total, addend), image, additive, total, addend)
        total = addend if total is None else tm.combined("+", total, addend)
    assert total
    same = summer.equation(target, total).proof
    equate(target, only_gradient(oracle, total), f"congrArg {local(str(oracle.gradient))} {same}")
