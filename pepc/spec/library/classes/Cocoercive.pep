# beta-cocoercive.
# Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020).
class Cocoercive(beta: number) of single_valued operator A:
    require beta > 0, "beta must be positive, but beta = {beta}"
    total
    sufficient
    forall x, y:
        assume cocoercive: dot(A(x) - A(y), x - y) >= beta * norm(A(x) - A(y))^2
