# The heavy ball method that is optimal for convex functions that grow at most quadratically.
# Family: unconstrained
# Source: Goujaud, Taylor and Dieuleveut, arXiv:2205.15033
# Rate: L / (2 (N + 1)), tight
param N = 4
param L = 1

function f: ConvexQuadraticGrowth(L)
xs = minimizer(f)
point x[0]
x[-1] = x[0]

for k in 0..N - 1:
    x[k+1] = x[k] + (k * (x[k] - x[k-1]) - grad(f, x[k]) / L) / (k + 2)

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
