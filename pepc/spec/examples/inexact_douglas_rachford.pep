# Douglas-Rachford splitting with a relative error in one of its two proximal steps.
# Family: inexact
# Source: Barre, Taylor and Bach, arXiv:2006.06041
# Rate: linear; the source has the tight factor in closed form
param N = 2
param mu = 1
param L = 5
param gamma = 1.4
param sigma = 0.2

function f: SmoothStronglyConvex(mu, L)
function h: Convex()
xs = minimizer(f + h)
zs = xs + gamma * grad(f, xs)
point z[0]

for k in 0..N - 1:
    x[k], v, gap = inexact_prox(f, z[k], gamma, "subgradient")
    y[k] = prox(h, x[k] - gamma * v, gamma)
    assume accuracy: gap <= sigma^2 / 2 * norm(y[k] - z[k] + gamma * v)^2
    z[k+1] = z[k] + y[k] - x[k]

assume norm(z[0] - zs)^2 <= 1
maximize norm(z[N] - zs)^2
