# Gradient descent with a relative error of eps in each gradient.
# Family: inexact
# Source: de Klerk, Glineur and Taylor, SIAM J. Optimization 30 (2020)
# Rate: ((1 - q) / (1 + q))^(2N), with q = mu (1 - eps) / (L (1 + eps)), tight
param N = 2
param mu = 0.1
param L = 1
param eps = 0.1

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]
gamma = 2 / ((1 + eps) * L + (1 - eps) * mu)

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * inexact_grad(f, x[k], eps, "relative")

assume f(x[0]) - f(xs) <= 1
maximize f(x[N]) - f(xs)
