"""conjugate(f) against Moreau's identity, Fenchel's inequality, and the classes that conjugates have."""

import pytest

import pepc


def value(spec):
    return pepc.parse(spec).solve().value


@pytest.mark.parametrize("membership", ["Convex()", "SmoothConvex(2)", "StronglyConvex(1/2)", "Indicator(1)"])
@pytest.mark.parametrize("t", ["1", "3/2"])
def test_moreaus_identity(membership, t):
    spec = f"""function f: {membership}
point x
t = {t}
p = prox(f, x, t)
assume norm(x)^2 + norm(p)^2 <= 1
maximize dot(x, p + t * prox(conjugate(f), x / t, 1 / t) - x) + 1
"""
    # Only convexity makes the two points one, so the problem has no interior and the solver loses digits.
    assert value(spec) == pytest.approx(1, abs=1e-3)


def test_fenchels_inequality_is_tight():
    spec = "function f: Convex()\npoint x, y\nmaximize 1 + dot(x, y) - f(x) - conjugate(f)(y)\n"
    assert pepc.parse(spec).prove().theorem.bound == 1


DESCENT = """param N = 3
function f: {}
c = conjugate({})
ys = minimizer(c)
point y[0]
for k in 0..N - 1:
    y[k+1] = y[k] - grad(c, y[k]) / 2
assume norm(y[0] - ys)^2 <= 1
maximize c(y[N]) - c(ys)
"""


@pytest.mark.parametrize(
    ("membership", "argument"),
    [("StronglyConvex(1/2)", "f"), ("StronglyConvex(1/6)", "3 * f"), ("SmoothConvex(2)", "conjugate(f)")],
)
def test_the_conjugate_of_a_strongly_convex_function_is_smooth(membership, argument):
    problem = pepc.parse(DESCENT.format(membership, argument))
    assert problem.solve().value == pytest.approx(2 / 14, rel=1e-6)  # L / (4 N + 2), by Drori and Teboulle.
    assert problem.rate("N").theorem.bound == "1 / (2 * N + 1)"


def test_each_format_states_it():
    proof = pepc.parse(DESCENT.format("StronglyConvex(1/2)", "f"), N=1).prove()
    assert "in the domain of conjugate(f)" in proof.render("text")
    for format in ("markdown", "latex", "html"):
        assert "is the convex conjugate of" in " ".join(proof.render(format).split())
    with pytest.raises(pepc.PepcError, match="does not cover conjugate"):
        proof.render("lean")


@pytest.mark.parametrize(
    ("declared", "argument", "cause"),
    [
        ("function f: Smooth(1)", "f", "needs a convex function"),
        ("function f: Convex()", "-f", "positive weights"),
        ("function f, h: Convex()", "f + h", "defined everywhere"),
        ("operator f: Monotone()", "f", "an operator has no conjugate"),
        ("point f", "f", "must be a function"),
    ],
)
def test_what_has_no_such_conjugate_is_refused(declared, argument, cause):
    with pytest.raises(pepc.PepcError, match=cause):
        value(f"{declared}\npoint y\nmaximize conjugate({argument})(y)\n")


def test_a_function_that_is_not_convex_is_not_its_second_conjugate():
    spec = "function f: Smooth(1)\npoint x\nmaximize f(x) - conjugate(conjugate(f))(x)\n"
    with pytest.raises(pepc.PepcError, match="needs a convex function"):
        pepc.parse(spec).solve()
