# Convex, with an L-Lipschitz gradient. Taylor, Hendrickx and Glineur, Mathematical Programming 161 (2017).
class SmoothConvex(L: number) of differentiable function f:
    require L > 0, "L must be positive, but L = {L}"
    total
    sufficient
    forall x, y:
        assume smooth: f(x) >= f(y) + dot(grad(f, y), x - y) + norm(grad(f, x) - grad(f, y))^2 / (2 * L)
