# The regret of an online Frank-Wolfe method, which needs no projection.
# Family: online
# Source: Weibel, Gaillard, Koolen and Taylor, arXiv:2506.05855
# Rate: at most 4 M D (N/3)^(3/4)
param N = 4
param M = 1
param D = 1

function C: Indicator(D)
point x[1], u
assume feasible: C(x[1]) == 0 and C(u) == 0
eta = D / (2 * M) * (3 / N)^(3/4)
sigma = min(1, sqrt(3 / N))

for k in 1..N:
    function f[k]: LipschitzConvex(M)
    g[k] = grad(f[k], x[k])
    if k < N:
        v[k] = linear_min(C, x[k] - x[1] + eta * sum(g[i] for i in 1..k))
        x[k+1] = x[k] + sigma * (v[k] - x[k])

maximize sum(f[k](x[k]) - f[k](u) for k in 1..N)
