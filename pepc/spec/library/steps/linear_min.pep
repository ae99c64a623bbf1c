# A minimizer of dot(d, y) + h(y). For an indicator h, this is the linear minimization of Frank and Wolfe.
step linear_min(h: function, d: vector):
    point y
    assume grad(h, y) == -d
    return y
