"""The reading by means, as a user asks for it: in Python, on the command line, in sweeps and in tuning."""

import json
import pickle
from fractions import Fraction

import pytest
import sympy
from means_specs import COORDINATES, FAVOURING, NOISY, SHRINKING, noisy_value

import pepc


@pytest.fixture
def spec(tmp_path):
    def written(text):
        (tmp_path / "spec.pep").write_text(text)
        return tmp_path / "spec.pep"

    return written


def test_the_tree_stays_the_default():
    tree, means = (pepc.parse(COORDINATES, N=4, moments=moments).solve() for moments in (False, True))
    assert (tree.moments, means.moments) == (False, True)
    assert tree.value == pytest.approx(0.118772, rel=1e-5)  # Both are from an independent program.
    assert tree.value * (1 - 1e-6) <= means.value <= 0.124823
    assert "by means" not in str(tree)
    assert "by means" in str(means) and "may not be tight" in str(means)
    assert str(means).startswith("expect(f(x[N]) - f(xs)) <= ")


def test_a_problem_keeps_its_reading():
    problem = pepc.parse(SHRINKING, moments=True).with_params(p=1000, N=7)
    for own in (problem, pickle.loads(pickle.dumps(problem))):
        assert own.solve().value == pytest.approx(0.999**7, rel=1e-6)
    assert not problem.with_params(p=2, N=1, moments=False).solve().moments


def test_a_parameter_called_moments_stays_a_parameter():
    problem = pepc.parse("param moments = 1\npoint x\nassume norm(x)^2 <= moments\nmaximize norm(x)^2", moments=3)
    assert problem.solve().value == pytest.approx(3, rel=1e-6)
    with pytest.raises(pepc.PepcError, match="moments must be True or False"):
        pepc.parse(SHRINKING, moments=3)


def test_a_function_called_noise_stays_a_function():
    text = (
        pepc.example_text("gd")
        .replace("xs = ", "noise = 2 * f\nxs = ")
        .replace("maximize ", "maximize noise(xs) - 2 * f(xs) + ")
    )
    result = pepc.parse(text, N=1).solve()
    assert not result.moments and result.value == pytest.approx(1 / 6, rel=1e-6)


def test_noise_needs_no_flag(cli, spec):
    data = json.loads(cli("solve", spec(NOISY), "--json").out)
    assert data["moments"] and data["value"] == pytest.approx(noisy_value(2), rel=1e-6)


def test_a_method_in_python_has_one_noise_for_each_call():
    m = pepc.Method()
    first, second = m.noise(1), m.noise(4)
    m.maximize(m.expect(m.norm(first + first + second) ** 2))
    assert m.problem().solve().value == pytest.approx(8, rel=1e-6)


@pytest.mark.parametrize("command", ["solve", "prove", "compile", "check"])
def test_a_tree_that_is_too_large_names_the_flag(cli, spec, command):
    arguments = command, spec(SHRINKING), "--set", "p=40"
    refused = cli(*arguments)
    assert refused.status == 2 and "--moments" in refused.err
    assert cli(*arguments, "--moments").status == 0


def test_a_tree_that_needs_too_much_memory_names_the_flag():
    with pytest.raises(pepc.LimitError, match=r"megabytes.*--moments"):
        pepc.parse(COORDINATES, pepc.Limits(memory=1), N=6).solve()


def test_members_that_are_told_apart_stand_one_by_one(cli, spec):
    means, tree = (pepc.parse(FAVOURING, moments=moments).solve().value for moments in (True, False))
    assert means >= tree * (1 - 1e-6)
    for arguments in (["solve", "--moments", "--set", "p=1200"], ["prove", "--for-all", "p=2..inf"]):
        refused = cli(arguments[0], spec(FAVOURING), *arguments[1:])
        assert refused.status == 2 and "spec.pep:9:" in refused.err


def test_a_method_with_no_draws_keeps_its_exact_reading():
    assert not pepc.load("gd", moments=True).solve().moments


@pytest.mark.parametrize("value", ["2.5", "1/2", "0"])
def test_a_count_is_a_whole_number(cli, spec, value):
    assert cli("solve", spec(SHRINKING), "--moments", "--set", f"p={value}").status == 2


@pytest.mark.parametrize("span", ["3/2..inf", "2..7/2", "0..inf", "-inf..3"])
def test_the_range_of_a_count_has_whole_ends(cli, spec, span):
    refused = cli("rate", spec(SHRINKING), "--over", "N", f"--for-all=p={span}")
    assert refused.status == 2 and "p is a count, so its range must start at a whole number" in refused.err


def test_a_count_ranges_with_no_flag():
    p, N = sympy.symbols("p N")
    problem = pepc.parse(SHRINKING)
    finite, rate = problem.prove(for_all={"p": "2..inf"}), problem.rate("N", for_all={"p": "2..inf"})
    assert finite.bound.subs(p, 50) == Fraction(49, 50) ** 2
    assert pickle.loads(pickle.dumps(rate)).bound.subs({p: 50, N: 9}) == Fraction(49, 50) ** 9


def test_a_count_of_workers_that_declare_nothing_ranges_too():
    text = """\
param n = 2
for i in 1..n:
    point y[i]
assume sum(norm(y[i])^2 for i in 1..n) <= 1
maximize norm(sum(y[i] for i in 1..n))^2
"""
    proof = pepc.parse(text).prove(for_all={"n": "2..inf"})
    assert proof.bound == sympy.Symbol("n") and proof.theorem.whole == ("n",)


def test_means_are_no_run_of_the_method(cli, spec):
    for command, cause in [
        (["witness"], "has no witness"),
        (["witness", "--no-bracket"], "has no witness"),
        (["solve", "--refine", "1"], "a bound by means has none"),
        (["prove", "--format", "lean"], "does not cover a theorem by means"),
        (["rate", "--over", "N", "--format", "lean"], "does not cover a theorem by means"),
    ]:
        refused = cli(command[0], spec(SHRINKING), "--moments", *command[1:])
        assert refused.status == 2 and cause in refused.err
    with pytest.raises(pepc.PepcError, match="a spec with noise has only that reading"):
        pepc.parse(NOISY).witness()


def test_only_the_tree_refutes_a_claim():
    by_tree = pepc.parse(SHRINKING).rate("N", for_all={"p": "2..inf"}, claim="(1 - 2/p)^N")
    by_means = pepc.parse(NOISY).rate("N", claim="1/2")
    assert "The claim fails at p = 2, N = 1" in str(by_tree)
    assert "The means cannot prove the claim" in str(by_means)


def test_a_sweep_records_its_reading(cli, spec, tmp_path):
    path = tmp_path / "table.csv"
    table = pepc.sweep(spec(SHRINKING), {"p": [2, 500]}, moments=True, jobs=1, output=path)
    assert table.column("value") == pytest.approx([1 / 4, 0.998**2], rel=1e-6)
    assert set(table.column("kind")) == {"numerical estimate of a bound by means"}
    assert "The bounds are by means, so they may not be tight." in str(table)
    before, command = path.read_bytes(), ("sweep", spec(SHRINKING), "--over", "p=[2,500]", "--jobs", 1, "-o", path)
    refused = cli(*command)
    assert refused.status == 2 and "holds this sweep with moments" in refused.err
    assert "already holds 2 of 2 cells" in cli(*command, "--moments").err
    assert path.read_bytes() == before


def test_a_sweep_compares_the_two_readings():
    table = pepc.sweep([pepc.parse(SHRINKING, moments=moments) for moments in (False, True)], {"N": [1]}, jobs=1)
    assert table.column("spec") == ["spec", "spec moments"]
    assert "The bounds for spec moments are by means" in str(table)


def test_a_step_is_tuned_against_noise():
    tuning = pepc.tune(pepc.parse(NOISY, N=1, s2=1), {"h": (0.01, 1)}, jobs=1)
    assert tuning.params["h"] == pytest.approx(10 / 101, rel=1e-2)
    assert tuning.value == pytest.approx(100 / 101, rel=1e-6)


@pytest.mark.parametrize(
    ("more", "value"), [((), 0.99**2), pytest.param(("--rate", "N"), 0.99, marks=pytest.mark.long)]
)
def test_a_step_is_tuned_for_many_blocks(cli, spec, more, value):
    command = "tune", spec(SHRINKING), "--moments", "--set", "p=100", "--set", "h=1/2", "--vary", "h=0.1..1.9", "--json"
    data = json.loads(cli(*command, "--jobs", 1, *more).out)
    assert data["moments"] and data["value"] == pytest.approx(value, rel=1e-5)


def test_a_list_over_all_blocks_is_a_list_to_the_user():
    problem = pepc.load("racd", moments=True, p=3, N=1)
    assert problem.params["L"] == problem.solve().to_dict()["params"]["L"] == [1, 1, 1]
    with pytest.raises(pepc.PepcError, match="the entries of L cannot vary one by one"):
        pepc.tune(problem, {"L": (1, 2)})
