"""Every row of every class holds on data from real members of the class, and some row fails just outside it.

The space has three dimensions, in blocks of one and two. Arrays hold one point for each trial in their rows.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

import pepc
from pepc.ir.model import value_index, vector_index
from pepc.spec import library

TRIALS = 1500
MASKS = np.array([[1.0, 0, 0], [0, 1, 1]])
ROUNDING = 1e-9

SPEC = """
blocks 2
{kind} f: {membership}
point x[1], x[2], x[3], d
x[4] = x[1] + block(d, 1)
x[5] = x[4] + block(d, 2)
x[6] = {sixth}
for i in 1..6:
    g[i] = grad(f, x[i])
    {more}
maximize norm(x[1])^2
"""


class Member(NamedTuple):
    gradient: Callable
    value: Callable | None = None
    """None for an operator."""
    adjoint: Callable | None = None
    domain: Callable = lambda x: x

    def plus_square(self, mu):
        value = self.value and (lambda x: self.value(x) + mu / 2 * dot(x, x))
        return Member(lambda x: self.gradient(x) + mu * x, value)


def dot(u, v):
    return (u * v).sum(-1)


def length(x):
    return np.linalg.norm(x, axis=-1, keepdims=True)


def huber(rows):
    """The sum of Huber functions of rows @ x. Its Hessian lies between 0 and rows.T @ rows, and attains both."""
    rows = np.array(rows, float)

    def slopes(x):
        return np.clip(x @ rows.T, -1, 1)

    return Member(lambda x: slopes(x) @ rows, lambda x: dot(slopes(x), x @ rows.T - slopes(x) / 2))


def linear(matrix):
    matrix = np.array(matrix, float)
    return Member(lambda x: x @ matrix.T, adjoint=lambda x: x @ matrix)


def quadratic(*eigenvalues):
    hessian = TURN @ np.diag(eigenvalues) @ TURN.T
    return Member(lambda x: x @ hessian + 1, lambda x: dot(x @ hessian, x) / 2 + x.sum(-1))


def folded(center, radius):
    """center x + radius U(x), where the Jacobian of U is orthogonal but jumps."""
    return Member(lambda x: center * x + radius * np.abs(x))


def disc_and_halfplane(mu, L):
    """In one coordinate the slope jumps between mu and L; in the other two it is a rotation at the corner."""
    side = np.sqrt(L**2 - mu**2)

    def image(x):
        return np.stack([np.maximum(mu * x[:, 0], L * x[:, 0]), *(x[:, 1:] @ [[mu, side], [-side, mu]]).T], 1)

    return Member(image)


def box(scale):
    """The indicator of [-scale, scale]^3."""
    return Member(
        lambda x: np.sign(x) * (np.abs(x) >= scale),
        lambda x: 0 * x[:, 0],
        domain=lambda x: np.clip(x, -scale, scale),
    )


TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
SMOOTH = huber(2 * TURN)  # L = 4
COUPLED = huber([[1, 2, 0], [1, -1, 0], [0, 0, 2]])  # L = [2, 5]
RIDGE = huber([[1, 2, 0]])  # L = [1, 4]
L1 = Member(np.sign, lambda x: np.abs(x).sum(-1))
NORM = Member(lambda x: 2 * x / np.maximum(length(x), 1e-300), lambda x: 2 * length(x)[:, 0])
COSINES = Member(lambda x: -2 * np.sin(x @ TURN) @ TURN.T, lambda x: 2 * np.cos(x @ TURN).sum(-1))
# L = [1, 4], and the Hessian is at least -5.
WAVE = Member(lambda x: -np.sin(x @ [1, 2, 0])[:, None] * [1, 2, 0], lambda x: np.cos(x @ [1, 2, 0]))
# Linear along each block, however strong the coupling.
SADDLE = Member(lambda x: 9 * x[:, [1, 0, 2]] * [1, 1, 0], lambda x: 9 * x[:, 0] * x[:, 1])
MAX_SQUARED = Member(
    lambda x: 2 * x * (np.abs(x) == np.abs(x).max(-1, keepdims=True)), lambda x: np.abs(x).max(-1) ** 2
)
# Not convex. Its second derivative lies in [-1, 5], and f'(t)^2 / (2 f(t)) has a least value of 0.754.
BUMPY = Member(lambda x: 2 * x + 1.5 * np.sin(2 * x), lambda x: (x**2 + 1.5 * np.sin(x) ** 2).sum(-1))
SKEW = TURN @ [[0, 2, 0], [-2, 0, 0], [0, 0, 0]] @ TURN.T

CASES = [
    # A class, a member, and a class that the member is not in.
    ("Convex()", L1, "StronglyConvex(0.01)"),
    ("DifferentiableConvex()", SMOOTH, "SmoothConvex(3.9)"),
    ("StronglyConvex(2)", L1.plus_square(2), "StronglyConvex(2.1)"),
    ("Smooth(2)", COSINES, "Smooth(1.9)"),
    ("SmoothConvex(4)", SMOOTH, "SmoothConvex(3.9)"),
    ("SmoothStronglyConvex(1, 5)", SMOOTH.plus_square(1), "SmoothStronglyConvex(1.1, 5)"),
    ("SmoothStronglyConvex(2, 2)", quadratic(2, 2, 2), "SmoothStronglyConvex(2.1, 2.1)"),
    ("LipschitzConvex(2)", NORM, "LipschitzConvex(1.9)"),
    ("SmoothLipschitzConvex(4, sqrt(12))", SMOOTH, "SmoothLipschitzConvex(4, 3.4)"),
    ("Support()", L1, "Support(1.7)"),
    ("Support(2)", NORM, "Support(1.9)"),
    ("Quadratic(-1, 3)", quadratic(-1, 0.5, 3), "Quadratic(-0.9, 3)"),
    ("Quadratic(0, 3)", quadratic(0, 0, 3), "Quadratic(0, 2.9)"),
    ("Quadratic(2, 2)", quadratic(2, 2, 2), "Quadratic(1, 1)"),
    ("ConvexQuadraticGrowth(2)", MAX_SQUARED, "ConvexQuadraticGrowth(1.9)"),
    ("RestrictedSecant(1.3, 5)", BUMPY, "RestrictedSecant(1.3, 4.9)"),
    ("RestrictedSecant(2, 2)", huber([[0, 0, 0]]).plus_square(2), "RestrictedSecant(2.1, 2.1)"),
    ("Lojasiewicz(0.75, 5)", BUMPY, "Lojasiewicz(0.75, 4.9)"),
    ("Lojasiewicz(0.75, 5, 0.1)", BUMPY, "Lojasiewicz(1.5, 5, 0.1)"),
    ("Lojasiewicz(1, 5, 2/11)", SMOOTH.plus_square(1), "Lojasiewicz(2, 5, 2/11)"),
    ("BlockSmoothConvex([2, 5])", COUPLED, "BlockSmoothConvex([2, 4.8])"),
    ('BlockSmoothConvex([1, 4], "consecutive")', RIDGE, 'BlockSmoothConvex([0.9, 4.1], "consecutive")'),
    ('BlockSmoothConvex([2, 5], "three_point")', COUPLED, 'BlockSmoothConvex([1.9, 5], "three_point")'),
    ('BlockSmoothConvex([1, 4], "three_point")', RIDGE, 'BlockSmoothConvex([1, 3.9], "three_point")'),
    ("BlockSmoothStronglyConvex(1, [3, 6])", COUPLED.plus_square(1), "BlockSmoothStronglyConvex(1.1, [3, 6])"),
    ("BlockSmoothStronglyConvex(2, [3, 6])", RIDGE.plus_square(2), "BlockSmoothStronglyConvex(2, [2.9, 6])"),
    (
        "BlockSmoothStronglyConvex(2, [2, 6])",
        huber([[0, 2, 0]]).plus_square(2),
        "BlockSmoothStronglyConvex(2, [6, 2])",
    ),
    ("BlockSmoothStronglyConvex(2, [2, 2])", quadratic(2, 2, 2), "BlockSmoothStronglyConvex(1, [1, 1])"),
    ("BlockSmooth([1, 4])", WAVE, "BlockSmooth([1, 3.8])"),
    ("BlockSmooth([1, 4], 5)", WAVE, "BlockSmooth([1, 4], 4.5)"),
    ("BlockSmooth([0.1, 0.1], 9)", SADDLE, "BlockSmooth([0.1, 0.1], 8.5)"),
    ("BlockSmooth([1, 4], 1)", COUPLED.plus_square(-1), "BlockSmooth([1, 4], 0.9)"),
    ("Separable(Convex())", L1, "Separable(StronglyConvex(0.01))"),
    ("Separable(Support(sqrt(2)))", L1, "Separable(Support(1.4))"),
    ("Separable(SmoothStronglyConvex(1, 2))", huber(np.eye(3)).plus_square(1), "Separable(SmoothConvex(1.9))"),
    ("Indicator(sqrt(12) / 10)", box(0.1), "Indicator(0.34)"),
    ("Indicator(R=sqrt(3), center=0)", box(1), "Indicator(R=1.7, center=0)"),
    ("Separable(Indicator(sqrt(8)))", box(1), "Separable(Indicator(2.8))"),
    ("Monotone()", Member(lambda x: np.sign(x) + x @ SKEW), "StronglyMonotone(0.01)"),
    ("StronglyMonotone(2)", Member(lambda x: np.sign(x) + x @ SKEW + 2 * x), "StronglyMonotone(2.1)"),
    ("Cocoercive(1/2)", folded(1, 1), "Cocoercive(0.51)"),
    ("Comonotone(-1/2)", folded(-3, -1), "Comonotone(-0.45)"),
    ("Lipschitz(2)", folded(0, 2), "Lipschitz(1.9)"),
    ("Nonexpansive()", folded(0, 1), "Lipschitz(0.95)"),
    ("LipschitzStronglyMonotone(1, 3)", disc_and_halfplane(1, 3), "LipschitzStronglyMonotone(1.1, 3)"),
    ("LipschitzStronglyMonotone(2, 2)", folded(2, 0), "LipschitzStronglyMonotone(1, 1)"),
    ('LipschitzStronglyMonotone(1, 3, "three_point")', disc_and_halfplane(1, 3), "LipschitzStronglyMonotone(1, 2.9)"),
    ('LipschitzStronglyMonotone(2, 4, "three_point")', folded(3, 1), "LipschitzStronglyMonotone(2.1, 4)"),
    ('LipschitzStronglyMonotone(0, 1, "three_point")', folded(0.5, 0.5), "LipschitzStronglyMonotone(0.1, 1)"),
    ("CocoerciveStronglyMonotone(2, 1/4)", folded(3, 1), "CocoerciveStronglyMonotone(2, 0.26)"),
    ("CocoerciveStronglyMonotone(2, 1/2)", folded(2, 0), "CocoerciveStronglyMonotone(1, 1)"),
    ('CocoerciveStronglyMonotone(1, 1/5, "three_point")', folded(3, 2), "CocoerciveStronglyMonotone(1.1, 1/5)"),
    ('CocoerciveStronglyMonotone(2, 2/9, "three_point")', disc_and_halfplane(2, 3), "Cocoercive(0.23)"),
    ("Linear(2)", linear(np.diag([2, 1, 0]) @ TURN), "Linear(1.9)"),
    ("SymmetricLinear(-1, 3)", linear(TURN @ np.diag([-1, 0, 3]) @ TURN.T), "SymmetricLinear(-1, 2.9)"),
    ("SymmetricLinear(2, 2)", linear(2 * np.eye(3)), "SymmetricLinear(1, 1)"),
    ("SkewLinear(2)", linear(SKEW), "SkewLinear(1.9)"),
]
NEEDS_MINIMIZER = ("ConvexQuadraticGrowth", "RestrictedSecant", "Lojasiewicz")


def sampled_data(member):
    """By the names of SPEC. Points are near each other in some trials and far apart in others."""
    random = np.random.default_rng(1)

    def spread():
        return random.normal(size=(TRIALS, 3)) * 10 ** random.uniform(-1.5, 0.7, size=(TRIALS, 3))

    center = spread()
    x1, x2, x3, other = (member.domain(center + spread()) for _ in range(4))
    points = [x1, x2, x3, np.where(MASKS[0], other, x1), other, 0 * x1]
    data = {}
    for name, field in (("x", lambda x: x), ("g", member.gradient), ("v", member.value), ("a", member.adjoint)):
        data |= {f"{name}[{i}]": field(x) for i, x in enumerate(points, 1) if field}
    for l, mask in enumerate(MASKS, 1):
        # The terms of a separable member, which all vanish at the origin.
        data |= {f"term{l}[{i}]": member.value(x * mask) for i, x in enumerate(points, 1) if member.value}
    return data


class Realized:
    """A model whose unknowns take the values that reproduce the data."""

    def __init__(self, model, data):
        self.model = model
        named = [(term, data[str(label)]) for label, term in model.named if str(label) in data]
        vectors = [(term, value) for term, value in named if value.ndim == 2]
        basis, self.misfit = {}, 0
        for block, mask in enumerate(MASKS):
            keys = [(axis.unknown, block) for axis in model.bases[block]]
            basis |= self._fit(keys, [(term.terms, value * mask) for term, value in vectors])
        self.vectors = [
            sum((float(c) * basis[key] for key, c in vector.terms.items() if key in basis), np.zeros((TRIALS, 3)))
            for vector in model.vectors
        ]
        scalars = [(term.values, value) for term, value in named if value.ndim == 1]
        self.scalars = self._fit(range(len(model.scalars)), scalars) if scalars else {}

    def _fit(self, keys, equations):
        """Equations between vectors hold by substitution, so data that breaks one leaves a misfit here."""
        matrix = np.array([[float(terms.get(key, 0)) for key in keys] for terms, _ in equations])
        wanted = np.array([value for _, value in equations])
        solution = np.tensordot(np.linalg.pinv(matrix), wanted, 1)
        self.misfit = max(self.misfit, np.abs(np.tensordot(matrix, solution, 1) - wanted).max())
        return dict(zip(keys, solution))

    def value(self, form, samples=()):
        """Without the Gram matrix that an entry of a matrix inequality is set equal to."""
        total = np.full(TRIALS, float(form.constant))
        total += sum(float(c) * self.scalars[value_index(ref, samples)] for ref, c in form.values)
        for product in form.products:
            left, right = (
                sum(float(c) * self.vectors[vector_index(ref, samples)] for ref, c in side)
                for side in (product.left, product.right)
            )
            mask = sum(MASKS[block] for block in product.blocks if block < len(MASKS))
            total += float(product.coefficient) * dot(left * mask, right)
        return total

    def violations(self):
        yield "equations", self.misfit
        for row in self.model.constraints:
            yield row.name, _violation(self.value(row.form), row.equality)
        for family in self.model.families:
            yield family.name, max(self._of_family(family), default=0)

    def _of_family(self, family):
        samples = [self.model.oracles[oracle].samples for oracle in family.oracles]
        if family.matrix is not None:
            matrix = np.array([[self.value(family.forms[0], (x, y)) for x in samples[0]] for y in samples[0]])
            yield -np.linalg.eigvalsh(matrix.T).min()
            return
        tuples = family.tuples if family.tuples is not None else itertools.product(*(range(len(s)) for s in samples))
        for at in tuples:
            if family.tuples is not None or len(set(zip(family.oracles, at))) == len(at):
                values = [self.value(form, [s[i] for s, i in zip(samples, at)]) for form in family.forms]
                yield _violation(values[0] if len(values) == 1 else _least_mixture(*values), family.equality)


def _least_mixture(a, b, c):
    t = np.clip((b - a + c) / (2 * np.maximum(c, 1e-200)), 0, 1)
    return t * a + (1 - t) * b - t * (1 - t) * c


def _violation(slack, equality):
    return np.abs(slack).max() if equality else -slack.min()


def violated(membership, member):
    more = "v[i] = f(x[i])" if member.value else "a[i] = adjoint(f)(x[i])" if member.adjoint else ""
    if membership.startswith("Separable"):
        more += "\n    term1[i], term2[i] = component(f, 1)(x[i]), component(f, 2)(x[i])"
    sixth = "minimizer(f)" if membership.startswith(NEEDS_MINIMIZER) else "x[1]"
    kind = "function" if member.value else "operator"
    (model,) = pepc.parse(SPEC.format(kind=kind, membership=membership, sixth=sixth, more=more))._spec.models
    data = sampled_data(member)
    if sixth == "x[1]":
        data |= {name: data[name.replace("6", "1")] for name in data if "6" in name}
    return {name: amount for name, amount in Realized(model, data).violations() if not amount < ROUNDING}


@pytest.mark.parametrize(("membership", "member", "smaller"), CASES, ids=[case[0] for case in CASES])
def test_rows_hold_on_a_member_and_fail_outside(membership, member, smaller):
    assert violated(membership, member) == {}
    assert violated(smaller, member)


def test_every_class_is_tried():
    tried = {case[0].partition("(")[0] for case in CASES}
    assert {name for name in library.names() if name[0].isupper()} <= tried


def test_three_point_rows_are_checked_too():
    assert "f.three_point[1,2]" in violated('BlockSmoothConvex([1, 3.9], "three_point")', RIDGE)
    assert "f.three_point[2,3]" in violated('LipschitzStronglyMonotone(2.1, 4, "three_point")', folded(3, 1))


@pytest.mark.parametrize("membership", ["Separable(Convex())", "Separable(SmoothConvex(100))"])
def test_a_coupled_function_is_not_separable(membership):
    assert violated(membership, COUPLED)


def test_an_operator_that_is_not_linear_is_in_no_linear_class():
    assert violated("Linear(100)", folded(0, 1)._replace(adjoint=np.abs))
