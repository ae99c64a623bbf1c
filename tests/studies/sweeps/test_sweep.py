"""Grids, rows and the command. Gradient descent has the worst case L / (4 N h + 2) for h <= 1 (Drori and Teboulle)."""

import csv
import itertools
import json
import pickle
import subprocess
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest

import pepc
from pepc.studies.sweeps import sweep_cells

GD = pepc.example_text("gd")


def worst(N, h=1, L=1):
    return pytest.approx(L / (4 * N * h + 2), rel=1e-6)


@pytest.fixture(scope="module")
def table():
    return pepc.sweep("gd", {"N": range(1, 7), "h": [0.5, 1]}, jobs=1)


def test_rows_follow_the_grid(table):
    assert table.over == ("N", "h")
    assert [(row["N"], row["h"]) for row in table] == list(itertools.product(range(1, 7), [0.5, 1]))
    assert table.column("value") == [worst(row["N"], row["h"]) for row in table]
    assert {(row["status"], row["kind"]) for row in table} == {("optimal", "numerical estimate")}
    assert table.where(h=Fraction(1, 2), N=lambda N: N > 4).column("N") == [5, 6]
    assert table.evaluate("value * (4*N*h + 2) / L") == pytest.approx([1] * 12, rel=1e-6)
    assert pickle.loads(pickle.dumps(table)) == table
    table.rows[0]["others"]["L"] = 7
    assert table.rows[0]["others"] == {"L": 1}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("linspace(1/4, 1, 4)", [0.25, 0.5, 0.75, 1]),
        ("geomspace(0.01, 1, 3)", [0.01, 0.1, 1]),
        ("[1/k for k in 1..2]", [1, 0.5]),
        ("1/sqrt(2)", [0.707106781186548]),
        (np.array([0.25, 1]), [0.25, 1]),
        ([Fraction(1, 3), "2/5"], [0.333333333333333, 0.4]),
    ],
)
def test_ways_to_give_values(given, expected):
    found = pepc.sweep(pepc.load("gd", N=1), {"h": given}, jobs=1)
    assert found.column("h") == expected
    assert found.column("value") == [worst(1, h) for h in expected]


def test_a_fraction_reaches_the_spec_exactly():
    problem = pepc.parse(GD + 'require h * 3 == 1, "rounded"\n', h="1/3", N=1)
    assert pepc.sweep(problem, {"h": "linspace(1/3, 1, 2)"}, jobs=1).column("status") == ["optimal", "failed"]


def test_lists_words_and_settings_that_fit_only_the_cells(cli):
    ran = cli("sweep", "ccd", "--over", "p=[3]", "--over", "L=[[1,1,1],[1,2,5]]", "--set", "K=1", "--json")
    first, second = json.loads(ran.out)["rows"]
    assert second["L"] == [1, 2, 5] and "only necessary" in second["kind"]
    assert first["value"] == pytest.approx(second["value"], rel=1e-6)  # The paper's scale invariance.
    ran = cli("sweep", "ccd_conditions", "--over", "conditions=[pairwise,consecutive]", "--set", "K=1", "--json")
    assert json.loads(ran.out)["rows"][1]["value"] == pytest.approx(1 / 3, rel=1e-6)
    assert cli("sweep", "ccd", "--over", "p=[3]", "--set", "L=[1,2,3]", "--set", "K=1").status == 0


def test_several_specs():
    found = pepc.sweep([pepc.load("gd", L=2), pepc.load("gd", L=3)], {"N": [1]}, params={"h": 0.5}, jobs=1)
    assert found.column("spec") == ["gd L=2", "gd L=3"]
    assert found.column("value") == [worst(1, 0.5, 2), worst(1, 0.5, 3)]
    found = pepc.sweep({"mine": "ccd", "other": "am"}, {"K": [1]}, params={"gamma": 0.5}, jobs=1)
    assert [(row["spec"], row["others"].get("gamma")) for row in found] == [("mine", 0.5), ("other", None)]


def test_failed_cells_are_recorded(cli, tmp_path, monkeypatch):
    solve = sweep_cells.solve_spec
    monkeypatch.setattr(
        sweep_cells, "solve_spec", lambda spec, *rest: 1 / (spec.parameters["L"] - 2) and solve(spec, *rest)
    )
    ran = cli("sweep", "gd", "--over", "L=[-1,2,3]", "--set", "N=1", "--jobs", 1, "-o", tmp_path / "t.csv")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert ran.status == 1 and "[3/3] gd L=3: optimal 0.5" in ran.err
    assert [(row["L"], row["status"]) for row in rows] == [("-1", "failed"), ("2", "failed"), ("3", "optimal")]
    assert rows[0]["value"] == "" and float(rows[2]["value"]) == worst(1, L=3)
    assert rows[0]["message"].startswith("line ") and "ZeroDivisionError" in rows[1]["message"]
    assert rows[0]["message"] in ran.out


def test_cells_without_a_bound():
    text = GD.replace("assume norm(x[0] - xs)^2 <= 1", "if R != 0:\n    assume norm(x[0] - xs)^2 <= R")
    found = pepc.sweep(pepc.parse("param R = 1\n" + text, N=1), {"R": [-1, 0, 1]}, jobs=1)
    assert found.column("status") == ["infeasible", "unbounded", "optimal"]
    assert found.column("value") == [None, None, worst(1)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--over n=1..3", "did you mean N?"),
        ("--over N=3..1", "empty"),
        ("--over N=[1,1]", "1 twice"),
        ("--over N=[1..3]", "square brackets"),
        ("--over N=1:5", "values are written as 1..10"),
        ("--over h=0.1..2", "linspace"),
        ("--over h=linspace(0,1)", "FIRST, LAST, COUNT"),
        ("--over h=geomspace(0,1,3)", "positive"),
        ("--over h=[10^400]", "range of floats"),
        ("--over N=1..10^9", "--limit steps"),
        ("--over h=linspace(0,1,10^12)", "--limit cells"),
        ("--over N=1..1000 --over h=1..1000", "1000000 cells"),
        ("--over N=1..2 --over N=3..4", "two --over"),
        ("--over N=1..2 --set N=3", "both set and swept"),
        ("--over N=1..2 --set hh=3", "no parameter hh"),
        ("--over N=1..2 --reference 1/K", "unknown name K"),
        ("--over N=1..2 --scale (N", "("),
        ("--over N=1..2 --x h", "h is not swept"),
        ("--over N=1..2 --log x", "needs --plot"),
        ("--over N=1..2 -o t.xlsx", ".csv or .json"),
        ("--over N=1..2 -o absent/t.csv", "does not exist"),
        ("--over N=1..2 --plot t.jpg", ".png, .svg or .pdf"),
        ("--over N=1..2 --jobs 0", "positive integer"),
        ("--over N=1..2 --solver nothing", "no solver nothing"),
        ("ccd --over N=1..2", "ccd has no parameter N"),
    ],
)
def test_bad_input_is_refused_before_any_solve(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    ran = cli("sweep", "gd", *arguments.split())
    assert (ran.status, ran.out) == (2, "") and cause in ran.err and "[1/" not in ran.err


def test_an_endless_iterable_is_refused():
    with pytest.raises(pepc.LimitError):
        pepc.sweep("gd", {"N": itertools.count(1)})


def test_a_spec_that_fails_in_every_cell_is_bad_input(cli):
    ran = cli("sweep", "gd", "--over", "L=[-1,-2]")
    assert ran.status == 2 and "every cell failed" in ran.err


def test_a_tiny_sweep_starts_no_process(monkeypatch):
    monkeypatch.setattr("pepc.studies.sweeps.cores._START_SECONDS", 1000)  # However slow this machine is.
    monkeypatch.delattr(subprocess, "Popen")
    assert pepc.sweep("gd", {"N": [1, 2, 3]}, jobs=8).column("value") == [worst(1), worst(2), worst(3)]


def test_the_command_gives_columns_fits_and_conjectures(cli):
    arguments = ["sweep", "gd", "--over=N=1..6", "--scale=N", "--reference=1/(4*N)", "--fit=reciprocal", "--conjecture"]
    found = json.loads(cli(*arguments, "--json").out)
    assert found["columns"]["N * value"] == [worst(N, L=N) for N in range(1, 7)]
    assert found["columns"]["1/(4*N)"] == pytest.approx([1 / (4 * N) for N in range(1, 7)])
    assert (found["fits"][0]["a"], found["fits"][0]["b"]) == pytest.approx((1 / 4, 1 / 2), rel=1e-5)
    assert (found["conjectures"][0]["formula"], found["conjectures"][0]["kind"]) == ("1/(4*N + 2)", "conjecture")
    text = cli(*arguments).out
    assert "conjecture, not proven: value = 1/(4*N + 2)" in text and "numerical estimates" in text


def test_a_chart_scales_values_references_and_fits(table):
    figure = table.plot(scale="N", references={"half": "1/2", "exact": "L/(4*N*h + 2)"}, fits=table.fit("reciprocal"))
    (axes,) = figure.axes
    curves = {line.get_label(): list(line.get_ydata()) for line in axes.lines}
    assert curves["h=0.5"] == [worst(N, 0.5, L=N) for N in range(1, 7)]
    assert curves["half"] == [N / 2 for N in range(1, 7)]
    assert sum(curve == [worst(N, L=N) for N in range(1, 7)] for curve in curves.values()) == 3
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("N", r"$N (f(x_{N}) - f(x_{\star}))$")
    assert table.where(h=1).plot(ax=axes, log="xy") is figure and axes.get_yscale() == axes.get_xscale() == "log"


def test_a_chart_does_not_magnify_the_error_of_equal_values():
    found = pepc.sweep(pepc.load("ccd", K=1), {"L": [[1, 1], [1, 3], [7, 1], [1, -1]]}, jobs=1)
    figure = found.plot()
    low, high = figure.axes[0].get_ylim()
    assert high - low > 0.01 and figure.axes[0].get_xticklabels()[1].get_text() == "[1, 3]"
    assert "only necessary" in figure.get_supxlabel() and "1 of 4 cells" in figure.get_supxlabel()


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_chart_formats(cli, tmp_path, suffix, start):
    assert cli("sweep", "ccd", "am", "--over", "K=1..2", "--plot", tmp_path / f"c.{suffix}", "--log", "y").status == 0
    assert (tmp_path / f"c.{suffix}").read_bytes().startswith(start)


def test_markup_in_labels_stays_text(tmp_path):
    import matplotlib

    labels = [r"$\nonsense{$ <b>&", "_hidden"]
    found = pepc.sweep(dict.fromkeys(labels, "gd"), {"N": [1]}, jobs=1)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        found.plot(tmp_path / "c.svg", title="$x^$")
    assert {*labels, "$x^$"} <= {text.strip() for text in ElementTree.parse(tmp_path / "c.svg").getroot().itertext()}
    assert "&lt;b&gt;&amp;" in found._repr_html_() and "<b>" not in found._repr_html_()
