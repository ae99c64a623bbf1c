# One step of Point-SAGA shrinks its potential in expectation.
# Family: stochastic
# Source: Defazio, NIPS 2016
# Rate: at most 1 / (1 + gamma mu)
param n = 3
param mu = 0.1
param L = 1

for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
    point g[i]
xs = minimizer(sum(f[i] for i in 1..n) / n)
point x[0]
gamma = (sqrt((n - 1)^2 + 4 * n * L / mu) - (n - 1)) / (2 * L * n)

step potential(z, table):
    return norm(z - xs)^2 + sum(norm(table[i] - grad(f[i], xs))^2 for i in 1..n) / (n * mu * L)

assume potential(x[0], [g[i] for i in 1..n]) <= 1

sample j in 1..n
x[1] = prox(f[j], x[0] + gamma * (g[j] - sum(g[i] for i in 1..n) / n), gamma)
g[j] = grad(f[j], x[1])

maximize expect(potential(x[1], [g[i] for i in 1..n]))
