# The regret of online projected gradient descent.
# Family: online
# Source: Hazan, Introduction to Online Convex Optimization (2016)
# Rate: M D sqrt(N), tight
param N = 4
param M = 1
param D = 1

function C: Indicator(D)
point x[1], u
assume feasible: C(x[1]) == 0 and C(u) == 0
gamma = D / (M * sqrt(N))

for k in 1..N:
    function f[k]: LipschitzConvex(M)
    if k < N:
        x[k+1] = project(C, x[k] - gamma * grad(f[k], x[k]))

maximize sum(f[k](x[k]) - f[k](u) for k in 1..N)
