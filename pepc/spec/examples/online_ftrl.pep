# The regret of following the regularized leader.
# Family: online
# Source: Orabona, arXiv:1912.13213
# Rate: at most M D sqrt(N)
param N = 4
param M = 1
param D = 1

function C: Indicator(D)
point x[1], u
assume feasible: C(x[1]) == 0 and C(u) == 0
eta = D / (M * sqrt(N))

for k in 1..N:
    function f[k]: LipschitzConvex(M)
    if k < N:
        x[k+1] = prox(C + sum(f[i] for i in 1..k), x[1], eta)

maximize sum(f[k](x[k]) - f[k](u) for k in 1..N)
