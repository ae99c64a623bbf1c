"""Lean itself on pepc's files. Each process first checks the common lemmas, so many theorems share one."""

import re

import pytest
from lean_check import AXIOMS, LEAN, axioms, run_lean, split

import pepc
from pepc.checker.general import general_check, general_format
from pepc.errors import Source
from pepc.limits import Limits
from pepc.output.lean.general_file import as_lean
from pepc.spec.gallery import example_text
from pepc.spec.parser import parse_program

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not LEAN, reason="Lean is not installed")]

AWKWARD = """
param λ = 1
function fun: Convex()
point at, I
assume grad(fun, I) == 0
choose item in [1, -1]
q = at
for шаг in 1..2:
    q = prox(fun, q, λ)
assume block: norm(at - I)^2 <= item
maximize min(fun(q) - fun(I), 1)
"""
# The loop has no pass for N < 3, and the minimizer is named after it.
LATE = """
param N = 3
function f: SmoothConvex(1)
point z
x = z
for k in 3..N:
    x = x - grad(f, x)
xs = minimizer(f)
assume norm(z - xs)^2 <= 1
maximize f(x) - f(xs)
"""
LINE = "param h = 1\npoint x\nassume norm(x)^2 <= 1\nmaximize norm(h * x)^2"
# Gradient descent on x^2/2 from 1 meets all hypotheses, so the statement says something.
ON_A_PARABOLA = """
instance : OrderedField Rat where
instance : InnerSpace Rat Rat where
  scale := (· * ·)
  inner := (· * ·)
  inner_comm := Rat.mul_comm
  add_inner := Rat.add_mul
  scale_inner := Rat.mul_assoc
  inner_nonneg x := by rw [← Lean.Grind.Semiring.pow_two]; exact Lean.Grind.OrderedRing.sq_nonneg
  inner_definite x h := (Rat.mul_eq_zero.mp h).elim id id
def iterate (k : Int) : Rat := 1 - k
theorem parabola : iterate 1 * iterate 1 / 2 - 0 * 0 / 2 ≤ 1 / 6 :=
  Spec.Fixed.proof Rat Rat 1 rfl 1 rfl 1 rfl (fun x => x * x / 2) id
    (fun x y => by simp only [InnerSpace.inner, id]; grind) 0 rfl iterate
    (fun k _ _ => by obtain rfl : k = 0 := (by omega); decide +kernel) (by decide +kernel)
#print axioms parabola
"""


def finite(spec, **params):
    return (pepc.parse if "\n" in spec else pepc.load)(spec, **params).prove().render("lean")


def descent_with_symbols():
    """Drori and Teboulle's L/(4 N h + 2), by an invariant that is written out here, in two parts."""

    def smooth(first, second, weight):
        return {"name": "f.smooth", "at": [first, second], "weight": weight}

    gap, slope = "f(x[k]) - f(xs)", "norm(grad(f, x[k]))^2"
    induction = {
        "index": "k", "first": 1, "stride": 1, "last": 0, "constant": "1", "rho": "1",
        "state": [{"name": "x[k]", "kind": "vector"}], "terms": ["f(x[k])"], "zeros": [],
        "potential": f"2*k*h/L*({gap}) + k*h*(k*h + 1)/L^2*{slope} + norm(x[k] - xs)^2",
    }  # fmt: skip
    step = [smooth(0, 1, "2*h/L"), smooth(1, 2, "2*(k + 1)*(k*h + h + 1)/L"), smooth(2, 1, "2*(k + 1)*(k*h + 1)/L")]
    first_step = [row | {"weight": row["weight"].replace("k", "0")} for row in step]
    derivations = [
        {"obligation": "direct", "weights": [{"name": "assumption", "weight": "L/2"}, smooth(0, 1, "1")]},
        {"obligation": "entry", "weights": [{"name": "assumption", "weight": "1"}, *first_step]},
        {"obligation": "step", "weights": step},
        {"obligation": "exit", "multiplier": "L/(4*N*h + 2)", "weights": [smooth(0, 1, "(N*h + 1)/(2*N*h + 1)")]},
    ]
    common = {"induction": induction, "derivations": [own | {"at": 0, "picks": []} for own in derivations]}
    spans = [{"above": "0", "below": "1"}, {"from": "1", "to": "1"}]
    parts = [{"ranges": {"h": span, "L": {"above": "0"}}} | common for span in spans]
    piece = {"ranges": {"h": {"above": "0", "to": "1"}, "L": {"above": "0"}}, "bound": "L/(4*N*h + 2)", "parts": parts}
    return general(example_text("gd"), piece, horizon={"name": "N", "from": 0})


def with_vanishing_pivots():
    """The Schur complement has the denominator a + b. The weight's sign shows only on halves of the range."""
    form = "(a + b) * (norm(u)^2 + norm(v)^2) + 2 * a * dot(u, v)"
    spec = f"param a = 1\nparam b = 1\npoint u, v\nscalar t\nassume t >= 0\nminimize {form} + (a^2 - a + 1/3) * t"
    ranges = {"a": {"from": "0", "to": "1"}, "b": {"from": "0"}}
    weights = [{"name": "assumption", "weight": "a^2 - a + 1/3"}]
    part = {"ranges": ranges, "derivations": [{"obligation": "direct", "at": 0, "picks": [], "weights": weights}]}
    return general(spec, {"ranges": ranges, "bound": "0", "parts": [part]}, sense="minimize")


def general(spec, piece, **fields):
    data = {"format": "pepc-certificate", "version": 2, "kind": "general", "name": "spec", "spec": spec, "params": {}}
    certificate = general_format.from_data(data | {"sense": "maximize", "pieces": [piece]} | fields, Limits())
    return as_lean(
        certificate, general_check.check(certificate, parse_program(Source("spec", spec), Limits()), Limits())
    )


def changed(text, *replacements):
    """In the statement and in the proof alike, so that it is the arithmetic that fails."""
    own = split(text)[1]
    for old, new in replacements:
        assert old in own
        own = own.replace(old, new)
    return own


def named(name, own):
    return re.sub(r"Spec(\.\w+)?\.(?=Statement|proof)", f"Spec.{name}.", own)


@pytest.mark.long
def test_lean_accepts_true_theorems_and_rejects_changed_ones(cli, tmp_path):
    assert cli("rate", "gd", "--over", "N", "--format", "lean", "-o", tmp_path / "Gd.lean").status == 0
    whole, fixed = (tmp_path / "Gd.lean").read_text("utf-8"), finite("gd", N=1)
    roots = finite("heavy_ball", N=2)
    true = {
        "Fixed": fixed,
        "Awkward": finite(AWKWARD),
        "Blocks": finite("am", K=1),
        "Operator": finite("bilinear_game", N=2),
        "Roots": roots,
        "Symbols": descent_with_symbols(),
        "Corner": with_vanishing_pivots(),
        "Late": pepc.parse(LATE).rate("N").render("lean"),
        "Line": pepc.parse(LINE).prove(for_all={"h": "-inf..inf"}).render("lean"),
        "Linear": pepc.load("gd_strongly_convex").rate("N").render("lean"),
    }
    false = {
        "Bound": changed(fixed, ("≤ 1 / 6", "≤ 1 / 7"), ("(.nat 6)", "(.nat 7)")),
        "Direction": changed(fixed, ("x k - (h / L)", "x k + (h / L)")),
        "Step": changed(fixed, ("h = 1)", "h = 3)"), ("(.div (.nat 1) (.nat 1))", "(.div (.nat 3) (.nat 1))")),
        "Rate": changed(whole, ("(4 * ", "(5 * "), ("(.nat 4)", "(.nat 5)")),
    }
    others = {name: split(text)[1] for name, text in true.items()} | false
    about_roots = "".join(re.findall(r"/-! A coefficient with square roots.*?\nend Pepc\n", roots, re.DOTALL))
    text = whole + about_roots + "".join(named(name, own) for name, own in others.items()) + ON_A_PARABOLA
    done, _ = run_lean(tmp_path / "All.lean", text)

    used = axioms(done.stdout)
    assert {"Spec.Gd.proof", "Spec.Awkward.proof2", "parabola"} <= used.keys()
    verdicts = {(name.split(".")[-2:][0], own <= AXIOMS) for name, own in used.items()}
    assert verdicts == {(name, name not in false) for name in ("Gd", "parabola", *others)}, done.stdout[:5000]
    # Lean says nothing but the axioms about the file that the command wrote, and about the other true theorems.
    first_complaint = min(map(int, re.findall(r"^All\.lean:(\d+):\d+: (?:error|warning)", done.stdout, re.MULTILINE)))
    assert first_complaint > text[: text.index("Spec.Bound.")].count("\n")
