"""The SDP, solved by others."""

import re
import shutil
import subprocess

import pytest

import pepc

SHIFTED = pepc.example_text("gd").replace("maximize", "maximize 2 +")
QUADRATIC = pepc.example_text("gd").replace("SmoothConvex(L)", "Quadratic(0, L)")
CASES = [
    (pepc.example_text("ccd"), {"K": 1, "L": [3, 50]}, 0.225149761),
    (pepc.example_text("ccd_conditions"), {}, 0.222740675),
    (pepc.example_text("descent_lemma"), {}, 0.190983006),
    (pepc.example_text("halpern"), {}, 1 / 9),
    (SHIFTED, {}, 2 + 1 / 22),
    (QUADRATIC, {"N": 1}, 2 / 27),  # The largest s (1 - s)^2 / 2 on [0, 1].
]


@pytest.mark.skipif(not shutil.which("csdp"), reason="CSDP is not installed")
@pytest.mark.parametrize(("text", "params", "value"), CASES, ids=range(len(CASES)))
def test_csdp_solves_the_sdpa_file(text, params, value, tmp_path, cli):
    (tmp_path / "spec.pep").write_text(text)
    settings = [f"--set={name}={setting}" for name, setting in params.items()]
    assert cli("compile", tmp_path / "spec.pep", *settings, "-o", tmp_path / "sdp.dat-s").status == 0
    printed = subprocess.run(["csdp", "sdp.dat-s"], cwd=tmp_path, capture_output=True, text=True).stdout
    sign = -1 if "minus the bound" in (tmp_path / "sdp.dat-s").read_text() else 1
    assert sign * float(re.search(r"Primal objective value: (\S+)", printed)[1]) == pytest.approx(value, rel=2e-6)


@pytest.mark.skipif(not shutil.which("csdp"), reason="CSDP is not installed")
@pytest.mark.parametrize("name", ["frank_wolfe", "past_extragradient"])
def test_csdp_solves_a_file_whose_gram_matrix_could_grow_without_end(name, tmp_path):
    problem = pepc.load(name)
    (tmp_path / "sdp.dat-s").write_text(problem.to_sdpa())
    printed = subprocess.run(["csdp", "sdp.dat-s"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    value = float(re.search(r"Primal objective value: (\S+)", printed)[1])
    assert value == pytest.approx(problem.solve("cvxopt").value, rel=2e-6)


@pytest.mark.parametrize(("text", "params", "value"), CASES, ids=range(len(CASES)))
def test_the_picos_problem_has_the_bound_as_its_value(text, params, value):
    problem = pepc.parse(text, **params).to_picos()
    problem.solve(solver="cvxopt")
    assert problem.value == pytest.approx(value, rel=2e-6)


def test_each_branch_is_an_sdp_of_its_own():
    problem = pepc.load("greedy")
    with pytest.raises(pepc.PepcError, match="a branch from 1 to 8"):
        problem.to_sdpa()
    worst = problem.to_picos(4)
    worst.solve(solver="cvxopt")
    assert worst.value == pytest.approx(0.186947329, rel=2e-6)
