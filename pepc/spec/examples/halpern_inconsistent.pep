# Halpern's iteration finds the infimal displacement of an operator that may have no fixed point.
# Family: fixed point
# Source: Park and Ryu, arXiv:2303.15876
# Rate: at most ((sqrt(H + 12) + 1) / (N + 1))^2, with H = 1 + 1/2 + ... + 1/N, for every V
param N = 4
param V = 1

point v
operator T: Nonexpansive(v)
point xs, x[0]
assume xs - T(xs) == v

for k in 0..N - 1:
    x[k+1] = x[0] / (k + 2) + (1 - 1 / (k + 2)) * T(x[k])

# With no bound on v the worst case is finite, but it is approached only as v grows without end.
assume norm(v) <= V
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - T(x[N]) - v)^2
