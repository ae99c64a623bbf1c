# The optimized method for making the gradient small, OGM-G.
# Family: unconstrained
# Source: Kim and Fessler, Journal of Optimization Theory and Applications 188 (2021)
# Rate: 2 L / theta[0]^2, tight
param N = 4
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]
y[0] = x[0]

theta[N] = 1
for k in 1..N - 1:
    theta[N-k] = (1 + sqrt(1 + 4 * theta[N-k+1]^2)) / 2
theta[0] = (1 + sqrt(1 + 8 * theta[1]^2)) / 2

for k in 0..N - 1:
    y[k+1] = x[k] - grad(f, x[k]) / L
    ratio = (2 * theta[k+1] - 1) / (2 * theta[k] - 1)
    x[k+1] = y[k+1] + ratio * ((1 - 1 / theta[k]) * (y[k+1] - y[k]) + y[k+1] - x[k])

assume f(x[0]) - f(xs) <= 1
maximize norm(grad(f, x[N]))^2
