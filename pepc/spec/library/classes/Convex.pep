# Closed, proper and convex. Taylor, Hendrickx and Glineur, Mathematical Programming 161 (2017).
class Convex() of function f:
    sufficient
    forall x, y:
        assume convex: f(x) >= f(y) + dot(grad(f, y), x - y)
