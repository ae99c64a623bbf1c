"""A chain of potentials proves only what is true of its spec."""

import copy
import json
from fractions import Fraction

import pytest
from places import FIXTURES

import pepc

GD, FISTA = (json.loads((FIXTURES / f"chain-v4-{name}.json").read_text()) for name in ("gd", "fista"))


@pytest.fixture
def verified(tmp_path):
    def verify(data):
        (tmp_path / "chain.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "chain.json")

    return verify


def by_hand(horizon):
    """V[k] = (k (f(x[k]) - f*) + |x[k] - x*|^2 / 2) / N, the potential of the textbooks, which gives 1 / (2 N)."""
    stages = [{"equations": [], "weights": [["assumption", [], f"1/{2 * horizon}"]], "potential": []}]
    for k in range(horizon):
        # The unknowns are xs, its gradient, x[0], and then each gradient with the next point.
        stages[-1]["potential"] = [[[2 + 2 * k], [f"1/{2 * horizon}"]]]
        rows = [["f.smooth", [0, k + 1], f"1/{horizon}"], ["f.smooth", [k + 1, k + 2], f"{k + 1}/{horizon}"]]
        stages.append({"equations": [k], "weights": rows, "potential": []})
    return GD | {"params": {"N": str(horizon)}, "bound": f"1/{2 * horizon}", "stages": stages}


def test_a_chain_that_is_written_by_hand_verifies(verified):
    theorem = verified(by_hand(6))
    assert theorem.bound == Fraction(1, 12) and not theorem.moments
    assert "N = 6" in str(theorem) and "f(x[N]) - f(xs) <= 1/12" in str(theorem)


def scaled(text, factor):
    return str(Fraction(text) * factor)


def skipped(data):
    del data["stages"][2]


def repeated(data):
    data["stages"].insert(2, data["stages"][2])


def swapped(data):
    data["stages"][1:3] = data["stages"][2:0:-1]


def other_potential(data):
    data["stages"][2]["potential"][0][1][0] = scaled(data["stages"][2]["potential"][0][1][0], 2)


def potential_left_over(data):
    data["stages"][-1]["potential"] = [[[2], ["-1"]]]


def negative_weight(data):
    name, at, weight = data["stages"][1]["weights"][0]
    data["stages"][1]["weights"] += [[name, at, weight], [name, at, scaled(weight, -1)]]


def nudged_weight(data):
    data["stages"][1]["weights"][0][2] = scaled(data["stages"][1]["weights"][0][2], 1 + Fraction(1, 10**40))


def without_equations(data):
    data["stages"][1]["equations"] = []


def better_bound(data):
    data["bound"] = scaled(data["bound"], 1 - Fraction(1, 10**6))


def changed(**entries):
    return lambda data: data.update(entries)


def in_a_stage(**entries):
    return lambda data: data["stages"][1].update(entries)


FORGERIES = [
    (skipped, "does not cancel"),
    (repeated, "does not cancel"),
    (swapped, "sum of squares"),
    (other_potential, "sum of squares"),
    (potential_left_over, "leaves no potential"),
    (negative_weight, "is negative"),
    (nudged_weight, "does not cancel"),
    (without_equations, "sum of squares"),
    (better_bound, "weaker than the claimed"),
    (changed(params={"N": "5"}), "does not cancel|does not state"),
    (changed(params={"N": "3"}), "does not state|no equation"),
    (changed(params={"N": "4", "L": "2"}), "sum of squares"),
    (changed(sense="minimize"), "sense"),
    (changed(stages=[]), "must end with a stage"),
    (changed(version=3), "needs version 4"),
    (changed(means={}), 'no "means"'),
    (in_a_stage(equations=[-1]), "no equation -1"),
    (in_a_stage(equations=[True]), "must be an integer"),
    (in_a_stage(weights=[["f.smooth", [1, 1], "1"]]), "does not state"),
    (in_a_stage(weights=[["f.smooth", [1, 2], "1", "1/2"]]), "takes no t"),
    (in_a_stage(weights=[["f.smooth", [1, 2], 1.0]]), "must look like"),
    (in_a_stage(potential=[[[2, 3], ["1"]]]), "one coefficient for each pair"),
    (in_a_stage(potential=[[[], []]] * 2), "has 2 blocks"),
    (in_a_stage(products=[[-1, 0, "1"]]), "no shift -1"),
]


@pytest.mark.parametrize("honest", [GD, FISTA], ids=["gd", "fista"])
@pytest.mark.parametrize(("forge", "cause"), FORGERIES)
def test_a_forged_chain_is_refused(verified, honest, forge, cause):
    forge(data := copy.deepcopy(honest))
    with pytest.raises(pepc.VerificationError, match=cause):
        verified(data)


def test_a_shift_may_not_hide_a_square(verified):
    """With the start as a pivot, its square would leave the remainder. It must then cancel, or the bound would be 0."""
    data = by_hand(2) | {"bound": "0", "shifts": [{"pivot": 2, "block": 1, "multiples": [[4, "1"], [6, "1"]]}]}
    data["stages"][0]["weights"] = []
    with pytest.raises(pepc.VerificationError, match="pivot of a shift does not cancel"):
        verified(data)


def test_a_shift_must_keep_the_equations(verified):
    data = copy.deepcopy(FISTA)
    data["shifts"].append({"pivot": 10**6, "block": 1, "multiples": []})
    assert verified(data).bound == Fraction(FISTA["bound"])
    data["shifts"][-1]["multiples"] = [[3, "1"]]  # The start moves, and the later points do not.
    with pytest.raises(pepc.VerificationError, match=r"changes equation|does not cancel"):
        verified(data)


def test_a_huge_horizon_meets_a_limit(verified):
    with pytest.raises(pepc.LimitError, match="steps"):
        verified(GD | {"params": {"N": "10^12"}})


PROXES = """
function h: Convex()
point a, b
assume norm(a - b)^2 <= 1
for k in 0..0:
    y, z = prox(h, a, 1), prox(h, b, 1)
"""
DISGUISED = """
blocks 2
function f: Separable(Convex())
point a, d
for k in 0..0:
    w = a + d
first = grad(f, a)
"""
UNIQUE = """
step {0}:
    return t * z
listed = [inner]
unique step {1}:
    return {2}
point a, d
assume norm(a)^2 <= 1
w = a + d
t = 1
y = move(a{3})
for t in [0]:
    y = move(w - d{3})
maximize norm(y)^2
"""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        # The two subgradients differ by a - b, though their points are one.
        (PROXES + "assume y == z\nmaximize norm(found_grad(h, y) - found_grad(h, z))^2", "found_grad"),
        (
            PROXES + "u = linear_min(0 * h, y - z)\nmaximize norm(found_grad(h, y) - found_grad(h, z))^2",
            "found_grad",
        ),
        (
            DISGUISED + "later = grad(f, w - d)\nassume norm(first - later)^2 <= 1\nscalar gap\n"
            "class Own() of function g:\n    forall u:\n        assume gap <= norm(found_grad(f, u) - later)^2\n"
            "function g: Own()\nvalue = g(w - d)\nmaximize gap",
            "found_grad",
        ),
        # f has one point in each block.
        (
            DISGUISED + "value = f(w - d)\nscalar gap\nclass Own() of function g:\n"
            "    assume gap <= 2 - len(points(component(f, 1)))\nfunction g: Own()\nvalue = g(a)\nmaximize gap",
            "looks at the whole run",
        ),
        (UNIQUE.format("inner(z, t=t)", "move(z)", "inner(z)", ""), "reads t, which changes"),
        (UNIQUE.format("inner(z)", "move(z, own)", "own(z)", ", inner"), "reads t, which changes"),
        (UNIQUE.format("inner(z)", "move(z)", "listed[1](z)", ""), "reads t, which changes"),
    ],
)
def test_a_spec_that_tells_equal_points_apart_is_refused(verified, text, cause):
    """The worst case of each is 1."""
    assert pepc.parse(text).solve().value == pytest.approx(1, rel=1e-5)
    empty = {"equations": [], "weights": [], "potential": []}
    with pytest.raises(pepc.VerificationError, match=cause):
        verified(GD | {"spec": text, "params": {}, "bound": "0", "stages": [empty]})
