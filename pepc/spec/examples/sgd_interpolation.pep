# Stochastic gradient descent when all n functions share their minimizer.
# Family: stochastic
# Source: Taylor and Bach, COLT 2019
# Rate: max(1 - gamma mu, gamma L - 1)^(2N), tight
param N = 2
param n = 2
param mu = 0.1
param L = 1
param gamma = 1 / L

point xs, x[0]
for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
    assume grad(f[i], xs) == 0

for k in 0..N - 1:
    sample i in 1..n
    x[k+1] = x[k] - gamma * grad(f[i], x[k])

assume norm(x[0] - xs)^2 <= 1
maximize expect(norm(x[N] - xs)^2)
