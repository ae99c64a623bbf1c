# Not necessarily convex, with an L-Lipschitz gradient. Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017).
class Smooth(L: number) of differentiable function f:
    require L > 0, "L must be positive, but L = {L}"
    total
    sufficient
    forall x, y:
        assume smooth: (f(x) >= f(y) + dot(grad(f, x) + grad(f, y), x - y) / 2
                        + norm(grad(f, x) - grad(f, y))^2 / (4 * L) - L / 4 * norm(x - y)^2)
