# Cyclic coordinate descent on a strongly convex function.
# Family: block
# Source: Kamri et al., arXiv:2507.16675, for the convex case; docs/block-classes.md for the class
# Rate: linear; no closed form is known
param p = 2
param K = 2
param mu = 0.1
param L = [1 for l in 1..p]

blocks p
function f: BlockSmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0]

for k in 0..p*K - 1:
    l = k % p + 1
    x[k+1] = x[k] - grad(f, x[k], l) / L[l]

assume f(x[0]) - f(xs) <= 1
maximize f(x[p*K]) - f(xs)
