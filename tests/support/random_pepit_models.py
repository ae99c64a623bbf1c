"""Models of PEPit that use its operations in any order. All their leaves are bounded."""

import random

from PEPit import PEP, Expression, Point, functions, operators
from PEPit import primitive_steps as steps

CLASSES = [
    (functions.ConvexFunction, {}),
    (functions.ConvexFunction, {"reuse_gradient": True}),
    (functions.SmoothConvexFunction, {"L": 1.3}),
    (functions.SmoothFunction, {"L": 2**0.5}),
    (functions.SmoothStronglyConvexFunction, {"mu": -0.2, "L": 2}),
    (functions.StronglyConvexFunction, {"mu": 0.3}),
    (functions.ConvexIndicatorFunction, {"R": 0.7}),
    (functions.ConvexLipschitzFunction, {"M": 0.6}),
    (functions.ConvexSupportFunction, {}),
    (operators.MonotoneOperator, {}),
    (operators.LipschitzOperator, {"L": 0.9}),
    (operators.CocoerciveOperator, {"beta": 0.5}),
]


def random_model(seed):
    draw, problem = random.Random(seed), PEP()
    partition = problem.declare_block_partition(d=draw.choice([1, 1, 2, 3]))
    leaves = [problem.declare_function(kind, **arguments) for kind, arguments in draw.choices(CLASSES, k=2)]
    points = [problem.set_initial_point(), problem.set_initial_point()]

    def number():
        return draw.choice([1, -1, 0.5, 1 / 3, 0.1, draw.uniform(-2, 2), draw.random()])

    def vector():
        first, second = draw.choices(points, k=2)
        return draw.choice([first, first + number() * second, number() * first - second / 3])

    def function():
        return draw.choice([*leaves, leaves[0] + leaves[1], number() * leaves[0] + number() * leaves[1]])

    def added():
        triple = Point(), vector(), Expression()
        function().add_point(triple)
        return triple

    operations = [
        lambda: function().oracle(vector()),
        lambda: function().oracle(vector()),
        lambda: [function().stationary_point()],
        lambda: function().fixed_point(),
        lambda: steps.proximal_step(vector(), function(), abs(number())),
        lambda: steps.linear_optimization_step(vector(), function()),
        lambda: steps.bregman_proximal_step(vector(), function(), function(), abs(number())),
        lambda: steps.inexact_proximal_step(
            vector(), function(), abs(number()), draw.choice(["PD_gapII", "PD_gapIII"])
        ),
        lambda: [partition.get_block(vector(), draw.randrange(partition.d))],
        added,
    ]
    for operation in draw.choices(operations, k=5):
        points += [made for made in operation() if isinstance(made, Point)]
    scalars = list(Expression.list_of_leaf_expressions)
    for leaf in Point.list_of_leaf_points:
        problem.add_constraint(leaf**2 <= 1)
    for leaf in scalars:
        problem.add_constraint(leaf <= 1)
        problem.add_constraint(leaf >= -1)
    for _ in range(2):
        terms = [number() * vector() ** 2, vector() * vector(), *(number() * leaf for leaf in scalars)]
        problem.set_performance_metric(sum(terms) + 1)
    return problem
