# Cyclic coordinate descent with a step size of its own for each iteration, made for pepc tune.
# Family: block
# Source: Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675, for constant steps.
# Rate: no closed form; for p = 2 and K = 2, tuned steps give at most 0.10589 and the best constant step 0.14101.
param p = 2
param K = 2
param gamma = [1 for k in 1..p*K]
param L = [1 for l in 1..p]
require len(gamma) == p*K, "gamma needs one step size for each of the p*K iterations, but gamma = {gamma}"

blocks p
function f: BlockSmoothConvex(L)
xs = minimizer(f)
point x[0]

for k in 0..p*K - 1:
    l = k % p + 1
    x[k+1] = x[k] - gamma[k+1] / L[l] * grad(f, x[k], l)

assume norm(x[0] - xs, L)^2 <= 1
maximize f(x[p*K]) - f(xs)
