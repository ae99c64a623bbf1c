"""With a checker that accepts anything, the plain solves alone must stop a false theorem."""

import pytest
from means_specs import COORDINATES, NOISY, SHRINKING

import pepc
from pepc.backends.solution import Watch
from pepc.checker.general.general_format import Horizon, Piece
from pepc.cli import main
from pepc.lowering.induction.symbolic_machine import Range
from pepc.proofs.identities import general_outcome
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.proofs.rates import rate_proof
from pepc.proofs.rates.cross_check import Conflict, cross_checked
from pepc.proofs.rates.probing import Probes


def held(problem, bound, ranges=None, over="N", watch=None):
    spec, watch = problem._spec, watch or Watch()
    blank = rate_proof.blank_certificate(spec, None, Probes("auto", Watch()))
    certificate = blank._replace(horizon=over and Horizon(over, 1), pieces=(Piece(ranges or {}, bound, ()),))
    return cross_checked(GeneralOutcome(certificate, None, [], ()), spec, Probes("auto", watch))


def test_the_tight_bound_passes():
    assert held(pepc.load("gd"), "1 / (4 * N * h + 2)", {"h": Range("0", "1")}).notes == ()


@pytest.mark.parametrize(
    ("bound", "ranges", "place"),
    [
        ("1 / (4 * N + 2) - 1/100000", {}, "N = 1"),
        ("min(1/6, 1 / (2 * N^2))", {}, "N = 3"),
        ("min(1/3, 1 / (4 * N * h + 2))", {"h": Range("0", "1")}, "h = 0, N = 1"),
        ("1 / (4 * N * h + 2)", {"h": Range("0", "2", True, False)}, "h = 63/32, N = 1"),
        ("1/2", {"h": Range("1", None, True, False)}, "N = 1"),
    ],
)
def test_a_false_bound_is_a_fault_of_pepc(bound, ranges, place):
    with pytest.raises(Conflict, match=f"fault of pepc.*{place} it claims"):
        held(pepc.load("gd"), bound, ranges)


def test_a_horizon_at_which_the_spec_does_not_run_is_a_conflict():
    problem = pepc.parse(pepc.example_text("gd").replace("maximize f(x[N])", "maximize f(x[2])"))
    with pytest.raises(Conflict, match="N = 1 the spec does not run"):
        held(problem, "1")


def test_conditions_that_are_only_necessary_are_compared_too():
    with pytest.raises(Conflict):
        held(pepc.load("ccd"), "1/100", over="K")


def test_a_stopped_comparison_says_so(monkeypatch):
    monkeypatch.setattr("pepc.proofs.rates.cross_check._SECONDS_PAST_A_STOP", 0)
    (watch := Watch()).stop("time limit")
    assert "before it had compared" in held(pepc.load("gd"), "0", watch=watch).notes[0]


def test_no_certificate_is_written(tmp_path, monkeypatch, capsys):
    def falsified(checker, pieces):
        true = general_outcome.vouched_by(checker, pieces)
        return true._replace(certificate=true.certificate._replace(pieces=(pieces[0]._replace(bound="0"),)))

    monkeypatch.setattr(rate_proof, "vouched_by", falsified)
    assert main(["rate", "gd", "--over", "N", "--certificate", str(tmp_path / "c.json")]) == 1
    printed = capsys.readouterr()
    assert "fault of pepc" in printed.err and not printed.out and not list(tmp_path.iterdir())


def test_a_theorem_for_a_count_is_held_against_the_tree_at_whole_counts():
    problem, counts = pepc.parse(SHRINKING, moments=True), {"p": Range("3/2", None, False, False)}
    assert held(problem, "(1 - 1/p)^N", counts).notes == ()
    with pytest.raises(Conflict, match="at p = 3, N = 1 it claims"):
        held(problem, "(1/2)^N", counts)
    # At N = 3 this lies between the tree, 0.325457, and the means, 0.370305.
    assert held(pepc.parse(COORDINATES, moments=True, p=3), "0.33 + (3 - N)").notes == ()


def test_a_theorem_with_noise_is_held_against_its_means():
    with pytest.raises(Conflict, match="at N = 1 it claims"):
        held(pepc.parse(NOISY), "0.9025^N")
