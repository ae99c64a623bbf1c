# Gradient descent on a smooth function that meets the Polyak-Lojasiewicz inequality.
# Family: nonconvex
# Source: Abbaszadehpeivasti, de Klerk and Zamani, arXiv:2204.00647
# Rate: at most (1 - mu/L)^N for the default step; the tight rate is not known
param N = 2
param mu = 0.2
param L = 1
param gamma = 1 / L
param conditions = "pairwise"

function f: Lojasiewicz(mu, L, conditions=conditions)
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = x[k] - gamma * grad(f, x[k])

assume f(x[0]) - f(xs) <= 1
maximize f(x[N]) - f(xs)
