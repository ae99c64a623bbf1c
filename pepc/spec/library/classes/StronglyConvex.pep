# Closed, proper and mu-strongly convex. Taylor, Hendrickx and Glineur, Mathematical Programming 161 (2017).
class StronglyConvex(mu: number) of function f:
    require mu >= 0, "mu must not be negative, but mu = {mu}"
    sufficient
    forall x, y:
        assume convex: f(x) >= f(y) + dot(grad(f, y), x - y) + mu / 2 * norm(x - y)^2
