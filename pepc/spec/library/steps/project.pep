# The projection of x on the set that h is the indicator of. With l, on that block of a separable h.
step project(h: function, x: vector, l: number = none):
    return prox(h, x, 1, l)
