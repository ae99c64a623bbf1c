"""Fits and conjectures, on values made from known formulas."""

import math
import random

import pytest

import pepc
from pepc.studies.sweeps.tables.rows import ESTIMATE, Row


def table_of(formula, places, noise=0.0, inaccurate=()):
    chance = random.Random(1)

    def row(N):
        value = formula(N) * (1 + noise * chance.uniform(-1, 1))
        status = "inaccurate" if N in inaccurate else "optimal"
        return Row("made", {"N": N}, value, status, noise, ESTIMATE, "", {}, "")

    return pepc.Table([row(N) for N in places])


def test_fits_recover_their_own_shapes():
    (power,) = table_of(lambda N: -3 * N**-1.5 if N else 9, range(9)).fit("power")
    assert (power.a, power.b, power.misfit, power.points) == pytest.approx((-3, -1.5, 0, 8), abs=1e-12)
    (reciprocal,) = table_of(lambda N: 2e-9 / (N - 0.25), [5, 1, 9, 3]).fit("reciprocal")
    assert (reciprocal.a * 1e9, reciprocal.b, reciprocal.misfit) == pytest.approx((2, -0.25, 0), abs=1e-12)
    assert reciprocal.formula == "2e-09 / (N - 0.25)"


def test_the_misfit_is_the_largest_relative_error():
    # In logarithms the points are (0, 0), (1, 3), (2, 0), and the best line is the constant 1.
    (fit,) = table_of({1: 1, 2: 8, 4: 1}.get, [1, 2, 4]).fit("power")
    assert (fit.a, fit.b, fit.misfit) == pytest.approx((2, 0, 1), abs=1e-12)


def test_fits_leave_out_early_and_inaccurate_values():
    table = table_of(lambda N: 5 if N in (1, 4) else 1 / N, range(1, 8), inaccurate=[4])
    assert table.fit(start=2)[0].misfit < 1e-12 and table.fit()[0].misfit > 0.1


@pytest.mark.parametrize(
    ("formula", "count", "model", "cause"),
    [
        (lambda N: N, 2, "power", "needs 3"),
        (lambda N: N - 2.5, 4, "power", "change sign"),
        (lambda N: 0.3, 4, "reciprocal", "do not follow"),
        (lambda N: N, 4, "powr", "did you mean power"),
    ],
)
def test_fits_that_would_say_nothing_are_refused(formula, count, model, cause):
    with pytest.raises(pepc.PepcError, match=cause):
        table_of(formula, range(1, count + 1)).fit(model)


@pytest.mark.parametrize("noise", [0, 5e-7])
@pytest.mark.parametrize(
    ("formula", "written"),
    [
        (lambda N: 1 / (4 * N + 2), "1/(4*N + 2)"),
        (lambda N: 4 / (N + 1) ** 2, "4/(N^2 + 2*N + 1)"),
        (lambda N: -(N + 1) / (2 * N), "(-N - 1)/(2*N)"),
        (lambda N: 2 / (N * (N + 3)), "2/(N^2 + 3*N)"),
        (lambda N: (2 * N + 1) / (3 * N**2 + N + 5), "(2*N + 1)/(3*N^2 + N + 5)"),
        (lambda N: 50 / (9 * N + 5), "50/(9*N + 5)"),
        (lambda N: 3 / 7, "3/7"),
        (lambda N: N, "N"),
    ],
)
def test_simple_formulas_are_found(formula, written, noise):
    table = table_of(formula, range(1, 11), noise)
    (found,) = table.conjecture()
    assert (found.formula, found.fitted_on, found.tested_on) == (written, (1, 2, 3, 4, 5, 6, 7), (8, 9, 10))
    assert table.evaluate(found.formula) == pytest.approx(table.column("value"), rel=1e-6)


def test_the_values_left_out_can_refute():
    assert table_of(lambda N: (1.00001 if N == 9 else 1) / (N + 1), range(1, 10)).conjecture() == [None]
    assert table_of(lambda N: 1 / N, range(1, 4)).conjecture() == [None]


def test_smooth_formulas_that_are_not_rational_get_no_conjecture():
    chance = random.Random(2)
    shapes = [
        lambda N, a: 1 / (N + a) ** 0.5,
        lambda N, a: 1 / (N + a + math.log(N)),
        lambda N, a: math.exp(-a * N / 10),
        lambda N, a: (N / (N + a)) ** N / (N + 1),
        lambda N, a: 1 / (N + a + math.sqrt(N)) ** 2,
    ]
    for shape in shapes * 12:
        a, places = chance.uniform(0.5, 3), range(1, chance.randint(5, 14))
        assert table_of(lambda N, a=a, shape=shape: shape(N, a), places, 5e-7).conjecture() == [None]
