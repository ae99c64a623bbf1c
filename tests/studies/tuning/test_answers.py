"""What a search leaves to use: short values, a spec, a certificate and a chart; and the same for a rate."""

import json
from fractions import Fraction

import pytest

import pepc
from pepc.studies.tuning.filling import filled_text
from pepc.studies.tuning.tuning_plot import values_chart

ONE_STEP = ["tune", "gd", "--set", "N=1", "--vary", "h=0.1..2"]
CONTRACTION = """
param N = 1
param gamma = 0.2
point x[0]
for k in 0..N - 1:
    choose c in [1, 3]
    x[k+1] = x[k] - gamma * c * x[k]
assume norm(x[0])^2 <= 1
maximize norm(x[N])^2
"""


def test_the_files_of_a_search(cli, tmp_path):
    spec, certificate, chart = (tmp_path / name for name in ("best.pep", "best.json", "best.svg"))
    ran = cli(*ONE_STEP, "-o", spec, "--certificate", certificate, "--plot", chart, "--json")
    answer, theorem = json.loads(ran.out), pepc.verify(certificate)
    assert (ran.status, answer["verified"], Fraction(answer["bound"])) == (0, True, theorem.bound)
    assert 0 <= theorem.bound - Fraction(1, 8) < 1e-7
    assert pepc.load(spec).params == pepc.load("gd", N=1, h="3/2").params
    assert "<svg" in chart.read_text()


def test_a_tuned_spec_is_replaced_only_while_it_is_unedited(cli, tmp_path):
    tuning, first, second = pepc.tune(pepc.load("gd", N=1), {"h": (0.1, 2)}), tmp_path / "a.pep", tmp_path / "b.pep"
    tuning.save_spec(first)
    tuning.save_spec(first)
    assert cli("tune", first, "--vary", "h=0.1..1", "-o", second).status == 0
    assert second.read_text().count("pepc tune") == second.read_text().count("best values") == 1
    assert "it is the spec itself" in cli("tune", first, "--vary", "h=0.1..1", "-o", first).err
    first.write_text(edited := first.read_text() + "# mine\n")
    assert cli(*ONE_STEP, "-o", first).status == 2 and first.read_text() == edited


def test_filling_replaces_whole_defaults_and_keeps_comments():
    text = (
        'param name = "a # (b"  # which\n'
        "param H = ([[1,  # first ]\n    2], [3]])  # rows\n"
        "param kept = 1 / 3\nparam c=(1 + 2) * (3)\npoint x\nmaximize -norm(x)^2\n"
    )
    problem = pepc.parse(text, name='say "no"', H=[[k / 7 for k in range(20)], [1e-9]], c="kept * 2")
    filled = filled_text(problem._spec, ["H"], "something")
    assert pepc.parse(filled).params == problem.params
    assert all(part in filled for part in ("  # which\n", "]]  # rows\n", "param kept = 1 / 3\n"))
    assert max(map(len, filled.splitlines())) <= 120


def test_the_chart_shows_each_kind_of_parameter():
    chart = values_chart({"h": [1.5, -2.0], "H": [[1.0], [2.0, 3.0]], "a": 7.0}, "costs $1 and $2")
    stems, matrix, numbers = chart.axes[:3]
    assert list(stems.containers[0].markerline.get_ydata()) == [1.5, -2]
    assert matrix.images[0].get_array().tolist() == [[1, None], [2, 3]]
    assert [label.get_text() for label in numbers.get_xticklabels()] == ["a"]


def test_digits_rounds_the_values_and_the_bound_is_theirs():
    tuning = pepc.tune(pepc.load("gd", N=2), {"h": (0.1, 2)}, digits=2)
    assert tuning.params == {"h": 1.6} and tuning.value == pytest.approx(1 / (4 * 2 * 1.6 + 2), rel=1e-6)


def test_without_a_bound_no_file_is_written(cli, tmp_path):
    (tmp_path / "free.pep").write_text("param a = 1\npoint x\nmaximize a * norm(x)^2\n")
    ran = cli("tune", tmp_path / "free.pep", "--vary", "a=1..2", "-o", tmp_path / "out.pep")
    assert ran.status == 1 and "No file was written" in ran.err and not (tmp_path / "out.pep").exists()


@pytest.mark.slow
def test_the_best_rate_is_verified(cli, tmp_path):
    (tmp_path / "two.pep").write_text(CONTRACTION)
    arguments = ["--vary", "gamma=0..1", "--rate", "N", "--jobs", "1", "--certificate", tmp_path / "c.json", "--json"]
    ran = cli("tune", tmp_path / "two.pep", *arguments)
    answer = json.loads(ran.out)
    assert (ran.status, answer["params"], answer["verified"]) == (0, {"gamma": 0.5}, True)
    assert 0 <= answer["rho"] - 0.25 < 2e-6 and cli("verify", tmp_path / "c.json").status == 0


def test_a_range_without_a_rate_gives_no_values():
    tuning = pepc.tune(pepc.parse(CONTRACTION), {"gamma": (1, 2)}, rate="N", jobs=1)
    assert (tuning.params, tuning.rho, tuning.to_dict()["verified"]) == ({}, None, False)
    assert "No value that was tried gives a linear rate" in str(tuning)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gd", "--vary", "h=0..1", "--rate", "K"], "no parameter K"),
        (["gd", "--vary", "h=0..1", "--set", "h=1/2", "--rate", "h"], "whole number"),
        (["gd", "--vary", "h=0..1", "--rate", "h"], "cannot vary"),
        (["gd_steps", "--vary", "h=0..1", "--rate", "N"], "depends on N"),
    ],
)
def test_bad_rates(cli, arguments, cause):
    ran = cli("tune", *arguments)
    assert (ran.status, ran.out) == (2, "") and cause in ran.err
