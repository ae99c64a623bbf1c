"""Methods whose long runs are hard on floats, or on the choice of rows. The values are closed forms."""

import pytest

import pepc
from pepc.backends.assessment import assess
from pepc.backends.interior import attempts
from pepc.backends.interior.constraint_generation import WorkingSet
from pepc.backends.interior.main_loop import Ending, Run
from pepc.backends.interior.settings import Settings
from pepc.backends.solution import Watch
from pepc.ir.notation import text
from pepc.tensors.assembly import Assembled
from pepc.tensors.initial_rows import all_rows

# Gradient descent with the step 1 on f - |x - xs|^2 / 2, which is convex and 2-smooth: the distance need not shrink.
UNSTABLE = """
param N = 5
param a = 2
function f: SmoothStronglyConvex(a - 1, a + 1)
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    x[k+1] = xs + a * (x[k] - xs) - grad(f, x[k])
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2
"""


def assert_optimal(problem, value):
    result = problem.solve()
    assert (result.status, result.solver, result.absolute) == ("optimal", "pepc", False)
    assert result.value == pytest.approx(value, rel=1e-6, abs=0)


@pytest.mark.parametrize(("a", "N"), [(2, 24), (2, 32), (10, 12), ("3/2", 40), ("sqrt(5)", 20)])
def test_a_recursion_that_only_its_gradients_keep_stable(a, N):
    assert_optimal(pepc.parse(UNSTABLE, a=a, N=N), 1)


def test_a_changed_basis_serves_proofs_and_witnesses(tmp_path):
    problem = pepc.parse(UNSTABLE, a=10, N=8)
    assert "x[3] - xs" in [text(axis.name) for axis in problem._spec.models[0].bases[0]]
    problem.prove().save_certificate(tmp_path / "proof.json")
    assert 1 <= pepc.verify(tmp_path / "proof.json").bound <= 1 + 1e-5
    witness = problem.witness()
    assert witness["norm(x[N] - xs)^2"] == pytest.approx(1, rel=1e-5)
    assert witness["norm(grad(f, x[4]))"] == pytest.approx(10, abs=1.001)


def test_an_elimination_that_doubles_its_coefficients():
    assert_optimal(pepc.load("no_lips_nonconvex", N=32), 1 / 32)


@pytest.mark.parametrize("N", [20, 32])
def test_a_start_that_fades_does_not_set_the_scale(N):
    # The rate of Lieder for gamma = 3/4, squared.
    assert_optimal(pepc.load("krasnoselskii_mann", N=N), (N / (N + 1)) ** N / (N + 1) / (3 / 16))


def test_two_runs_side_by_side():
    assert_optimal(pepc.load("gd_strongly_convex", N=20), (9 / 11) ** 40)


def test_a_dual_without_interior():
    assert_optimal(pepc.load("bregman_proximal_point", N=20), 1 / 60)


@pytest.mark.parametrize(
    ("name", "params", "value", "error"),
    [("dykstra", {"N": 32}, 0.00805292, 5e-6), ("ccd_projected", {"K": 6}, 0.10488101, 1e-6)],
)
def test_drifting_vectors_do_not_spoil_the_accuracy(name, params, value, error):
    # No closed form is known. The values are from CSDP and from cvxopt on all rows, and the errors are theirs.
    result = pepc.load(name, **params).solve()
    assert (result.status, result.solver) == ("optimal", "pepc")
    assert result.value == pytest.approx(value, rel=error)


def test_a_stopped_solve_has_a_bound_where_the_dual_has_no_interior():
    def interrupt(progress):
        if progress.bound is not None:
            raise KeyboardInterrupt

    problem = pepc.load("am", K=20)
    stopped = problem.solve(time_limit=600, progress=interrupt)
    assert (stopped.status, stopped.stopped) == ("inaccurate", "interrupted")
    assert 1 - 1e-6 <= stopped.value / problem.solve().value < 1.1


@pytest.mark.slow
def test_a_bound_past_the_precision_is_not_called_unbounded():
    assert pepc.load("gd_quadratic", N=5, L=1000, gamma="3/2").solve().status in ("optimal", "inaccurate")
    assert pepc.load("douglas_rachford", N=5, alpha=1000, theta=30).solve().status == "optimal"


CONTRACTION = """
param N = 5
param q = 1/2
param unit = 1
operator T: Lipschitz(q)
xs = fixed_point(T)
point x[0]
for k in 0..N - 1:
    x[k+1] = T(x[k])
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2 / unit
"""


@pytest.mark.parametrize(("q", "N"), [("1/2", 30), ("1/10", 10)])
def test_an_objective_divided_by_its_rate_is_not_zero(q, N):
    assert_optimal(pepc.parse(CONTRACTION, q=q, N=N, unit=f"({q})^(2*{N})"), 1)


def test_a_bound_that_cannot_be_told_from_zero_still_holds():
    result = pepc.parse(CONTRACTION, q="1/10", N=12).solve()
    assert result.absolute and "cannot be told from 0" in str(result)
    assert 1e-24 <= result.value < 1e-7


FRANK_WOLFE_IN_A_BALL = """
param N = 10
function f: SmoothConvex(1)
function C: Indicator(R=1/2)
xs = minimizer(f + C)
point x
assume C(x) <= 0
for k in 0..N - 1:
    x = x + 2 / (k + 2) * (linear_min(C, grad(f, x)) - x)
maximize f(x) + C(x) - f(xs)
"""


def test_a_worst_case_that_is_not_attained():
    # Data that meets all inequalities reaches the lower end.
    result = pepc.parse(FRANK_WOLFE_IN_A_BALL).solve()
    assert (result.status, result.solver) == ("optimal", "pepc")
    assert 0.0543679 <= result.value <= 0.0543679 * (1 + 1e-4)


PROXIMAL_QUADRATIC = """
param N = 5
function q: Quadratic(9, 10)
function h: Convex()
xs = minimizer(q + h)
point x[0]
for k in 0..N - 1:
    x[k+1] = prox(h, x[k] - grad(q, x[k]) / 10, 1/10)
assume norm(x[0] - xs) <= 1
maximize norm(x[N] - xs)^2
"""
SKEW_GROWTH = """
param N = 7
operator A: SkewLinear(1)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - 10 * A(x[k])
assume norm(x[0]) <= 1
maximize norm(x[N])^2
"""


@pytest.mark.parametrize(
    ("text", "N", "value"),
    [(PROXIMAL_QUADRATIC, 4, 1e-8), (PROXIMAL_QUADRATIC, 5, 1e-10), (SKEW_GROWTH, 7, 101**7)],
    ids=["1e-8", "1e-10", "101^7"],
)
def test_a_matrix_inequality_far_from_the_scale_of_the_data(text, N, value):
    assert_optimal(pepc.parse(text, N=N), value)


def test_the_last_subgradient_iterate_needs_rows_between_all_pairs():
    # The rate of Zamani and Glineur, with s[k+1] = s[k] + 1 / s[k] and a constant step h > 1 / s[N+1]^2.
    N, h, s = 24, 0.1, 1.0
    for _ in range(N):
        s += 1 / s
    lines = ["function f: LipschitzConvex(1)", "xs = minimizer(f)", "point x", "assume norm(x - xs) <= 1"]
    lines += [f"for k in 1..{N}:", f"    x = x - {h} * grad(f, x)", "maximize f(x) - f(xs)"]
    assert_optimal(pepc.parse("\n".join(lines)), (s**2 / 2 - N) * h + 1 / (2 * s**2 * h))


def test_a_constraint_that_was_left_out_still_counts():
    text = pepc.example_text("gd").replace("maximize", "assume f(x[0]) - f(xs) <= 1/100\nmaximize")
    tensors = pepc.parse(text, N=3).solve()._outcome.solutions[0].tensors
    rows = all_rows(tensors)
    for kept, status in ((rows, "optimal"), (rows.taken(rows.source != 2), "inaccurate")):
        run = Run(Assembled(tensors, kept), 1e-8, Watch(None), generate=False, fixes_tau=False)
        assert assess(tensors, run.finish()).status == status
        assert run.ending is Ending.SOLVED


def test_a_bound_of_exactly_zero_is_not_chased():
    # The gap shrinks at least by half in a step, so it needs fewer than 50 to fall from 1 to 1e-14.
    result = pepc.load("potential_gd").solve()
    assert result.status == "optimal" and result._outcome.iterations < 50


def assert_certified_near_zero(problem, value):
    proof = problem.prove()
    assert (proof.result.status, proof.result.absolute, proof.verified) == ("optimal", True, True)
    assert value <= proof.result.value <= 1e-8 and value <= proof.bound <= 1e-8


def test_a_bound_too_small_for_floats_is_certified_with_room():
    q, A = 0.5, 0
    for _ in range(30):
        A = ((1 + q) * A + 2 * (1 + ((1 + A) * (1 + q * A)) ** 0.5)) / (1 - q) ** 2
    assert_certified_near_zero(pepc.load("item", N=30, mu="1/2"), 1 / (1 + q * A))


def test_exact_weights_make_up_for_the_residual_of_a_bound_near_zero():
    rho, before, now = 1 - 0.1**0.5, 1, 1
    for _ in range(55):  # On f = x^2 / 2.
        ahead = now + rho**2 / ((1 + rho) * (2 - rho)) * (now - before)
        before, now = now, now + rho**2 / (2 - rho) * (now - before) - (1 + rho) * ahead
    last = now + rho**2 / (1 - rho**2) * (now - before)
    assert_certified_near_zero(pepc.load("triple_momentum", N=55), last**2 / 2)


@pytest.mark.long
def test_the_face_of_a_fast_contraction():
    proof = pepc.load("douglas_rachford_contraction", N=30, mu="1/2").prove()
    assert proof.verified and 0.75**60 <= proof.bound <= 0.75**60 * (1 + 1e-5)
    assert_certified_near_zero(pepc.load("gd_strongly_convex", N=24, mu="1/2"), 3.0**-48)


@pytest.mark.slow
def test_convergence_to_another_minimizer_than_the_named_one():
    # The worst case lies between that of f = x^2 / 4 and the power of the bound for one step.
    one_step = pepc.load("gd_lojasiewicz", N=1, mu="1/2").solve("cvxopt").value
    proof = pepc.load("gd_lojasiewicz", N=30, mu="1/2").prove()
    assert (proof.result.status, proof.verified) == ("optimal", True)
    assert 0.25**30 <= proof.bound <= one_step**30 * (1 + 2e-5)


def test_equalities_that_weigh_as_little_as_a_tiny_bound():
    # De Klerk, Glineur and Taylor, with the condition number made worse by the noise.
    kappa = 0.3 * (1 - 0.1) / (1 + 0.1)
    proof, value = pepc.load("inexact_line_search", N=31, mu="3/10").prove(), ((1 - kappa) / (1 + kappa)) ** 62
    assert proof.verified and value <= proof.bound <= value * (1 + 1e-5)


@pytest.mark.parametrize("name", ["potential_gd", "potential_gd_gradient", "potential_nesterov", "flow_accelerated"])
def test_a_potential_that_does_not_grow_has_the_bound_zero_itself(name):
    result = pepc.load(name).solve()
    assert (result.status, result.value) == ("optimal", 0)
    assert pepc.Proof(result).bound == 0


@pytest.mark.parametrize("growth", ["1e-3", "1e-7", "1e-10"])
def test_a_potential_that_grows_a_little_is_unbounded(growth, tmp_path):
    path = tmp_path / "growing.pep"
    path.write_text(pepc.example_text("potential_gd").rstrip() + f" + {growth} * norm(x[k] - xs)^2\n")
    assert pepc.load(path).solve().status == "unbounded"


@pytest.mark.parametrize(("name", "params"), [("ccd", {"K": 15}), ("no_lips", {"N": 16})])
def test_rows_that_enter_before_they_fail_leave_the_bound(name, params, monkeypatch):
    """The value of ccd is SDPA's on all rows; no_lips also has constraints that wait, and the bound 2 / N."""
    found, find = [], WorkingSet._find_endangered

    def counting(working, *arguments):
        find(working, *arguments)
        found.append(working._endangered.rows.size)

    monkeypatch.setattr(WorkingSet, "_find_endangered", counting)
    monkeypatch.setattr(attempts, "_settings", lambda _: Settings(most_wanderings=0))
    assert pepc.load(name, **params).solve().value == pytest.approx(0.0315193 if name == "ccd" else 2 / 16, rel=2e-6)
    assert sum(found) > 0
