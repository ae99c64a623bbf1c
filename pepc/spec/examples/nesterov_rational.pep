# Nesterov's method with the momentum k/(k + 3).
# Family: unconstrained
# Source: Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017), who conjecture the rate
# Rate: 2 / ((N + 2) (N + 3)), tight
param N = 4

function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
y[0] = x[0]

for k in 0..N - 1:
    y[k+1] = x[k] - grad(f, x[k])
    x[k+1] = y[k+1] + k / (k + 3) * (y[k+1] - y[k])

assume norm(x[0] - xs)^2 <= 1
maximize f(y[N]) - f(xs)
