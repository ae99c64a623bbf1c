# An accelerated gradient method with a relative error of eps in each gradient.
# Family: inexact
# Source: Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017)
# Rate: 2 L / (N^2 + 5N + 6) for eps = 0; no closed form is known otherwise
param N = 4
param L = 1
param eps = 0.1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]
y[0] = x[0]

for k in 0..N - 1:
    x[k+1] = y[k] - inexact_grad(f, y[k], eps, "relative") / L
    y[k+1] = x[k+1] + k / (k + 3) * (x[k+1] - x[k])

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
