"""The rule for growth, on recursions of one scalar whose solutions are known."""

import json
import math

import pytest

import pepc


def certificate(update, limit, bound, factor="1", share="1", rho="1", ranges=None):
    """s[k] <= limit for k >= 1, by a step with this factor; the exit takes this share of it."""
    spec = (
        "param N = 3\nparam q = 1/2\nscalar s[1]\nassume s[1] <= 1\n"
        f"for k in 1..N - 1:\n    s[k+1] = {update}\nmaximize {share} * s[N]\n"
    )
    state = [{"name": "s[k]", "kind": "scalar"}]
    induction = {"index": "k", "first": 1, "stride": 1, "last": 0, "state": state, "terms": [], "zeros": []}
    steps = [
        ("entry", "1", [{"name": "assumption", "weight": "1"}]),
        ("step", factor, []),
        ("exit", share, []),
    ]
    part = {
        "ranges": ranges or {},
        "induction": induction | {"potential": "s[k]", "constant": limit, "rho": rho},
        "derivations": [{"obligation": o, "at": 0, "picks": [], "multiplier": m, "weights": w} for o, m, w in steps],
    }
    return {
        "format": "pepc-certificate", "version": 3, "kind": "general", "name": "recursion", "spec": spec, "params": {},
        "sense": "maximize", "horizon": {"name": "N", "from": 1},
        "pieces": [{"ranges": ranges or {}, "bound": bound, "parts": [part]}],
    }  # fmt: skip


@pytest.fixture
def verify(tmp_path):
    def run(data):
        (tmp_path / "c.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "c.json")

    return run


HARMONIC, RISING, HALVING = "s[k] + 1 / (k + 1)", "(1 + 1 / (3 * k + 3)) * s[k]", "s[k] / 2"
RISE, UNIT = "1 + 1 / (3 * k + 3)", {"q": {"from": "0", "to": "1"}}


@pytest.mark.parametrize(
    "arguments",
    [
        (HARMONIC, "1 + log(k)", "1 + log(N)"),
        (HARMONIC, "1 + log(k)", "1 + log(2 * N + 1)"),
        (HARMONIC, "1 + log(k)", "N"),
        (RISING, "k^(1/3)", "N^(1/3)", RISE),
        (RISING, "k^(1/3)", "(N + 1)^(1/3)", RISE),
        (RISING, "k^(1/3)", "1 / N^(2/3)", RISE, "1 / N"),
        (RISING, "2 * (k - 1/2)^(1/3)", "2 * N^(1/3)", RISE),
        ("s[k] + 1 / 2^k", "2 - 2 / 2^k", "2 - 2^(1 - N)"),
        ("s[k] + 4^k", "(4^k - 1) / 3", "(2^N - 1) * (2^N + 1) / 3"),
        (HALVING, "2", "(2/3)^(N - 1)", "1", "1", "1/2"),
        (HALVING, "2", "2 * exp(-2 * N / 3)", "1", "1", "1/2"),
        (HALVING, "2", "1", "1", "1", "1/2"),
        ("q * s[k]", "q^(k - 1)", "((1 + q) / 2)^(N - 1)", "q", "1", "1", UNIT),
    ],
)
def test_a_limit_that_dominates_the_recursion_verifies(verify, arguments):
    assert verify(certificate(*arguments)).bound == arguments[2]


@pytest.mark.parametrize(
    ("arguments", "place"),
    [
        ((HARMONIC, "1 + 0.999 * log(k)", "1 + log(N)"), "step"),
        (("s[k] + 1 / k", "1 + log(k)", "1 + log(N)"), "step"),
        ((HARMONIC, "1 + log(k)", "1 + 0.999 * log(N)"), "exit"),
        ((HARMONIC, "1 + log(k)", "10^9"), "exit"),
        ((HARMONIC, "0.3 + log(k + 1)", "1 + log(N + 1)"), "entry"),
        ((HARMONIC, "1 + log(k - 1)", "1 + log(N)"), "logarithm"),
        ((HARMONIC, "1 + log(k)", "1 + log(N - 1/2)"), "exit"),
        ((RISING, "k^(33/100)", "N^(33/100)", RISE), "step"),
        (("(1 + 1 / (3 * k)) * s[k]", "k^(1/3)", "N^(1/3)", "1 + 1 / (3 * k)"), "step"),
        ((RISING, "k^(1/3)", "N^(1/3)", "1"), "step"),
        ((RISING, "k^(1/3)", "10^9 * N^(3/10)", RISE), "exit"),
        ((RISING, "k^(1/3)", "1 / (N + 1)^(2/3)", RISE, "1 / N"), "exit"),
        ((RISING, "0.79 * (k + 1)^(1/3)", "(N + 1)^(1/3)", RISE), "entry"),
        (("s[k] + 1 / 2^k", "2 - 2 / 2^k", "1.999"), "exit"),
        (("s[k] + 4^k", "3^k", "3^N"), "step"),
        ((HALVING, "2", "10^9 * 0.499^N", "1", "1", "1/2"), "exit"),
        ((HALVING, "2", "10^9 * exp(-0.7 * N)", "1", "1", "1/2"), "exit"),
        ((HALVING, "2", "2 * (-1/2)^N", "1", "1", "1/2"), "sign"),
        ((HALVING, "2", "2 * (1/2)^(N^2)", "1", "1", "1/2"), "geometric"),
        ((HALVING, "2 / k", "2 / N * (1/2)^N", "1", "1", "1/2"), "k"),
        (("q * s[k]", "q^(k - 1)", "(q^2)^(N - 1)", "q", "1", "1", UNIT), "exit"),
        (("q * s[k]", "q^(k - 1)", "q^N", "q", "1", "1", UNIT), "exit"),
        (("s[k] + log(N - k)", "1", "1"), "more than one counter"),
    ],
)
def test_a_forged_one_is_refused(verify, arguments, place):
    with pytest.raises(pepc.VerificationError, match=place):
        verify(certificate(*arguments))


@pytest.mark.parametrize(
    ("bound", "exact"),
    [
        ("log(N + 1) - log(N)", lambda n: math.log1p(1 / n)),
        ("(N + 2)^(2/7) / N^(2/7)", lambda n: (1 + 2 / n) ** (2 / 7)),
    ],
)
@pytest.mark.parametrize("horizon", [1, 2, 50])
def test_no_sequence_is_taken_for_less_or_more_than_it_is(verify, bound, exact, horizon):
    """Each claim is false at that one horizon, by a hair."""
    for sign in (1, -1):
        false = f"1 + 10^6 * (N - {horizon})^2 + {sign} * ({bound} - {exact(horizon):.12f}) - 1e-9"
        with pytest.raises(pepc.VerificationError, match="exit"):
            verify(certificate("s[k]", "1", false))


@pytest.mark.parametrize(
    ("total", "holds"),
    [
        ("sum(2^i for i in 0..k - 1)", True),
        ("sum(2^(k - i) for i in 1..k)", True),
        ("sum(2^i for i in 0..k)", False),
        ("sum(2^i + i // 1000 for i in 0..k - 1)", False),
        ("sum(2^i * (1 + i / 10^30) for i in 0..k - 1)", False),
        ("2^k - 1 + sum(2^i for i in k..1) - sum(2^i for i in 0..1) + 2^k - 1", False),
    ],
)
def test_only_a_geometric_sum_has_a_closed_form(verify, total, holds):
    data = certificate(f"s[k] + {total} - (2^k - 1)", "1", "1")
    if holds:
        assert verify(data).bound == "1"
    else:
        with pytest.raises(pepc.VerificationError):
            verify(data)
