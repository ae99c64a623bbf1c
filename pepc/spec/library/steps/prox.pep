# The proximal step of size t: the y with y + t g = x for a subgradient g at y. With l, on that block of a separable h.
# Equal arguments give one point, as they do for every convex h.
unique step prox(h: function, x: vector, t: number, l: number = none):
    require t >= 0, "the size of a proximal step must not be negative, but it is {t}"
    if t == 0:
        return x
    point g
    if l != none:
        h = component(h, l)
        g = block(g, l)
    y = x - t * g
    assume grad(h, y) == g
    return y
