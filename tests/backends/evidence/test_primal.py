"""The exact check of points and rays, on true and on forged ones."""

from fractions import Fraction

import pytest

import pepc
from pepc.backends.evidence.primal import SCALAR, Data, Face, is_bent_ray, is_feasible, is_ray
from pepc.ir.model import FIXED, Row
from pepc.ir.numbers import ball_precision

HAIR = Fraction(1, 10**60)


@pytest.fixture(autouse=True)
def _balls():
    with ball_precision():
        yield


def parts(text):
    (model,) = pepc.parse("point u, v\nscalar s\nassume norm(v)^2 <= 1\n" + text)._spec.models
    return Face(model), [Row(FIXED, (i,)) for i in range(len(model.constraints))]


def entries(uu, uv, vv, s):
    return {(0, 0, 0): uu, (0, 0, 1): uv, (0, 1, 1): vv, (SCALAR, 0, 0): s}


@pytest.mark.parametrize(
    ("point", "holds"),
    [((4, 2, 1, 2), True), ((4, 2, 1 + HAIR, 2), False), ((4 - HAIR, 2, 1, 2), False), ((4, 2, 1, 2 - HAIR), False)],
)
def test_a_point(point, holds):
    face, rows = parts("assume s == dot(u, v)\nmaximize s")
    assert is_feasible(Data(face, entries(*point), 1), rows) == holds


@pytest.mark.parametrize(
    ("ray", "holds"),
    [
        ((1, 0, 0, 1), True),
        ((1, 0, 0, 0), False),
        ((1, 0, 0, 1 + HAIR), False),
        ((1, 0, HAIR, 1), False),
        ((1, 0, -HAIR, 1), False),
        ((1, HAIR, 0, 1), False),
    ],
)
def test_a_ray(ray, holds):
    face, rows = parts("assume s <= norm(u)^2 + dot(u, v)\nminimize -s")
    assert is_ray(Data(face, entries(*ray), 0), rows) == holds


@pytest.mark.parametrize(
    ("point", "far", "slope", "holds"),
    [
        ((1, 0, 1, 0), 0, 1, True),
        ((1, 0, 1, 0), 0, 1 + HAIR, False),
        ((1, 0, 1, 0), 0, 0, False),
        ((1, 0, 1, 0), 1, 1, False),
        ((1, 0, 0, 0), 0, 1, False),
    ],
)
def test_a_bent_ray(point, far, slope, holds):
    face, rows = parts("assume s <= dot(u, v)\nmaximize s")
    bend = {(0, 1 - far, 1 - far): 1, (SCALAR, 0, 0): slope}
    assert is_bent_ray(Data(face, entries(*point), 1), 0, {far: 1}, bend, rows) == holds
