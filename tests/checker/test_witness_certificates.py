import copy
import json
from fractions import Fraction

import pytest

import pepc
from pepc.proofs.witnesses import quadratics


def stored(problem, folder):
    problem.witness().save_certificate(folder / "w.json")
    return json.loads((folder / "w.json").read_text())


def verified(data, folder):
    (folder / "forged.json").write_text(json.dumps(data))
    return pepc.verify(folder / "forged.json")


def changed(data, path, change):
    data = inner = copy.deepcopy(data)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = change(inner[path[-1]]) if callable(change) else change
    return data


def times(factor):
    return lambda text: str(Fraction(text) * Fraction(factor))


def replacing(old, new):
    return lambda text: text.replace(old, new)


@pytest.fixture(scope="module")
def hull(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quadratics, "_STARTS", ())
        return stored(pepc.load("ccd", K=1), tmp_path_factory.mktemp("hull"))


def test_the_command_writes_what_verify_accepts(cli, tmp_path):
    path = tmp_path / "w.json"
    ran = cli("witness", "gd", "--set", "N=2", "--certificate", path, "--json")
    bound = Fraction(json.loads(ran.out)["bound"])
    assert ran.status == 0 and Fraction(1, 10) - Fraction(1, 10**7) < bound <= Fraction(1, 10)
    claim = json.loads(cli("verify", path, "--json").out)
    assert (claim["kind"], Fraction(claim["bound"])) == ("witness", bound)
    assert "there are" in claim["theorem"] and "f(x[2]) - f(xs) >= 0.09999" in cli("verify", path).out
    assert cli("witness", "gd", "--certificate", path, "--no-bracket").status == 2
    assert cli("witness", "gd", "--certificate", tmp_path / "w.pdf").status == 2


def test_no_file_is_written_where_conditions_are_only_necessary(cli, tmp_path):
    ran = cli("witness", "steepest_descent", "--certificate", tmp_path / "w.json")
    assert ran.status == 1 and "line_search" in ran.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        (pepc.example_text("halpern"), Fraction(1, 9)),
        (pepc.example_text("bilinear_game"), Fraction(125, 64)),
        (pepc.example_text("proximal_gradient"), Fraction(9, 10) ** 6),
        (pepc.example_text("potential_gd"), 0),
        ("point x\nassume norm(x)^2 >= 1\nminimize norm(x)^2 / 3", Fraction(1, 3)),
        ("point x\nchoose r in [1, 3, 2]\nassume norm(x) <= r\nmaximize norm(x)^2", 9),
        ("point x, y\nassume norm(x)^2 + sqrt(2) * norm(y)^2 <= 1 + sqrt(2)\nmaximize min(norm(x)^2, norm(y)^2)", 1),
        ("function C: Indicator(2)\npoint x, y\nmaximize norm(project(C, x) - project(C, y))^2", 4),
        (
            "function f: Convex()\na = minimizer(f)\nb = minimizer(f)\nassume norm(a - b) <= 1\nmaximize norm(a - b)^2",
            1,
        ),
        # These two have no strictly feasible point.
        ("point x, y\nassume norm(x) <= 1\nassume norm(x)^2 + norm(y)^2 <= 2 * dot(x, y)\nmaximize dot(x, y)", 1),
        (
            "function f: SmoothConvex(1)\nxs = minimizer(f)\npoint x\nassume f(x) <= f(xs)\n"
            "assume norm(x - xs) <= 1\nmaximize norm(x - xs - grad(f, x))^2",
            1,
        ),
    ],
    ids=range(11),
)
def test_exact_classes_reach_their_worst_case(spec, truth, tmp_path):
    claim = verified(stored(pepc.parse(spec), tmp_path), tmp_path)
    assert 0 <= (truth - claim.bound) * (1 if claim.maximize else -1) <= 1e-6 * truth


BONUS = ("members", 0, "bonuses", 0)


@pytest.mark.parametrize(
    ("path", "change", "cause"),
    [
        (("bound",), times("1.000001"), "short of the claimed"),
        (("sense",), "minimize", "sense"),
        (("picks",), ["l=1"], "no branch"),
        (("version",), 1, "has a kind"),
        (("params", "L"), "[1, 0.9]", "fails|rises|concave"),
        (("params", "K"), "2", "vectors are not those"),
        (("spec",), replacing("<= 1", "<= 0.999"), "fails assumption"),
        (("spec",), replacing("BlockSmoothConvex(L)", "BlockSmoothStronglyConvex(0.01, L)"), "rises|concave"),
        (("spec",), replacing("BlockSmoothConvex(L)", "Smooth(1)"), "need not be convex"),
        (("spec",), replacing("BlockSmoothConvex(L)", "BlockSmooth(L)"), "need not be convex"),
        (("spec",), replacing("BlockSmoothConvex(L)", "DifferentiableConvex()"), "only necessary"),
        (("spec",), replacing("minimizer(f)", "minimizer(-f)"), "only necessary"),
        (("blocks", 0, 1, "products", 1), times("0.5"), "no vectors have"),
        (("blocks", 0, 1, "products"), ["1"], "each earlier vector"),
        (("blocks", 0, 1, "products", 0), 0.5, "must be a string"),
        (("blocks", 0, 1, "name"), "x", "vectors are not those"),
        (("scalars", 3, "value"), lambda f: str(Fraction(f) + Fraction(1, 1000)), "rises too fast"),
        (("scalars",), lambda scalars: scalars[1:], "scalars are not those"),
        (("members",), [], "one entry for each"),
        (("members",), lambda members: members * 2, "one entry for each"),
        (("members", 0, "bonuses"), [], "fails f.weighted_smooth"),
        (("members", 0, "bonuses"), lambda bonuses: bonuses[1:], "each of its 4 evaluations once"),
        (("members", 0, "bonuses"), lambda bonuses: [bonuses[0] | {"points": [0, 1, 2, 3]}], "rises too fast"),
        ((*BONUS, "points"), [-4], "each of its 4 evaluations once"),
        ((*BONUS, "degree"), 3, "wrong number of coefficients"),
        ((*BONUS, "degree"), 10**9, "between 2 and"),
        ((*BONUS, "coefficients"), lambda own: list(map(times("0.999"), own)), "not concave enough"),
        ((*BONUS, "coefficients"), lambda own: list(map(times("1.001"), own)), "rises too fast"),
    ],
)
def test_a_forged_instance_is_refused(hull, tmp_path, path, change, cause):
    assert verified(hull, tmp_path).bound == pytest.approx(0.205962, abs=1e-6)
    with pytest.raises(pepc.VerificationError, match=cause):
        verified(changed(hull, path, change), tmp_path)


def test_bonuses_do_not_pass_for_smoothness_in_all_directions(hull, tmp_path):
    forged = changed(hull, ("spec",), replacing("BlockSmoothConvex(L)", "Smooth(1)"))
    with pytest.raises(pepc.VerificationError, match="bonuses do not show"):
        verified(changed(forged, ("members", 0, "convex"), True), tmp_path)


def by_hand(spec, products, scalars, bound, members=()):
    head = {"format": "pepc-certificate", "version": 2, "kind": "witness", "name": "mine", "spec": spec, "params": {}}
    return head | {
        "sense": "maximize",
        "bound": bound,
        "picks": [],
        "blocks": [[{"name": name, "products": row.split()} for name, row in products.items()]],
        "scalars": [{"name": name, "value": value} for name, value in scalars.items()],
        "members": list(members),
    }


START = "function f: {}\nxs = minimizer(f)\npoint x\nassume norm(x - xs)^2 <= 1\nmaximize {}"


def test_a_tight_instance_passes_and_a_maximizer_does_not(tmp_path):
    smooth = [{"function": 0, "convex": False, "bonuses": []}]
    spec = START.format("Smooth(1)", "norm(grad(f, x))^2")
    parabola = by_hand(spec, {"x - xs": "1", "grad(f, x)": "1 1"}, {"f(xs)": "0", "f(x)": "1/2"}, "1", smooth)
    assert verified(parabola, tmp_path).bound == 1
    upside_down = by_hand(spec, {"x - xs": "1", "grad(f, x)": "-1 1"}, {"f(xs)": "0", "f(x)": "-1/2"}, "1", smooth)
    with pytest.raises(pepc.VerificationError, match="above_minimum"):
        verified(upside_down, tmp_path)


def test_quadratic_growth_admits_no_hidden_minimizer(tmp_path):
    spec = START.format("ConvexQuadraticGrowth(1)", "norm(grad(f, x))^2")
    hidden = by_hand(spec, {"x - xs": "1", "grad(f, x)": "2 4"}, {"f(xs)": "0", "f(x)": "0"}, "4")
    with pytest.raises(pepc.VerificationError, match="x is a minimizer"):
        verified(hidden, tmp_path)


@pytest.mark.parametrize(
    ("membership", "products", "cause"),
    [
        ("SkewLinear(1)", "0 1", None),
        ("SkewLinear(1)", "0 101/100", "matrix inequality"),
        ("SkewLinear(1)", "1/100 1", "fails A.orthogonal"),
    ],
)
def test_equalities_and_matrix_inequalities_are_checked(membership, products, cause, tmp_path):
    spec = f"operator A: {membership}\npoint x\nassume norm(x)^2 <= 1\nmaximize norm(A(x))^2"
    data = by_hand(spec, {"x": "1", "A(x)": products}, {}, "1")
    if cause is None:
        assert verified(data, tmp_path).bound == 1
    else:
        with pytest.raises(pepc.VerificationError, match=cause):
            verified(data, tmp_path)


def test_a_class_of_the_spec_is_taken_at_its_word_and_the_theorem_says_so(tmp_path):
    own = "class Short() of single_valued operator A:\n    sufficient\n    forall x:\n"
    own += "        assume mixture(1, 1, norm(A(x))^2) >= 0\n"
    spec = own + "operator A: Short()\npoint x\nassume norm(x)^2 <= 1\nmaximize norm(A(x))^2"
    assert "conditions of Short are sufficient" in str(
        verified(by_hand(spec, {"x": "1", "A(x)": "0 4"}, {}, "4"), tmp_path)
    )
    with pytest.raises(pepc.VerificationError, match=r"fails A\.inequality"):
        verified(by_hand(spec, {"x": "1", "A(x)": "0 401/100"}, {}, "4"), tmp_path)
