# The class of conjugate(f), for a closed, proper and convex f. Rockafellar, Convex Analysis (1970), Theorem 23.5:
# x is a subgradient of the conjugate at y exactly if y is one of f at x, and then Fenchel's inequality is an equation.
class Conjugate(f: function) of function c:
    sufficient
    forall y:
        x = grad(c, y)
        assume grad(f, x) == y
        assume fenchel: c(y) + f(x) == dot(x, y)
