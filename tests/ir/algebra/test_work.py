"""The decision of signs is counted, so that no input keeps it busy for long."""

import itertools
import json
import math
import random
from fractions import Fraction

import flint
import pytest
from places import FIXTURES

import pepc
from pepc.ir.algebra.root_isolation import between_roots

CERTIFICATE = FIXTURES / "general-v2-gd.json"
FEWER_STEPS = pepc.Limits(steps=300_000)


@pytest.mark.parametrize("seed", range(40))
def test_one_point_lies_in_each_gap_between_the_positive_roots(seed):
    draw = random.Random(seed)
    roots = [Fraction(draw.randint(-4, 16), draw.choice([1, 2, 3, 8])) for _ in range(draw.randint(0, 6))]
    roots += [root * draw.choice([1, 10**40, 1 + Fraction(1, 10**30), Fraction(1, 10**40)]) for root in roots[:2]]
    complex_pair = flint.fmpz_poly([10**20 + 1, -2 * 10**20, 10**20])
    polynomial = math.prod((flint.fmpz_poly([-r.numerator, r.denominator]) for r in roots), start=complex_pair)
    gaps = itertools.pairwise([0, *sorted({root for root in roots if root > 0}), math.inf])
    points = between_roots(polynomial, lambda steps: None)
    assert all(low < point < high for point, (low, high) in zip(points, gaps, strict=True))


def test_roots_that_are_absurdly_close_meet_the_limit():
    spec = "param h = 1\npoint x\nassume norm(x) <= 1\nmaximize norm(x)^2 / (h^100 + 2 * (10^30 * h - 1)^2)"
    with pytest.raises(pepc.LimitError, match=r"deciding signs.*steps=300000"):
        pepc.parse(spec, FEWER_STEPS).prove(for_all={"h": (0, 1)})


@pytest.mark.parametrize(
    ("derivation", "count", "weight"),
    [
        (1, 20_000, "1 / (k + {})"),
        (1, 20_000, "1 / (k * L + h + {})"),
        (1, 2000, "k / (10^900 + {})"),
        (0, 2000, "1 / (10^900 + {})"),
        (1, 1, "h^100 + 2 * (10^30 * h - 1)^2"),
    ],
)
def test_long_algebra_in_a_certificate_meets_the_limit(tmp_path, derivation, count, weight):
    data = json.loads(CERTIFICATE.read_text())
    weights = data["pieces"][0]["parts"][0]["derivations"][derivation]["weights"]
    weights += [weights[0] | {"weight": weight.format(i + 1)} for i in range(count)]
    (tmp_path / "long.json").write_text(json.dumps(data))
    with pytest.raises(pepc.LimitError, match="steps=300000"):
        pepc.verify(tmp_path / "long.json", FEWER_STEPS)
