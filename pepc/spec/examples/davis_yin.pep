# The contraction of three-operator splitting on a sum of three convex functions.
# Family: composite
# Source: Davis and Yin, Set-Valued and Variational Analysis 25 (2017)
# Rate: linear; no closed form is known
param N = 2
param mu = 0.1
param L = 10
param Lg = 1
param alpha = 1 / Lg

function f: SmoothStronglyConvex(mu, L)
function g: SmoothConvex(Lg)
function h: Convex()
point u[0], w[0]

step split(z):
    x = prox(h, z, alpha)
    return z + prox(f, 2 * x - z - alpha * grad(g, x), alpha) - x

for k in 0..N - 1:
    u[k+1] = split(u[k])
    w[k+1] = split(w[k])

assume norm(u[0] - w[0])^2 <= 1
maximize norm(u[N] - w[N])^2
