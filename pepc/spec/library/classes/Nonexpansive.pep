# 1-Lipschitz. A given v is its infimal displacement: the shortest vector in the closure of all x - T(x).
# The condition on v is necessary. Kirszbraun, Fundamenta Mathematicae 22 (1934); Park and Ryu, arXiv:2303.15876.
class Nonexpansive(v: vector = none) of single_valued operator T:
    total
    forall x, y:
        assume nonexpansive: norm(T(x) - T(y))^2 <= norm(x - y)^2
    if v == none:
        sufficient
    else:
        forall x:
            assume displacement: dot(x - T(x), v) >= norm(v)^2
