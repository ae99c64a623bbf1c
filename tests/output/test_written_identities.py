"""An identity of an induction holds as it is printed: for any numbers in place of the points, values and gradients."""

import json
import random
import re
from collections import defaultdict
from fractions import Fraction

import pytest
from places import FIXTURES

from pepc.checker.general.general_format import from_data
from pepc.errors import Source
from pepc.limits import Limits
from pepc.output.formats import render
from pepc.proofs.identities.general_outcome import vouched
from pepc.spec.parser import parse_program


def general(name):
    certificate = from_data(json.loads((FIXTURES / f"general-v2-{name}.json").read_text("utf-8")), Limits())
    return vouched(certificate, parse_program(Source(name, certificate.spec), Limits()), Limits())


class GradientDescent:
    """A run on the line. Its values and gradients are arbitrary, so they fit no function."""

    def __init__(self, **params):
        draws = random.Random(0)
        values, gradients = (defaultdict(lambda: Fraction(draws.randint(1, 999), 7)) for _ in range(2))
        xs, x = Fraction(3, 11), [Fraction(5, 13)]
        gradients[xs] = 0
        for _ in range(9):
            x.append(x[-1] - params["h"] / params["L"] * gradients[x[-1]])
        self.names = {name: Fraction(value) for name, value in params.items()} | {
            "Fraction": Fraction,
            "xs": xs,
            "x": dict(enumerate(x)),
            "f": values.__getitem__,
            "grad": lambda _, point: gradients[point],
            "dot": lambda left, right: left * right,
            "norm": abs,
        }

    def __call__(self, text, **names):
        return eval(re.sub(r"\d+", r"Fraction(\g<0>)", text).replace("^", "**"), self.names | names)

    def slack(self, inequality):
        left, sign, right = re.split(" ([<>]=) ", inequality)
        return self(right) - self(left) if sign == "<=" else self(left) - self(right)


def sides(text, run):
    """Both sides of each identity in a proof for the terminal."""
    unbroken = re.sub(r"\n +(?=[-+] |[<>=]= )", " ", text.partition("\nProof\n")[2])
    if potential := re.search(r"V\[k\] = (.*)", unbroken):
        run.names["V"] = {k: run(potential[1], k=Fraction(k)) for k in range(9)}
    for block in re.findall(r"Take \d.*?No term on the right", unbroken, re.DOTALL):
        rows = re.findall(r"^ {4,}(\S.*?)   (\S.*? [<>]= .*?)(?:   \(.*\))?$", block, re.MULTILINE)
        squares = re.findall(r"^ {6}(\S.*)$", block.partition("these squares.")[2], re.MULTILINE)
        left, right = re.search(r"Then\n +(.*) == (.*)", block).groups()
        weighted = sum(run(weight) * run.slack(row) for weight, row in rows)
        yield run(left), run(right, W=weighted, S=sum(map(run, squares)))


def test_the_identities_of_the_start_the_step_and_the_end():
    text = render(general("gd"), "text", full=True)
    found = list(sides(text, GradientDescent(h=Fraction(2, 3), L=5, k=2, N=6)))
    assert len(found) == 3
    assert all(left == right != 0 for left, right in found)


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "html"])
def test_every_format_of_an_induction_gives_the_equations_that_its_identities_need(format):
    assert "which are used by substitution" in " ".join(render(general("am"), format).split())


def test_the_invariant_of_a_random_method_is_used_only_in_the_mean():
    assert "expect(V[N]) <= 0.81^N   (the invariant)" in render(general("sgd_interpolation"), "text")
