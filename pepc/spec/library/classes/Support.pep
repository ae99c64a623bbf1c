# The support function of a closed convex set, within M of the origin if M is given.
# Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017).
class Support(M: number = none) of function f:
    require M == none or M >= 0, "M must not be negative, but M = {M}"
    if M != none:
        total
    sufficient
    forall x:
        assume value: f(x) == dot(grad(f, x), x)
        if M != none:
            assume lipschitz: norm(grad(f, x))^2 <= M^2
    forall x, y:
        assume convex: dot(grad(f, x) - grad(f, y), x) >= 0
