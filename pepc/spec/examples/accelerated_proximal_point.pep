# Guler's accelerated proximal point method.
# Family: unconstrained
# Source: Guler, SIAM J. Optimization 2 (1992)
# Rate: at most 4 / (A0 gamma N^2)
param N = 3
param gamma = 1
param A0 = 5

function f: Convex()
xs = minimizer(f)
point x[0]
v[0] = x[0]
A[0] = A0

for k in 0..N - 1:
    alpha = (sqrt((gamma * A[k])^2 + 4 * gamma * A[k]) - gamma * A[k]) / 2
    y[k] = x[k] + alpha * (v[k] - x[k])
    x[k+1] = prox(f, y[k], gamma)
    v[k+1] = v[k] + (x[k+1] - y[k]) / alpha
    A[k+1] = (1 - alpha) * A[k]

assume f(x[0]) - f(xs) + A0 / 2 * norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
