"""Sums of lists, and of operators with functions."""

import pytest

import pepc

UNIT = "point x\nassume norm(x) <= 1\n"


@pytest.mark.parametrize(
    ("expression", "items"),
    [
        ("[1] + [2]", "[1, 2]"),
        ("[] + (1..2) + [[3]]", "[1, 2, [3]]"),
        ("sum([k, -k] for k in 1..2)", "[1, -1, 2, -2]"),
        ("ruler(3)", "[1, 2, 1, 3, 1, 2, 1]"),
    ],
)
def test_lists_join(expression, items):
    ruler = "step ruler(n):\n    if n == 0: return []\n    return ruler(n - 1) + [n] + ruler(n - 1)\n"
    spec = f"{ruler}{UNIT}c = 1\nif {expression} == {items}: c = 2\nmaximize c * norm(x)^2"
    assert pepc.parse(spec).solve().value == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("expression", ["[1] + 2", "[1] + 0", "x + [x]"])
def test_a_list_joins_only_a_list(expression):
    with pytest.raises(pepc.PepcError, match=r"cannot add a list and a .*\+ joins two lists"):
        pepc.parse(f"{UNIT}a = {expression}\nmaximize 1")


def test_a_list_that_doubles_meets_the_limit():
    with pytest.raises(pepc.LimitError, match="steps"):
        pepc.parse("a = [1]\nfor k in 1..100: a = a + a\nmaximize 1", pepc.Limits(steps=100_000))


@pytest.mark.parametrize(
    ("membership", "total", "measure", "value"),
    [
        ("Indicator()", "F + C", "x", 1),
        ("StronglyConvex(1)", "2 * C + F", "xs", 1 / 9),
    ],
)
def test_beside_an_operator_a_function_is_its_subdifferential(membership, total, measure, value):
    result = pepc.parse(f"""
function C: {membership}
operator F: Monotone()
xs = zero({total})
point x
assume norm(x - xs) <= 1
maximize norm(resolvent({total}, x) - {measure})^2
""").solve()
    assert (result.value, result.only_necessary) == (pytest.approx(value, rel=1e-6), ())


def test_a_method_joins_lists_and_takes_one_image_of_a_mixed_sum():
    m = pepc.Method()
    first, last = [3], [2]
    joined = first + m.param("middle", [1]) + last
    total = m.operator("F", m.Lipschitz(1)) + m.function("h", m.LipschitzConvex(1))
    image = total(m.point("x"))
    m.maximize(m.norm(image - image) ** 2 + m.sum(joined))
    assert m.problem().solve().value == pytest.approx(6, rel=1e-6)
