# 1-Lipschitz. A given v is its infimal displacement: the shortest vector in the closure of all x - T(x).
# Park and Ryu, ICML 2023, for the displacement.
class Nonexpansive(v: vector = none) of single_valued operator T:
    sufficient
    forall x, y:
        assume nonexpansive: norm(T(x) - T(y))^2 <= norm(x - y)^2
    if v != none:
        forall x:
            assume displacement: dot(x - T(x), v) >= norm(v)^2
