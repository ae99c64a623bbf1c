"""Certificates of version 4. The checker takes the reading by means from the file alone, and refuses forged ones."""

import functools
import json
from fractions import Fraction

import pytest
from means_specs import NOISY, SHRINKING, noisy_value
from places import FIXTURES

import pepc
from pepc.checker import finite_format

FINITE, GENERAL = "finite", "general"


@functools.cache
def _written(kind):
    problem = pepc.parse(SHRINKING, moments=True, p=3)
    if kind == FINITE:
        return finite_format.dumps(problem.prove()._certificate)
    return json.dumps(problem.rate("N", for_all={"p": "2..inf"}).to_dict()["certificate"])


def stored(kind):
    return json.loads(_written(kind))


@pytest.fixture
def verify(tmp_path):
    def run(data):
        (tmp_path / "c.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "c.json")

    return run


@pytest.fixture
def saved(tmp_path):
    def data_of(proof):
        proof.save_certificate(tmp_path / "saved.json")
        proof.save_certificate(tmp_path / "saved.json")  # It knows its own file again.
        return json.loads((tmp_path / "saved.json").read_text())

    return data_of


def test_only_a_bound_by_means_has_version_4(saved, verify):
    tree, means = (saved(pepc.parse(SHRINKING, p=3, moments=moments).prove()) for moments in (False, True))
    assert (tree["version"], "means" in tree) == (2, False)
    assert (means["version"], means["means"]) == (4, {"count": "p"})
    assert verify(means).bound == Fraction(4, 9) and verify(means).moments and not verify(tree).moments


def test_noise_has_means_with_no_count(saved, verify):
    data = saved(pepc.parse(NOISY).prove())
    assert (data["version"], data["means"]) == (4, {})
    assert float(verify(data).bound) == pytest.approx(noisy_value(2), rel=1e-5)
    del data["means"]
    with pytest.raises(pepc.VerificationError):
        verify(data)


@pytest.mark.parametrize("name", [FINITE, GENERAL])
@pytest.mark.parametrize(
    "change",
    [
        {"means": None},
        {"means": {}},
        {"means": {"count": "N"}},
        {"means": {"count": "l"}},
        {"means": {"count": "q"}},
        {"means": {"count": ""}},
        {"means": {"count": 2}},
        {"means": {"count": "p", "more": 1}},
        {"means": True},
        {"version": 3},
        {"version": 2},
    ],
    ids=str,
)
def test_another_reading_is_refused(verify, name, change):
    assert verify(stored(name)).moments
    with pytest.raises(pepc.VerificationError):
        verify({key: value for key, value in (stored(name) | change).items() if value is not None})


def test_a_witness_has_no_means(verify):
    with pytest.raises(pepc.VerificationError, match='unknown key "means"'):
        verify(json.loads((FIXTURES / "witness-v2-gd.json").read_text()) | {"version": 4, "means": {}})


def test_a_finite_count_is_whole(verify):
    data = stored(FINITE)
    with pytest.raises(pepc.VerificationError, match="p is a count, so it must be a whole number"):
        verify(data | {"params": data["params"] | {"p": "5/2"}})


def test_a_count_that_does_not_range_is_whole(saved, verify):
    data = saved(pepc.parse(SHRINKING, p=3, moments=True).rate("N"))
    with pytest.raises(pepc.VerificationError, match="p is the count, so it must range or be a whole number"):
        verify(data | {"params": {"p": "5/2"}})


@pytest.mark.parametrize("name", [FINITE, GENERAL])
def test_a_count_keeps_its_value(verify, name):
    data = stored(name)
    with pytest.raises(pepc.VerificationError):
        verify(data | {"spec": data["spec"].replace("blocks p", "p = p + 0\nblocks p")})


def test_a_count_does_not_range_below_one(verify):
    text = json.dumps(stored(GENERAL))
    assert '"p": {"from": "2"' in text
    with pytest.raises(pepc.VerificationError):
        verify(json.loads(text.replace('"p": {"from": "2"', '"p": {"from": "0"')))


def test_verify_says_for_which_counts_it_holds(cli, tmp_path):
    (path := tmp_path / "c.json").write_text(_written(GENERAL))
    text, data = cli("verify", path).out, json.loads(cli("verify", path, "--json").out)
    for words in (text, data["theorem"]):
        assert "for all N >= 1 and every whole number p >= 2:   expect(norm(x[N])^2) <= " in words
        assert "The blocks l are drawn uniformly from 1..p, each independently of all that came before." in words
    assert "by means" in text
    assert (data["moments"], data["whole"], data["pieces"][0]["ranges"]) == (True, ["p"], {"p": ["2", "inf"]})
