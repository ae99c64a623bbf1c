# Cyclic projected coordinate descent on a product of convex sets, each of diameter D.
# Family: block
# Source: Kamri et al., arXiv:2507.16675, for the smooth case; docs/block-classes.md for the sets
# Rate: no closed form is known
param p = 2
param K = 2
param D = 1
param L = [1 for l in 1..p]

blocks p
function f: BlockSmoothConvex(L)
function C: Separable(Indicator(D))
xs = minimizer(f + C)
point x[0]
assume feasible: C(x[0]) == 0

for k in 0..p*K - 1:
    l = k % p + 1
    x[k+1] = project(C, x[k] - grad(f, x[k], l) / L[l], l)

maximize f(x[p*K]) - f(xs)
