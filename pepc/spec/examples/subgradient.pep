# The subgradient method on a Lipschitz convex function, measured at its best iterate.
# Family: unconstrained
# Source: Nesterov, Introductory Lectures on Convex Optimization (2003)
# Rate: M / sqrt(N + 1) for the default step, tight
param N = 3
param M = 2
param gamma = 1 / (M * sqrt(N + 1))

function f: LipschitzConvex(M)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * grad(f, x[k])

assume norm(x[0] - xs)^2 <= 1
maximize min(f(x[k]) - f(xs) for k in 0..N)
