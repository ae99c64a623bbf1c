# The subgradient method with eps-subgradients of norm at most M.
# Family: inexact
# Source: Millan and Machado, Journal of Global Optimization 75 (2019)
# Rate: at most 1 / (2 (N + 1) gamma) + gamma M^2 / 2 + eps
param N = 3
param M = 2
param eps = 0.1
param gamma = 1 / (M * sqrt(N + 1))

function f: Convex()
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    g[k] = eps_subgradient(f, x[k], eps)
    x[k+1] = x[k] - gamma * g[k]
g[N] = grad(f, x[N])

for k in 0..N:
    assume bounded: norm(g[k])^2 <= M^2
assume norm(x[0] - xs)^2 <= 1
maximize min(f(x[k]) - f(xs) for k in 0..N)
