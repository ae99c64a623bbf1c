"""The command line: exit status, streams and JSON."""

import json
import subprocess
import sys

import pytest

import pepc


def test_solve_prints_json(cli):
    ran = cli("solve", "ccd", "--set", "L=[1,3]", "--set", "gamma=199/250", "--json")
    data = json.loads(ran.out)
    assert (ran.status, ran.err, data["status"]) == (0, "", "optimal")
    assert data["value"] == pytest.approx(0.106373043, rel=2e-6)
    assert data["params"] == {"p": 2, "K": 3, "gamma": 0.796, "L": [1, 3]}
    assert data["only_necessary"] == ["BlockSmoothConvex"]
    assert max(data["accuracy"], data["primal_residual"], data["dual_residual"]) < 1e-6


def test_the_text_says_what_kind_of_number_it_is(cli):
    block, smooth = cli("solve", "ccd").out, cli("solve", "gd").out
    assert "numerical estimate" in block
    assert "only necessary" in block
    assert "only necessary" not in smooth


def test_a_string_needs_no_quotes(cli):
    data = json.loads(cli("solve", "ccd_conditions", "--set", "conditions=pairwise", "--json").out)
    assert data["value"] == pytest.approx(0.225149761, rel=2e-6)


def test_no_bound_exits_with_1(process):
    ran = process("solve", "-", "--json", input=pepc.example_text("gd").replace("assume", "#"))
    assert (ran.status, json.loads(ran.out)["status"], json.loads(ran.out)["value"]) == (1, "unbounded", None)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["solve", "cdd"], "did you mean ccd"),
        (["solve", "ccd", "--set", "gama=1"], "did you mean gamma"),
        (["solve", "ccd", "--set", "K"], "NAME=VALUE"),
        (["solve", "ccd", "--solver", "cvxop"], "did you mean cvxopt"),
        (["solve", "ccd", "--limit", "point=3"], "did you mean points"),
        (["solve", "ccd", "--limit", "points=many"], "positive integer"),
        (["solve", "ccd", "--time-limit", "-1"], "positive number"),
        (["prove", "ccd", "-o", "no/such/folder/proof.txt"], "folder does not exist"),
        (["compile", "greedy", "--emit", "sdpa"], "a branch from 1 to 8"),
        (["slove"], "invalid choice"),
    ],
)
def test_bad_input_exits_with_2(arguments, said, cli):
    ran = cli(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err


@pytest.mark.parametrize("command", [["compile", "-o"], ["prove", "-o"], ["prove", "--certificate"]])
def test_the_spec_is_never_overwritten(command, tmp_path, cli):
    spec = tmp_path / "gd.pep"
    spec.write_text(pepc.example_text("gd"))
    assert cli(command[0], spec, command[1], spec).status == 2
    assert spec.read_text() == pepc.example_text("gd")


def test_choose_lists_its_branches(cli):
    printed = cli("solve", "greedy", "--branches").out
    assert "worst of 8 branches" in printed
    assert printed.count(": optimal 0.1") == 8


def test_a_restriction_shows_its_cost(cli):
    assert "costs nothing" in cli("solve", "gd", "--forbid", ":far=1").out
    data = json.loads(cli("solve", "ccd", "--forbid", ":far=1", "--json").out)
    assert data["value"] > data["unrestricted_value"] == pytest.approx(2 / 17, rel=1e-6)


def test_check_and_compile_print_the_problem(cli):
    # Seven iterates and the minimizer give 8 * 7 pairs for each block, beside one assumption.
    assert json.loads(cli("check", "ccd", "--json").out)["rows"] == 2 * 8 * 7 + 1
    assert "Gram matrix sizes: 8, 8" in cli("compile", "ccd").out
    assert (
        "x[1] = block(x[0] - xs, 1) - grad(f, x[0], 1) + block(x[0] - xs, 2)"
        in cli("compile", "ccd", "--emit", "ir").out
    )
    assert "Semidefinite Program" in cli("compile", "ccd", "--emit", "picos").out


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "scipy", "sympy", "picos", "cvxopt", "flint", "matplotlib"}),
        (["solve", "ccd"], {"scipy", "picos", "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, absent):
    code = f"import sys; from pepc.cli import main; assert main({arguments}) == 0; print('|', *sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not absent & set(printed.rpartition("|")[2].split())


def test_every_public_name_exists_and_is_documented():
    for name in pepc.__all__:
        assert getattr(pepc, name).__doc__, name


def test_all_of_sympy_is_still_there_after_the_quick_start():
    code = (
        "import sys; from pepc.cli import startup; startup.defer_sympy(); assert 'sympy.polys' not in sys.modules;"
        "import sympy; print(sympy.factor(sympy.Symbol('x') ** 2 - 1))"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed == "(x - 1)*(x + 1)\n"
