# Linear and symmetric, with eigenvalues in [mu, L].
# Bousselmi, Hendrickx and Glineur, arXiv:2302.08781.
class SymmetricLinear(mu: number, L: number) of linear operator A:
    require mu <= L, "mu must be at most L, but mu = {mu} and L = {L}"
    sufficient
    for x in points(adjoint(A)):
        assume adjoint(A)(x) == A(x)
    if mu < L:
        forall x, y:
            assume symmetric: dot(A(x), y) == dot(x, A(y))
            semidefinite spectrum: dot(A(x) - mu * x, L * y - A(y))
    else:
        for x in points(A):
            assume A(x) == L * x
