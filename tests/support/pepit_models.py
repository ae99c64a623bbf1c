"""PEPit models of the bundled specs for which PEPit has no example of its own. Each returns an unsolved `PEP`."""

import itertools
import math

from PEPit import PEP, Expression, Point, null_point
from PEPit import functions as fn
from PEPit import operators as op
from PEPit import primitive_steps as steps


def _finished(pep, start, *metrics):
    pep.set_initial_condition(start <= 1)
    for metric in metrics:
        pep.set_performance_metric(metric)
    return pep


def _from_solution(kind, **constants):
    pep = PEP()
    f = pep.declare_function(kind, **constants)
    return pep, f, f.stationary_point(), pep.set_initial_point()


def gradient_descent(kind, sizes, **constants):
    pep, f, xs, x0 = _from_solution(kind, **constants)
    x = x0
    for size in sizes:
        x = x - size * f.gradient(x)
    return _finished(pep, (x0 - xs) ** 2, f(x) - f(xs))


def gradient_descent_through_a_map(N, mu):
    pep = PEP()
    g = pep.declare_function(fn.SmoothStronglyConvexFunction, mu=mu, L=1)
    A = pep.declare_function(op.LinearOperator, L=1)
    xs, x0 = pep.set_initial_point(), pep.set_initial_point()
    A.T.add_point((g.gradient(A.gradient(xs)), null_point, Expression()))
    x = x0
    for _ in range(N):
        x = x - A.T.gradient(g.gradient(A.gradient(x)))
    return _finished(pep, (x0 - xs) ** 2, g(A.gradient(x)) - g(A.gradient(xs)))


def forward_steps(kind, sizes, **constants):
    """The distance to the origin for a linear operator, and to a zero for any other."""
    pep = PEP()
    A = pep.declare_function(kind, **constants)
    is_linear = kind in (op.SymmetricLinearOperator, op.SkewSymmetricLinearOperator)
    xs = null_point if is_linear else A.stationary_point()
    x = x0 = pep.set_initial_point()
    for size in sizes:
        x = x - size * A.gradient(x)
    return _finished(pep, (x0 - xs) ** 2, (x - xs) ** 2)


def extragradient(N, gamma, kind=op.LipschitzStronglyMonotoneOperatorCheap, **constants):
    pep, A, xs, x0 = _from_solution(kind, **constants)
    x = x0
    for _ in range(N):
        x = x - gamma * A.gradient(x - gamma * A.gradient(x))
    return _finished(pep, (x0 - xs) ** 2, A.gradient(x) ** 2)


def resolvent_comonotone(N, rho, alpha):
    pep, A, xs, x0 = _from_solution(op.NegativelyComonotoneOperator, rho=rho)
    x = [x0]
    for _ in range(N):
        x.append(steps.proximal_step(x[-1], A, alpha)[0])
    return _finished(pep, (x0 - xs) ** 2, (x[N] - x[N - 1]) ** 2)


def halpern_inconsistent(N, V):
    pep = PEP()
    T = pep.declare_function(op.NonexpansiveOperator)
    xs, x0 = pep.set_initial_point(), pep.set_initial_point()
    T.v = xs - T.gradient(xs)
    pep.add_constraint(T.v**2 <= V**2)
    x = x0
    for k in range(N):
        x = (x0 + (k + 1) * T.gradient(x)) / (k + 2)
    return _finished(pep, (x0 - xs) ** 2, (x - T.gradient(x) - T.v) ** 2)


def ista(N):
    pep = PEP()
    f, h = pep.declare_function(fn.SmoothConvexFunction, L=1), pep.declare_function(fn.ConvexSupportFunction)
    xs = (f + h).stationary_point()
    x = x0 = pep.set_initial_point()
    for _ in range(N):
        x = steps.proximal_step(x - f.gradient(x), h, 1)[0]
    return _finished(pep, (x0 - xs) ** 2, f(x) + h(x) - f(xs) - h(xs))


def _mirror_steps(pep, f, h, xs, x, N, gamma):
    """The iterates, from a Bregman distance of 1."""
    s, value = h.oracle(x)
    pep.set_initial_condition(h(xs) - value - s * (xs - x) <= 1)
    iterates = [x]
    for _ in range(N):
        x, s, _ = steps.bregman_gradient_step(f.gradient(x), s, h, gamma)
        iterates.append(x)
    return iterates


def mirror_descent(N, gamma):
    pep, f, xs, x0 = _from_solution(fn.ConvexLipschitzFunction, M=1)
    for x in _mirror_steps(pep, f, pep.declare_function(fn.StronglyConvexFunction, mu=1), xs, x0, N, gamma):
        pep.set_performance_metric(f(x) - f(xs))
    return pep


def sgd_interpolation(N, n, mu, gamma):
    pep = PEP()
    terms = [pep.declare_function(fn.SmoothStronglyConvexFunction, mu=mu, L=1) for _ in range(n)]
    xs, x0 = pep.set_initial_point(), pep.set_initial_point()
    for f in terms:
        f.add_point((xs, null_point, Expression()))
    outcomes = [x0]
    for _ in range(N):
        outcomes = [x - gamma * f.gradient(x) for x in outcomes for f in terms]
    return _finished(pep, (x0 - xs) ** 2, sum((x - xs) ** 2 for x in outcomes) / len(outcomes))


class Blocks:
    """A function with curvature between `mu` and L[l] along block l: a block-smooth convex one plus mu/2 |x|^2."""

    def __init__(self, L, mu=0, kind=fn.BlockSmoothConvexFunctionCheap):
        self.pep, self.L, self.mu = PEP(), L, mu
        self.partition = self.pep.declare_block_partition(d=len(L))
        self.convex = self.pep.declare_function(kind, partition=self.partition, L=[c - mu for c in L])
        self.x0 = self.pep.set_initial_point()
        self._last_step = {}

    def minimizer(self):
        """At the origin, as the quadratic term then has no slope there. No class changes under a translation."""
        if not self.mu:
            return self.convex.stationary_point()
        self.convex.add_point((null_point, null_point, Expression()))
        return null_point

    def value(self, x):
        return self.convex(x) + self.mu / 2 * x**2 if self.mu else self.convex(x)

    def partial(self, x, l):
        partial = self.partition.get_block(self.convex.gradient(x), l)
        return partial + self.mu * self._block(x, l) if self.mu else partial

    def _block(self, x, l):
        """From the steps that led to x. New unknowns for the blocks of x would leave the problem no interior."""
        if x not in self._last_step:
            return self.partition.get_block(x, l)
        before, block, move = self._last_step[x]
        return self._block(before, l) + move if block == l else self._block(before, l)

    def step(self, x, l):
        move = -self.partial(x, l) / self.L[l]
        after = x + move
        self._last_step[after] = x, l, move
        return after

    def path(self, order):
        return list(itertools.accumulate(order, self.step, initial=self.x0))

    def cycles(self, K):
        return self.path(list(range(len(self.L))) * K)

    def from_distance(self, outcomes, also_near=()):
        """`outcomes` are pairs of a probability and a last point."""
        xs = self.minimizer()
        for x in also_near:
            self.pep.add_constraint((x - xs) ** 2 <= 1)
        mean = sum(chance * self.value(x) for chance, x in outcomes)
        return _finished(self.pep, (self.x0 - xs) ** 2, mean - self.value(xs))


def ccd(p, K, kind=fn.BlockSmoothConvexFunctionCheap):
    f = Blocks([1] * p, kind=kind)
    return f.from_distance([(1, f.cycles(K)[-1])])


def ccd_memory(H):
    f = Blocks([1, 1])
    x, partials = f.x0, []
    for i, row in enumerate(H):
        partials.append(f.partial(x, i % 2))
        x = sum((-weight * partial for weight, partial in zip(row, partials)), f.x0)
    return f.from_distance([(1, x)])


def ccd_all(p, K):
    f = Blocks([1] * p)
    x = f.cycles(K)
    return f.from_distance([(1, x[-1])], x[p::p])


def ccd_all_smooth(p, K):
    pep, f, xs, x0 = _from_solution(fn.SmoothConvexFunction, L=1)
    partition, x = pep.declare_block_partition(d=p), x0
    for _ in range(K):
        for l in range(p):
            x = x - partition.get_block(f.gradient(x), l)
        pep.add_constraint((x - xs) ** 2 <= 1)
    return _finished(pep, (x0 - xs) ** 2, f(x) - f(xs))


def ccd_all_consecutive(p, K):
    pep, f, xs, x0 = _from_solution(fn.SmoothConvexFunction, L=p)
    block, x = pep.declare_block_partition(d=p).get_block, [x0]
    for l in list(range(p)) * K:
        x.append(x[-1] - block(f.gradient(x[-1]), l))
        for u, v in itertools.permutations(x[-2:]):
            change = block(f.gradient(u), l) - block(f.gradient(v), l)
            pep.add_constraint(f(u) >= f(v) + f.gradient(v) * (u - v) + change**2 / 2)
    for end in x[p::p]:
        pep.add_constraint((end - xs) ** 2 <= 1)
    return _finished(pep, (x[0] - xs) ** 2, f(x[-1]) - f(xs))


def ccd_strongly_convex(p, K, mu):
    f = Blocks([1] * p, mu)
    least = f.value(f.minimizer())
    return _finished(f.pep, f.value(f.x0) - least, f.value(f.cycles(K)[-1]) - least)


def ccd_nonconvex(p, K, rho):
    f = Blocks([1] * p, -rho)
    x = f.cycles(K)
    for k in range(p * K):
        for u, v in itertools.permutations(x[k : k + 2]):
            gu, gv = f.partial(u, k % p), f.partial(v, k % p)
            lower = f.value(v) + (gu + gv) * (u - v) / 2 + (gu - gv) ** 2 / 4 - (u - v) ** 2 / 4
            f.pep.add_constraint(f.value(u) >= lower)
    squares = [(f.convex.gradient(point) - rho * point) ** 2 for point in x]
    return _finished(f.pep, f.value(x[0]) - f.value(x[-1]), *squares)


def ccd_proximal(p, K, kind, **constants):
    """One function of `kind` on each block. An indicator bounds the start; otherwise the distance does."""
    f = Blocks([1] * p)
    pep, block = f.pep, f.partition.get_block
    terms = [pep.declare_function(kind, **constants) for _ in range(p)]
    xs = Point()
    least, parts, values = f.value(xs), [block(f.x0, l) for l in range(p)], [None] * p
    for l, h in enumerate(terms):
        h.add_point((block(xs, l), -f.partial(xs, l), value := Expression()))
        least += value
        if kind is fn.ConvexIndicatorFunction:
            h.add_point((parts[l], null_point, Expression()))
    x = f.x0
    for l in list(range(p)) * K:
        subgradient, values[l] = block(Point(), l), Expression()
        move = -f.partial(x, l) - subgradient
        x, parts[l] = x + move, parts[l] + move
        terms[l].add_point((parts[l], subgradient, values[l]))
    if kind is not fn.ConvexIndicatorFunction:
        pep.set_initial_condition((f.x0 - xs) ** 2 <= 1)
    pep.set_performance_metric(f.value(x) + sum(values) - least)
    return pep


def alternating_minimization(p, K):
    f = Blocks([1] * p)
    x = [f.x0]
    f.value(f.x0)
    for k in range(p * K):
        x.append(x[k] + f.partition.get_block(Point(), k % p))
        others = [f.partition.get_block(Point(), l) for l in range(p) if l != k % p]
        f.convex.add_point((x[-1], sum(others[1:], others[0]), Expression()))
    return f.from_distance([(1, x[-1])], x[p::p])


def accelerated(p, options):
    """options[k] lists the blocks that step k draws from, uniformly."""
    f = Blocks([1] * p)
    outcomes, theta = [(f.x0, f.x0)], 1 / p
    for blocks in options:
        ahead = [((1 - theta) * x + theta * z, z) for x, z in outcomes]
        outcomes = [(f.step(y, l), z - f.partial(y, l) / (p * theta)) for y, z in ahead for l in blocks]
        theta = (math.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
    return f.from_distance([(1 / len(outcomes), x) for x, _ in outcomes])


def random_orders(L, rounds, orders, chances):
    f = Blocks(L)
    outcomes = [(1, f.x0)]
    for _ in range(rounds):
        outcomes = [
            (chance * weight, list(itertools.accumulate(order, f.step, initial=x))[-1])
            for chance, x in outcomes
            for order, weight in zip(orders, chances)
        ]
    return f.from_distance(outcomes)


def greedy(p, order):
    """One branch: the rule picks the blocks of `order`."""
    f = Blocks([1] * p)
    x = f.path(order)
    for point, l in zip(x, order):
        for other in set(range(p)) - {l}:
            f.pep.add_constraint(f.partial(point, l) ** 2 >= f.partial(point, other) ** 2)
    return f.from_distance([(1, x[-1])])


def negative_descent(p):
    f = Blocks([1] * p)
    x = f.cycles(1)
    f.pep.add_constraint(f.convex.gradient(x[0]) ** 2 == 1)
    f.pep.set_performance_metric(f.value(x[-1]) - f.value(x[0]))
    return f.pep


def residual(K):
    f = Blocks([1, 1])
    x = f.cycles(K)
    return _finished(f.pep, f.value(x[0]) - f.value(x[-1]), *(f.convex.gradient(point) ** 2 for point in x[1:-1]))


def nesterov_rational(N):
    pep, f, xs, x0 = _from_solution(fn.SmoothConvexFunction, L=1)
    x = y = x0
    for k in range(N):
        old, y = y, x - f.gradient(x)
        x = y + k / (k + 3) * (y - old)
    return _finished(pep, (x0 - xs) ** 2, f(y) - f(xs))


def small_gradient(N):
    pep, f, xs, x0 = _from_solution(fn.SmoothConvexFunction, L=1)
    x, v = x0, null_point
    for left in range(N, 0, -1):
        v = v + 12 / ((left + 1) * (left + 2) * (left + 3)) * f.gradient(x)
        x = x - f.gradient(x) - left * (left + 1) * (left + 2) / 6 * v
    return _finished(pep, f(x0) - f(xs), f.gradient(x) ** 2)


def gradient_descent_against_any_point(N):
    pep = PEP()
    f, x0, u = pep.declare_function(fn.SmoothConvexFunction, L=1), Point(), Point()
    x = x0
    for _ in range(N):
        x = x - f.gradient(x)
    return _finished(pep, (x0 - u) ** 2, f(x) - f(u))


def gradient_descent_with_errors(N, eps, **constants):
    pep, f, xs, x0 = _from_solution(fn.SmoothStronglyConvexFunction, **constants)
    x = x0
    for _ in range(N):
        x = steps.inexact_gradient_step(x, f, gamma=1, epsilon=eps, notion="absolute")[0]
    return _finished(pep, (x0 - xs) ** 2, (x - xs) ** 2)


def halpern_dual(N):
    pep = PEP()
    T = pep.declare_function(op.LipschitzOperator, L=1)
    xs, y0 = T.fixed_point()[0], Point()
    y = image = y0
    for left in range(N, 0, -1):
        old, image = image, T.gradient(y)
        y = y + left / (left + 1) * (image - old)
    return _finished(pep, (y0 - xs) ** 2, (y - T.gradient(y)) ** 2)


def fast_extragradient(N):
    pep, F, zs, z0 = _from_solution(op.LipschitzStronglyMonotoneOperatorCheap, mu=0, L=1)
    z = z0
    for k in range(N):
        anchored = z + (z0 - z) / (k + 1)
        z = anchored - F.gradient(anchored - k / (k + 1) * F.gradient(z) if k else z0)
    return _finished(pep, (z0 - zs) ** 2, F.gradient(z) ** 2)


def proxskip(N, mu, p):
    pep = PEP()
    f = pep.declare_function(fn.SmoothStronglyConvexFunction, mu=mu, L=1)
    psi = pep.declare_function(fn.ConvexFunction)
    xs, x0, h0 = (f + psi).stationary_point(), Point(), Point()

    def mean_after(count, x, h):
        if not count:
            return (x - xs) ** 2 + (h - f.gradient(xs)) ** 2 / p**2
        skipped = x - f.gradient(x) + h
        taken = steps.proximal_step(skipped - h / p, psi, 1 / p)[0]
        return p * mean_after(count - 1, taken, h + p * (taken - skipped)) + (1 - p) * mean_after(count - 1, skipped, h)

    return _finished(pep, mean_after(0, x0, h0), mean_after(N, x0, h0))


def stochastic_descent_on_two_terms(N, size):
    pep = PEP()
    first, second = terms = [pep.declare_function(fn.SmoothConvexFunction, L=1) for _ in range(2)]
    xs, x0 = (first + second).stationary_point(), Point()
    pep.add_constraint(first.gradient(xs) ** 2 <= 1)

    def gaps(count, x):
        gap = first(x) + second(x) - first(xs) - second(xs)
        return gap if count == 1 else gap + sum(gaps(count - 1, x - size * f.gradient(x)) for f in terms) / 2

    return _finished(pep, (x0 - xs) ** 2, gaps(N, x0) / (2 * N))


def page_in_two_steps(p, eta):
    pep = PEP()
    terms = [pep.declare_function(fn.SmoothFunction, L=1) for _ in range(2)]
    F, x0 = (terms[0] + terms[1]) / 2, Point()
    g0 = F.gradient(x0)
    x1 = x0 - eta * g0
    estimates = [(p, F.gradient(x1)), *(((1 - p) / 2, g0 + f.gradient(x1) - f.gradient(x0)) for f in terms)]
    last = sum(chance * F(x1 - eta * g1) for chance, g1 in estimates)
    return _finished(pep, F(x0) - last, (g0**2 + F.gradient(x1) ** 2) / 2)
