# One step of SAGA shrinks its potential in expectation.
# Family: stochastic
# Source: Defazio, Bach and Lacoste-Julien, NIPS 2014
# Rate: at most 1 - gamma mu, with gamma = 1 / (2 (mu n + L))
param n = 3
param mu = 0.1
param L = 1

for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
    point phi[i]
function h: Convex()
xs = minimizer(sum(f[i] for i in 1..n) / n + h)
point x[0]
gamma = 1 / (2 * (mu * n + L))

step potential(z, table):
    gaps = sum(f[i](table[i]) - f[i](xs) - dot(grad(f[i], xs), table[i] - xs) for i in 1..n)
    return (gaps + norm(z - xs)^2 / (2 * gamma * (1 - gamma * mu))) / n

assume potential(x[0], [phi[i] for i in 1..n]) <= 1

sample j in 1..n
estimate = grad(f[j], x[0]) - grad(f[j], phi[j]) + sum(grad(f[i], phi[i]) for i in 1..n) / n
x[1] = prox(h, x[0] - gamma * estimate, gamma)
phi[j] = x[0]

maximize expect(potential(x[1], [phi[i] for i in 1..n]))
