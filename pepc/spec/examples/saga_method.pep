# SAGA on n strongly convex terms, from a table of gradients at the start.
# Family: stochastic
# Source: Defazio, Bach and Lacoste-Julien, NIPS 2014
# Rate: of order (1 - gamma mu)^N, with gamma = 1 / (2 (mu n + L))
param N = 2
param n = 2
param mu = 1/10
param L = 1

for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
xs = minimizer(sum(f[i] for i in 1..n) / n)
point x[0]
assume norm(x[0] - xs)^2 <= 1
for i in 1..n:
    phi[i] = x[0]
gamma = 1 / (2 * (mu * n + L))

for k in 0..N - 1:
    sample j in 1..n
    estimate = grad(f[j], x[k]) - grad(f[j], phi[j]) + sum(grad(f[i], phi[i]) for i in 1..n) / n
    x[k+1] = x[k] - gamma * estimate
    phi[j] = x[k]

maximize expect(norm(x[N] - xs)^2)
