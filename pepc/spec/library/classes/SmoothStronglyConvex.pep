# mu-strongly convex, with an L-Lipschitz gradient. Taylor, Hendrickx and Glineur, Mathematical Programming 161 (2017).
class SmoothStronglyConvex(mu: number, L: number) of differentiable function f:
    require L > 0, "L must be positive, but L = {L}"
    require 0 <= mu <= L, "mu must lie between 0 and L, but mu = {mu} and L = {L}"
    total
    sufficient
    if mu < L:
        forall x, y:
            assume smooth: (f(x) >= f(y) + dot(grad(f, y), x - y) + mu / 2 * norm(x - y)^2
                            + norm(grad(f, x) - grad(f, y) - mu * (x - y))^2 / (2 * (L - mu)))
    else:
        first = points(f)[1]
        for x in points(f):
            assume grad(f, x) - grad(f, first) == L * (x - first)
            assume value: f(x) == f(first) + dot(grad(f, x) + grad(f, first), x - first) / 2
