"""What a user is told when a search is long, when it fails, and when the spec has the habits of another tool."""

import io
import json
import threading

import pytest

import pepc
from pepc import progress
from pepc.output.progress_display import OnStandardError
from pepc.proofs.rates.horizon_solves import _trend

GD = """\
param N = 3
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - grad(f, x[k])
assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
"""


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("minimizer(f)", "stationary_point(f)", "xs = minimizer(f)"),
        ("minimizer(f)", "f.stationary_point()", "xs = minimizer(f)"),
        ("point x[0]", "x[0] = problem.set_initial_point()", "point x[0]"),
        ("point x[0]\n", "", "point x[0]"),
        ("param N", "N", "write: param N = ..."),
    ],
)
def test_a_habit_from_elsewhere_gets_the_right_hint(old, new, advice):
    with pytest.raises(pepc.PepcError) as raised:
        pepc.parse(GD.replace(old, new)).rate("N")
    assert advice in raised.value.cause


def test_a_file_without_its_suffix_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "qhm.pep").write_text(GD)
    assert "did you mean qhm.pep?" in cli("solve", "qhm").err


def test_a_refused_range_is_refused_with_a_number():
    with pytest.raises(pepc.PepcError, match=r"L must be positive, but L = -\d"):
        pepc.load("gd", N=1).prove(for_all={"L": (-2, -1)})


def test_a_misspelt_kind_is_blamed(tmp_path):
    pepc.load("gd", N=1).prove().save_certificate(path := tmp_path / "c.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"kind": "genral"}))
    with pytest.raises(pepc.VerificationError, match='"kind"'):
        pepc.verify(path)


def test_rate_does_not_offer_to_refine(cli):
    assert "--refine" not in cli("rate", "--help").out
    assert "does not go with" in cli("rate", "gd", "--over", "N", "--refine", 1).err


@pytest.mark.parametrize(
    ("worst", "words"),
    [
        (lambda n: 0.9999**n, "a linear rate of about 0.9999"),
        (lambda n: 1 / (n + 1), "that it is 1 / (N + 1)"),
        (lambda n: 1 / (4 * n + 2), "that it is (1/4) / (N + 1/2)"),
        (lambda n: 4 / (n + 1) ** 2, "that it is 4 / (N + 1)^2"),
        (lambda n: n**-0.5, "that it falls about like 1/N^0.5 at these horizons"),
        (lambda n: 0.5 + 1e-9 * n, "that it does not tend to zero"),
        (lambda n: 1.01**n, "that it grows"),
    ],
)
def test_a_trend_is_read_rightly(worst, words):
    assert _trend({n: worst(n) for n in (2, 4, 8, 16)}, "N").words == words


@pytest.mark.parametrize(
    ("spec", "options", "step"),
    [
        (GD.replace("- grad", "- 3 * grad"), {"limits": pepc.Limits(effort=1)}, "may not converge"),
        (GD.replace("- grad(f, x[k])", "- sum(grad(f, x[j]) / N^2 for j in 0..k)"), {}, "pepc prove with --set N=10"),
        (pepc.example_text("nesterov"), {"limits": pepc.Limits(effort=1)}, "--limit effort=8"),
    ],
    ids=["diverges", "no induction", "gave up"],
)
def test_a_failure_ends_with_one_next_step(spec, options, step):
    proof = pepc.parse(spec, options.get("limits")).rate("N")
    last = " ".join(str(proof).rpartition("\nNext step: ")[2].split())
    assert step in last and last == f"{proof.to_dict()['next_step']}."
    assert str(proof).count("No Lyapunov function") <= 1


def test_a_search_tells_what_it_tries_and_its_best_bound(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_REPORTS", 0.001)
    reports, threads = [], threading.active_count()
    pepc.parse(GD).rate("N", progress=reports.append)
    assert any(report.activity.startswith("trying a power of the horizon") for report in reports)
    assert str(reports[-1]).endswith("verified so far: 1 / (4 * N + 2)") and threading.active_count() == threads


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_keeps_no_progress_and_a_log_keeps_little(is_terminal, monkeypatch):
    monkeypatch.setattr("sys.stderr", stream := io.StringIO())
    monkeypatch.setattr(stream, "isatty", lambda: is_terminal)
    display = OnStandardError()
    for seconds in range(2, 9):
        display(progress.Report(seconds, "trying", None))
    display.close()
    if is_terminal:
        assert "\n" not in stream.getvalue() and stream.getvalue().endswith("8 s: trying\r" + " " * 11 + "\r")
    else:
        assert stream.getvalue() == "2 s: trying\n7 s: trying\n"


@pytest.mark.parametrize("form", ["text", "latex"])
def test_a_proof_does_not_name_what_only_a_step_knows(form):
    assert "move" not in pepc.load("am").prove().render(form, full=True)
