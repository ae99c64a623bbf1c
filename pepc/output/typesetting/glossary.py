"""What each piece of notation means. A document explains those that it uses, and no others."""

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.output.typesetting.class_words import Words
from pepc.output.typesetting.display_formulas import (
    NOTHING,
    call,
    difference,
    entry,
    fenced,
    prefixed,
    related,
    scripted,
    word,
)

_CHOSEN = " that a step or a hypothesis provides, or any one if none does"
_SUBGRADIENT = "∇\u0303"


def subgradient(function: Formula, point: Formula, block: Formula = NOTHING) -> Formula:
    return prefixed(scripted(fm.name(_SUBGRADIENT), block), call(function, point))


def subdifferential(function: Formula, point: Formula) -> Formula:
    return prefixed("∂", call(function, point))


def image(operator: Formula, point: Formula) -> Formula:
    return call(fm.node("chosen", operator), point)


def conjugate(function: Formula) -> Formula:
    return scripted(function if function.operation == "name" else fenced(function), high=fm.name("*"))


def indicator(of: Formula) -> Formula:
    return scripted(fm.name("ι"), of)


def proximal(scaled: Formula, point: Formula, block: Formula | None = None) -> Formula:
    return call(scripted(word("prox"), scaled, fenced(block) if block else NOTHING), point)


def resolvent(scaled: Formula, point: Formula) -> Formula:
    return call(scripted(fm.name("J"), scaled), point)


def projection(onto: Formula, point: Formula) -> Formula:
    return call(scripted(word("proj"), onto), point)


def inexact(notion: str, accuracy: Formula, function: Formula, point: Formula) -> Formula:
    return prefixed(scripted(fm.name("∇"), accuracy, fm.literal(notion)), call(function, point))


def _meanings() -> dict[str, Words]:
    f, h, a, c, g, t, v, x, y, weights, block, eps = map(fm.name, "fhACgtvxyLℓε")
    th, moved, weight = fm.node("product", t, h), difference(x, y), entry("L", block)
    kept = fm.node("block", v, datum=block)

    def moved_by(direction: Formula) -> Formula:
        return related(moved, "in", fm.node("product", t, direction))

    def projected(vector: Formula) -> Words:
        return [" is the projection of ", vector, " on block ", block]

    def norm(is_dual: bool, term: Formula) -> Formula:
        return related(
            fm.node("square", v, datum=(weights, is_dual)), "=", fm.phrase(scripted(fm.name("∑"), block), term)
        )

    gap = difference(call(f, x), fm.total([call(f, y), fm.node("dot", g, moved)]))
    near: Words = [" of a (sub)gradient ", g, " of ", f, " at ", x]
    return {
        "block-smooth": [
            "block-smooth with the constants ", weight, " means differentiable, with block ", block,
            " of the gradient ", weight, "-Lipschitz along that block",
        ],
        "block": [kept, *projected(v)],
        "partial": [fm.node("grad", f, x, datum=block), *projected(fm.node("grad", f, x))],
        "weighted": [norm(False, fm.node("product", weight, fm.node("square", kept)))],
        "dual": [norm(True, fm.phrase(fm.node("square", kept), fm.name("/"), weight))],
        "indicator": [indicator(c), " is the indicator function of ", c],
        "conjugate": [conjugate(f), " is the convex conjugate of ", f],
        "subgradient": [subgradient(f, x), " is any element of ", subdifferential(f, x), ", chosen anew at each use"],
        "chosen subgradient": [subgradient(f, x), " is the element of ", subdifferential(f, x), _CHOSEN],
        "partial subgradient": [subgradient(f, x, block), *projected(subgradient(f, x))],
        "image": [image(a, x), " is any element of ", call(a, x), ", chosen anew at each use"],
        "chosen image": [image(a, x), " is the element of ", call(a, x), _CHOSEN],
        "primed": ["a prime on a point marks a further choice at the same point"],
        "prox": [proximal(th, x), " is a point ", y, " with ", moved_by(subdifferential(h, y))],
        "block prox": [
            proximal(th, x, block), " is a point ", y, " that differs from ", x, " only in block ", block, ", with ",
            moved_by(subdifferential(entry("h", block), y)), " for the term ", entry("h", block), " of that block",
        ],
        "resolvent": [resolvent(fm.node("product", t, a), x), " is a point ", y, " with ", moved_by(call(a, y))],
        "projection": [projection(c, x), " is the projection of ", x, " on ", c],
        "minimizer": ["an argmin inside a formula is any one minimizer, chosen anew at each use"],
        "abs": [inexact("abs", eps, f, x), " is any vector within ", eps, *near],
        "rel": [inexact("rel", eps, f, x), " is any vector within ", fm.node("product", eps, fenced(g, "‖‖")), *near],
        "sub": [
            inexact("sub", eps, f, x), " is any ", related(g, "in", subdifferential(f, y)), ", at any point ", y,
            " with ", related(gap, "<=", eps),
        ],
        "outcome": [
            "a superscript, as in ", fm.name(Label("x", outcome=("1", "2"))),
            ", lists random draws that lead to this value",
        ],
        "value at draws": [
            "a superscript, as in ", fm.name(Label("x", outcome=("1", "2"))), ", marks the value of ", x,
            " when the first draws are those listed",
        ],
        "version": [fm.name(Label("x", version=2)), " is the second value that ", x, " takes"],
        "points": [call(fm.literal("points"), f), " are the evaluations of ", f, " in this statement"],
    }  # fmt: skip


def explained(keys: set[str]) -> list[Words]:
    return [words for key, words in _meanings().items() if key in keys]
