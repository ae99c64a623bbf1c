"""A number whose exact form outgrows the limit goes on as an enclosure."""

import json
import math
from fractions import Fraction

import pytest

import pepc

UNIT = "point x\nassume norm(x) <= 1\n"
ANCHORED = """
operator G: LipschitzStronglyMonotone(0, 1)
zs = zero(G)
point z[0]
a = 0.618
for k in 0..7:
    b = 1/(k+2)
    w = z[k] + b*(z[0]-z[k]) - a*G(z[k])
    z[k+1] = z[k] + b*(z[0]-z[k]) - a*G(w)
    a = {}
assume norm(z[0]-zs)^2 <= 1
maximize norm(G(z[8]))^2
"""


def test_a_step_that_triples_its_digits_has_a_verified_bound(cli, tmp_path):
    steps = [0.618]
    for k in range(8):
        steps.append(steps[-1] * (1 - steps[-1] ** 2 / ((k + 1) * (k + 3) * (1 - steps[-1] ** 2))))
    rounded = pepc.parse(ANCHORED.format(f"{steps}[k + 2]")).solve().value
    spec, path = tmp_path / "anchored.pep", tmp_path / "anchored.json"
    spec.write_text(ANCHORED.format("a*(1 - a^2/((k+1)*(k+3)*(1-a^2)))"))
    assert cli("prove", spec, "--certificate", path).status == 0
    assert pepc.verify(path).bound == pytest.approx(rounded, rel=1e-5)
    assert pepc.verify(path, pepc.Limits(digits=100)).bound == pepc.verify(path).bound
    path.write_text(json.dumps(json.loads(path.read_text()) | {"spec": spec.read_text().replace("(k+3)", "(k+4)")}))
    with pytest.raises(pepc.VerificationError):
        pepc.verify(path)


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("maximize 0.999^5000 * norm(x)^2", 0.999**5000),
        ("maximize -(-0.999)^-5001 * norm(x)^2", 0.999**-5001),
        ("maximize (1 + 10^-30)^(10^30) * norm(x)^2", math.e),
        ("maximize sum(1 / k^2 for k in 1..3000) * norm(x)^2", math.fsum(k**-2 for k in range(1, 3001))),
        ("a = 2\nfor k in 1..100: a = (a + 2 / a) / 2\nmaximize a * norm(x)^2", math.sqrt(2)),
        ("for k in 1..60: x = x * (1.01 + 1 / (10^200 + k^2))\nmaximize norm(x)^2", 1.01**120),
        ("e = norm(x)^2\nfor k in 1..60: e = e + norm(x)^2 / (1 + k^2 / 10^200)\nmaximize e", 61),
    ],
)
def test_long_numbers_and_coefficients_keep_their_value(body, value):
    assert pepc.parse(UNIT + body).solve().value == pytest.approx(value, rel=1e-6)


def test_a_theorem_states_an_enclosed_number_exactly():
    newton = "a = 2\nfor k in 1..12: a = (a + 2 / a) / 2\n"
    spec = f"param q = 0.999^5000\n{newton}point x\nassume norm(x)^2 <= q\nmaximize a * norm(x)^2"
    exact = Fraction(2)
    for _ in range(12):
        exact = (exact + 2 / exact) / 2
    theorem = pepc.parse(spec).prove().theorem
    whole = "".join(theorem.text(full=True).split())
    assert "qofabout0.006721112" in whole and "q=(999/1000)^5000" in whole
    assert f"c={(2 * exact).numerator}/{(2 * exact).denominator}a=1/2*c" in whole
    assert "1.414" not in whole + str(theorem)


@pytest.mark.parametrize("number", ["0.9^(10^6)", "1.5^(10^900)"])
def test_a_number_of_too_large_or_small_a_size_is_refused(number):
    with pytest.raises(pepc.LimitError, match="too many digits"):
        pepc.parse(f"a = {number}\nmaximize a")


def test_an_enclosure_decides_only_what_it_can():
    with pytest.raises(pepc.PepcError, match="no digit is left"):
        pepc.parse("a = 0.3\nfor k in 1..3000: a = 4 * a * (1 - a)\nmaximize a")
    with pytest.raises(pepc.PepcError, match="cannot be decided"):
        pepc.parse("a = 2\nfor k in 1..20: a = (a + 2 / a) / 2\nif a > sqrt(2): a = 1\nmaximize a")
