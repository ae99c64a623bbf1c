# mu-strongly monotone and L-Lipschitz. The conditions are necessary.
# Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020).
class LipschitzStronglyMonotone(mu: number, L: number) of single_valued operator A:
    require L > 0, "L must be positive, but L = {L}"
    require 0 <= mu <= L, "mu must lie between 0 and L, but mu = {mu} and L = {L}"
    if mu < L:
        forall x, y:
            assume monotone: dot(A(x) - A(y), x - y) >= mu * norm(x - y)^2
            assume lipschitz: norm(A(x) - A(y))^2 <= L^2 * norm(x - y)^2
    else:
        sufficient
        first = points(A)[1]
        for x in points(A):
            assume A(x) - A(first) == L * (x - first)
