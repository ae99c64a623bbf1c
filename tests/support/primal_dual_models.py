"""PEPit models of the bundled primal-dual methods. They have no conjugates: a dual function is declared as such."""

from PEPit import PEP, Expression, Point
from PEPit import functions as fn
from PEPit import operators as op
from PEPit.primitive_steps import proximal_step


def _prox(function, x, size):
    return proximal_step(x, function, size)[0]


def _mean(points):
    return sum(points[1:], points[0]) / len(points)


def _finished(pep, start, metric):
    pep.set_initial_condition(start <= 1)
    pep.set_performance_metric(metric)
    return pep


def douglas_rachford_gap(N):
    pep = PEP()
    f, g = (pep.declare_function(fn.ConvexFunction) for _ in range(2))
    x, u, a, b = [Point()], [Point()], Point(), Point()
    for k in range(N):
        x.append(_prox(f, x[k] - u[k], 1))
        u.append(_prox(g, u[k] + 2 * x[k + 1] - x[k], 1))
    X, U = _mean(x[1:]), _mean(u[1:])
    return _finished(pep, (x[0] - a) ** 2 + (u[0] - b) ** 2, f(X) + X * b - g(b) - f(a) - a * U + g(U))


def chambolle_pock(N, tau, sigma):
    """With K applied once to each independent point, so that the problem has an interior.

    Moving u and v to the origin only adds linear terms to the two functions.
    """
    pep = PEP()
    g, dual = (pep.declare_function(fn.ConvexFunction) for _ in range(2))
    K = pep.declare_function(op.LinearOperator, L=1)
    x, y = [Point()], [Point()]
    origin, images = 0 * x[0], [K.gradient(x[0])]
    for k in range(N):
        x.append(_prox(g, x[k] - tau * K.T.gradient(y[k]), tau))
        images.append(K.gradient(x[k + 1]))
        y.append(_prox(dual, y[k] + sigma * (2 * images[k + 1] - images[k]), sigma))
    start = x[0] ** 2 / (2 * tau) + y[0] ** 2 / (2 * sigma) - images[0] * y[0]
    return _finished(pep, start, g(_mean(x[1:])) - g(origin) + dual(_mean(y[1:])) - dual(origin))


def chambolle_pock_by_moreau(N, t, theta, **constants):
    pep = PEP()
    f, g = (pep.declare_function(fn.SmoothStronglyConvexFunction, **constants) for _ in range(2))
    xs = (f + g).stationary_point()
    x, y = x0, y0 = Point(), Point()
    for _ in range(N):
        old, x = x, _prox(f, x - t * y, t)
        w = y + t * (x + theta * (x - old))
        y = w - t * _prox(g, w / t, 1 / t)
    return _finished(pep, (x0 - xs) ** 2 + (y0 - g.gradient(xs)) ** 2, (x - xs) ** 2)


def admm(N):
    """In the image of K, where the step on f is the proximal step of a convex function. K = I attains the bound."""
    pep = PEP()
    f, g = (pep.declare_function(fn.ConvexFunction) for _ in range(2))
    zs, us, z = Point(), Point(), [Point()]
    u = [g.gradient(z[0])]
    g.add_point((zs, us, Expression()))
    f.add_point((zs, -us, Expression()))
    for k in range(N):
        image = _prox(f, z[k] - u[k], 1)
        z.append(_prox(g, image + u[k], 1))
        u.append(u[k] + image - z[k + 1])
    return _finished(pep, (z[0] - zs) ** 2 + (u[0] - us) ** 2, (z[N] - z[N - 1]) ** 2 + (u[N] - u[N - 1]) ** 2)
