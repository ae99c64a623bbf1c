"""Every fault of a spec gets its file, line, column, caret and cause."""

import pytest

import pepc

HEAD = "param N = 2\nparam L = [1, 3]\nblocks 2\nfunction f: BlockSmoothConvex(L)\nxs = minimizer(f)\npoint x[0]\n"
TAIL = "\nassume norm(x[0] - xs)^2 <= 1\nmaximize f(x[0]) - f(xs)\n"
# The caret belongs after the §.
FAULTS = [
    ("a = 1 + §* 2", "unexpected '*'"),
    ("a = (1 + 2\n§b = 1", "not closed"),
    ("a = §gard(f, xs)", "did you mean grad?"),
    ("a = §x_0", "write x[0]"),
    ("a = §grad(f, xs, 3)", "the blocks are 1 to 2"),
    ("a = §x[1]", "x[1] is out of range"),
    ("a = §L[3]", "L has 2 items"),
    ("a = §L[0]", "the first item is L[1]"),
    ("a = x[§1/2]", "must be an integer"),
    ("function g: §BlockSmoothConvex([1])", "each of the 2 blocks"),
    ("function g: §BlockSmoothConvex([1, 0])", "must be positive"),
    ("function g: §SmoothConvex(-1)", "must be positive"),
    ("function g: SmoothConvex(§inf)", "must be finite"),
    ("function g: §SmoothConvex(0,5)", "write 0.5"),
    ("function g: §Convex", "write Convex(...)"),
    ("function g §= Convex()", "function f: Class(arguments)"),
    ("operator T: §Convex()", "declare it with function"),
    ("a = §xs + 1", "a vector cannot be added to a scalar"),
    ("a = §f(xs) * f(x[0])", "not affine"),
    ("a = §norm(xs) + f(xs)", "write norm(v)^2"),
    ("a = §xs * xs", "dot(u, v)"),
    ("a = §1 / (N - 2)", "division by zero"),
    ("assume §min(f(xs), f(x[0])) <= 1", "not affine"),
    ("a = 0§,5", "write 0.5"),
    ("assume f(xs) <= 0§,5", "write 0.5"),
    ("a = 1 §000", "no separator"),
    ("a = 2§x", "write 2 * x"),
    ("a = §2(N + 1)", "for a product write *"),
    ("a = §½", "1/2"),
    ("for k in §range(N): a = k", "0..N - 1"),
    ("for k in §[1..N]: a = k", "no square brackets"),
    ("for k §= 1:N", "for k in a..b:"),
    ("for k in 1..N§", "':' is missing"),
    ("for k in 1..N:\n§a = k", "indented line must follow"),
    ("for k in 1..N:\n    a = k\n\t§b = k", "mixes tabs and spaces"),
    ("for k in 1..N:\n    a = k\n  §b = k", "matches no enclosing line"),
    ("a = 1\n  §b = 2", "unexpected indentation"),
    ("a = xs\n§+ xs", "inside an open bracket"),
    ("assume §f(xs) < 1", "write <="),
    ("assume f(xs) §= 1", "compare with =="),
    ("assume f(xs) §=< 1", "write <= or >="),
    ("f§(xs) <= 1", "assume a <= b"),
    ("§Assume f(xs) <= 1", "lower case: write assume"),
    ("for k §IN 1..N: a = k", "lower case: write in"),
    ("§maximise f(xs)", "did you mean maximize?"),
    ("§while N > 0:", "no while loop"),
    ("xs §-= xs", "there is no -="),
    ("a = §x(0)", "square brackets"),
    ("a = x_§{0}", "x[k+1]"),
    ("a = §∇f(xs)", "grad(f, x)"),
    ("a = xs§' * xs", "dot(u, v)"),
    ("a = §||xs||^2", "norm(v)"),
    ("assume §||x[0] - xs||^2 <= 1", "norm(v)"),
    ("assume §|| x[0] - xs ||^2 <= 1", "write a norm as norm(v)"),
    ("assume §|x[0] - xs|^2 <= 1", "norm(v)"),
    ("assume §‖x[0] - xs‖² ≤ 1", "norm(v)"),
    (r"assume §\left\| xs \right\|^2 <= 1", "norm(v)"),
    ("assume §<xs, xs> <= 1", "dot(u, v)"),
    ("assume near: §< xs, xs > <= 1", "dot(u, v)"),
    ("maximize §⟨xs, xs⟩", "dot(u, v)"),
    (r"assume §\langle xs, xs \rangle <= 1", "dot(u, v)"),
    (r"a = xs - §\nabla f(xs)", "grad(f, x)"),
    (r"a = §\frac{1}{2}", "a / b"),
    (r"a = §\lambda * xs", "write lambda"),
    (r"assume f(xs) §\leq 1", "write <="),
    (r"assume f(xs) §\geq 1", "write >="),
    ("a = §E[f(xs)]", "expect(e)"),
    (r"a = §\mathbb{E}[f(xs)]", "expect(e)"),
    ("§return f(xs)", "maximize e"),
    ("§min f(xs)", "maximize e"),
    ("a = §argmin(f)", "minimizer(f)"),
    ("a = argmin_x §f(x)", "minimizer(f)"),
    ("point y_0\na = §y[0]", "point y[0]"),
    ("x[1]§[2] = xs", "block(v, l)"),
    ("l = random§.choice([1, 2])", "sample l in"),
    ("l = np§.random.randint(1, 2)", "sample l in"),
    ("l §~ Uniform(1..2)", "sample l in"),
    ("a = np§.sqrt(2)", "no module"),
    ("a = §（1）", "write ("),
    ("§% a comment", "starts with #"),
    ("a = 5 // §steps", "starts with #"),
    ("§```", "remove it"),
    ("a = 1§\x00", "U+0000"),
    ("if §f(xs) <= 1: a = 1", "use choose and assume"),
    ("sample l in 1..2 weights §[1]", "1 weights for 2 options"),
    ("sample l in 1..2\nmaximize §norm(grad(f, x[0], l))^2", "write expect(...)"),
    ("sample l in 1..2\nfunction g[§l]: Convex()", "differs between the outcomes"),
    ("class C() of function g: sufficient\nsample l in 1..2\nfunction g: §C()", "before sample"),
    ('§require N > 2, "N is only {N}"', "N is only 2"),
    ("§semidefinite [[1, f(xs)], [0, 1]]", "must be symmetric"),
]


@pytest.mark.parametrize(("marked", "cause"), FAULTS, ids=[ascii(marked) for marked, _ in FAULTS])
def test_place_and_cause(marked, cause, tmp_path):
    path, text = tmp_path / "spec.pep", HEAD + marked.replace("§", "") + TAIL
    path.write_text(text, "utf-8")
    earlier = (HEAD + marked.partition("§")[0]).split("\n")
    with pytest.raises(pepc.PepcError) as caught:
        pepc.load(path)
    message, excerpt, carets = str(caught.value).split("\n")
    assert message.startswith(f"{path}:{len(earlier)}:{len(earlier[-1]) + 1}: error: ")
    assert cause in message
    assert excerpt.split() == text.split("\n")[len(earlier) - 1].replace("\0", "").split()
    assert carets.index("^") == 4 + len(earlier[-1])


@pytest.mark.parametrize("text", ["", "# only a comment\n", HEAD])
def test_a_missing_objective(text):
    with pytest.raises(pepc.PepcError, match=r"<spec>:\d+:\d+: error: the objective is missing"):
        pepc.parse(text)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("gama=1", "no parameter gama; did you mean gamma?"),
        ("gamma=0,5", "write 0.5"),
        ("L=[1]", "wrong length"),
        ("L=[1,-1]", "must be positive"),
        ("K=1/3", "must be an integer"),
        ("gamma=__import__('os')", "unknown name __import__"),
    ],
)
def test_a_bad_setting_is_bad_input(cli, setting, cause):
    status, out, err = cli("solve", "ccd", "--set", setting)
    assert (status, out) == (2, "")
    assert cause in err


def test_no_bound_is_explained_in_the_terms_of_the_spec():
    free = pepc.parse(HEAD + "maximize f(x[0]) - f(xs)").solve()
    assert free.status == "unbounded"
    assert "nothing bounds x[0]: add an assumption such as: assume norm(x[0] - xs)^2 <= 1" in free.message
    assert "subtract its value at a minimizer" in pepc.parse(HEAD + TAIL.replace(" - f(xs)", "")).solve().message
    assert pepc.load("gd").solve(forbid="f.smooth").message.endswith("nothing bounds f(x[5]) - f(xs)")
    absurd = pepc.parse(HEAD + "assume norm(x[0] - xs)^2 >= 2" + TAIL).solve()
    assert absurd.status == "infeasible"
    assert "(line 7)" in absurd.message
    assert "(line 8)" in absurd.message
