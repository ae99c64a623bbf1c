# Nesterov's method with constant momentum, on a smooth strongly convex function.
# Family: unconstrained
# Source: d'Aspremont, Scieur and Taylor, Acceleration Methods, arXiv:2101.09545
# Rate: at most (1 - sqrt(mu/L))^N
param N = 3
param mu = 0.1
param L = 1

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]
y[0] = x[0]
beta = (1 - sqrt(mu / L)) / (1 + sqrt(mu / L))

for k in 0..N - 1:
    x[k+1] = y[k] - grad(f, y[k]) / L
    y[k+1] = x[k+1] + beta * (x[k+1] - x[k])

assume f(x[0]) - f(xs) + mu / 2 * norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
