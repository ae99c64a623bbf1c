# An eps-subgradient of a convex f at x. eps may be an unknown scalar.
# Brondsted and Rockafellar, Proceedings of the American Mathematical Society 16 (1965).
step eps_subgradient(f: function, x: vector, eps: scalar):
    point w
    g = grad(f, w)
    assume accuracy: f(x) - f(w) - dot(g, x - w) <= eps
    return g
