# Linear, with singular values at most L; adjoint(A) is its transpose.
# Bousselmi, Hendrickx and Glineur, arXiv:2302.08781.
class Linear(L: number) of linear operator A:
    require L > 0, "L must be positive, but L = {L}"
    sufficient
    forall x, y in adjoint(A):
        assume adjoint: dot(A(x), y) == dot(x, adjoint(A)(y))
    forall x, y:
        semidefinite bounded: L^2 * dot(x, y) - dot(A(x), A(y))
    forall x in adjoint(A), y in adjoint(A):
        semidefinite adjoint_bounded: L^2 * dot(x, y) - dot(adjoint(A)(x), adjoint(A)(y))
