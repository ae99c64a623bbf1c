"""Linear operators at long horizons, whose equalities floats cannot tell from dependent ones.

The worst case of such a method is the largest value of a polynomial on the spectrum.
"""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

import pepc
from pepc.backends.evidence import conditioning
from pepc.backends.evidence.recombining import BITS, Recombined
from pepc.backends.solution import Watch
from pepc.ir.numbers import ball_precision
from pepc.limits import Limits
from pepc.tensors.assembly import Assembled
from pepc.tensors.compiler import compile_model
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.pairings import pairings
from pepc.tensors.scaling import natural_scaling
from pepc.tensors.selection import Selection

HEAVY_BALL = """
param N = 3
function f: Quadratic(1/9, 1)
xs = minimizer(f)
point x[0]
x[-1] = x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - 9/4 * grad(f, x[k]) + (x[k] - x[k-1]) / 4
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2
"""
LEAST_SQUARES = """
param N = 3
operator A: Linear(1)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - adjoint(A)(A(x[k])) / cos(pi * (k + 1) / (2*N + 1))^2
assume norm(x[0])^2 <= 1
maximize norm(A(x[N]))^2
"""
LANDWEBER = LEAST_SQUARES.replace(" / cos(pi * (k + 1) / (2*N + 1))^2", "")
ROTATION = """
param N = 3
operator A: SkewLinear(1)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - A(x[k] - A(x[k]) / 2) / 2
assume norm(x[0])^2 <= 1
maximize norm(A(x[N]))^2
"""


def chebyshev(steps):
    return 1 / math.cosh(steps * math.acosh(1.1 / 0.9)) ** 2


def heavy_ball(steps):
    spectrum = np.linspace(1 / 9, 1, 20001)
    before = now = np.ones_like(spectrum)
    for _ in range(steps):
        before, now = now, now - 9 / 4 * spectrum * now + (now - before) / 4
    return (now**2).max()


def assert_certified(problem, value, path):
    proof = problem.prove()
    assert (proof.result.status, proof.result.absolute) == ("optimal", False)
    assert proof.result.value == pytest.approx(value, rel=1e-6, abs=0)
    proof.save_certificate(path / "proof.json")
    assert value * (1 - 1e-12) <= pepc.verify(path / "proof.json").bound <= value * (1 + 1e-5)


@pytest.mark.parametrize("steps", [10, 20, pytest.param(32, marks=pytest.mark.slow)])
def test_chebyshev_iteration(steps, tmp_path):
    assert_certified(pepc.load("chebyshev", N=steps), chebyshev(steps), tmp_path)


def test_a_quadratic(tmp_path):
    assert_certified(pepc.parse(HEAVY_BALL, N=25), heavy_ball(25), tmp_path)


def test_a_method_that_diverges(tmp_path):
    assert_certified(pepc.load("bilinear_game", N=22, gamma=2), 5**22, tmp_path)


@pytest.mark.long
def test_a_proof_whose_solve_needed_no_new_basis(tmp_path):
    # The polynomial is U_2N(s) / U_2N(0), with U the Chebyshev polynomial of the second kind. It is largest at s = 1.
    assert_certified(pepc.parse(LEAST_SQUARES, N=15), 31**2, tmp_path)


def test_the_exact_weights_go_with_a_pickled_result():
    result = pickle.loads(pickle.dumps(pepc.load("chebyshev", N=12).solve()))
    assert chebyshev(12) <= pepc.Proof(result).bound <= chebyshev(12) * (1 + 1e-5)


def test_a_witness_stays_within_the_bound():
    witness = pepc.load("chebyshev", N=22).witness()
    assert witness.attains and witness.value == pytest.approx(chebyshev(22), rel=1e-5, abs=0)
    assert witness.bracket[0] <= chebyshev(22) <= witness.bracket[1] <= witness.bracket[0] * (1 + 3e-5)


def test_data_past_the_bound_is_no_member(monkeypatch):
    # So would failures as small as rounding stretch it, if the weights are huge.
    witness = pepc.load("chebyshev").witness()
    monkeypatch.setattr(witness._instance, "value", 1.001 * witness.value)
    assert witness.attained == () and witness.bracket[0] is None


def test_an_unbounded_problem_stays_so():
    assert pepc.parse(HEAVY_BALL.replace("assume norm(x[0] - xs)^2 <= 1", ""), N=6).solve().status == "unbounded"


def test_forged_weights_give_no_solution(monkeypatch):
    tensors = tensors_of(HEAVY_BALL)
    scaling = natural_scaling(tensors)
    arguments = scaling.apply(tensors), scaling, Limits(), Watch()
    assert conditioning.conditioned(*arguments).value == pytest.approx(heavy_ball(3), rel=1e-6)
    honest = Recombined.old_weights
    monkeypatch.setattr(Recombined, "old_weights", lambda *both: {r: w / 2 for r, w in honest(*both).items()})
    assert conditioning.conditioned(*arguments) is None


def tensors_of(spec, *forbid):
    return Selection(forbid).apply(compile_model(pepc.parse(spec)._spec.models[0], Limits()))


def paired_names(tensors):
    return {tensors.model.families[pairing.family].name: pairing.mirror for pairing in pairings(tensors)}


def test_which_families_are_pairings():
    assert paired_names(tensors_of(HEAVY_BALL)) == {"f.symmetric": -1, "f.spectrum": 1}
    assert paired_names(tensors_of(LANDWEBER)) == {"A.adjoint": 0, "A.bounded": 1, "A.adjoint_bounded": 1}
    assert paired_names(tensors_of(ROTATION)) == {"A.skew": 1, "A.bounded": 1}
    assert paired_names(tensors_of(ROTATION, "A.orthogonal")) == {"A.bounded": 1}
    assert paired_names(tensors_of(HEAVY_BALL, "symmetric:far=1")) == {"f.spectrum": 1}
    assert paired_names(tensors_of(pepc.example_text("gd"))) == {}


@pytest.mark.parametrize("spec", [HEAVY_BALL, LANDWEBER, ROTATION], ids=["quadratic", "linear", "skew"])
def test_old_weights_give_the_same_sum(spec):
    tensors, lots = tensors_of(spec), random.Random(0)
    with ball_precision(BITS):
        recombined = Recombined(tensors, natural_scaling(tensors).axes, pairings(tensors))
        new = compile_model(recombined.new_model(), Limits())
        factor = np.random.default_rng(0).normal(size=(*new.table.shape[::2], 2))
        old_factor = recombined.old_factor([own[:size] for own, size in zip(factor, new.sizes)])
    rows = [row for row in new.origins(all_rows(new)) if row.family in recombined.replaced]
    weights = {row: Fraction(lots.randint(1, 9)) for row in rows}

    def total(tensors, weights, factor):
        assembled = Assembled(tensors, tensors.rows_of(list(weights)))
        values = assembled.values(tensors.table @ factor, np.zeros(len(tensors.value_scale)))
        return values[1:] @ [float(weight) for weight in weights.values()]

    assert total(tensors, recombined.old_weights(weights), old_factor) == pytest.approx(total(new, weights, factor))
