# One step of random coordinate descent on a smooth strongly convex function.
# Family: stochastic
# Source: Taylor and Bach, COLT 2019
# Rate: 1 - (1 - max(1 - gamma mu, gamma L - 1)^2) / p, tight
param p = 3
param mu = 0.1
param L = 1
param gamma = 2 / (L + mu)

blocks p
function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]

sample l in 1..p
x[1] = x[0] - gamma * grad(f, x[0], l)

assume norm(x[0] - xs)^2 <= 1
maximize expect(norm(x[1] - xs)^2)
