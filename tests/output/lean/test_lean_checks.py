"""Lean itself on pepc's files. Each process first checks the common lemmas, so many theorems share one."""

import re
from pathlib import Path

import pytest
from lean_certificates import coin, coin_without_indices, general, nesterov, optimized_gradient
from lean_check import AXIOMS, LEAN, as_module, axioms, run_lean, split, within_common

import pepc
from pepc.output import lean
from pepc.spec.gallery import example_text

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
# Gradient descent on x^2/2 from 1 meets all hypotheses, and so does a true random run. So the statements say something.
INSTANCES = """
namespace Common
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
  Fixed.proof Rat Rat 1 rfl 1 rfl 1 rfl (fun x => x * x / 2) id
    (fun x y => by have := InnerSpace.inner_nonneg (𝕜 := Rat) (x - y); simp only [InnerSpace.inner, id] at *; grind)
    (fun x y => by simp only [InnerSpace.inner, id]; grind) 0 rfl iterate
    (fun k _ _ => by obtain rfl : k = 0 := (by omega); decide +kernel) (by decide +kernel)
#print axioms parabola
def shrunk (_ : Int) (ω : List Nat) : Rat := ω.foldr (fun j x => (if j = 1 then 1 / 2 else 1) * x) 1
theorem tossed (N : Int) (h : 1 ≤ N) :
    expect [1 / (4 : Rat), 3 / 4] N (fun ω => shrunk N ω * shrunk N ω) ≤ (13 / 16 : Rat) ^ N :=
  Coin.proof Rat Rat N h shrunk (fun _ _ _ _ => rfl) (fun _ _ _ _ => rfl) (by decide +kernel)
#print axioms tossed
example : expect [1 / (4 : Rat), 3 / 4] 2 (fun ω => shrunk 2 ω * shrunk 2 ω) = 169 / 256 := by decide +kernel
end Common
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


def changed(text, *replacements):
    """In the statement and in the proof alike, so that it is the arithmetic that fails."""
    own = split(text)[1]
    for old, new in replacements:
        assert old in own
        own = own.replace(old, new)
    return own


def rate(name, **options):
    return pepc.load(name).rate("N", **options).render("lean")


@pytest.mark.long
def test_files_of_one_spec_can_be_imported_together(cli, tmp_path):
    commands = {"One": ("prove", "--set", "N=1"), "Two": ("prove", "--set", "N=2"), "All": ("rate", "--over", "N")}
    spaces = []
    for module, (command, *options) in commands.items():
        path = tmp_path / f"{module}.lean"
        assert cli(command, "gd", *options, "-o", path).status == 0
        spaces += re.findall(r"^namespace (Pepc\S*)", text := path.read_text("utf-8"), re.MULTILINE)
        done, _ = run_lean(path, text, "-o", f"{module}.olean")
        assert done.returncode == 0 and done.stdout.count("\n") == 1, done.stdout
    # These names and this notation are Mathlib's, and the files must leave them free.
    others = "".join(f"def {name} := 0\n" for name in ("Field", "Poly", "Num", "OrderedField", "Blocks", "Statement"))
    others += 'notation "⟪" x ", " y "⟫" => x + y\nexample : ⟪1, 2⟫ = 3 := rfl\n'
    checks = "".join(f"#print axioms {space}.proof\n" for space in spaces)
    done, _ = run_lean(tmp_path / "Project.lean", "".join(f"import {name}\n" for name in commands) + others + checks)
    used = axioms(done.stdout)
    assert done.returncode == 0 and len(used) == 3 and all(own <= AXIOMS for own in used.values()), done.stdout


@pytest.mark.long
def test_lean_accepts_true_theorems_and_rejects_changed_ones(tmp_path):
    whole, fixed, accelerated = rate("gd"), finite("gd", N=1), nesterov()
    lee_and_kim = "k^2 / 2 * norm(F(z[k]))^2 - k * dot(F(z[k]), z[0] - z[k])"
    true = {
        "Gd": whole,
        "Fixed": fixed,
        "Awkward": finite(AWKWARD),
        "Blocked": finite("am", K=1),
        "Nonconvex": finite("ccd_nonconvex", K=1),
        "Operator": finite("bilinear_game", N=2),
        "Roots": finite("heavy_ball", N=2),
        "Symbols": descent_with_symbols(),
        "Corner": with_vanishing_pivots(),
        "Late": pepc.parse(LATE).rate("N").render("lean"),
        "Line": pepc.parse(LINE).prove(for_all={"h": "-inf..inf"}).render("lean"),
        "Contraction": rate("gd_strongly_convex"),
        "Nesterov": accelerated,
        "Ogm": optimized_gradient(),
        "Coin": coin(),
        "Plain": coin_without_indices(),
        "Rcd": rate("rcd"),
        "Final": rate("halpern_dual"),
        "Averages": rate("douglas_rachford_gap"),
        "Foreseen": rate("fast_extragradient", potential=lee_and_kim, claim="4 / N^2"),
    }
    false = {
        "Bound": changed(fixed, ("≤ 1 / 6", "≤ 1 / 7"), ("(.nat 6)", "(.nat 7)")),
        "Direction": changed(fixed, ("x k - (h / L)", "x k + (h / L)")),
        "Step": changed(fixed, ("h = 1)", "h = 3)"), ("(.div (.nat 1) (.nat 1))", "(.div (.nat 3) (.nat 1))")),
        "Curvature": changed(fixed, ("+ L / 2 * ‖x - y‖²", "+ L * ‖x - y‖²")),
        "Rate": changed(whole, ("(4 * ", "(5 * "), ("(.nat 4)", "(.nat 5)")),
        "Recursion": changed(accelerated, ("1 + 4 * ", "1 + 5 * "), ("(.nat 4)", "(.nat 5)")),
        "Chances": changed(coin(), ("13 / 16", "12 / 16"), ("(.nat 13)", "(.nat 12)")),
    }
    others = {name: split(text)[1] for name, text in true.items()} | false
    libraries = ("definitions", "draws", "reflection", "symbols", "sequences", "roots", "outcomes")
    common = "".join((Path(lean.__file__).parent / f"{name}.lean").read_text("utf-8") for name in libraries)
    proven = as_module(common) + "".join(within_common(name, others[name]) for name in true) + INSTANCES
    done, _ = run_lean(tmp_path / "All.lean", proven + "".join(within_common(name, false[name]) for name in false))

    used = axioms(done.stdout)
    assert "Common.Awkward.proof2" in used
    verdicts = {(name.split(".")[1], own <= AXIOMS) for name, own in used.items()}
    assert verdicts == {(name, name not in false) for name in ("parabola", "tossed", *others)}, done.stdout[:5000]
    # Lean says nothing but the axioms about the true theorems.
    first_complaint = min(map(int, re.findall(r"^All\.lean:(\d+):\d+: (?:error|warning)", done.stdout, re.MULTILINE)))
    assert first_complaint > proven.count("\n"), done.stdout[:5000]
