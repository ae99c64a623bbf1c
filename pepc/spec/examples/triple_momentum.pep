# The triple momentum method.
# Family: unconstrained
# Source: Van Scoy, Freeman and Lynch, IEEE Control Systems Letters 2 (2018)
# Rate: at most rho^(2N) L^2 / (2 mu), with rho = 1 - sqrt(mu/L)
param N = 4
param mu = 0.1
param L = 1

function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]
rho = 1 - sqrt(mu / L)
w[-1], w[0] = x[0], x[0]

for k in 0..N - 1:
    y[k] = w[k] + rho^2 / ((1 + rho) * (2 - rho)) * (w[k] - w[k-1])
    w[k+1] = w[k] + rho^2 / (2 - rho) * (w[k] - w[k-1]) - (1 + rho) / L * grad(f, y[k])
    x[k+1] = w[k+1] + rho^2 / (1 - rho^2) * (w[k+1] - w[k])

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
