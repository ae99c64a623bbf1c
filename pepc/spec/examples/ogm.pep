# The optimized gradient method.
# Family: unconstrained
# Source: Kim and Fessler, Mathematical Programming 159 (2016)
# Rate: L / (2 theta[N]^2), of order L / N^2, tight
param N = 4
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]
y[0] = x[0]
theta[0] = 1

for k in 0..N - 1:
    if k < N - 1:
        theta[k+1] = (1 + sqrt(1 + 4 * theta[k]^2)) / 2
    else:
        theta[k+1] = (1 + sqrt(1 + 8 * theta[k]^2)) / 2
    y[k+1] = x[k] - grad(f, x[k]) / L
    x[k+1] = y[k+1] + ((theta[k] - 1) * (y[k+1] - y[k]) + theta[k] * (y[k+1] - x[k])) / theta[k+1]

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
