"""What an invariant may speak of. How a method is written must not change its theorem."""

import json

import pytest

import pepc


def proven(spec, **options):
    proof = pepc.parse(spec).rate("N", **options)
    assert proof.verified, proof.notes
    return proof


def test_any_point_takes_the_place_of_a_minimizer():
    # Attained by Huber's function, at the point u that is best for it.
    assert proven(pepc.example_text("gd_any_point")).theorem.bound == "1 / (4 * N)"


def test_an_operator_of_the_specs_own_class_gets_the_published_potential():
    potential = "k^2 / 2 * norm(F(z[k]))^2 - k * dot(F(z[k]), z[0] - z[k])"  # Lee and Kim.
    proof = proven(pepc.example_text("fast_extragradient"), potential=potential, claim="4 / N^2")
    assert "The run evaluates F" in proof.render("text")


def test_the_gap_of_chambolle_and_pock_needs_a_map_a_conjugate_and_two_means(tmp_path):
    proof = proven(pepc.example_text("chambolle_pock"), claim="1 / N")
    proof.save_certificate(path := tmp_path / "c.json")
    assert json.loads(path.read_text())["version"] == 3
    assert pepc.verify(path).bound == "1 / N"
    with pytest.raises(pepc.PepcError, match="conjugate"):
        proof.render("lean")


PROXIMAL = "param N = 3\nfunction f: Convex()\npoint u, {}\nassume norm({} - u)^2 <= 1\n"
INDEXED, PLAIN = PROXIMAL.format("x[0]", "x[0]"), PROXIMAL.format("x", "x")
MEANS = {
    "after the loop": INDEXED
    + "for k in 1..N:\n    x[k] = prox(f, x[k-1], 1)\nmaximize f(sum(x[k] for k in 1..N) / N) - f(u)\n",
    "a running sum": PLAIN + "s = 0\nfor k in 1..N:\n    x = prox(f, x, 1)\n    s = s + x\nmaximize f(s / N) - f(u)\n",
    "a running mean": PLAIN
    + "m = 0\nfor k in 1..N:\n    x = prox(f, x, 1)\n    m = m + (x - m) / k\nmaximize f(m) - f(u)\n",
}


@pytest.mark.parametrize("name", MEANS)
def test_a_mean_gets_its_tight_bound_however_it_is_kept(name):
    """A linear function of slope 1/(N + 1) attains it."""
    assert pepc.parse(MEANS[name]).solve().value == pytest.approx(1 / 8, rel=1e-5)
    assert proven(MEANS[name], claim="1 / (2 * N + 2)").theorem.bound == "1 / (2 * N + 2)"


FOUND = "param N = 3\nfunction f: Convex()\nxs = minimizer(f)\npoint x\nassume norm(x - xs)^2 <= 1\nfor k in 1..N:\n"


@pytest.mark.parametrize(
    "rest",
    [
        "    x = prox(f, x, 1)\nmaximize norm(found_grad(f, x))^2\n",
        "    g = found_grad(f, prox(f, x, 1))\n    x = x - g\nmaximize norm(g)^2\n",
    ],
    ids=["after the loop", "in the loop"],
)
def test_the_subgradient_that_a_step_has_found(rest):
    assert proven(FOUND + rest).theorem.bound == "1 / N^2"  # Taylor, Hendrickx and Glineur.


DUAL_STEP = "y[k+1] = prox(conjugate(g), y[k] + t * (x[k+1] + theta * (x[k+1] - x[k])), t)"
BY_MOREAU = "w = y[k] + t * (x[k+1] + theta * (x[k+1] - x[k]))\n    y[k+1] = w - t * prox(g, w / t, 1 / t)"


def test_a_point_without_a_name_joins_the_state():
    proof = proven(pepc.example_text("chambolle_pock_strongly_convex").replace(DUAL_STEP, BY_MOREAU), claim="9 * 0.9^N")
    assert "latest" in proof.invariant
    assert "the latest point at which the passes evaluate g" in proof.render("text")


def test_the_objective_may_take_any_image_under_a_set_valued_operator():
    spec = INDEXED.replace("function f: Convex()", "operator A: Monotone()") + "for k in 1..N:\n"
    spec += "    x[k] = resolvent(A, x[k-1])\nmaximize dot(A(u), sum(x[k] for k in 1..N) / N - u)\n"
    assert "is the element A(u)" in proven(spec, claim="1 / (2 * N)").render("text")


def test_a_list_of_steps_gives_the_theorem_of_its_formula():
    assert proven(pepc.example_text("gd_steps")).theorem.bound == "1 / (4 * N + 2)"  # Drori and Teboulle.
