# NoLips on a nonconvex f for which L h - f and L h + f are convex.
# Family: nonconvex
# Source: Bolte, Sabach, Teboulle and Vaisbourd, SIAM J. Optimization 28 (2018)
# Rate: gamma / N for gamma <= 1/L, tight
param N = 3
param L = 1
param gamma = 1 / L

function below, above: DifferentiableConvex()
f = (above - below) / 2
h = (above + below) / (2 * L)
point x[0]
s[0] = grad(h, x[0])

for k in 0..N - 1:
    x[k+1], s[k+1] = bregman_step(h, s[k], grad(f, x[k]), gamma)

assume f(x[0]) - f(x[N]) <= 1
maximize min(h(x[k]) - h(x[k+1]) - dot(s[k+1], x[k] - x[k+1]) for k in 0..N - 1)
