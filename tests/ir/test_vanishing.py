"""The zero test proves true identities that folding hides, and no false one."""

import random
from fractions import Fraction

import pytest

from pepc.ir.numbers import Irrational, ball_precision
from pepc.ir.vanishing import ZeroTest
from pepc.limits import Limits
from pepc.lowering.branches import evaluate_known
from pepc.lowering.budget import Budget
from pepc.lowering.known_numbers import Known

IDENTITIES = [
    "(sqrt(2) + sqrt(3)) * (sqrt(3) - sqrt(2)) - 1",
    "sqrt(8) - 2 * sqrt(2)",
    "sqrt(2) * sqrt(3) - sqrt(6)",
    "sqrt(5 + 2 * sqrt(6)) - sqrt(2) - sqrt(3)",
    "1 / (1 + pi + exp(1)) + pi / (1 + pi + exp(1)) + exp(1) / (1 + pi + exp(1)) - 1",
    "1 / (1 + sqrt(2)) - (sqrt(2) - 1)",
    "(10^20 + sqrt(2))^2 - 10^40 - 2 * 10^20 * sqrt(2) - 2",
]
# Each is far below the width of its enclosure.
TINY = ["10^-400", "sqrt(2) / 10^400", "exp(-1000)", "(sqrt(2) - 1)^1100", "(sqrt(1 + 10^-400) - 1)"]


def value(text):
    return evaluate_known(text, "a number", Limits())


@pytest.mark.parametrize("identity", IDENTITIES)
def test_a_hidden_identity_is_proven_and_a_near_miss_is_not(identity):
    with ball_precision():
        assert isinstance(value(identity), Irrational) and ZeroTest().vanishes(value(identity))
        assert ZeroTest().simplified(value(f"{identity} + 3/7")) == Fraction(3, 7)
        for tiny in TINY:
            miss = value(f"{identity} + {tiny}")
            assert miss.may_vanish() and not ZeroTest().vanishes(miss)
            assert isinstance(ZeroTest().simplified(miss + 1), Irrational)


def test_the_other_root_does_not_pass_for_this_one():
    # The squares of both terms agree, and the enclosure of the sum contains zero.
    root = "(sqrt(1 + 10^-400) - 1)"
    with ball_precision():
        assert not ZeroTest().vanishes(value(f"{root} * sqrt(8) + {root} * 2 * sqrt(2)"))


@pytest.mark.parametrize("seed", range(20))
def test_random_expressions_obey_the_laws_of_a_field(seed):
    rng, known = random.Random(seed), Known(Budget(Limits()))
    with ball_precision():
        pool = [known.sqrt(2), known.sqrt(3), known.pi(), known.sqrt(1 + known.sqrt(5))]
        for _ in range(4):
            a, b = rng.sample(pool, 2)
            pool.append(rng.choice([a + b * rng.randint(1, 5), a * b + 1, known.divide(a, b + 1), known.sqrt(a + b)]))
        a, b, c = rng.sample(pool, 3)
        law = known.divide(a * (b + c), a + b) - known.divide(b, a + b) * a - c * known.divide(a, b + a)
        assert ZeroTest().vanishes(law)
        assert not ZeroTest().vanishes(law + c * Fraction(1, 10**400))


def test_its_work_is_limited():
    zeros = ZeroTest(most_work=10)
    with ball_precision():
        assert not zeros.vanishes(value(IDENTITIES[3]))
    assert zeros.work < 100
