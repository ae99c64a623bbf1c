"""Short proofs, simple fractions, and the hard cases of certification."""

import pickle
from fractions import Fraction

import pytest

import pepc

GD = pepc.example_text("gd")
GOAL = "maximize f(x[N]) - f(xs)"
TWO_RADII = GD.replace(GOAL, f"choose r in [1/4, 3]\nassume f(x[0]) - f(xs) >= r\n{GOAL}")


def verified(proof, tmp_path):
    proof.save_certificate(tmp_path / "proof.json")
    return pepc.verify(tmp_path / "proof.json")


@pytest.mark.parametrize("N", [1, 2, 3, 5, 10, 20])
def test_gradient_descent_is_exact_and_short(N, tmp_path):
    proof = pepc.load("gd", N=N).prove()
    assert verified(proof, tmp_path).bound == Fraction(1, 4 * N + 2)
    assert sum(name.startswith("f.smooth") for name in proof.weights) <= 2 * N + 1


@pytest.mark.parametrize(
    ("name", "params", "bound"),
    [
        ("ccd", {}, Fraction(2, 17)),
        ("residual", {}, Fraction(2, 3)),
        ("halpern", {}, Fraction(4, 36)),
        ("gd", {"L": 3, "h": "1/2"}, Fraction(3, 12)),
        ("proximal_gradient", {"mu": 1}, 0),
    ],
)
def test_simple_fractions(name, params, bound, tmp_path):
    assert verified(pepc.load(name, **params).prove(), tmp_path).bound == bound


def test_a_bound_of_zero_is_exactly_zero(tmp_path):
    assert verified(pepc.parse(GD.replace(GOAL, "maximize f(x[N]) - f(x[0])")).prove(), tmp_path).bound == 0


def test_an_irrational_bound_is_rounded_outward(tmp_path):
    # (3 - sqrt 5) / 4 is the smaller root of 4 c^2 - 6 c + 1, and the spec minimizes.
    bound = verified(pepc.load("descent_lemma").prove(), tmp_path).bound
    assert 0.19098 < bound < 0.191
    assert 4 * bound**2 - 6 * bound + 1 > 0


def test_irrational_steps_are_enclosed(tmp_path):
    # The bound is 1 / (4 sqrt 2 + 2), so 1 / bound - 2 is at most 4 sqrt 2.
    bound = verified(pepc.load("gd", N=2, h="sqrt(2) / 2").prove(), tmp_path).bound
    assert 32 * (1 - 1e-4) < (1 / bound - 2) ** 2 <= 32


def test_an_infeasible_branch_is_proven_so(tmp_path):
    proof = pepc.parse(TWO_RADII).prove()
    assert [branch.status for branch in proof.result.branches] == ["optimal", "infeasible"]
    assert verified(proof, tmp_path).branches == 2
    assert '"infeasible": true' in (tmp_path / "proof.json").read_text()


def test_the_theorem_names_each_objective_of_a_choose(tmp_path):
    spec = pepc.example_text("ccd").replace(
        "maximize f(x[p*K]) - f(xs)", "choose m in 1..p\nmaximize norm(grad(f, x[1], m))^2"
    )
    stated = str(verified(pepc.parse(spec, K=1).prove(), tmp_path))
    assert "norm(grad(f, x[1], 1))^2" in stated
    assert "norm(grad(f, x[1], 2))^2" in stated


def test_pruning_shortens_the_proof_and_keeps_the_bound():
    problem = pepc.load("ccd", K=8)
    short, long = problem.prove(), problem.prove(prune=False)
    assert short.verified
    assert long.verified
    # There are 18 points, and so 612 rows.
    assert len(short.weights) < min(5 * 18, len(long.weights))
    assert float(short.bound) == pytest.approx(float(long.bound), rel=2e-6)


def test_keeping_and_forbidding_families():
    problem = pepc.load("gd")
    proof = problem.prove(keep=["smooth:consecutive,forward", "f:minimizer"])
    assert proof.bound == Fraction(1, 22)
    assert not any("(x[1], x[0])" in name or "(x[0], x[2])" in name for name in proof.weights)
    assert problem.solve(forbid=":minimizer").status == "unbounded"
    assert pepc.load("ccd").solve(forbid="block[2]").status == "unbounded"
    with pytest.raises(pepc.PepcError, match="did you mean smooth"):
        problem.solve(forbid="smoth")
    with pytest.raises(pepc.PepcError, match="none of consecutive"):
        problem.solve(keep="smooth:nearby")


def test_a_proof_that_needs_an_unknown_identity_is_called_numerical(tmp_path, cli):
    objective = "maximize sqrt(2) * f(x[N]) - exp(log(2) / 2) * f(xs)"
    (tmp_path / "spec.pep").write_text(GD.replace(GOAL, objective))
    proof = pepc.load(tmp_path / "spec.pep").prove()
    assert not proof.verified
    assert proof.bound == pytest.approx(2**0.5 / 22, rel=1e-6)
    assert "numerical" in str(proof)
    ran = cli("prove", tmp_path / "spec.pep", "--certificate", tmp_path / "proof.json")
    assert ran.status == 1
    assert "No certificate was written" in ran.err
    assert not (tmp_path / "proof.json").exists()


def test_there_is_no_proof_without_a_bound():
    with pytest.raises(pepc.PepcError, match="nothing bounds"):
        pepc.parse(GD.replace("assume", "#")).prove()


def test_a_proof_pickles():
    assert pickle.loads(pickle.dumps(pepc.load("gd").prove())).bound == Fraction(1, 22)


@pytest.mark.parametrize(
    ("name", "params", "bound"),
    [
        ("proximal_gradient", {"N": 3}, Fraction(9, 10) ** 6),
        ("proximal_gradient", {"N": 10}, Fraction(9, 10) ** 20),
        ("gd_strongly_convex", {"N": 3}, Fraction(9, 11) ** 6),
    ],
)
def test_a_fraction_too_long_for_floats_is_found_exactly(name, params, bound, tmp_path):
    assert verified(pepc.load(name, **params).prove(), tmp_path).bound == bound


RADIUS = """
function f: SmoothConvex(1)
function C: Indicator(R=1/2)
xs = minimizer(f + C)
point x
assume C(x) <= 0
for k in 0..9:
    x = x + 2 / (k + 2) * (linear_min(C, grad(f, x)) - x)
maximize f(x) + C(x) - f(xs)
"""
LOJASIEWICZ = """
function f: Lojasiewicz(0.2, 1, conditions="refined")
xs = minimizer(f)
point x
assume f(x) - f(xs) <= 1
for k in 1..3:
    x = x - grad(f, x)
maximize f(x) - f(xs)
"""


@pytest.mark.slow
def test_weights_with_no_interior_certify(tmp_path):
    # A worst case is known that reaches 0.0543679, and PEPit gives 0.3189857.
    assert 0.0543679 <= verified(pepc.parse(RADIUS).prove(), tmp_path).bound <= 0.054372
    assert verified(pepc.parse(LOJASIEWICZ).prove(), tmp_path).bound == pytest.approx(0.3189857, rel=1e-5)
