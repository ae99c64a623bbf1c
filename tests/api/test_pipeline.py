from fractions import Fraction

import pepc
from pepc.api.pipeline import compile_and_prove
from pepc.errors import Source


def test_the_stages_give_the_bound_of_drori_and_teboulle():
    text = pepc.example_text("gd")
    steps = pepc.parse(text).params["N"]
    assert compile_and_prove(Source("gd", text), pepc.Limits()).bound == Fraction(1, 4 * steps + 2)


def test_without_a_bound_they_give_no_theorem():
    assert compile_and_prove(Source("free", "point x\nmaximize norm(x)^2"), pepc.Limits()) is None
