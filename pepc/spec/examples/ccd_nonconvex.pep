# The smallest gradient that cyclic coordinate descent meets on a weakly convex function, per unit of decrease.
# Family: block
# Source: Kamri et al., arXiv:2507.16675, for the convex case; docs/block-classes.md for the class
# Rate: of order 1/K; no closed form is known
param p = 2
param K = 2
param rho = 1
param L = [1 for l in 1..p]

blocks p
function f: BlockSmooth(L, rho)
point x[0]

for k in 0..p*K - 1:
    l = k % p + 1
    x[k+1] = x[k] - grad(f, x[k], l) / L[l]

assume f(x[0]) - f(x[p*K]) <= 1
maximize min(dualnorm(grad(f, x[k]), L)^2 for k in 0..p*K)
