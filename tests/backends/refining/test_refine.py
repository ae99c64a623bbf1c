import json
import pickle
from fractions import Fraction

import numpy as np
import pytest

import pepc
from pepc.backends.refining import cutting_planes
from pepc.ir import formula as fm
from pepc.ir.model import expanded
from pepc.ir.notation import text
from pepc.ir.refinement import Blend, Cut

THREE_POINTS = """blocks 2
function f: {}
point a, b, c
assume norm(a)^2 + norm(b)^2 + norm(c)^2 <= 1
assume norm(grad(f, a))^2 + norm(grad(f, b))^2 + norm(grad(f, c))^2 <= 1
maximize dot(grad(f, a) - grad(f, b), a + 2 * b - c) + dot(grad(f, c), a)
"""
L = np.array([1, 1, 3, 3])
CLASSES = {
    "BlockSmoothConvex([1, 3])": 0,
    "BlockSmoothStronglyConvex(1/2, [1, 3])": -0.5,
    "BlockSmooth([1, 3], rho=1/2)": 0.5,
}


@pytest.fixture
def rounds(monkeypatch):
    """Ends a refinement after a count of rounds, so that no test depends on the clock."""

    def limit(count):
        advance = cutting_planes._Branch.advance
        monkeypatch.setattr(
            cutting_planes._Branch, "advance", lambda self, left: self.rounds < count and advance(self, left)
        )

    return limit


def random_cut(random):
    blends = [
        Blend(*map(int, random.choice(made, 2, replace=False)), Fraction(int(random.integers(1, 8)), 8), block)
        for made, block in enumerate(random.integers(2, size=random.integers(4)).tolist(), 3)
    ]
    return Cut(0, int(random.integers(3)), int(random.integers(2)), 2 + len(blends), tuple(blends))


def slack(model, form, points, gradients, values):
    samples = model.oracles[0].samples
    vectors = {s.vectors[k]: v for k, data in enumerate((points, gradients)) for s, v in zip(samples, data)}
    scalars = {s.value: value for s, value in zip(samples, values)}
    parts = {index: np.split(vector, 2) for index, vector in vectors.items()}
    products = sum(float(c) * parts[u.item][block] @ parts[v.item][block] for block, u, v, c in expanded(form))
    return products + sum(float(c) * scalars[ref.item] for ref, c in form.values)


@pytest.mark.parametrize(("membership", "shift"), CLASSES.items())
def test_cuts_hold_on_members_and_some_are_tight(membership, shift):
    random = np.random.default_rng(0)
    model = (
        pepc.parse(THREE_POINTS.format(membership))._spec.refined([[random_cut(random) for _ in range(40)]]).models[0]
    )
    least = np.inf
    for _ in range(40):
        # A Huber function of one linear form, with the largest curvature that each block allows.
        form = random.normal(size=4)
        form *= np.sqrt(L + shift) / np.repeat(np.linalg.norm(form.reshape(2, 2), axis=1), 2)
        x = random.normal(size=(3, 4)) * random.choice([0.3, 1])
        inner = np.clip(x @ form, -1, 1)
        values = inner * (x @ form) - inner**2 / 2 - shift / 2 * (x**2).sum(1)
        slacks = [slack(model, row.form, x, np.outer(inner, form) - shift * x, values) for row in model.constraints[2:]]
        assert min(slacks) > -1e-12
        least = min(least, max(slacks))
    assert least < 1e-12  # On the quadratic part, every cut holds with equality.


@pytest.mark.parametrize("membership", CLASSES)
def test_a_printed_cut_says_what_is_checked(membership):
    random, problem = np.random.default_rng(1), pepc.parse(THREE_POINTS.format(membership))
    model, w = problem._spec.refined([[random_cut(random) for _ in range(6)]]).models[0], problem.witness()
    definitions = dict(definition.parts for definition in model.slopes)

    def spelled(formula):
        return definitions[formula].rewritten(spelled) if formula in definitions else None

    data = [[w[pattern.format(x)] for x in "abc"] for pattern in ("{}", "grad(f, {})", "f({})")]
    ends = w.dimensions[0]
    wide = [
        [np.concatenate([np.pad(part, (0, 6 - len(part))) for part in np.split(v, [ends])]) for v in d]
        for d in data[:2]
    ]
    for row in model.constraints[2:]:
        left, right = (w[text(side.rewritten(spelled))] for side in row.formula.parts)
        assert left - right == pytest.approx(slack(model, row.form, *wide, data[2]), abs=1e-9)
    assert model.slopes_in([fm.number(1)]) == []


def test_the_first_rounds_reach_the_three_point_conditions(rounds):
    rounds(1)
    # From an independent implementation of the three-point conditions.
    assert pepc.load("ccd", K=1).solve(refine=600).value == pytest.approx(0.2227, abs=1e-4)


def test_a_refined_bound_certifies_and_forged_cuts_do_not(rounds, cli, tmp_path):
    rounds(5)
    path = tmp_path / "c.json"
    ran = cli("prove", "ccd", "--set", "K=2", "--refine", 600, "--certificate", path)
    assert ran.status == 0 and "slope[1] ==" in ran.out and "f.refined[" in ran.out
    # An independent search found a member with 0.1262, and further points that give 0.1461.
    assert 0.1262 < pepc.verify(path).bound < 0.1461
    stored = json.loads(path.read_text())
    used = max(
        (row for row in stored["cases"][0]["weights"] if "refined" in row["name"]), key=lambda r: Fraction(r["weight"])
    )
    position = int(used["name"].removeprefix("f.refined[")[:-1]) - 1
    cut = stored["cases"][0]["cuts"][position]
    first, rest = cut["blends"][0], cut["blends"][1:]
    for change, cause in [
        ({"blends": [[*first[:2], "3/2", first[3]], *rest]}, "between 0 and 1"),
        ({"blends": [[*first[:2], "-1/2", first[3]], *rest]}, "between 0 and 1"),
        ({"blends": [[6, *first[1:]], *rest]}, "earlier planes"),
        ({"blends": [[-1, *first[1:]], *rest]}, "earlier planes"),
        ({"blends": [[*first[:3], 3], *rest]}, "names a block"),
        ({"blends": [first[:3], *rest]}, "two planes, t and a block"),
        ({"block": 0}, "names a block"),
        ({"function": 1}, "not about a function"),
        ({"at": 6}, "does not exist"),
        ({"plane": -1}, "does not exist"),
        ({"at": (cut["at"] + 1) % 6}, "does not cancel"),
    ]:
        stored["cases"][0]["cuts"][position] = cut | change
        path.write_text(json.dumps(stored))
        with pytest.raises(pepc.VerificationError, match=cause):
            pepc.verify(path)


@pytest.mark.parametrize("membership", ["BlockSmooth([1, 3])", "BlockSmoothStronglyConvex(1, [1, 3])"])
def test_no_cut_exists_without_a_curvature(membership):
    with pytest.raises(pepc.VerificationError, match="block"):
        pepc.parse(THREE_POINTS.format(membership))._spec.refined([[Cut(0, 0, 0, 1, ())]])


def test_each_branch_that_is_worst_gets_refined(rounds):
    rounds(2)
    problem = pepc.parse(pepc.example_text("shuffled").replace("sample", "choose"), K=1)
    plain, result = problem.solve(), problem.solve(refine=600)
    assert all(after.value < before.value - 1e-3 for before, after in zip(plain.branches, result.branches))
    copied = pickle.loads(pickle.dumps(result))
    assert pepc.Proof(copied).verified and "refined by" in str(copied)


def test_exact_conditions_stay_and_bad_times_are_refused(cli):
    assert pepc.load("gd").solve(refine=600).value == pytest.approx(1 / 22)
    for wrong in (["--refine", "-1"], ["--refine", "nan"], ["--refine", "1", "--forbid", "f.block"]):
        ran = cli("solve", "ccd", *wrong)
        assert ran.status == 2 and "refine" in ran.err


def test_ctrl_c_in_a_round_keeps_the_rounds_before(monkeypatch):
    solve, calls = cutting_planes.solve_tensors, []

    def interrupted_later(tensors, solver, limits, watch):
        calls.append(solve(tensors, solver, limits, watch))
        watch.stopped = "interrupted" if len(calls) > 1 else None
        return calls[-1]

    monkeypatch.setattr(cutting_planes, "solve_tensors", interrupted_later)
    result = pepc.load("ccd", K=1).solve(refine=600)
    assert len(calls) == 2 and result.status == "optimal" and result.value == pytest.approx(0.2227, abs=1e-4)
