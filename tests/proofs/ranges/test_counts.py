"""Theorems for all counts of blocks or terms, and bounds above a floor on ranges."""

import math
from fractions import Fraction

import pytest
import sympy
from means_specs import COORDINATES

import pepc
from pepc.errors import Source
from pepc.limits import Limits
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.symbolic_machine import Range, Setting
from pepc.proofs.ranges.cells import Cell
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.sampled_cell import SampledCell, grid_of
from pepc.proofs.rates.sequences import bounded_in
from pepc.spec.parser import parse_program
from pepc.spec.statements import Means

N, n, p, gamma, s2 = sympy.symbols("N n p gamma s2")
ALL = (2, math.inf)
slow, long = pytest.mark.slow, pytest.mark.long

TERMS = """\
param N = 2
param n = 2
for i in 1..n:
    function f[i]: SmoothStronglyConvex(1/10, 1)
xs = minimizer(sum(f[i] for i in 1..n) / n)
point x[0]
assume norm(x[0] - xs)^2 <= 1
{start}
for k in 0..N - 1:
    sample j in 1..n
    {step}
maximize expect(norm(x[N] - xs)^2)
"""

NOISY = """\
param N = 2
param gamma = 1/2
param s2 = 1
function f: {kind}
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - gamma * (grad(f, x[k]) + noise(s2))
{end}
"""


def rate(text, **options):
    proof = pepc.parse(text).rate("N", **options)
    assert proof.is_complete
    return proof


def counted(low, high):
    program = parse_program(Source("spec", COORDINATES), Limits())._replace(means=Means("p"))
    return Cell(Setting(program, {}, {}, Limits()), {"p": Range(low, high)})


def test_a_count_is_sampled_and_cut_at_whole_numbers():
    cell = counted("2", None)
    values = [cell.values(["p"], position)["p"] for position in grid_of(cell, ["p"])]
    assert all(value.denominator == 1 for value in values) and min(values) == 2 and max(values) > 100
    assert [part.ranges["p"][:2] for part in cell.halves("p", Fraction(15, 2))] == [("2", "7"), ("8", None)]
    assert [cell.values(["p"], at)["p"] for cell in [counted("2", "4")] for at in grid_of(cell, ["p"])] == [2, 3, 4]


@pytest.mark.parametrize(
    ("values", "above"), [(lambda p: 2 * p + 20 - 1 / p, 2 * p + 20), (lambda p: p * (p - 1) / 2, p**2 / 2)]
)
def test_values_at_counts_get_a_short_expression_above_them(values, above):
    cell = counted("2", None)
    samples = SampledCell(Coordinates(cell, ["p"]), lambda values: None)
    measured = {at: float(values(samples.values(at)["p"])) for at in grid_of(cell, ["p"])}
    assert sympy.sympify(samples.binomial_above(measured, 1)) == above


def test_a_sequence_that_starts_from_a_parameter_gets_the_published_growth():
    """Fercoq and Richtarik: theta[k] <= 2/(k + 2 p)."""

    def thetas(p):
        values = [1 / p]
        while len(values) < 40:
            values.append((math.sqrt(values[-1] ** 4 + 4 * values[-1] ** 2) - values[-1] ** 2) / 2)
        return values

    trials = {Fraction(p): thetas(p) for p in (3, 4, 8, 16)}
    slot, clock = bounded_in("p", Slot("theta", "number"), trials, Scheme("N", "k", 0, 1, 0))
    assert (slot.range.high, slot.growth.high, clock.least) == ("1 / p", "2 / (k + 2 * p)", "p")


def test_one_pass_on_one_block_gains_its_share_for_all_counts():
    """Taylor and Bach: 1 - (1 - (9/11)^2)/p."""
    proof = pepc.load("rcd_contraction").prove(for_all={"p": ALL})
    assert sympy.simplify(proof.bound - (1 - (1 - sympy.Rational(81, 121)) / p)) == 0


@slow
def test_a_count_that_no_row_holds_gets_a_floor():
    """Gower and others: (19/20)^N + 10. Quadratics of the curvature 1/10 rise to 100/39."""
    start = "assume sum(norm(grad(f[i], xs))^2 for i in 1..n) / n <= 1"
    proof = rate(TERMS.format(start=start, step="x[k+1] = x[k] - grad(f[j], x[k]) / 2"), for_all={"n": ALL})
    assert sympy.Rational(100, 39) <= proof.bound.subs(N, 1000) <= 10


@slow
def test_the_floor_of_a_mean_has_its_closed_form_in_two_parameters():
    """Ghadimi and Lan."""
    end = "assume expect(f(x[0]) - f(x[N])) <= 1\nmaximize expect(sum(norm(grad(f, x[k]))^2 for k in 0..N - 1) / N)"
    proof = rate(NOISY.format(kind="Smooth(1)", end=end), for_all={"gamma": (0, 1), "s2": (0, math.inf)})
    point = {N: 7, gamma: sympy.Rational(1, 3), s2: 5}
    assert proof.bound.subs(point) == ((2 / (gamma * N) + gamma * s2) / (2 - gamma)).subs(point)


@long
def test_a_linear_rate_above_a_floor_is_that_of_a_quadratic():
    end = "xs = minimizer(f)\nassume norm(x[0] - xs)^2 <= 1\nmaximize expect(norm(x[N] - xs)^2)"
    proof = rate(NOISY.format(kind="SmoothStronglyConvex(1/10, 1)", end=end), for_all={"gamma": (0, 1), "s2": (0, 9)})
    rho, point = (1 - gamma / 10) ** 2, {N: 7, gamma: sympy.Rational(1, 3), s2: 5}
    assert proof.bound.subs(point) == (rho**N + gamma**2 * s2 / (1 - rho)).subs(point)


@slow
def test_coordinate_descent_gets_one_bound_for_all_counts():
    """Lu and Xiao, with f(x[0]) - f(xs) <= p/2."""
    proof = rate(COORDINATES, for_all={"p": ALL})
    assert len(proof.theorem.pieces) == 1
    for point in ({N: steps, p: count} for steps in (1, 30, 10**6) for count in (2, 10, 1000)):
        assert proof.bound.subs(point) <= (p * (p + 1) / (2 * (N + p))).subs(point)


@long
def test_accelerated_coordinate_descent_gets_the_published_bound_for_all_counts():
    """Fercoq and Richtarik, with f(x[0]) - f(xs) <= p/2."""
    proof = pepc.load("racd").rate("N", for_all={"p": ALL})
    for point in ({N: steps, p: count} for steps in (1, 30, 10**6) for count in (2, 10, 1000)):
        assert proof.bound.subs(point) <= (2 * p**3 / (N - 1 + 2 * p) ** 2).subs(point)


@long
def test_saga_gets_a_rate_beyond_the_published_one_for_all_counts():
    """Defazio, Bach and Lacoste-Julien: 1 - 1/(2 (n + 10))."""
    table = "sum(grad(f[i], phi[i]) for i in 1..n) / n"
    step = f"x[k+1] = x[k] - 5 / (n + 10) * (grad(f[j], x[k]) - grad(f[j], phi[j]) + {table})\n    phi[j] = x[k]"
    proof = rate(TERMS.format(start="for i in 1..n:\n    phi[i] = x[0]", step=step), for_all={"n": ALL})
    for count in (2, 10, 1000):
        early, late = (proof.bound.subs({N: steps, n: count}) for steps in (1, 2))
        assert late / early <= 1 - sympy.Rational(1, 2 * (count + 10))


@slow
def test_the_noise_of_many_workers_has_a_floor_like_one_over_their_count():
    """Quadratics of the curvature 1/10 attain the rate and the floor."""
    workers = "for i in 1..n:\n        c[i, k] = grad(f[i], x[k]) + noise(1)"
    step = f"{workers}\n    x[k+1] = x[k] - sum(c[i, k] for i in 1..n) / n / 2"
    proof = rate(TERMS.format(start="", step=step).replace("    sample j in 1..n\n", ""), for_all={"n": ALL})
    rho = sympy.Rational(19, 20) ** 2
    assert proof.bound.subs({N: 3, n: 7}) == rho**3 + 1 / (4 * 7 * (1 - rho))
