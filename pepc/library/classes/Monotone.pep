# Maximally monotone, and possibly set-valued.
# Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020).
class Monotone() of operator A:
    sufficient
    forall x, y:
        assume monotone: dot(A(x) - A(y), x - y) >= 0
