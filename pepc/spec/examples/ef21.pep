# EF21: n workers with nonconvex terms send compressed changes of their gradients.
# Family: stochastic
# Source: Richtarik, Sokolov and Fatkhullin
# Rate: at most 2 / (gamma N), with gamma = 1 - r
param N = 2
param n = 2
param r = 1/2
param gamma = 1 - r

step compress(v: vector):
    point c
    assume contracts: norm(c - v)^2 <= r^2 * norm(v)^2
    return c

for i in 1..n:
    function f[i]: Smooth(1)
F = sum(f[i] for i in 1..n) / n
point x[0]
for i in 1..n:
    g[i, 0] = grad(f[i], x[0])

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * sum(g[i, k] for i in 1..n) / n
    for i in 1..n:
        g[i, k+1] = g[i, k] + compress(grad(f[i], x[k+1]) - g[i, k])

assume F(x[0]) - F(x[N]) <= 1
maximize sum(norm(grad(F, x[k]))^2 for k in 0..N - 1) / N
