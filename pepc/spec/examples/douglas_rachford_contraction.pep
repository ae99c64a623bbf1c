# Douglas-Rachford splitting contracts when one term is smooth and strongly convex.
# Family: composite
# Source: Giselsson and Boyd, arXiv:1410.8479
# Rate: max(1 / (1 + alpha mu), alpha L / (1 + alpha L))^(2N), tight
param N = 2
param mu = 0.1
param L = 1
param alpha = 3

function f: SmoothStronglyConvex(mu, L)
function h: Convex()
point u[0], w[0]

step split(z):
    x = prox(h, z, alpha)
    return z + prox(f, 2 * x - z, alpha) - x

for k in 0..N - 1:
    u[k+1] = split(u[k])
    w[k+1] = split(w[k])

assume norm(u[0] - w[0])^2 <= 1
maximize norm(u[N] - w[N])^2
