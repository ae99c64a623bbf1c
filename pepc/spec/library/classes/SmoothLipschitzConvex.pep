# Convex and M-Lipschitz, with an L-Lipschitz gradient. Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017).
class SmoothLipschitzConvex(L: number, M: number) of differentiable function f:
    require L > 0, "L must be positive, but L = {L}"
    require M >= 0, "M must not be negative, but M = {M}"
    total
    sufficient
    forall x, y:
        assume smooth: f(x) >= f(y) + dot(grad(f, y), x - y) + norm(grad(f, x) - grad(f, y))^2 / (2 * L)
    forall x:
        assume lipschitz: norm(grad(f, x))^2 <= M^2
