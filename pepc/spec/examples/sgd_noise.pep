# Stochastic gradient descent on a strongly convex function, with any unbiased noise of variance at most v.
# Family: stochastic
# Source: Robbins and Monro for the method; a quadratic attains the rate
# Rate: c^N + gamma^2 v (1 - c^N) / (1 - c), with c = max(1 - gamma mu, gamma L - 1)^2, tight
param N = 3
param mu = 1/10
param L = 1
param gamma = 1 / (2 * L)
param v = 1/100

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]
assume norm(x[0] - xs)^2 <= 1

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * (grad(f, x[k]) + noise(v))

maximize expect(norm(x[N] - xs)^2)
