"""PEPit models of the bundled random methods: by their trees of outcomes, or for noise by means of inner products."""

from PEPit import PEP, Expression, Point
from PEPit import functions as fn
from pepit_models import Blocks


def _mean(items):
    first, *others = items
    return sum(others, first) / (1 + len(others))


def _finished(pep, start, metric):
    pep.set_initial_condition(start <= 1)
    pep.set_performance_metric(metric)
    return pep


def _strongly_convex_terms(n, mu):
    pep = PEP()
    terms = [pep.declare_function(fn.SmoothStronglyConvexFunction, mu=mu, L=1) for _ in range(n)]
    return pep, terms, _mean(terms).stationary_point(), Point()


def proximal_coordinate_descent(p, N):
    f = Blocks([1] * p)
    block, xs = f.partition.get_block, Point()
    terms = [f.pep.declare_function(fn.ConvexFunction) for _ in range(p)]
    least, parts = f.value(xs), [block(f.x0, l) for l in range(p)]
    for l, h in enumerate(terms):
        h.add_point((block(xs, l), -f.partial(xs, l), value := Expression()))
        least += value
    values = [h(part) for h, part in zip(terms, parts)]

    def last_value(count, x, parts, values):
        if not count:
            return f.value(x) + sum(values)
        outcomes = []
        for l, h in enumerate(terms):
            subgradient, value = block(Point(), l), Expression()
            move = -f.partial(x, l) - subgradient
            h.add_point((part := parts[l] + move, subgradient, value))
            moved = [*parts[:l], part, *parts[l + 1 :]], [*values[:l], value, *values[l + 1 :]]
            outcomes.append(last_value(count - 1, x + move, *moved))
        return _mean(outcomes)

    start = (f.x0 - xs) ** 2 / 2 + f.value(f.x0) + sum(values) - least
    return _finished(f.pep, start, last_value(N, f.x0, parts, values) - least)


def sgd(N, n, mu, gamma, v):
    pep, terms, xs, x0 = _strongly_convex_terms(n, mu)
    pep.add_constraint(_mean(f.gradient(xs) ** 2 for f in terms) <= v)
    outcomes = [x0]
    for _ in range(N):
        outcomes = [x - gamma * f.gradient(x) for x in outcomes for f in terms]
    return _finished(pep, (x0 - xs) ** 2, _mean((x - xs) ** 2 for x in outcomes))


def reduced_variance_in_two_steps(n, mu, gamma):
    """SAGA and loopless SVRG agree so far: their first step is a full one, and both still remember only x0."""
    pep, terms, xs, x0 = _strongly_convex_terms(n, mu)
    full = _mean(f.gradient(x0) for f in terms)
    x1 = x0 - gamma * full
    outcomes = [x1 - gamma * (f.gradient(x1) - f.gradient(x0) + full) for f in terms]
    return _finished(pep, (x0 - xs) ** 2, _mean((x - xs) ** 2 for x in outcomes))


def ef21(N, n, r, gamma):
    pep = PEP()
    terms = [pep.declare_function(fn.SmoothFunction, L=1) for _ in range(n)]
    x = [Point()]
    estimates = [f.gradient(x[0]) for f in terms]
    for k in range(N):
        x.append(x[k] - gamma * _mean(estimates))
        for i, f in enumerate(terms):
            error = Point()
            pep.add_constraint(error**2 <= r**2 * (f.gradient(x[-1]) - estimates[i]) ** 2)
            estimates[i] = f.gradient(x[-1]) + error
    squares = [_mean(f.gradient(point) for f in terms) ** 2 for point in x[:-1]]
    return _finished(pep, _mean(f(x[0]) - f(x[-1]) for f in terms), _mean(squares))


def _noise(pep, earlier, variance):
    noise = Point()
    for vector in earlier:
        pep.add_constraint(noise * vector == 0)
    pep.add_constraint(noise**2 <= variance)
    return noise


def sgd_with_noise(N, mu, gamma, v):
    pep, (f,), xs, x0 = _strongly_convex_terms(1, mu)
    x, earlier = x0, [x0 - xs]
    for _ in range(N):
        earlier.append(gradient := f.gradient(x))
        earlier.append(noise := _noise(pep, earlier, v))
        x = x - gamma * (gradient + noise)
    return _finished(pep, (x0 - xs) ** 2, (x - xs) ** 2)


def diana(N, n, mu, omega, alpha, gamma):
    pep, terms, xs, x0 = _strongly_convex_terms(n, mu)
    x, shifts, slopes = x0, [Point() for _ in terms], [f.gradient(xs) for f in terms]
    start = (x0 - xs) ** 2 + _mean((shift - slope) ** 2 for shift, slope in zip(shifts, slopes))
    earlier = [x0 - xs, *shifts, *slopes[1:]]
    for _ in range(N):
        earlier += (gradients := [f.gradient(x) for f in terms])
        for i, gradient in enumerate(gradients):
            earlier.append(noise := _noise(pep, earlier, omega * (gradient - shifts[i]) ** 2))
            x, shifts[i] = x - gamma * (gradient + noise) / n, shifts[i] + alpha * (gradient + noise - shifts[i])
    return _finished(pep, start, (x - xs) ** 2)
