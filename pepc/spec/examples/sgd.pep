# One step of stochastic gradient descent on a mean of n functions, with variance v^2 at the minimizer.
# Family: stochastic
# Source: Taylor and Bach, COLT 2019
# Rate: (gamma (L - mu) / 2 + sqrt((1 - gamma (L + mu) / 2)^2 + gamma^2 v^2))^2, tight
param n = 3
param mu = 0.1
param L = 1
param gamma = 1 / L
param v = 1

for i in 1..n:
    function f[i]: SmoothStronglyConvex(mu, L)
xs = minimizer(sum(f[i] for i in 1..n) / n)
point x[0]

sample i in 1..n
x[1] = x[0] - gamma * grad(f[i], x[0])

assume variance: expect(norm(grad(f[i], xs))^2) <= v^2
assume norm(x[0] - xs)^2 <= 1
maximize expect(norm(x[1] - xs)^2)
