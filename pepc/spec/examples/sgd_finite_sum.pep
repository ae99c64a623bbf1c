# Stochastic gradient descent on a mean of n terms, with a bound on the variance at the minimizer only.
# Family: stochastic
# Source: Gower, Loizou, Qian, Sailanbayev, Shulgin and Richtarik
# Rate: at most (1 - gamma mu)^N + 2 gamma v / mu, for gamma <= 1 / (2 L)
param N = 2
param n = 2
param mu = 1/10
param L = 1
param gamma = 1 / (2 * L)
param v = 1

for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
xs = minimizer(sum(f[i] for i in 1..n) / n)
assume variance: sum(norm(grad(f[i], xs))^2 for i in 1..n) / n <= v
point x[0]
assume norm(x[0] - xs)^2 <= 1

for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - gamma * grad(f[j], x[k])

maximize expect(norm(x[N] - xs)^2)
