# Gradient descent with the silver step sizes, for 2^n - 1 steps.
# Family: unconstrained
# Source: Altschuler and Parrilo, arXiv:2309.16530
# Rate: at most L / (1 + sqrt(4 rho^(2n) - 3)), with rho = 1 + sqrt(2)
param n = 3
param L = 1

function f: SmoothConvex(L)
xs = minimizer(f)
point x[0]
N = 2^n - 1
rho = 1 + sqrt(2)

for k in 1..N:
    valuation = max(j for j in 0..n if k % 2^j == 0)
    x[k] = x[k-1] - (1 + rho^(valuation - 1)) / L * grad(f, x[k-1])

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
