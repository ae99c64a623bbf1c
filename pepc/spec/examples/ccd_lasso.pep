# Cyclic proximal coordinate descent with a separable convex penalty, as used for the lasso.
# Family: block
# Source: Kamri et al., arXiv:2507.16675, for the smooth case; docs/block-classes.md for the penalty
# Rate: no closed form is known
param p = 2
param K = 2
param L = [1 for l in 1..p]

blocks p
function f: BlockSmoothConvex(L)
function h: Separable(Convex())
F = f + h
xs = minimizer(F)
point x[0]

for k in 0..p*K - 1:
    l = k % p + 1
    x[k+1] = prox(h, x[k] - grad(f, x[k], l) / L[l], 1 / L[l], l)

assume norm(x[0] - xs, L)^2 <= 1
maximize F(x[p*K]) - F(xs)
