"""`found_grad` names the subgradient by which a step describes its point."""

import pytest

import pepc

HEAD = "blocks 2\nfunction f, h: LipschitzConvex(1)\nfunction s: Separable(LipschitzConvex(1))\npoint x, z\n"


def test_search_over_the_subgradients_found_has_the_optimal_rate():
    """L / (2 (N + 1)): Goujaud, Taylor and Dieuleveut, arXiv:2205.15033."""
    result = pepc.parse("""
function f: ConvexQuadraticGrowth(3.5)
xs = minimizer(f)
point x[0]
g[0] = grad(f, x[0])
for k in 1..12:
    x[k] = line_search(f, x[k-1], [d for j in 0..k - 1 for d in [g[j], x[j] - x[0]]])
    g[k] = found_grad(f, x[k])
assume norm(x[0] - xs) <= 1
maximize f(x[12]) - f(xs)
""").solve()
    assert result.value == pytest.approx(7 / 52, rel=1e-6)


@pytest.mark.parametrize(
    ("step", "residual"),
    [
        ("y = prox(f, x, 2)", "y + 2 * G(f, y) - x"),
        ("y = prox(f + h, x, 2)", "y + 2 * (G(f, y) + G(h, y)) - x"),
        ("y = prox(s, x, 2, 1)", "y + 2 * G(s, y, 1) - x"),
        ("y = argmin(f, x, 2)", "G(f, y, 2)"),
        ("y = linear_min(f, x)", "G(f, y) + x"),
        ("y = minimizer(f + h)", "G(f + h, y)"),
        ("y, v = bregman_step(h, x, z, 1)", "G(h, y) - v"),
        ("y, v = bregman_prox(f, h, x, 1)", "x - G(f, y) - v"),
        ('y, v, gap = inexact_prox(f, x, 1, "subgradient")', "G(f, y) - v"),
        ("other = grad(f, z)\ny = linear_min(f, x)\nassume y == z", "G(f, y) + x"),
    ],
)
def test_it_is_the_one_of_the_step_and_grad_is_another(step, residual):
    def worst(word):
        return pepc.parse(f"{HEAD}{step}\nmaximize 1 + norm({residual.replace('G', word)})^2").solve().value

    assert worst("found_grad") == pytest.approx(1, rel=1e-6)
    assert worst("grad") > 1.9


def test_a_later_grad_is_new_though_only_a_value_was_taken():
    result = pepc.parse(HEAD + "v = f(x)\nmaximize norm(found_grad(f, x) - grad(f, x))^2").solve()
    assert result.value == pytest.approx(4, rel=1e-6)


def test_it_needs_a_step_unless_there_is_only_one():
    with pytest.raises(pepc.PepcError, match=r":5:.*no step has found a subgradient of f at this point"):
        pepc.parse(HEAD + "maximize norm(found_grad(f, x))^2")
    smooth = "function f: SmoothLipschitzConvex(1, 3)\npoint x\nmaximize norm(found_grad(f, x))^2"
    assert pepc.parse(smooth).solve().value == pytest.approx(9, rel=1e-6)


def test_a_method_reaches_it_and_may_still_bind_its_name():
    m = pepc.Method()
    f, x = m.function("f", m.LipschitzConvex(3)), m.point("x")
    y = m.prox(f, x, 1)
    m.let("found_grad", 2)
    m.maximize(m.dot(m.found_grad(f, y), y - x) + 1)
    assert m.problem().solve().value == pytest.approx(1, rel=1e-6)
