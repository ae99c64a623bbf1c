"""The checker of theorems for all horizons and for ranges accepts true certificates, and refuses forged ones."""

import copy
import json
import subprocess
import sys

import pytest
from general_certificates import for_all_horizons, for_all_steps
from places import FIXTURES

import pepc

STEP = "    x[k+1] = x[k] - h * grad(f, x[k])\n"


@pytest.fixture
def verify(tmp_path):
    def run(data):
        (tmp_path / "c.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "c.json")

    return run


def refusal(verify, data):
    with pytest.raises(pepc.VerificationError) as caught:
        verify(data)
    return caught.value.cause


def part_of(data):
    return data["pieces"][0]["parts"][0]


def with_spec(old, new):
    data = for_all_horizons()
    assert old in data["spec"]
    return data | {"spec": data["spec"].replace(old, new)}


def test_certificates_by_hand_verify(verify):
    assert "for all N >= 1:   f(x[N]) - f(xs) <= 1 / (2 * N)" in str(verify(for_all_horizons()))
    assert "for all 0 <= h <= 3/2:   f(x[N]) - f(xs) <= 1 / (4 * h + 2)" in str(verify(for_all_steps("3/2")))


def test_the_statement_has_the_values_that_were_checked(verify):
    data = for_all_steps()
    data["spec"] = data["spec"].replace("param N = 3", "param N = (3 +  # a comment\n    4)")
    lines = verify(data).method.split("\n")
    assert lines[:2] == ["N = 1", "function f: SmoothConvex(1)"]
    assert lines[-1] == "assume norm(x[0] - xs)^2 <= 1"


def test_the_statement_says_which_value_of_a_name_it_means(verify):
    data = for_all_steps()
    theorem = verify(data | {"spec": "h = 5\n" + data["spec"] + "x[N] = x[0]\n"})
    assert "h = 5\nN = 1\nparam h\n" in theorem.method and "maximize f(x[N])" in theorem.method
    assert "objective <= 1 / (4 * h + 2)" in str(theorem) and "h is the value that it has at 'param h'" in str(theorem)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("general-*.json")), ids=lambda path: path.name)
def test_a_stored_one_verifies(path):
    assert [piece.bound for piece in pepc.verify(path).pieces] == [
        p["bound"] for p in json.loads(path.read_text())["pieces"]
    ]


def test_the_command_lists_the_pieces(cli):
    data = json.loads(cli("verify", FIXTURES / "general-v2-gd_strongly_convex.json", "--json").out)
    assert (data["verified"], data["kind"], data["bound"]) == (True, "general", None)
    assert (data["pieces"][0]["ranges"]["mu"], data["pieces"][0]["closed"]["mu"]) == (["0", "1"], [True, False])


def test_the_check_loads_no_solver(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(for_all_horizons()))
    code = "import pepc, sys; pepc.verify(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "c.json"], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "scipy", "picos", "cvxopt", "pepc.backends.conic", "pepc.proofs.rates"} & set(
        loaded.stdout.split()
    )


@pytest.mark.parametrize(
    "body",
    [
        "    if k == 1000:\n        h = 3\n" + STEP,
        "    if k < 1000:\n    " + STEP + "    else:\n        x[k+1] = x[k] - 3 * grad(f, x[k])\n",
        "    if k % 1000 == 999:\n        x[k] = 2 * x[k]\n" + STEP,
        "    if k == N - 1:\n        x[k] = 2 * x[k]\n" + STEP,
        STEP.replace("h *", "max(1, k / 1000) *"),
        STEP.replace("h *", "(1 + floor(k / 1000)) *"),
        STEP.replace("h *", "(1 + k / 10^30) *"),
        STEP.replace("h *", "(1 + N / 10^30) *"),
        STEP.replace("h *", "(1 + 2^k / 10^300) *"),
        STEP + "    h = h * 1001/1000\n",
        STEP + "    x[1000] = x[0]\n",
        STEP + "    for i in 1000..k:\n        x[k+1] = 2 * x[k+1]\n",
        STEP.replace("x[k] -", "x[max(k - 1000, 0)] -"),
        STEP.replace("x[k] -", "x[0] -"),
        "    choose s in [1, 3]\n" + STEP.replace("h *", "s *"),
        "    sample s in [1, 3]\n" + STEP.replace("h *", "s *"),
    ],
)
def test_a_loop_that_differs_anywhere_is_refused(verify, body):
    assert refusal(verify, with_spec(STEP, body))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<= 1\n", "<= 1 + N / 10^30\n"),
        ("assume norm", "if N < 1000:\n    assume norm"),
        ("assume norm(x[0]", "x[0] = x[N]\nassume norm(x[0]"),
        ("assume norm", "x[N] = 2 * x[N] - xs\nassume norm"),
        ("maximize", "for k in 1000..N:\n    x[N] = 2 * x[N]\nmaximize"),
        ("maximize f(x[N])", "maximize f(x[N - 1])"),
        ("maximize f(x[N])", "maximize f(x[min(N, 1000)])"),
        ("maximize", "minimize"),
        ("0..N - 1", "0..min(N, 1000) - 1"),
        ("SmoothConvex(1)", "SmoothConvex(1 + N / 10^30)"),
        ("SmoothConvex(1)", "Smooth(1)"),
        ("point x[0]", "point x[0]\nif N > 1000:\n    h = 3"),
    ],
)
def test_a_spec_that_differs_outside_the_loop_is_refused(verify, old, new):
    assert refusal(verify, with_spec(old, new))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"state": []}, "the state does not carry it"),
        ({"state": [{"name": "x[k]", "kind": "fixed"}]}, "does not"),
        ({"state": [{"name": "x[k]", "kind": "vector"}] * 2}, "twice"),
        (
            {"state": [{"name": "x[k]", "kind": "vector"}, {"name": "xs", "kind": "vector"}]},
            "nothing that the loop binds",
        ),
        ({"zeros": ["x[k] - xs"]}, "is not zero"),
        ({"zeros": ["k * grad(f, x[k])"]}, ""),
        ({"first": 2}, ""),
        ({"first": -1}, "out of order"),
        ({"stride": 0}, "out of order"),
        ({"stride": 2}, ""),
        ({"last": 1}, ""),
        ({"constant": "1 - 1/10^30"}, "constant that is left"),
        ({"rho": "999/1000"}, ""),
        ({"rho": "-1"}, "rho is negative"),
        ({"potential": "min(0, f(x[k]))"}, "cannot use min"),
        ({"potential": "norm(prox(f, x[k], 1) - xs)^2"}, "a step cannot run here"),
        ({"potential": "expect(f(x[k]))"}, "mean"),
    ],
)
def test_a_forged_induction_is_refused(verify, change, cause):
    data = for_all_horizons()
    part_of(data)["induction"] |= change
    assert cause in refusal(verify, data)


@pytest.mark.parametrize("position", range(3))
def test_each_obligation_is_needed(verify, position):
    data = for_all_horizons()
    del part_of(data)["derivations"][position]
    assert "has no weights for" in refusal(verify, data)


def test_a_weight_that_turns_negative_late_is_refused(verify):
    """The second assumption repeats the first in other words, so the identity holds for any split of the weight."""
    data = with_spec("maximize", "assume again: 2 * norm(x[0] - xs)^2 <= 2\nmaximize")

    def split(share):
        rows = [{"name": "assumption", "weight": f"1 - {share}"}, {"name": "again", "weight": f"{share} / 2"}]
        part_of(data)["derivations"][0]["weights"] = rows
        return data

    assert verify(split("N / (N + 1)"))
    assert "assumption is negative somewhere" in refusal(verify, split("N / 10^30"))
    step = for_all_horizons()
    part_of(step)["derivations"][1]["weights"].append({"name": "f.smooth", "at": [2, 1], "weight": "1 - k / 10^30"})
    assert "negative somewhere" in refusal(verify, step)


@pytest.mark.parametrize("bound", ["1 / (2 * N + 1/10^30)", "1 / (2 * N + N^2 / 10^30)", "(999/1000)^N", "k", "h"])
def test_a_stronger_bound_is_refused(verify, bound):
    data = for_all_horizons()
    data["pieces"][0]["bound"] = bound
    assert refusal(verify, data)


def test_a_bound_holds_from_its_least_horizon_on(verify):
    assert refusal(verify, for_all_horizons() | {"horizon": {"name": "N", "from": 0}})
    assert verify(for_all_horizons() | {"horizon": {"name": "N", "from": 5}}).horizon.least == 5


def test_the_invariant_cannot_get_a_negative_weight(verify):
    for position in (1, 2):
        data = for_all_horizons()
        part_of(data)["derivations"][position]["multiplier"] = "1 - N / 10^30"
        assert "weight of the invariant is negative" in refusal(verify, data)


@pytest.mark.parametrize(
    ("slot", "holds"),
    [
        ({"value": "k + 1"}, True),
        ({"value": "k + 2"}, False),
        ({"range": {"from": "1"}, "growth": {"from": "k + 1"}}, True),
        ({"range": {"from": "1"}, "growth": {"from": "1 + k * (1 + 1/10^30)"}}, False),
        ({"range": {"from": "1", "to": "10^30"}}, False),
        ({"range": {"from": "2"}}, False),
    ],
)
def test_a_number_of_the_state_is_proven_by_induction_too(verify, slot, holds):
    data = with_spec("for k in 0..N - 1:\n", "t = 1\nfor k in 0..N - 1:\n    t = t + 1\n")
    part_of(data)["induction"]["state"].append({"name": "t", "kind": "number", **slot})
    assert verify(data) if holds else "is not shown to be as the state says" in refusal(verify, data)


def test_an_invariant_cannot_assume_a_subgradient(verify):
    data = with_spec("point x[0]", "function C: Indicator()\npoint x[0]")
    part_of(data)["induction"]["terms"].append("C(x[k])")
    assert "nothing shows that the function has a subgradient" in refusal(verify, data)


def test_a_found_subgradient_of_an_earlier_pass_is_refused(verify):
    data = with_spec("point x[0]\n", "function r: Convex()\npoint z\nx[0] = prox(r, z, 1)\n")
    data["spec"] = data["spec"].replace(STEP, "    s = grad(r, x[k])\n    u = found_grad(r, x[k])\n" + STEP)
    assert "found_grad" in refusal(verify, data)


def test_a_certificate_that_is_wrong_on_a_sliver_is_refused(verify):
    assert "not everywhere a sum of squares" in refusal(verify, for_all_steps("3/2 + 1/10^30"))
    for dip, holds in (("0", True), ("1/10^40", False)):
        data = for_all_steps()
        data["pieces"][0]["bound"] += f" + (h - 1/3)^2 - {dip}"
        assert verify(data) if holds else "constant that is left" in refusal(verify, data)


@pytest.mark.parametrize(
    ("ranges", "holds"),
    [
        ([{"from": "0", "below": "1/2"}, {"from": "1/2", "to": "1/2"}, {"above": "1/2", "to": "1"}], True),
        ([{"from": "0", "below": "1/2"}, {"above": "1/2", "to": "1"}], False),
        ([{"from": "0", "to": "1/2"}, {"from": "1/2 + 1/10^30", "to": "1"}], False),
        ([{"above": "0", "to": "1"}], False),
        ([{"from": "0", "below": "1"}], False),
        ([], False),
    ],
)
def test_the_parts_must_cover_their_piece(verify, ranges, holds):
    data = for_all_steps()
    data["pieces"][0]["parts"] = [copy.deepcopy(part_of(data)) | {"ranges": {"h": span}} for span in ranges]
    assert verify(data) if holds else "do not cover" in refusal(verify, data)


def test_a_part_cannot_run_backwards(verify):
    data = for_all_steps("2")
    spans = {"from": "0", "to": "1"}, {"from": "1", "to": "0 * 2"}, {"from": "0 * 2", "to": "2"}
    data["pieces"][0]["parts"] = [copy.deepcopy(part_of(data)) | {"ranges": {"h": span}} for span in spans]
    assert "lower end" in refusal(verify, data)


@pytest.mark.parametrize("condition", ["h == 1/3", "h^2 == 1/2", "h > 1 - 1/10^30", "h == 1"])
def test_a_case_of_the_spec_is_never_decided_from_a_sample(verify, condition):
    data = for_all_steps()
    data["spec"] = data["spec"].replace("point x[0]", f"point x[0]\nif {condition}:\n    h = 3")
    assert "holds for some values and not for others" in refusal(verify, data)


def test_a_weight_cannot_have_a_pole(verify):
    data = for_all_steps()
    part_of(data)["derivations"][0]["weights"][1]["weight"] = "h / (2 * h)"
    assert "may be zero" in refusal(verify, data)


def test_damage_of_any_field_gets_a_message(verify):
    def places(data, path=()):
        items = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
        for key, value in items:
            yield from [(*path, key), *places(value, (*path, key))]

    for make in (for_all_horizons, for_all_steps):
        for *path, last in places(make()):
            for wrong in (None, 1.5, "__import__('os')"):
                holder = data = make()
                for key in path:
                    holder = holder[key]
                holder[last] = wrong
                if (*path, last) != ("name",):
                    assert refusal(verify, data)
