# Convex and M-Lipschitz. Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017).
class LipschitzConvex(M: number) of function f:
    require M >= 0, "M must not be negative, but M = {M}"
    total
    sufficient
    forall x, y:
        assume convex: f(x) >= f(y) + dot(grad(f, y), x - y)
    forall x:
        assume lipschitz: norm(grad(f, x))^2 <= M^2
