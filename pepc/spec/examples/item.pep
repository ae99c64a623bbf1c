# The information-theoretic exact method, optimal for smooth strongly convex functions.
# Family: unconstrained
# Source: Taylor and Drori, arXiv:2101.09741
# Rate: 1 / (1 + q A[N]), with q = mu/L, tight
param N = 3
param mu = 0.01
param L = 1

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]
z[0] = x[0]
q = mu / L
A[0] = 0

for k in 0..N - 1:
    A[k+1] = ((1 + q) * A[k] + 2 + 2 * sqrt((1 + A[k]) * (1 + q * A[k]))) / (1 - q)^2
    beta = A[k] / ((1 - q) * A[k+1])
    delta = ((1 - q)^2 * A[k+1] - (1 + q) * A[k]) / (2 * (1 + q + q * A[k]))
    y[k] = z[k] + beta * (x[k] - z[k])
    x[k+1] = y[k] - grad(f, y[k]) / L
    z[k+1] = z[k] + q * delta * (y[k] - z[k]) - delta / L * grad(f, y[k])

assume norm(x[0] - xs)^2 <= 1
maximize norm(z[N] - xs)^2
