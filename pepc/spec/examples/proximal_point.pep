# The proximal point method on a convex function.
# Family: unconstrained
# Source: Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017)
# Rate: 1 / (4 gamma N), tight
param N = 4
param gamma = 1

function f: Convex()
xs = minimizer(f)
point x[0]

for k in 0..N - 1:
    x[k+1] = prox(f, x[k], gamma)

assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
