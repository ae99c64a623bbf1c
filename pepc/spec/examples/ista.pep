# Iterative shrinkage on a smooth convex function plus a support function, such as the l1 norm.
# Family: composite
# Source: Taylor, Hendrickx and Glineur, SIAM J. Optimization 27 (2017)
# Rate: L / (4N), tight
param N = 3
param L = 1

function f: SmoothConvex(L)
function h: Support()
F = f + h
xs = minimizer(F)
point x[0]

for k in 0..N - 1:
    x[k+1] = prox(h, x[k] - grad(f, x[k]) / L, 1 / L)

assume norm(x[0] - xs)^2 <= 1
maximize F(x[N]) - F(xs)
