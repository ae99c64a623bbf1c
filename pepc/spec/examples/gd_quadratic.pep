# Gradient descent on a convex quadratic.
# Family: unconstrained
# Source: Bousselmi, Hendrickx and Glineur, arXiv:2302.08781
# Rate: the largest value of c/2 (1 - gamma c)^(2N) for c in [mu, L], tight
param N = 3
param mu = 0.1
param L = 1
param gamma = 1 / L

function f: Quadratic(mu, L)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * grad(f, x[k])

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
