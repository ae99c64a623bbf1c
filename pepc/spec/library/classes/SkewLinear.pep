# Linear and skew-symmetric, with singular values at most L.
# Bousselmi, Hendrickx and Glineur, arXiv:2302.08781.
class SkewLinear(L: number) of linear operator A:
    require L > 0, "L must be positive, but L = {L}"
    sufficient
    for x in points(adjoint(A)):
        assume adjoint(A)(x) == -A(x)
    forall x:
        assume orthogonal: dot(A(x), x) == 0
    forall x, y:
        assume skew: dot(A(x), y) == -dot(x, A(y))
        semidefinite bounded: L^2 * dot(x, y) - dot(A(x), A(y))
