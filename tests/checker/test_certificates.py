"""The checker rejects whatever makes a proof false or unreadable, with the reason."""

import copy
import json
import random
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from places import FIXTURES

import pepc
from pepc.checker.definite import first_failure
from pepc.ir.numbers import ball_precision

# The textbook proof that one gradient step gives 1/6 (Drori and Teboulle). Evaluation 0 is the minimizer.
BY_HAND = {
    "format": "pepc-certificate", "version": 1, "name": "gd", "spec": pepc.example_text("gd"), "params": {"N": "1"},
    "sense": "maximize", "bound": "1/6",
    "cases": [{"picks": [], "infeasible": False, "weights": [
        {"name": "assumption", "weight": "1/6"},
        {"name": "f.smooth", "at": [0, 1], "weight": "1/2"},
        {"name": "f.smooth", "at": [0, 2], "weight": "1/2"},
        {"name": "f.smooth", "at": [1, 2], "weight": "1/2"},
    ]}],
}  # fmt: skip


@pytest.fixture
def check(tmp_path):
    def run(data):
        content = data if isinstance(data, bytes) else json.dumps(data).encode()
        (tmp_path / "proof.json").write_bytes(content)
        return pepc.verify(tmp_path / "proof.json")

    return run


def stored(name):
    return json.loads((FIXTURES / f"certificate-v1-{name}.json").read_text())


def changed(data, path, value):
    data = place = copy.deepcopy(data)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return data


def test_a_certificate_written_by_hand(check):
    theorem = check(BY_HAND)
    assert theorem.bound == Fraction(1, 6)
    assert "f(x[1]) - f(xs) <= 1/6" in str(theorem)
    assert check(changed(BY_HAND, ["bound"], "1/5")).bound == Fraction(1, 5)


ROW = ["cases", 0, "weights"]
GD = BY_HAND["spec"]


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        ([*ROW, 1, "weight"], "500000000000000000001/1000000000000000000000", "does not cancel"),
        ([*ROW, 0, "weight"], "1" + "6" * 40 + "/1" + "0" * 41, "not a sum of squares"),
        ([*ROW, 0, "weight"], "-1/6", "is negative"),
        ([*ROW, 0, "weight"], "1/0", "must be a fraction"),
        ([*ROW, 0, "weight"], "0.17", "must be a fraction"),
        ([*ROW, 0, "weight"], 0.17, "must be a string"),
        ([*ROW, 1, "at"], [1, 1], "does not state"),
        ([*ROW, 1, "at"], [0, -2], "does not state"),
        ([*ROW, 1, "at"], [0, 3], "does not state"),
        ([*ROW, 1, "at"], [0, 1, 2], "does not state"),
        ([*ROW, 1, "at"], [False, 1], "must be an integer"),
        ([*ROW, 1, "t"], "1/2", "takes no t"),
        ([*ROW, 1, "name"], "f.smoth", "did you mean f.smooth"),
        (["bound"], "1" + "6" * 40 + "/1" + "0" * 41, "weaker than the claimed"),
        (["params", "h"], "0.999999999999", "not a sum of squares"),
        (["params", "N"], "2", "does not cancel"),
        (["params", "M"], "2", "has no parameter M"),
        (["params", "h"], "__import__('os').getcwd()", "damaged"),
        (["spec"], GD.replace("SmoothConvex(L)", "SmoothConvex(2 * L)"), "not a sum of squares"),
        (["spec"], GD.replace("<= 1", "<= 2"), "weaker than the claimed"),
        (["spec"], GD.replace("maximize", "minimize"), "sense"),
        (["spec"], GD.replace("point", "piont"), "damaged"),
        (["cases", 0, "infeasible"], True, "does not cancel"),
        (["cases"], [], "1 branches and the certificate 0 cases"),
        (["version"], 99, "has version 99, .* a newer pepc"),
        (["version"], "1", 'no quotes around it, not the string "1"'),
        (["version"], True, "must be an integer, not true"),
        (["version"], [1], "must be an integer, not a list"),
        (["extra"], 2, "unknown key"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_changed_certificate_is_rejected(path, value, reason, check):
    with pytest.raises(pepc.VerificationError, match=reason):
        check(changed(BY_HAND, path, value))


def test_a_dropped_or_swapped_branch_is_rejected(check):
    data = stored("greedy")
    with pytest.raises(pepc.VerificationError, match="it lacks l=2, l=2"):
        check(data | {"cases": data["cases"][:-1]})
    with pytest.raises(pepc.VerificationError, match="in the branch l=1, l=1"):
        check(changed(data, ROW, data["cases"][1]["weights"]))


def test_a_feasible_branch_cannot_be_passed_off_as_infeasible(check):
    empty = {"picks": [], "infeasible": True, "weights": []}
    with pytest.raises(pepc.VerificationError, match="no contradiction"):
        check(BY_HAND | {"cases": [empty], "bound": "0"})


def test_t_stays_between_zero_and_one(check):
    data = stored("ccd_conditions")
    row = next(i for i, row in enumerate(data["cases"][0]["weights"]) if "t" in row)
    with pytest.raises(pepc.VerificationError, match="a t between 0 and 1"):
        check(changed(data, [*ROW, row, "t"], "3/2"))


def test_a_changed_irrational_step_is_rejected(check):
    data = stored("cacd")
    with pytest.raises(pepc.VerificationError, match="not a sum of squares"):
        check(data | {"spec": data["spec"].replace("4 * theta^2", "4.001 * theta^2")})


def test_every_truncation_is_rejected(check):
    whole = json.dumps(BY_HAND).encode()
    for length in range(0, len(whole), 7):
        with pytest.raises(pepc.VerificationError, match="not JSON"):
            check(whole[:length])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_certificate_saved_again_is_read(encoding, check):
    text = json.dumps(BY_HAND, indent=1, sort_keys=True).replace("\n", "\r\n")
    assert check(text.encode(encoding)).bound == Fraction(1, 6)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (json.dumps(BY_HAND)[:-1].encode() + b', "bound": "1/7"}', "repeats a key"),
        (b"[" * 100_000, "nests too deeply"),
        (b"9" * 100_000, "too long"),
        (b'{"format": "caf\xe9"}', "not UTF-8"),
        (b"[1, 2]", "no certificate"),
    ],
    ids=range(5),
)
def test_unreadable_files(content, reason, check):
    with pytest.raises(pepc.VerificationError, match=reason):
        check(content)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["params", "N"], "10^9"),
        (["params", "h"], "9^9^9^9"),
        (["bound"], "1/" + "7" * 3000),
        (ROW, [{"name": "assumption", "weight": f"1/{10**900 + k}"} for k in range(40)]),
    ],
    ids=range(4),
)
def test_a_certificate_falls_under_the_limits(path, value, check):
    with pytest.raises(pepc.LimitError, match="raise it with --limit"):
        check(changed(BY_HAND, path, value))


def test_fuzzed_certificates_give_a_true_theorem_or_an_error(check):
    rng, whole = random.Random(0), json.dumps(BY_HAND | {"spec": "\n".join(l for l in GD.split("\n") if l[:1] != "#")})
    junk = [None, True, -1, 10**30, 1.5, "", "1/3", "x", [], [[]], [0], {}, {"name": 1}]
    paths = [[key] for key in BY_HAND] + [
        ["cases", 0],
        ["cases", 0, "picks"],
        ROW,
        [*ROW, 1],
        [*ROW, 1, "at"],
        [*ROW, 1, "t"],
    ]
    mutants = [changed(BY_HAND, path, value) for path in paths for value in junk]
    for _ in range(400):
        at = rng.randrange(len(whole))
        mutants.append(
            (
                whole[:at] + rng.choice('0123456789-/"[]{},:\\ e') * rng.randrange(2) + whole[at + rng.randrange(2) :]
            ).encode()
        )
    accepted, bounds = 0, []
    for mutant in mutants:
        try:
            theorem = check(mutant)
        except pepc.PepcError:
            continue
        accepted += 1
        if theorem.spec.split() == json.loads(whole)["spec"].split() and theorem.params["N"] == "1":
            bounds.append(theorem.bound)
    assert min(bounds) == Fraction(1, 6)
    assert 0 < accepted < len(mutants) / 2


@pytest.mark.parametrize("seed", range(40))
def test_the_test_for_definiteness_agrees_with_sympy(seed):
    rng = random.Random(seed)
    size = rng.randint(1, 6)
    factor = sympy.Matrix(size, rng.randint(1, size), lambda *_: sympy.Rational(rng.randint(-3, 3), rng.randint(1, 7)))
    matrix = factor * factor.T
    i, j = rng.randrange(size), rng.randrange(size)
    matrix[i, j] = matrix[j, i] = matrix[i, j] + rng.choice([0, 1, -1]) * sympy.Rational(1, 10**40)
    products = {(a, b): -Fraction(matrix[a, b].p, matrix[a, b].q) for a in range(size) for b in range(size)}
    with ball_precision():
        failure = first_failure(products, [{k: 1} for k in range(size)], size)
    # The roots of the characteristic polynomial are all nonnegative exactly when its coefficients alternate.
    assert (failure is None) == all(c >= 0 for c in (-matrix).charpoly().all_coeffs())


def test_verify_imports_no_solver(tmp_path):
    (tmp_path / "proof.json").write_text(json.dumps(BY_HAND))
    code = "import sys; from pepc.cli import main; assert main(['verify', 'proof.json']) == 0; print(*sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert "f(x[1]) - f(xs) <= 1/6" in printed
    assert not {"picos", "cvxopt", "scipy", "numpy", "pepc.backends", "pepc.tensors"} & set(printed.split())


def test_the_command_fails_with_the_reason(tmp_path, cli):
    (tmp_path / "proof.json").write_text(json.dumps(BY_HAND | {"bound": "1/7"}))
    ran = cli("verify", tmp_path / "proof.json", "--json")
    assert (ran.status, json.loads(ran.out)["verified"]) == (1, False)
    assert "weaker than the claimed" in ran.err
    assert cli("verify", tmp_path / "absent.json").status == 2
