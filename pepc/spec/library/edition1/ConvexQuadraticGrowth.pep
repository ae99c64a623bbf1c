# Convex, and at most L/2 times the squared distance to its minimizers above its minimum.
# Goujaud, Taylor and Dieuleveut, arXiv:2205.15033.
class ConvexQuadraticGrowth(L: number) of function f:
    require L > 0, "L must be positive, but L = {L}"
    total
    if unconstrained(f):
        sufficient
    forall x in stationary(f), y:
        assume growth: f(x) >= f(y) + dot(grad(f, y), x - y) + norm(grad(f, y))^2 / (2 * L)
    forall x, y:
        assume convex: f(x) >= f(y) + dot(grad(f, y), x - y)
