# PAGE on two nonconvex terms.
# Family: stochastic
# Source: Li, Bao, Zhang and Richtarik
# Rate: at most 2 / (eta N)
param N = 2
param n = 2
param p = 1/2
param eta = 1/2

for i in 1..n:
    function f[i]: Smooth(1)
F = sum(f[i] for i in 1..n) / n
point x[0]
g[0] = grad(F, x[0])

for k in 0..N - 1:
    x[k+1] = x[k] - eta * g[k]
    sample j in 0..n weights [p] + [(1 - p) / n for i in 1..n]
    if j == 0:
        g[k+1] = grad(F, x[k+1])
    else:
        g[k+1] = g[k] + grad(f[j], x[k+1]) - grad(f[j], x[k])

assume expect(F(x[0]) - F(x[N])) <= 1
maximize expect(sum(norm(grad(F, x[k]))^2 for k in 0..N - 1) / N)
