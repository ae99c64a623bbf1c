# mu-strongly monotone and L-Lipschitz. The conditions are necessary.
# pairwise: Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020).
# three_point: derived in docs/classes.md, by the method of Rubbens, Hendrickx and Taylor, arXiv:2504.14377.
class LipschitzStronglyMonotone(mu: number, L: number, conditions: string = "pairwise") of single_valued operator A:
    require L > 0, "L must be positive, but L = {L}"
    require 0 <= mu <= L, "mu must lie between 0 and L, but mu = {mu} and L = {L}"
    require (conditions == "pairwise"
             or conditions == "three_point"), "conditions is pairwise or three_point, not {conditions}"
    total
    if mu == L:
        sufficient
        first = points(A)[1]
        for x in points(A):
            assume A(x) - A(first) == L * (x - first)
    else:
        forall x, y:
            assume monotone: dot(A(x) - A(y), x - y) >= mu * norm(x - y)^2
            assume lipschitz: norm(A(x) - A(y))^2 <= L^2 * norm(x - y)^2
    if mu < L and conditions == "three_point":
        forall x, y, z:
            dx, dA = [x - y, x - z, y - z], [A(x) - A(y), A(x) - A(z), A(y) - A(z)]
            slack[1] = [2 * L * (dot(dA[i], dx[i]) - mu * norm(dx[i])^2) for i in 1..3]
            slack[2] = [L^2 * norm(dx[i])^2 - norm(dA[i])^2 for i in 1..3]
            for m in 1..2:
                a, b = slack[m], slack[3 - m]
                for n in -2..2:
                    r = 2^n
                    across = a[3] + (2 * mu / L - 1 / r) * b[3]
                    assume three_point[m, n + 3]: mixture(a[1] + r * b[1], a[2] + r * b[2], across) >= 0
