# mu-strongly monotone and beta-cocoercive. The conditions are necessary.
# pairwise: Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020).
# three_point: derived in docs/classes.md, by the method of Rubbens, Hendrickx and Taylor, arXiv:2504.14377.
class CocoerciveStronglyMonotone(mu: number, beta: number,
                                 conditions: string = "pairwise") of single_valued operator A:
    require beta > 0, "beta must be positive, but beta = {beta}"
    require 0 <= mu * beta <= 1, "mu must lie between 0 and 1/beta, but mu = {mu} and beta = {beta}"
    require (conditions == "pairwise"
             or conditions == "three_point"), "conditions is pairwise or three_point, not {conditions}"
    total
    if mu == 0 or mu * beta == 1:
        sufficient
    if mu * beta == 1:
        first = points(A)[1]
        for x in points(A):
            assume A(x) - A(first) == mu * (x - first)
    else:
        forall x, y:
            assume monotone: dot(A(x) - A(y), x - y) >= mu * norm(x - y)^2
            assume cocoercive: dot(A(x) - A(y), x - y) >= beta * norm(A(x) - A(y))^2
    if 0 < mu * beta < 1 and conditions == "three_point":
        forall x, y, z:
            dx, dA = [x - y, x - z, y - z], [A(x) - A(y), A(x) - A(z), A(y) - A(z)]
            slack[1] = [dot(dA[i], dx[i]) - mu * norm(dx[i])^2 for i in 1..3]
            slack[2] = [dot(dA[i], dx[i]) - beta * norm(dA[i])^2 for i in 1..3]
            for m in 1..2:
                a, b = slack[m], slack[3 - m]
                for n in -2..2:
                    r = 2^n
                    across = a[3] + (4 * mu * beta - 2 - 1 / r) * b[3]
                    assume three_point[m, n + 3]: mixture(a[1] + r * b[1], a[2] + r * b[2], across) >= 0
