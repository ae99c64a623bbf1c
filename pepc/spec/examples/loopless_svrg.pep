# Loopless SVRG: a coin with the chance q decides when the full gradient is taken again.
# Family: stochastic
# Source: Kovalev, Horvath and Richtarik
# Rate: of order max(1 - mu / (6 L), 1 - q / 2)^N
param N = 2
param n = 2
param mu = 1/10
param L = 1
param q = 1 / n
param gamma = 1 / (6 * L)

for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
F = sum(f[i] for i in 1..n) / n
xs = minimizer(F)
point x[0]
assume norm(x[0] - xs)^2 <= 1
w[0] = x[0]

for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - gamma * (grad(f[j], x[k]) - grad(f[j], w[k]) + grad(F, w[k]))
    sample coin in [1, 0] weights [q, 1 - q]
    if coin == 1:
        w[k+1] = x[k]
    else:
        w[k+1] = w[k]

maximize expect(norm(x[N] - xs)^2)
