"""Tables that a loop of their own fills before the method."""

import json

import pytest

import pepc

BACKWARD = "    theta[N-k] = (1 + sqrt(1 + 4 * theta[N-k+1]^2)) / 2\n"
FORWARD = """param N = 3
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
y[0] = x[0]
t[0] = 1
for i in 1..N:
    t[i] = (1 + sqrt(1 + 4 * t[i - 1]^2)) / 2
for k in 0..N - 1:
    x[k+1] = y[k] - grad(f, y[k])
    y[k+1] = x[k+1] + (t[k] - 1) / t[k+1] * (x[k+1] - x[k])
assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
"""


@pytest.fixture(scope="module")
def small_gradient():
    return pepc.load("ogm_gradient").rate("N")


def verified(data, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(data))
    return pepc.verify(tmp_path / "c.json")


def test_a_table_that_counts_down_gives_the_theorem_of_kim_and_fessler(small_gradient, tmp_path):
    theorem = verified(small_gradient.to_dict()["certificate"], tmp_path)
    assert (theorem.sharp, theorem.bound) == ("2 / theta[0]^2", "4 / (N + 1)^2")
    assert "By induction on its recurrence" in small_gradient.render()
    assert r"\theta_0^2" in small_gradient.render("latex")
    with pytest.raises(pepc.PepcError, match="sequence"):
        small_gradient.render("lean")


@pytest.mark.slow
def test_a_table_that_counts_up_gives_the_theorem_of_beck_and_teboulle():
    assert pepc.parse(FORWARD).rate("N").sharp == "1 / (2 * t[N - 1]^2)"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("theta[0] =", "theta[1] = 1\ntheta[0] =", "may be"),
        ("theta[0] =", "theta[N] = 2\ntheta[0] =", "within its table"),
        ("theta[N] = 1\n", "theta[N] = 1/2\n", "as the table says"),
        ("assume f", "theta[2] = 1\nassume f", "bound again"),
        ("    y[k+1] = x[k] -", "    theta[k+1] = 1\n    y[k+1] = x[k] -", "bound again"),
        (BACKWARD, "    theta[N-k] = theta[N-k+1] + 1/4\n", "as the table says"),
        (BACKWARD, BACKWARD.replace("N-k+1", "N"), "theta"),
        (BACKWARD, BACKWARD.replace("N-k]", "N-2*k]"), "in order"),
        (BACKWARD, BACKWARD + "    other = 1\n", "no recurrence before the loop"),
        (BACKWARD, BACKWARD.replace("4 *", "5 *"), "in the"),
        ("k in 1..N - 1", "k in 1..N - 2", "theta"),
        ("1 + 8 *", "1 + 9 *", "in the entry"),
    ],
)
def test_another_table_is_refused(small_gradient, old, new, cause, tmp_path):
    data = small_gradient.to_dict()["certificate"]
    assert old in data["spec"]
    data["spec"] = data["spec"].replace(old, new)
    with pytest.raises(pepc.VerificationError, match=cause):
        verified(data, tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"growth": {"from": "N - k + 1"}}, "as the table says"),
        ({"range": {"from": "1", "to": "1000000"}, "growth": {"from": "1", "to": "100000"}}, "as the table says"),
        ({"value": "1"}, "no entry of a table"),
        ({"name": "x[k]"}, "no recurrence before the loop"),
        ({"name": "theta[k - N]"}, "follows from no entry"),
    ],
)
def test_a_forged_slot_is_refused(small_gradient, change, cause, tmp_path):
    data = small_gradient.to_dict()["certificate"]
    data["pieces"][0]["parts"][0]["induction"]["tables"][0] |= change
    with pytest.raises(pepc.VerificationError, match=cause):
        verified(data, tmp_path)
