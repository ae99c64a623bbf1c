"""The search for a proof ends wherever it is stopped, with the best that it has. No test here depends on a clock."""

import itertools
import json
from fractions import Fraction

import pytest

import pepc
from pepc.backends.evidence import statuses
from pepc.backends.solution import Watch
from pepc.clock import OutOfTime
from pepc.proofs.finite import finite_proof
from pepc.proofs.finite.pruning import Pruner


def stop_at(monkeypatch, count, stop):
    """The look at the clock with this number is the one that stops. Gives the counter."""
    looks = itertools.count()

    def check(watch):
        if next(looks) == count:
            watch.stopped = "time limit" if stop is OutOfTime else None
            raise stop

    monkeypatch.setattr(Watch, "check", check)
    return looks


@pytest.mark.parametrize(("stop", "word"), [(OutOfTime, "time limit"), (KeyboardInterrupt, "interrupted")])
def test_a_stop_at_any_place_gives_a_true_proof(stop, word, monkeypatch, tmp_path):
    monkeypatch.setattr(finite_proof, "_SECONDS_AFTER_A_STOP", 1e6)
    result = pepc.load("ista", N=2).solve()
    looks = stop_at(monkeypatch, -1, stop)
    pepc.Proof(result, time_limit=1e6)
    total = next(looks)
    for count in range(0, total, total // 5):
        stop_at(monkeypatch, count, stop)
        proof = pepc.Proof(result, time_limit=1e6)
        assert float(proof.bound) == pytest.approx(1 / 8, rel=1e-5)
        proof.save_certificate(tmp_path / "proof.json")
        assert pepc.verify(tmp_path / "proof.json").bound >= Fraction(1, 8)
        assert any(f"stopped early ({word})" in note for note in proof.notes) or proof.bound == Fraction(1, 8)


def test_a_limit_that_passes_in_pruning_leaves_a_certificate(monkeypatch):
    def out_of_time(_):
        raise OutOfTime

    monkeypatch.setattr(Pruner, "sparse", out_of_time)
    monkeypatch.setattr(finite_proof, "_SECONDS_AFTER_A_STOP", 0)
    proof = pepc.load("frank_wolfe").prove(time_limit=1e6)
    assert proof.verified and "stopped early (time limit)" in proof.notes[0]


def test_with_no_time_left_the_proof_is_numerical(monkeypatch):
    monkeypatch.setattr(finite_proof, "_SECONDS_AFTER_A_STOP", 0)
    proof = pepc.Proof(pepc.load("gd").solve(), time_limit=0)
    assert not proof.verified and proof.bound == pytest.approx(1 / 22, rel=1e-6)
    assert "the search was stopped" in proof.notes[0]


def test_the_limit_of_the_command_covers_the_proof(cli, monkeypatch):
    limits, search = [], finite_proof._search
    monkeypatch.setattr(finite_proof, "_search", lambda *given: limits.append(given[-1].time_limit) or search(*given))
    assert json.loads(cli("prove", "gd", "--json", "--time-limit", "1000").out)["bound"] == "1/22"
    assert 0 < limits[0] < 1000


@pytest.mark.parametrize("stop", [OutOfTime, KeyboardInterrupt])
@pytest.mark.parametrize("assumption", ["", "assume norm(x[0] - xs)^2 <= -1"])
def test_a_stop_in_the_search_for_evidence_claims_no_status(assumption, stop, monkeypatch):
    settled = statuses.settled

    def stopped(*given):
        stop_at(monkeypatch, 0, stop)
        return settled(*given)

    monkeypatch.setattr(statuses, "settled", stopped)
    result = pepc.parse(pepc.example_text("gd").replace("assume norm(x[0] - xs)^2 <= 1", assumption)).solve()
    assert (result.status, result.value) == ("inaccurate", None) and result.stopped
