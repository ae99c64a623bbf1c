import functools
import json
import re
import runpy
import subprocess
import sys

import pytest
from gallery_references import REFERENCES
from places import ROOT

import pepc
from pepc.spec import library
from pepc.spec.gallery import headers_by_family

NAMES = pepc.example_names()
ON_PICOS = [
    "bilinear_game", "ccd_lasso", "ccd_nonconvex", "ccd_projected", "ccd_strongly_convex", "chebyshev", "dca",
    "extragradient", "fista", "flow_heavy_ball", "frank_wolfe", "gd_linear_map", "gd_quadratic", "halpern_contractive",
    "inexact_forward_backward", "no_lips", "ogm", "online_gradient", "polyak_value", "potential_gd", "saga",
]  # fmt: skip
# The settings under which reference_values.json holds the defaults of the specs that are slow in PEPit.
RECORDED = {"racd": {"N": 4}, "ccd_conditions": {"p": 2, "K": 1}}

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@functools.cache
def from_pepit(name):
    if not REFERENCES[name].slow:
        return REFERENCES[name].pepit()
    cases = json.loads((ROOT / "tests" / "support" / "reference_values.json").read_text())
    (value,) = (case["value"] for case in cases if (case["spec"], case["set"]) == (f"{name}.pep", RECORDED[name]))
    return value


def assert_agrees(name, result):
    closed_form = REFERENCES[name].closed_form
    assert result.status == "optimal"
    if closed_form is not None:
        assert result.value == pytest.approx(closed_form, rel=1e-5, abs=1e-6 if closed_form == 0 else 0)
    assert result.value == pytest.approx(from_pepit(name), rel=1e-5, abs=1e-6 if closed_form == 0 else 0)


def test_each_example_has_a_reference():
    assert sorted(REFERENCES) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_example_agrees_with_its_references_and_gives_no_warning(name):
    problem = pepc.load(name)
    assert problem.warnings() == []
    assert_agrees(name, problem.solve())


@pytest.mark.parametrize("name", ON_PICOS)
def test_example_agrees_on_picos(name):
    assert_agrees(name, pepc.load(name).solve("cvxopt"))


@pytest.mark.parametrize(
    ("name", "params", "rate"),
    [
        ("bilinear_game", {"N": 2, "L": 3, "gamma": "1/6"}, 1.25**2),
        ("bregman_proximal_point", {"N": 2, "gamma": 5}, 1 / 10),
        ("chebyshev", {"N": 2, "mu": 1, "L": 3}, 1 / 7**2),
        ("flow_heavy_ball", {"mu": 4}, -2),
        ("forward_step", {"N": 2, "mu": 0.25, "beta": 2, "gamma": 1}, (1 - 0.25 * 1.5) ** 2),
        ("gd_lipschitz", {"N": 2, "L": 3, "M": 1}, 3 / 10),
        ("gd_nonconvex", {"N": 2, "L": 3}, 2),
        ("heavy_ball_growth", {"N": 2, "L": 3}, 1 / 2),
        ("ista", {"N": 2, "L": 3}, 3 / 8),
        ("mirror_descent", {"N": 1, "M": 3}, 3),
        ("no_lips", {"N": 2, "L": 3, "gamma": "1/3"}, 3 / 2),
        ("no_lips_nonconvex", {"N": 2, "L": 3}, 1 / 6),
        ("ogm", {"N": 1, "L": 3}, 3 / 8),
        ("ogm_gradient", {"N": 1, "L": 3}, 3 / 2),
        ("online_gradient", {"N": 3, "M": 2, "D": 5}, 10 * 3**0.5),
        ("polyak_value", {"mu": 0.3, "L": 3}, 0.5125),
        ("potential_gd_gradient", {"k": 2, "L": 3}, 0),
        ("potential_nesterov", {"t": 2, "L": 3}, 0),
        ("potential_rcd", {"p": 2, "k": 1, "L": 3}, 1),
        ("resolvent_accelerated", {"N": 6, "alpha": 0.5}, 1 / 36),
    ],
)
def test_stated_rate_holds_at_other_parameters(name, params, rate):
    assert pepc.load(name, **params).solve().value == pytest.approx(rate, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_header_names_family_source_and_rate(name):
    text = pepc.example_text(name)
    assert text.isascii()
    assert re.match(r"# \S.*\.\n# Family: \S.*\n# Source: \S.*\n# Rate: \S.*\n", text)


def test_gallery_spans_all_families_classes_and_steps():
    families = headers_by_family()
    assert len(families) == 12 and all(families.values())
    code = re.sub("#.*", "", "".join(map(pepc.example_text, NAMES)))
    assert library.names() - set(re.findall(r"(\w+)\(", code)) == set()
    assert "\nclass " in code and "\nstep " in code


def test_gallery_page_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_gallery.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run: python docs/make_gallery.py"


def test_command_lists_each_example_once_under_its_family(cli):
    ran = cli("examples")
    assert (ran.status, ran.err) == (0, "")
    assert sorted(re.findall(r"^  (\w+)  +\S", ran.out, re.MULTILINE)) == NAMES
    assert re.search(r"^fixed point:\n  halpern +Halpern's iteration for a fixed point", ran.out, re.MULTILINE)


def test_listing_fits_a_terminal(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert max(map(len, cli("examples").out.splitlines())) <= 80


@pytest.mark.parametrize("name", ["ogm", "ogm.pep"])
def test_command_prints_a_spec_exactly(cli, name):
    assert cli("examples", name) == (0, (ROOT / "pepc" / "spec" / "examples" / "ogm.pep").read_text(), "")


@pytest.mark.parametrize(("name", "advice"), [("nesterow", "nesterov"), ("../gallery", "pepc examples"), ("", "")])
def test_unknown_example_is_bad_input(cli, name, advice):
    ran = cli("examples", name)
    assert (ran.status, ran.out) == (2, "")
    assert "there is no example" in ran.err and advice in ran.err


def test_command_imports_nothing_numerical():
    code = "import sys; from pepc.cli import main; main(['examples']); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "ccd" in done.stdout
    assert not {"numpy", "scipy", "sympy", "matplotlib", "picos", "flint"} & set(done.stderr.split())
