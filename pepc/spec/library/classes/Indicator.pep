# The indicator of a closed convex set, of diameter at most D, within R of a center (some point, if none is given).
# To evaluate it at a point says that the point is in the set.
# Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017).
class Indicator(D: number = none, R: number = none, center: vector = none) of function f:
    require D == none or D >= 0, "D must not be negative, but D = {D}"
    require R == none or R >= 0, "R must not be negative, but R = {R}"
    require R != none or center == none, "a center needs a radius R"
    sufficient
    forall x:
        assume value: f(x) == 0
    forall x, y:
        assume normal: dot(grad(f, y), x - y) <= 0
        if D != none:
            assume diameter: norm(x - y)^2 <= D^2
    if R != none:
        if center == none:
            point center
        forall x:
            assume radius: norm(x - center)^2 <= R^2
