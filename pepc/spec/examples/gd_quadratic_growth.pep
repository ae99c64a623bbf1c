# The subgradient method with decreasing steps, on a convex function that grows at most quadratically.
# Family: unconstrained
# Source: Goujaud, Taylor and Dieuleveut, arXiv:2205.15033
# Rate: L / (2 u[N]), conjectured to be tight
param N = 4
param L = 1

function f: ConvexQuadraticGrowth(L)
xs = minimizer(f)
point x[0]
u[0] = 1

for k in 0..N - 1:
    u[k+1] = u[k] / 2 + sqrt(u[k]^2 / 4 + 2)
    x[k+1] = x[k] - grad(f, x[k]) / (L * u[k+1])

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
