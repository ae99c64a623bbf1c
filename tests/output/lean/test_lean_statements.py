"""What the file for Lean states, and what is refused. These tests do not run Lean."""

import functools
import re
from fractions import Fraction

import pytest
from lean_certificates import COIN, coin, coin_without_indices, nesterov, optimized_gradient
from random_programs import random_program

import pepc
from pepc.errors import Source
from pepc.limits import Limits
from pepc.lowering import builtins, inquiries
from pepc.output.lean.lean_statement import written
from pepc.output.lean.lean_syntax import comment, identifier
from pepc.output.lean.stating import lean_expressions
from pepc.output.lean.stating.general_translator import GeneralTranslator
from pepc.output.lean.stating.number_functions import rational_value
from pepc.output.lean.stating.translating import Text, translated
from pepc.spec.library import EDITION
from pepc.spec.parser import parse_program

SMOOTH = "function f: SmoothConvex(1)\nxs = minimizer(f)\n"


def statement(spec, **params):
    problem = pepc.parse(spec, **params) if "\n" in spec else pepc.load(spec, **params)
    return stated(problem.prove().render("lean"))


def stated(text):
    return " ".join(text[text.index("\ndef Statement") : text.index("\n-- =====")].split())


def test_the_statement_reads_like_the_spec():
    text = statement("gd", N=3, h="1/2")
    assert "(N_def : N = 3)" in text and "(h_def : h = 1 / 2)" in text
    assert "∀ k : Int, 0 ≤ k → k ≤ N - 1 → x (k + 1) = x k - (h / L) • grad_f (x k)" in text
    assert text.endswith("(assumption : ‖x 0 - xs‖² ≤ 1), f (x N) - f xs ≤ 1 / 8")  # 1/(4 N h + 2)


TANGENT = "f y + ⟪grad_f y, x - y⟫"
ALONG = "∀ x y : 𝔼, block l (x - y) = x - y →"


@pytest.mark.parametrize(
    ("membership", "lower", "upper"),
    [
        ("SmoothConvex(3)", f"∀ x y : 𝔼, f x ≥ {TANGENT})", f"∀ x y : 𝔼, f x ≤ {TANGENT} + 3 / 2 * ‖x - y‖²)"),
        ("SmoothStronglyConvex(1, 3)", f"f x ≥ {TANGENT} + 1 / 2 * ‖x - y‖²)", f"f x ≤ {TANGENT} + 3 / 2 * "),
        ("Smooth(3)", f"f x ≥ {TANGENT} - 3 / 2 * ‖x - y‖²)", f"f x ≤ {TANGENT} + 3 / 2 * ‖x - y‖²)"),
        ("BlockSmoothConvex(L)", f"∀ x y : 𝔼, f x ≥ {TANGENT})", f"{ALONG} f x ≤ {TANGENT} + L l / 2 * "),
        ('BlockSmoothConvex(L, "consecutive")', f"f x ≥ {TANGENT})", f"{ALONG} f x ≤ {TANGENT} + L l / 2 * "),
        ("BlockSmoothStronglyConvex(1, L)", f"f x ≥ {TANGENT} + 1 / 2 * ", f"f x ≤ {TANGENT} + L 2 / 2 * "),
        ("BlockSmooth(L, 1)", f"{ALONG} f x ≥ {TANGENT} - L l / 2 * ", f"{ALONG} f x ≤ {TANGENT} + L l / 2 * "),
    ],
)
def test_a_smooth_class_is_stated_by_its_two_quadratic_bounds(membership, lower, upper):
    method = "point z\nw = z - grad(f, z, 1) / 3\nassume f(z) - f(w) <= 1\nmaximize norm(grad(f, z, 1))^2"
    text = statement(f"L = [3, 4]\nblocks 2\nfunction f: {membership}\n{method}")
    assert lower in text and upper in text and "grad_f x" not in text


def test_a_file_names_its_version_of_lean_and_keeps_to_its_own_namespace():
    texts = [pepc.load("gd", N=count).prove().render("lean") for count in (1, 2)] + [nesterov(), coin()]
    spaces = [re.match(r"-- Written by pepc for Lean 4\.\d+\.\d+,.*\n(?:--.*\n)*\nnamespace (\S+)\n", t) for t in texts]
    assert len({space[1] for space in spaces}) == len(texts)
    for space, text in zip(spaces, texts):
        assert re.search(rf"\nend {space[1]}\n(--.*\n)*\Z", text)
        assert not re.search(r"^\s*(open|notation|infix|macro)", text, re.MULTILINE)


def test_a_sequence_for_all_horizons_has_both_bounds():
    text = stated(nesterov())
    assert "(t_def : t 0 = 1)" in text and "k ≤ N - 1 → t (k + 1) = (1 + sqrt (1 + 4 * t k ^ 2)) / 2" in text
    assert text.endswith("f (x N) - f xs ≤ 1 / (2 * t (N - 1) ^ 2) ∧ f (x N) - f xs ≤ 2 / ((N : 𝕜) + 1) ^ 2")


def test_each_case_of_an_if_on_the_index_has_its_condition():
    text = stated(optimized_gradient())
    assert "→ k < N - 1 → theta (k + 1) = (1 + sqrt (1 + 4 * theta k ^ 2)) / 2" in text
    assert "→ k ≥ N - 1 → theta (k + 1) = (1 + sqrt (1 + 8 * theta k ^ 2)) / 2" in text


def test_a_variable_of_a_loop_that_draws_depends_on_the_draws_before_it():
    text = stated(coin())
    assert "x (k + 1) (1 :: ω) = (1 / 2) • x k ω" in text and "x (k + 1) (2 :: ω) = 1 • x k ω" in text
    assert text.endswith("‖x 0 []‖² ≤ 1), expect ([1 / 4, 3 / 4] : List 𝕜) N (fun ω => ‖x N ω‖²) ≤ (13 / 16 : 𝕜) ^ N")
    plain = stated(coin_without_indices())
    assert "x_1 k ω = (1 / 2) • x_2 k ω" in plain and "x_2 (k + 1) (1 :: ω) = x_1 k ω" in plain
    older = for_all_horizons(COIN.replace("c * x[k]", "c * x[k - 1] + x[0]").replace("point x[0]", "point x[0], x[-1]"))
    assert "(1 / 2) • x (k - 1) (List.tail ω) + x 0 []" in older


LOOP = "param N = 2\npoint x[0]\nfor k in 0..N - 1:\n{}\n{}maximize expect(norm(x[N])^2)"
TOSS = "    sample c in [1, 2]\n"


@pytest.mark.parametrize(
    ("body", "after", "cause"),
    [
        ("    x[k+1] = x[k]\n    if k == 100:\n        x[k+1] = 2 * x[k]", "", "bound twice"),
        ("    if k < 50:\n        x[k+1] = x[k]\n    else:\n        x[k] = x[k-1]", "", "bound twice"),
        (f"{TOSS}    x[k+1] = x[k]\n    x[k+1] = c * x[k]", "", "bound twice"),
        (f"{TOSS}    t[k] = c\n    x[k+1] = t[k] * x[k]", "", "numbers that depends on the draws"),
        (f"{TOSS}    if c == 1:\n    {TOSS}    x[k+1] = c * x[k]", "", "in one case of another"),
        (f"{TOSS}    sample d in 1..2 weights [1, c]\n    x[k+1] = d * x[k]", "", "depend on another draw"),
        (f"{TOSS}    x[k+1] = c * x[k]", "function h: Convex()\ny = prox(h, x[N], 1)\n", "after a loop that draws"),
        ("    sample c in [1, 2] weights [1, k + 1]\n    x[k+1] = c * x[k]", "", "change from pass to pass"),
    ],
)
def test_cases_and_draws_state_nothing_that_could_contradict_itself(body, after, cause):
    with pytest.raises(pepc.PepcError, match=cause):
        for_all_horizons(LOOP.format(body, after))


def test_two_draws_in_a_pass_are_one_over_their_combinations():
    text = for_all_horizons(LOOP.format(f"{TOSS}    sample d in [3, 5] weights [1, 2]\n    x[k+1] = c * d * x[k]", ""))
    assert re.findall(r"x \(k \+ 1\) \((\d) :: ω\) = (\d+) •", text) == list(zip("1234", ("3", "5", "6", "10")))
    assert "[1 / 2 * (1 / 3), 1 / 2 * (2 / 3), 1 / 2 * (1 / 3), 1 / 2 * (2 / 3)]" in text


def test_a_theorem_for_all_horizons_leaves_the_horizon_free():
    text = pepc.load("gd").rate("N").render("lean")
    assert "(N : Int) (N_least : " in text and "N_def" not in text
    assert "f (x N) - f xs ≤ 1 / (4 * (N : 𝕜) + 2)" in text


STEP_ALIAS = f"""
param N = 3
{SMOOTH}point x[0]
h = 1/10
step gradient_step(x):
    return x - h * grad(f, x)
update = gradient_step
for k in 0..N - 1:
    x[k+1] = update(x[k])
h = 1
y = update(x[N])
assume norm(x[0] - xs)^2 <= 1
maximize f(y) - f(xs)
"""


def for_all_horizons(spec):
    """The hypotheses and the objective, with no proof."""
    text = Text(parse_program(Source("spec", spec), Limits()), {}, Limits(), EDITION, ())
    own = translated(text, functools.partial(GeneralTranslator, text=text, horizon=("N", 1), ranges={})).statement
    return " ".join(" ".join(written(own, own.objective)).split())


def test_a_step_in_the_loop_reads_the_value_that_a_name_has_there():
    said = for_all_horizons(STEP_ALIAS)
    assert "(h_def : h = 1 / 10)" in said and "x (k + 1) = x k - h • grad_f (x k)" in said
    assert "(h_2_def : h_2 = 1)" in said and "y = x N - h_2 • grad_f (x N)" in said


@pytest.mark.parametrize(("span", "idle"), [("3..N", "N + 1 < 3 → x_2 (N + 1) = x_2 3"), ("2..N", None)])
def test_after_a_loop_with_no_pass_a_name_has_its_first_value(span, idle):
    said = for_all_horizons(f"param N = 3\n{SMOOTH}point x\nfor k in {span}: x = x - grad(f, x)\nmaximize f(x) - f(xs)")
    assert f"(x_2_idle : {idle})" in said if idle else "idle" not in said


def test_what_follows_the_loop_is_stated_after_it():
    loop = "for k in 0..N - 1:\n    x[k+1] = x[k] - grad(f, x[k])\n"
    end = "xs = minimizer(f)\nassume norm(x[0] - xs) <= 1\nmaximize f(x[N]) - f(xs)"
    text = pepc.parse(f"param N = 3\nfunction f: SmoothConvex(1)\npoint x[0]\n{loop}{end}").rate("N").render("lean")
    assert text.index("(x_step : ") < text.index("(xs_minimizer : ")


def test_the_statement_knows_the_builtins_of_the_language():
    assert (
        lean_expressions.BUILTINS == builtins.NAMES
        and {"expect", *inquiries.INQUIRIES} == lean_expressions.OTHER_BUILTINS
    )


@pytest.mark.parametrize(
    ("function", "arguments", "value"),
    [
        ("floor", "-7/2", "-4"), ("ceil", "-7/2", "-3"), ("cos", "0", "1"), ("exp", "1", None), ("log", "1", "0"),
        ("log", "1/8 2", "-3"), ("log", "9 2", None), ("power", "8/27 -2/3", "9/4"), ("power", "2 1/3", None),
        ("power", "-1 101", "-1"), ("power", "0 1/3", "0"), ("power", "1/2 1000000000", None),
    ],
)  # fmt: skip
def test_a_function_of_known_numbers_has_its_rational_value(function, arguments, value):
    assert rational_value(function, list(map(Fraction, arguments.split())), Limits()) == (value and Fraction(value))


@pytest.mark.slow
def test_a_step_may_give_the_invariant_a_weight_that_varies():
    text = pepc.load("ccd_all").rate("K").render("lean")
    assert "∀ c : Int, first ≤ c → c ≤ K → ‖x (p * c) - xs‖² ≤ 1" in text and "#print axioms" in text


def test_the_file_has_no_import_and_no_way_around_the_kernel():
    text = pepc.load("gd").rate("N").render("lean")
    assert not re.search(r"\b(import|sorry|admit|axiom|native_decide|unsafe|implemented_by|extern)\b|\+native", text)


def test_a_recursion_with_square_roots_is_stated_as_it_is_written():
    text = statement("nesterov", N=3)
    assert "(sqrt_def : ∀ a : 𝕜, 0 ≤ a → 0 ≤ sqrt a ∧ sqrt a ^ 2 = a)" in text
    assert "t (k + 1) = (1 + sqrt (1 + 4 * t k ^ 2)) / 2" in text


def test_a_proximal_step_is_its_condition_of_optimality():
    text = statement("proximal_point")
    assert "x (k + 1) = x k - gamma • g k" in text and "k ≤ N - 1 → subgrad_f (x (k + 1)) (g k)" in text


@pytest.mark.parametrize(
    ("body", "definitions"),
    [
        ("point x\ny = x\ny = y - grad(f, y)\ny = y - grad(f, y)\n", ["y = x", "y_2 = y - grad_f y", "y_3 = y_2 - "]),
        ("point x\nz[0] = x\nz[0] = z[0] - grad(f, z[0])\ny = z[0]\n", ["z 0 = x", "z_2 0 = z 0 - grad_f (z 0)"]),
        ("point x\nz[0] = x\nfor k in 1..2:\n    z[0] = z[0] - grad(f, z[0])\ny = z[0]\n", ["z_3 0 = z_2 0 - "]),
        (
            "point x\ny = x\nfor k in 1..2:\n    y = y - grad(f, y)\n",
            ["y_2 1 = y", "y_2 (k + 1) = y_2 k - ", "f (y_2 3)"],
        ),
    ],
)
def test_nothing_is_defined_twice(body, definitions):
    """Two equations for one entry would contradict each other, and Lean would accept any bound."""
    text = statement(f"{SMOOTH}{body}assume norm(x - xs) <= 1\nmaximize f(y) - f(xs)")
    assert [definition for definition in definitions if definition not in text] == []


def test_each_branch_of_choose_is_a_theorem():
    text = statement("point x\nchoose r in [1, 2, -1]\nassume norm(x)^2 <= r\nmaximize norm(x)^2")
    assert re.findall(r"assumption : ‖x‖² ≤ (-?\d)\), ‖x‖² ≤ 2", text) == ["1", "2", "-1"]


@pytest.mark.parametrize("seed", range(8))
def test_the_weights_of_a_random_spec_prove_its_statement(seed):
    """Writing the proof adds the weighted hypotheses up again, and refuses a remainder that is no sum of squares."""
    spec = re.sub(r"sqrt\(\d\)|\bpi\b", "(7/4)", random_program(seed))
    spec = re.sub(r"exp\(-1\)|2\^\(-1/3\)|sqrt\(1 \+ 4 \* t\^2\)", "(4/5)", spec)
    assert "#print axioms" in pepc.parse(spec).prove(prune=False).render("lean")


@pytest.mark.parametrize("name", ["fun", "at", "λ", "set_option", "шаг", "Type"])
def test_a_name_that_lean_would_misread_is_quoted(name):
    assert identifier(name) == f"«{name}»"


def test_the_text_of_a_spec_stays_in_its_comment():
    assert comment("a\naxiom b : False\u2028\x1b -/") == "-- a axiom b : False ? -/"


OWN_CLASS = """
class Apart() of single_valued operator T:
    forall x, y:
        assume far: norm(T(x) - T(y))^2 >= 1
operator T: Apart()
point x, y
minimize norm(T(x) - T(y))^2
"""


@pytest.mark.parametrize(
    ("spec", "cause", "line"),
    [
        (
            "point x\nassume norm(x)^2 <= sqrt(2)\nmaximize norm(x)^2",
            "irrational numbers other than as factors of vectors",
            None,
        ),
        ("point x\nassume norm(x)^2 <= 1\nmaximize norm(exp(1) * x)^2", "irrational numbers such as this exp", 3),
        (OWN_CLASS, "the inequality far of this class, which may fail where its points are equal", 5),
    ],
)
def test_what_is_not_covered_is_refused_by_name(spec, cause, line):
    with pytest.raises(pepc.PepcError, match=f"the Lean format does not cover {cause}") as refusal:
        statement(spec)
    assert getattr(refusal.value.span, "line", None) == line


def test_the_command_replaces_only_its_own_file(cli, tmp_path):
    path = tmp_path / "Gd.lean"
    assert cli("prove", "gd", "-o", path).status == cli("prove", "gd", "--set", "N=1", "-o", path).status == 0
    edited = path.read_text("utf-8") + "\ntheorem mine : True := trivial\n"
    assert "≤ 1 / 6" in edited
    path.write_text(edited, "utf-8")
    assert cli("prove", "gd", "-o", path).status == 2
    assert path.read_text("utf-8") == edited


def test_a_refusal_writes_no_file(cli, tmp_path):
    ran = cli("prove", "chebyshev", "-o", tmp_path / "Chebyshev.lean")
    assert ran.status == 2 and "does not cover irrational numbers" in ran.err
    assert list(tmp_path.iterdir()) == []
