# A quadratic whose Hessian has its eigenvalues in [mu, L]; mu may be negative.
# Bousselmi, Hendrickx and Glineur, arXiv:2302.08781.
class Quadratic(mu: number, L: number) of differentiable function f:
    require mu <= L, "mu must be at most L, but mu = {mu} and L = {L}"
    total
    sufficient
    first = points(f)[1]
    for x in points(f):
        assume value: f(x) == f(first) + dot(grad(f, x) + grad(f, first), x - first) / 2
        if mu == L:
            assume grad(f, x) - grad(f, first) == L * (x - first)
    if mu < L:
        g = grad(f, first)
        forall x, y:
            assume symmetric: dot(x - first, grad(f, y) - g) == dot(y - first, grad(f, x) - g)
            semidefinite spectrum: dot(grad(f, x) - g - mu * (x - first), L * (y - first) - grad(f, y) + g)
