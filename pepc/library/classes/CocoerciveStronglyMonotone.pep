# mu-strongly monotone and beta-cocoercive. The conditions are necessary.
# Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020).
class CocoerciveStronglyMonotone(mu: number, beta: number) of single_valued operator A:
    require beta > 0, "beta must be positive, but beta = {beta}"
    require 0 <= mu * beta <= 1, "mu must lie between 0 and 1/beta, but mu = {mu} and beta = {beta}"
    if mu * beta < 1:
        forall x, y:
            assume monotone: dot(A(x) - A(y), x - y) >= mu * norm(x - y)^2
            assume cocoercive: dot(A(x) - A(y), x - y) >= beta * norm(A(x) - A(y))^2
    else:
        sufficient
        first = points(A)[1]
        for x in points(A):
            assume A(x) - A(first) == mu * (x - first)
