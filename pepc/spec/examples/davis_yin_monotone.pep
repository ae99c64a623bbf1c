# The contraction of three-operator splitting on a monotone operator, a cocoercive one and a gradient.
# Family: monotone
# Source: Ryu, Taylor, Bergeling and Giselsson, SIAM J. Optimization 30 (2020)
# Rate: linear; no closed form is known
param mu = 0.1
param L = 1
param beta = 1
param alpha = 0.9
param theta = 1.3

operator A: Monotone()
operator B: Cocoercive(beta)
function f: SmoothStronglyConvex(mu, L)
point u, w

step split(z):
    x = resolvent(B, z, alpha)
    return z + theta * (resolvent(A, 2 * x - z - alpha * grad(f, x), alpha) - x)

assume norm(u - w)^2 <= 1
maximize norm(split(u) - split(w))^2
