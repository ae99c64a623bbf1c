# Maximally mu-strongly monotone, and possibly set-valued.
# Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020).
class StronglyMonotone(mu: number) of operator A:
    require mu >= 0, "mu must not be negative, but mu = {mu}"
    sufficient
    forall x, y:
        assume monotone: dot(A(x) - A(y), x - y) >= mu * norm(x - y)^2
