"""Irrational data has certificates, and forged ones are refused."""

import json
from fractions import Fraction

import pytest

import pepc

GD = pepc.example_text("gd")
GOAL = "maximize f(x[N]) - f(xs)"
# Kim and Fessler's optimized gradient method with a proximal step (Taylor, Hendrickx and Glineur).
POGM = """
param N = 2
param slip = 0
function f: SmoothConvex(1)
function h: Convex()
xs = minimizer(f + h)
point x0
x, y, z, t, g = x0, x0, x0, 1, 1
for k in 1..N:
    y2 = x - grad(f, x)
    t2 = (1 + sqrt(1 + 4 * (1 + k // N) * t^2)) / 2
    z = y2 + ((t - 1) * (y2 - y) + t * (y2 - x) + (t - 1) / g * (z - x)) / t2
    g = (2 * t + t2 - 1) / t2 + slip
    x, y, t = prox(h, z, g), y2, t2
assume norm(x0 - xs) <= 1
maximize f(x) + h(x) - f(xs) - h(xs)
"""


def by_hand(half="1/2*c1", numbers=("sqrt(2)",), factor="sqrt(2)", version=2, bound="2357023/10000000"):
    """The textbook proof of 1/6 for one gradient step, times sqrt(2)."""
    weights = [{"name": "f.smooth", "at": at, "weight": half} for at in ([0, 1], [0, 2], [1, 2])]
    case = {"picks": [], "infeasible": False, "numbers": list(numbers)}
    case["weights"] = [{"name": "assumption", "weight": "2357023/10000000"}, *weights]
    spec = GD.replace(GOAL, f"maximize {factor} * (f(x[N]) - f(xs))")
    return {
        "format": "pepc-certificate", "version": version, "name": "gd", "spec": spec, "params": {"N": "1"},
        "sense": "maximize", "bound": bound, "cases": [case],
    }  # fmt: skip


@pytest.fixture
def check(tmp_path):
    def run(data):
        (tmp_path / "proof.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "proof.json")

    return run


@pytest.fixture
def certified(tmp_path):
    def run(text, **params):
        pepc.parse(text, **params).prove().save_certificate(tmp_path / "found.json")
        return pepc.verify(tmp_path / "found.json").bound, json.loads((tmp_path / "found.json").read_text())

    return run


@pytest.mark.parametrize(
    ("half", "numbers"),
    [
        ("1/2*c1", ["sqrt(2)"]),
        ("1*c1^-1", ["sqrt(2)"]),
        ("1/4*c1", ["sqrt(8)"]),
        ("1/2*c2 + -1/2", ["sqrt(2)", "sqrt(3 + 2*c1)"]),
        ("1/2*c2*c3^-1 + 1/2*c1*c2*c3^-1", ["pi", "sqrt(2)", "1 + 1*c1"]),
    ],
)
def test_a_weight_may_be_written_in_any_way(half, numbers, check):
    assert check(by_hand(half, numbers)).bound == Fraction(2357023, 10**7)


LONG = "1" + "0" * 400


@pytest.mark.parametrize(
    ("forgery", "reason"),
    [
        ({"half": "707106781186547524400844362105/1000000000000000000000000000000"}, "does not cancel"),
        ({"half": f"1/2*c1 + 1/{LONG}"}, "cancel"),
        ({"numbers": [f"sqrt(2 + 1/{LONG})"]}, "cannot be shown to cancel"),
        ({"half": "1/2*c1 + 1*c2", "numbers": ["sqrt(2)", "exp(-1000)"]}, "cancel"),
        ({"factor": "(sqrt(2) + exp(-1000))"}, "cancel"),
        ({"half": "-1/2*c1", "factor": "-sqrt(2)"}, "is negative"),
        ({"half": "1*c1 + -1", "numbers": [f"sqrt(1 + -1/{LONG})"]}, "cannot be told from a negative one"),
        ({"bound": "2357022/10000000"}, "weaker than the claimed"),
        ({"half": "3/4*c1", "factor": "3/2 * sqrt(2)"}, "not a sum of squares"),
        ({"numbers": ["sqrt(-2)"]}, "c1 has no value: the root of a negative"),
        ({"numbers": ["log(0)"]}, "c1 has no value"),
        ({"half": "1*c1^-1", "numbers": ["0"]}, "division by zero"),
        ({"half": "1*c3^-1", "numbers": ["sqrt(2)", "sqrt(8)", "2*c1 + -1*c2"]}, "cannot be told from zero"),
        ({"numbers": ["sqrt(1*c1)"]}, "not defined before it"),
        ({"numbers": []}, "not defined before it"),
        ({"half": "1/2*c0"}, "must have factors"),
        ({"half": "c1*1/2"}, "must have factors"),
        ({"numbers": ["__import__('os')"]}, "must be a fraction"),
        ({"numbers": [2]}, "must be a string"),
        ({"version": 1}, 'unknown key "numbers"'),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_forged_weight_is_refused(forgery, reason, check):
    with pytest.raises(pepc.VerificationError, match=reason):
        check(by_hand(**forgery))


@pytest.mark.parametrize("forgery", [{"half": "1*c1^999999999"}, {"numbers": [f"exp({LONG})"]}])
def test_a_huge_number_meets_a_limit(forgery, check):
    with pytest.raises(pepc.LimitError, match="digits"):
        check(by_hand(**forgery))


def test_very_long_weights_meet_a_limit(tmp_path):
    (tmp_path / "long.json").write_text(json.dumps(by_hand(" + ".join(f"1*c1^{n}" for n in range(1, 3000)), ["pi"])))
    with pytest.raises(pepc.LimitError, match="steps"):
        pepc.verify(tmp_path / "long.json", pepc.Limits(steps=20_000))


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        ("sqrt(2)", 2**0.5),
        ("pi / (1 + exp(1/2))", 1.18607899),
        ("2^(1/3) * sqrt(1 + sqrt(3))", 2.08251298),
        ("0.999^5000", 0.999**5000),
    ],
)
def test_an_irrational_objective_gets_irrational_weights(factor, value, certified):
    bound, _ = certified(GD.replace(GOAL, f"maximize {factor} * (f(x[N]) - f(xs))"))
    assert 1 - 1e-8 <= bound / (value / 22) <= 1 + 1e-5


@pytest.mark.slow
def test_a_weight_from_a_long_recursion(certified):
    # Kim and Fessler: the optimized gradient method gives 1 / (2 theta^2).
    spec = """
function f: SmoothConvex(1)
xs = minimizer(f)
point x0
x, y, t = x0, x0, 1
for k in 1..12:
    y2, t2 = x - grad(f, x), (1 + sqrt(1 + 4 * (1 + k // 12) * t^2)) / 2
    x, y, t = y2 + (t - 1) / t2 * (y2 - y) + t / t2 * (y2 - x), y2, t2
assume norm(x0 - xs)^2 <= 1
maximize 2 * t^2 * (f(x) - f(xs))
"""
    assert 1 <= certified(spec)[0] <= 1 + 1e-5


@pytest.mark.parametrize("objective", ["expect(f(x[N]) - f(xs))", "expect(f(x[N])) - f(xs)"])
@pytest.mark.parametrize("L", [[1, 2], [1, 2, 3]])
def test_irrational_probabilities(L, objective, certified):
    spec = pepc.example_text("rcd_importance").replace("expect(f(x[N]) - f(xs))", objective)
    result = pepc.parse(spec, L=L, alpha="1/2").solve()
    near = pepc.parse(spec.replace("c^alpha", "floor(10^9 * sqrt(c))"), L=L).solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(near.value, rel=2e-6))
    assert certified(spec, L=L, alpha="1/2")[0] == pytest.approx(near.value, rel=1e-5)


def test_a_coefficient_that_cancels_between_irrational_probabilities():
    # A step along block l gains at least the square of that part of the gradient over 2 L[l].
    objective = "expect(f(x[N]) - f(xs)) - (f(x[0]) - f(xs))"
    spec = pepc.example_text("rcd_importance").replace("expect(f(x[N]) - f(xs))", objective)
    proof = pepc.parse(spec, L=[1, 2, 3], alpha="1/2", N=1).prove()
    assert proof.result.status == "optimal" and proof.verified and 0 <= proof.bound < 1e-7


@pytest.mark.parametrize(("N", "value"), [(2, 0.072077), (5, 1 / 47.57)])
def test_an_invariance_that_rests_on_a_hidden_identity(N, value, certified):
    assert certified(POGM, N=N)[0] == pytest.approx(value, rel=1e-4)


def test_the_least_slip_breaks_that_invariance(certified, check):
    _, data = certified(POGM)
    with pytest.raises(pepc.VerificationError, match="sum of squares"):
        check(data | {"params": {"slip": "10^-400"}})


def test_a_remainder_with_an_irrational_null_vector(check):
    spec = "point u, v\nmaximize 2 * (1 + sqrt(2)) * dot(u, v) - norm(u)^2 - (3 + 2 * sqrt(2) - {}) * norm(v)^2"
    data = by_hand() | {"params": {}, "bound": "0", "cases": [{"picks": [], "infeasible": False, "weights": []}]}
    assert check(data | {"spec": spec.format(0)}).bound == 0
    with pytest.raises(pepc.VerificationError, match="sum of squares"):
        check(data | {"spec": spec.format("10^-400")})
