# An approximate proximal step of a convex h. Gives the point y, the dual point v, and their primal-dual gap times t,
# which the spec then bounds. v is a subgradient: anywhere for "gap", at y for "subgradient", and (x - y)/t for "step".
# Barre, Taylor and Bach, arXiv:2006.06041.
step inexact_prox(h: function, x: vector, t: number, notion: string = "gap"):
    require t > 0, "the size of a proximal step must be positive, but it is {t}"
    require notion == "gap" or notion == "subgradient" or notion == "step", "notion is gap, subgradient or step, not {notion}"
    point y
    if notion == "subgradient":
        v = grad(h, y)
        return y, v, norm(y - x + t * v)^2 / 2
    point w
    v = grad(h, w)
    if notion == "step":
        assume v == (x - y) / t
        return y, v, t * (h(y) - h(w) - dot(v, y - w))
    return y, v, t * (h(y) - h(w) - dot(v, y - w)) + norm(y - x + t * v)^2 / 2
