# Polyak's heavy ball method on a smooth strongly convex function.
# Family: unconstrained
# Source: Ghadimi, Feyzmahdavian and Johansson, arXiv:1412.7457
# Rate: at most (1 - alpha mu)^N, for alpha <= 1/L and the default beta
param N = 3
param mu = 0.1
param L = 1
param alpha = 1 / (2 * L)
param beta = sqrt((1 - alpha * mu) * (1 - alpha * L))

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]
x[-1] = x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - alpha * grad(f, x[k]) + beta * (x[k] - x[k-1])

assume f(x[0]) - f(xs) <= 1
maximize f(x[N]) - f(xs)
